import { Ledger } from '../ledger/ledger.ts';
import { bucketAt } from '../metering/calendar.ts';
import type { Metric } from '../metering/metrics.ts';
import type { Interval } from '../metering/reading.ts';
import { DAY, floorTo, MINUTE, QUARTER_HOUR, SECOND, type Span, slices } from '../metering/time.ts';
import { zoneNamed } from '../metering/zone.ts';
import type { Options } from '../options/schema.ts';
import { parseOptions } from '../registry.ts';
import { Listener } from '../server/listener.ts';
import { originOf } from '../vendors/neurio/channels.ts';
import { demoCloud } from './flume-cloud.ts';
import { House } from './house.ts';
import { DEMO_SENSOR_ID, demoSensor, type Powers, powersAt } from './neurio-sensor.ts';

const HISTORY = 366 * DAY;
const HISTORY_IN_MINUTES = 7 * DAY;
const ELECTRICITY: [role: keyof Powers, name: string, metric: Metric][] = [
  ['consumption', 'Demo consumption', 'electricity_consumption'],
  ['import', 'Demo grid import', 'electricity_import'],
  ['export', 'Demo grid export', 'electricity_export'],
  ['solar', 'Demo solar', 'solar_production'],
];

export interface Demo {
  /** The owner's outputs and token, with the stand-ins as the only sources. */
  options: Options;
  stop(): Promise<void>;
}

/** Starts simulated devices on loopback for the real pollers to read, and writes the house's history into `folder`. */
export async function startDemo(folder: string, given: Options, timezone: string, now: () => number): Promise<Demo> {
  const house = new House(zoneNamed(timezone));
  const past = { start: bucketAt(now() - HISTORY, 'day', house.zone).start, end: now() };
  writeElectricityHistory(folder, house, past, now);

  const sensor = new Listener(demoSensor(house, now), '127.0.0.1', 0);
  const cloud = new Listener(demoCloud(house, past.start, now), '127.0.0.1', 0);
  await Promise.all([sensor.start(), cloud.start()]);
  const login = {
    username: 'demo',
    password: 'no-password-needed',
    client_id: 'demo',
    client_secret: 'no-secret-needed',
  };
  const sources = parseOptions({
    neurio_sensors: [{ id: 'demo', host: sensor.url, interval: 2 }],
    flume_accounts: [{ id: 'demo_water', base_url: cloud.url, ...login }],
  });
  const { api_token, log_level, mqtt, influxdb, home_assistant } = given;
  return {
    // A site of its own keeps the demo apart from real meters on a shared broker or database.
    options: { ...sources, api_token, log_level, mqtt, influxdb, home_assistant, timezone, site: 'demo' },
    stop: async () => void (await Promise.all([sensor.stop(), cloud.stop()])),
  };
}

/**
 * A Neurio sensor keeps no history, so past electricity is written straight to the ledger. Past water comes from the
 * simulated Flume cloud.
 */
function writeElectricityHistory(folder: string, house: House, past: Span, now: () => number): void {
  const ledger = Ledger.open(folder, now);
  const fine = floorTo(past.end - HISTORY_IN_MINUTES, QUARTER_HOUR);
  const spans = [
    ...slices({ start: past.start, end: fine }, QUARTER_HOUR),
    ...slices({ start: fine, end: floorTo(past.end, SECOND) }, MINUTE),
  ];
  const readings = ELECTRICITY.map(() => spans.map(({ start, end }): Interval => ({ start, end, value: 0 })));
  spans.forEach((span, index) => {
    for (const { start, end } of slices(span, MINUTE)) {
      const powers = powersAt(house, start);
      for (const [meter, [role]] of ELECTRICITY.entries())
        readings[meter][index].value += (powers[role] * (end - start)) / SECOND;
    }
  });
  ledger.transaction(() => {
    for (const [meter, [role, name, metric]] of ELECTRICITY.entries()) {
      const { id } = ledger.meters.ensure(`demo_${role}`, {
        name,
        metric,
        unit: 'kWh',
        timezone: house.zone.name,
        origin: originOf(DEMO_SENSOR_ID, role),
      });
      ledger.record(id, { kind: 'interval', unit: 'Ws', readings: readings[meter] }, { isHistory: true });
    }
  });
  ledger.close();
}
