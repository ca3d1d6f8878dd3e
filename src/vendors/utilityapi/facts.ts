import type { Ledger } from '../../ledger/ledger.ts';
import type { Settings } from '../../ledger/settings.ts';
import type { Meter } from '../../metering/meter.ts';

/** What a utility says of a service. */
export interface ServiceFacts {
  utility?: string;
  /** Such as `res-electric`. */
  serviceClass?: string;
  serviceId?: string;
  tariffName?: string;
  address?: string;
  meterNumber?: string;
  billingContact?: string;
  billingAddress?: string;
  billingAccount?: string;
}

/** One of UtilityAPI's meters can feed several of ours. */
export type Channel = 'electricity' | 'export' | 'gas' | 'water';

/** By meter key, for the meters that the source feeds: served again as they came. */
export function factsSettings(ledger: Ledger): Settings<ServiceFacts & { uid: string }> {
  return ledger.settings('utilityapi/facts');
}

export function originOf(uid: string, channel: Channel): string {
  return `utilityapi:${uid}:${channel}`;
}

export function isPolled(meter: Meter, uid: string): boolean {
  return meter.origin?.startsWith(`utilityapi:${uid}:`) === true;
}
