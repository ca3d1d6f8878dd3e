import { Hono } from 'hono';
import { UnsecuredJWT } from 'jose/jwt/unsecured';
import { DAY, floorTo, MINUTE } from '../metering/time.ts';
import { formatWallTime } from '../metering/timestamps.ts';
import { readJson, type ServerEnv } from '../server/request.ts';
import type { House } from './house.ts';

interface Query {
  request_id: string;
  bucket: string;
  since_datetime: string;
  until_datetime: string;
}

/** Simulates as much of Flume's cloud as the poller reads. `fitted` is when its sensor was installed. */
export function demoCloud(house: House, fitted: number, now: () => number): Hono<ServerEnv> {
  const { zone } = house;
  const gallons = (wallStart: number, length: number): number => {
    if (wallStart < zone.wallTime(fitted)) return 0;
    const midnight = floorTo(wallStart, DAY);
    const end = Math.max(wallStart, Math.min(wallStart + length, floorTo(zone.wallTime(now()), MINUTE)));
    const minutes = house.day(midnight).water.subarray((wallStart - midnight) / MINUTE, (end - midnight) / MINUTE);
    return Math.round(100 * minutes.reduce((sum, value) => sum + value, 0)) / 100;
  };
  const rowsFor = (query: Query): { datetime: string; value: number }[] => {
    const [since, until] = [query.since_datetime, query.until_datetime].map((text) =>
      Date.parse(`${text.replace(' ', 'T')}Z`),
    );
    const length = query.bucket === 'DAY' ? DAY : MINUTE;
    return Array.from({ length: Math.ceil((until - since) / length) }, (_, index) => ({
      datetime: formatWallTime(since + index * length, ' '),
      value: gallons(since + index * length, length),
    }));
  };
  const location = { id: 1, name: 'Demo', tz: zone.name };
  const sensor = {
    id: '6000000000000000001',
    type: 2,
    connected: true,
    battery_level: 'high',
    product: 'flume2',
    location,
  };
  const device = '/users/1/devices/:id';

  return new Hono<ServerEnv>()
    .post('/oauth/token', (context) =>
      context.json({ data: [{ access_token: new UnsecuredJWT({ user_id: 1 }).encode(), expires_in: 604_800 }] }),
    )
    .get('/users/1/devices', (context) => context.json({ data: [sensor], count: 1 }))
    .get(`${device}/leaks/active`, (context) => context.json({ data: [{ active: false }] }))
    .get(`${device}/query/active`, (context) => context.json({ data: [{ gpm: house.at(now(), 'water') }] }))
    .post(`${device}/query`, async (context) => {
      const { queries } = (await readJson(context)) as { queries: Query[] };
      return context.json({ data: [Object.fromEntries(queries.map((query) => [query.request_id, rowsFor(query)]))] });
    });
}
