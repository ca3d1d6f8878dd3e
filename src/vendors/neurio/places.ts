import type { Ledger } from '../../ledger/ledger.ts';
import type { Settings } from '../../ledger/settings.ts';

/** What Neurio's cloud said about a location. It is kept so that clients find it again once the cloud is gone. */
export interface Place {
  sensorIds: string[];
  name?: string;
  budget?: number;
  postalCode?: string;
  homeType?: string;
  homeSize?: number;
  residents?: number;
}

/** By the cloud's location id. */
export function placesOn(ledger: Ledger): Settings<Place> {
  return ledger.settings('neurio/locations');
}
