import { createHash } from 'node:crypto';
import type { Ledger } from '../../../ledger/ledger.ts';
import type { Live } from '../../../live/live.ts';
import type { Meter } from '../../../metering/meter.ts';
import { metricFacts } from '../../../metering/metrics.ts';
import { SENSOR } from '../wire.ts';
import { USER_ID } from './tokens.ts';

const BRIDGE = 1;

export type FlumeRecord = Record<string, unknown>;

/** 19 digits that fit a signed 64-bit integer, the same on every installation. */
function digitsFor(text: string): string {
  return String(10n ** 18n + (createHash('sha256').update(text).digest().readBigUInt64BE() % (8n * 10n ** 18n)));
}

/** The device id of a water meter. A sensor from Flume's cloud keeps its own, so that clients need no new set-up. */
export function flumeIdOf(meter: Meter): string | undefined {
  if (metricFacts(meter.metric).medium !== 'water') return undefined;
  return meter.origin?.match(/^flume:(.+)$/)?.[1] ?? digitsFor(`sensor ${meter.id}`);
}

export const USER: FlumeRecord = {
  id: USER_ID,
  email_address: 'owner@meterhouse.invalid',
  first_name: 'Meterhouse',
  last_name: 'Owner',
  phone: '',
  status: 'Active',
  type: 'USER',
};

/** Each meter has a location of its own, because clients take its name and time zone from there. */
export function locationOf(meter: Meter, isAway: boolean): FlumeRecord {
  return {
    id: meter.key,
    user_id: USER_ID,
    name: meter.name,
    tz: meter.timezone,
    primary_location: true,
    away_mode: isAway,
    // One client refuses null where it expects text.
    ...Object.fromEntries(
      ['address', 'address_2', 'city', 'state', 'postal_code', 'country', 'installation', 'building_type'].map(
        (key) => [key, ''],
      ),
    ),
    usage_profile: {
      id: meter.key,
      score: 0,
      residents: '',
      bathrooms: '',
      irrigation: '',
      irrigation_freq: '',
      irrigation_max_cycle: 0,
      has_pool: false,
    },
  };
}

/** A water meter as Flume's clients know one: a sensor, and the bridge that they expect it to have. */
export function devicesOf(
  meter: Meter,
  { ledger, live }: { ledger: Ledger; live: Live },
  included: FlumeRecord,
): FlumeRecord[] {
  const { connected = true, battery = 'high' } = live.signals(meter);
  const bridgeId = digitsFor(`bridge ${meter.id}`);
  const shared = {
    location_id: meter.key,
    user_id: USER_ID,
    connected,
    last_seen: new Date(ledger.extent(meter)?.end ?? 0).toISOString(),
    product: 'flume2',
    ...included,
  };
  return [
    { id: flumeIdOf(meter), type: SENSOR, bridge_id: bridgeId, oriented: true, battery_level: battery, ...shared },
    { id: bridgeId, type: BRIDGE, bridge_id: null, supports_ap: false, ...shared },
  ];
}
