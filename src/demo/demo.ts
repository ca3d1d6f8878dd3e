import { bucketAt } from '../metering/calendar.ts';
import { DAY } from '../metering/time.ts';
import { zoneNamed } from '../metering/zone.ts';
import type { Options } from '../options/schema.ts';
import { parseOptions } from '../registry.ts';
import { Listener } from '../server/listener.ts';
import { demoCloud } from './flume-cloud.ts';
import { House } from './house.ts';
import { writeHistory } from './meters.ts';
import { demoSensor } from './neurio-sensor.ts';
import { Site } from './site.ts';

const HISTORY = 366 * DAY;

export interface Demo {
  /** The owner's outputs and token, with the stand-ins as the only sources. */
  options: Options;
  stop(): Promise<void>;
}

/** Starts simulated devices on loopback for the real pollers to read, and writes the house's history into `folder`. */
export async function startDemo(folder: string, given: Options, timezone: string, now: () => number): Promise<Demo> {
  const house = new House(zoneNamed(timezone));
  const past = { start: bucketAt(now() - HISTORY, 'day', house.zone).start, end: now() };
  const site = new Site(house);
  writeHistory(folder, site, past, now);

  const sensor = new Listener(demoSensor(site, now), '127.0.0.1', 0);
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
