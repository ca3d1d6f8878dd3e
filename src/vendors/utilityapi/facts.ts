import { z } from 'zod';
import type { Ledger } from '../../ledger/ledger.ts';
import type { MeterSettings } from '../../ledger/settings.ts';
import type { Meter } from '../../metering/meter.ts';

/** What a utility says of a service. */
export type ServiceFacts = z.infer<typeof storedServiceFacts>;
const storedServiceFacts = z.object({
  utility: z.string().optional(),
  /** Such as `res-electric`. */
  serviceClass: z.string().optional(),
  serviceId: z.string().optional(),
  tariffName: z.string().optional(),
  address: z.string().optional(),
  meterNumber: z.string().optional(),
  billingContact: z.string().optional(),
  billingAddress: z.string().optional(),
  billingAccount: z.string().optional(),
});

/** One of UtilityAPI's meters can feed several of ours. */
export type Channel = 'electricity' | 'export' | 'generation' | 'gas' | 'water';

const storedFacts = storedServiceFacts.extend({ uid: z.string() });

/** For the meters that the source feeds: served again as they came. */
export function factsSettings(ledger: Ledger): MeterSettings<ServiceFacts & { uid: string }> {
  return ledger.meterSettings('utilityapi/facts', storedFacts);
}

export function originOf(uid: string, channel: Channel): string {
  return `utilityapi:${uid}:${channel}`;
}

export function isPolled(meter: Meter, uid: string): boolean {
  return meter.origin?.startsWith(`utilityapi:${uid}:`) === true;
}
