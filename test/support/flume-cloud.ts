import { randomBytes } from 'node:crypto';
import { DateTime } from 'luxon';
import { serve } from './http.ts';

const USER = 4711;
const LOCAL = 'yyyy-LL-dd HH:mm:ss';
const reply = (data, count = data.length) => ({
  body: {
    success: true,
    code: 602,
    message: 'Request OK',
    http_code: 200,
    http_message: 'OK',
    detailed: null,
    data,
    count,
    pagination: null,
  },
});
const refuse = (status, message, detailed = null) => ({
  status,
  body: { success: false, message, http_code: status, detailed, data: [] },
});

/**
 * A stand-in for Flume's cloud, after Flume's documents. It shares no code with Meterhouse.
 * A sensor is `{id, name, tz, minutes}`, where `minutes` maps the start of a minute to its gallons. It may also have
 * `receivedUntil`, `minutesKeptFrom`, `shared`, `leak`, `battery`, `offlineSince` and `withoutLocation`.
 * `cloud.intercept` may answer a request first, and `cloud.delay` hold it back.
 */
export async function startFlumeCloud(sensors, now, makeServer = undefined) {
  const cloud = {
    requests: [],
    refusals: 0,
    grants: [],
    accessTokens: new Set(),
    refreshToken: undefined,
    longestMinutes: 720,
    intercept: () => {},
  };

  const issueToken = (body) => {
    cloud.grants.push(body.grant_type);
    if (body.client_id !== 'client' || body.client_secret !== 'client-s3cret')
      return refuse(400, 'invalid_client', ['Client credentials are invalid']);
    if (body.grant_type === 'password' && body.password !== 'flume-pa55word')
      return refuse(400, 'invalid_grant', ['User credentials are invalid']);
    if (body.grant_type !== 'password' && body.refresh_token !== cloud.refreshToken)
      return refuse(400, 'invalid_grant', ['Refresh token is invalid']);
    const parts = [
      { alg: 'HS256' },
      { user_id: USER, exp: Math.floor(now() / 1000) + 604_800, sub: randomBytes(8).toString('hex') },
    ];
    const token = `${parts.map((part) => Buffer.from(JSON.stringify(part)).toString('base64url')).join('.')}.c2lnbmF0dXJl`;
    cloud.accessTokens.add(token);
    cloud.refreshToken = randomBytes(20).toString('hex');
    return reply([
      { token_type: 'bearer', access_token: token, expires_in: 604_800, refresh_token: cloud.refreshToken },
    ]);
  };

  const locationOf = (sensor) => ({ id: sensors.indexOf(sensor) + 1, name: sensor.name, tz: sensor.tz });
  const listDevices = (query) => {
    const all = sensors
      .filter((sensor) => !sensor.shared || query.get('list_shared') === 'true')
      .flatMap((sensor) => {
        const common = {
          location_id: locationOf(sensor).id,
          last_seen: new Date(sensor.offlineSince ?? now()).toISOString(),
          location: query.get('location') === 'true' && !sensor.withoutLocation ? locationOf(sensor) : undefined,
        };
        return [
          { id: `9${sensor.id.slice(1)}`, type: 1, bridge_id: null, connected: !sensor.offlineSince, ...common },
          {
            id: sensor.id,
            type: 2,
            bridge_id: `9${sensor.id.slice(1)}`,
            connected: true,
            battery_level: sensor.battery ?? 'high',
            ...common,
          },
        ];
      });
    const offset = Number(query.get('offset'));
    return reply(all.slice(offset, offset + Math.min(4, Number(query.get('limit') ?? 50))), all.length);
  };

  const gallonsAt = (sensor, minute) =>
    (minute + 60_000 <= Math.min(now(), sensor.receivedUntil ?? Infinity) && sensor.minutes.get(minute)) || 0;
  const rowsOf = (sensor, { bucket, since_datetime, until_datetime }) => {
    const [since, until] = [since_datetime, until_datetime].map((text) =>
      DateTime.fromFormat(text, LOCAL, { zone: sensor.tz }),
    );
    if (
      !since.isValid ||
      !until.isValid ||
      until > since.plus(bucket === 'MIN' ? { minutes: cloud.longestMinutes + 60 } : { years: 1 })
    )
      return undefined;
    const rows = [];
    if (bucket === 'MIN') {
      for (let minute = +since.startOf('minute'), offset = 0; minute < until; minute += 60_000) {
        if (rows.length === 0 || minute % 900_000 === 0) offset = since.zone.offset(minute) * 60_000;
        rows.push({
          datetime: new Date(minute + offset).toISOString().slice(0, 19).replace('T', ' '),
          value: minute < sensor.minutesKeptFrom ? 0 : gallonsAt(sensor, minute),
        });
      }
      return rows;
    }
    const used = [...sensor.minutes.keys()].filter((minute) => minute >= +since && minute < +until);
    for (let day = since.startOf('day'); day < until; ) {
      const [start, next] = [+day, day.plus({ days: 1 })];
      const value = used.reduce(
        (sum, minute) => sum + (minute >= start && minute < next.ts ? gallonsAt(sensor, minute) : 0),
        0,
      );
      rows.push({ datetime: day.toFormat(LOCAL), value });
      day = next;
    }
    return rows;
  };

  const route = ({ method, url, headers, body }) => {
    if (url.pathname === '/oauth/token') return issueToken(JSON.parse(body));
    if (!cloud.accessTokens.has(headers.authorization?.replace('Bearer ', ''))) return refuse(401, 'invalid_token');
    const [, kind, id, rest] = new RegExp(`^/users/${USER}/(\\w+)/?(\\d*)(.*)`).exec(url.pathname) ?? [];
    if (kind === 'devices' && !id) return listDevices(url.searchParams);
    if (kind === 'locations') return reply([locationOf(sensors[id - 1])]);
    if (kind === 'notifications')
      return reply([
        { type: 16, extra: { event_rule_name: 'Low Battery' } },
        { type: 1, extra: { event_rule_name: 'Flume Smart Leak Alert' } },
      ]);
    const sensor = sensors.find((candidate) => candidate.id === id);
    if (sensor && rest === '/leaks/active') return reply([{ active: sensor.leak === true }]);
    if (sensor && rest === '/query/active') {
      const gpm = gallonsAt(sensor, Math.floor(now() / 60_000 - 1) * 60_000);
      return reply([{ active: gpm > 0, gpm }]);
    }
    if (!sensor || rest !== '/query' || method !== 'POST') return refuse(404, 'Record could not be found');
    const results = JSON.parse(body).queries.map((query) => [query.request_id, rowsOf(sensor, query)]);
    const isValid = results.length <= 10 && results.every(([, rows]) => rows);
    return isValid
      ? reply([Object.fromEntries(results)], 0)
      : refuse(400, 'A provided parameter failed validation', [{ field: 'queries', message: 'Too much' }]);
  };

  const { url, server, port } = await serve(async (request) => {
    await cloud.delay?.(request);
    cloud.requests.push(now());
    const intercepted = cloud.intercept(request);
    if (intercepted) return intercepted;
    if (cloud.requests.filter((time) => time > now() - 3_600_000).length <= 120) return route(request);
    cloud.refusals++;
    return refuse(429, 'Too many requests, please try again later.');
  }, makeServer);
  const account = {
    username: 'owner@example.invalid',
    password: 'flume-pa55word',
    client_id: 'client',
    client_secret: 'client-s3cret',
    base_url: url,
  };
  return Object.assign(cloud, { account, server, port });
}

/** Gallons for each of so many minutes. */
export function steadyMinutes(start, count, gallons) {
  return new Map(Array.from({ length: count }, (_, index) => [start + index * 60_000, gallons]));
}
