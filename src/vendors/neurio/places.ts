import { z } from 'zod';
import type { Ledger } from '../../ledger/ledger.ts';
import type { Settings } from '../../ledger/settings.ts';

/** What Neurio's cloud said about a location. It is kept so that clients find it again once the cloud is gone. */
export type Place = z.infer<typeof storedPlace>;
const storedPlace = z.object({
  sensorIds: z.array(z.string()),
  name: z.string().optional(),
  budget: z.number().optional(),
  postalCode: z.string().optional(),
  homeType: z.string().optional(),
  homeSize: z.number().optional(),
  residents: z.number().optional(),
});

/** By the cloud's location id. */
export function placesOn(ledger: Ledger): Settings<Place> {
  return ledger.settings('neurio/locations', storedPlace);
}
