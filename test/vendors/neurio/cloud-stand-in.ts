import { serve } from '../../support/http.ts';

export const SENSOR = '0x0000C47F51019B7D';
export const KEY = { client_id: 'the-client', client_secret: 'the-client-secret' };
const STEP = 300_000;
const DAY = 86_400_000;
const LENGTHS = { minutes: STEP, hours: 3_600_000, days: DAY };
const LONGEST = { minutes: DAY, hours: 31 * DAY, days: 92 * DAY };
const iso = (time) => new Date(time).toISOString();

/**
 * A stand-in for Neurio's cloud, after its document and what its clients report: 144 requests an hour, range limits,
 * inclusive bounds, energy as text, zeros where the sensor was offline. `watts(time)` is constant for five minutes.
 * `override(request)` may answer in its place.
 */
export async function startCloud(now, settings = {}, makeServer = undefined) {
  const cloud = {
    since: now() - 3 * DAY,
    watts: () => ({ consumption: 1200, generation: 0 }),
    channels: ['phase_a', 'phase_b', 'consumption'],
    location: {},
    appliances: [],
    events: [],
    override: () => undefined,
    token: 'cloud-token-1',
    requests: [],
    refusals: 0,
    ...settings,
  };
  const refuse = (status, code, headers = {}) => {
    cloud.refusals++;
    return { status, headers, body: { status, code, message: code } };
  };
  const statsRow = (start, end) => {
    const sums = { consumption: 0, generation: 0, imported: 0, exported: 0, pool: 0 };
    for (let time = Math.max(start, cloud.since); time < Math.min(end, now()); time += STEP) {
      const { consumption = 0, generation = 0, pool = 0 } = cloud.watts(time) ?? {};
      const net = consumption - generation;
      const powers = { consumption, generation, pool, imported: Math.max(0, net), exported: Math.max(0, -net) };
      for (const key in sums) sums[key] += (powers[key] * (Math.min(time + STEP, now()) - time)) / 1000;
    }
    return {
      start: iso(start),
      end: iso(end),
      consumptionEnergy: sums.consumption.toExponential().replace('e+', 'E'),
      generationEnergy: sums.generation,
      importedEnergy: sums.imported,
      exportedEnergy: sums.exported,
      submeters: cloud.channels.includes('submeter') ? [{ energy: sums.pool, name: 'Pool', channelNumber: 6 }] : [],
    };
  };
  const routes = {
    '/v1/users/current': () => ({
      id: 'user',
      locations: [
        {
          id: '0qX7nB-8Ry2bxIMTK0EmXw',
          name: 'Cabin',
          timezone: 'America/Vancouver',
          sensors: [
            { id: SENSOR, channels: cloud.channels.map((channelType, i) => ({ channel: i + 1, channelType })) },
          ],
          ...cloud.location,
        },
      ],
      createdAt: iso(cloud.since - 200 * DAY),
    }),
    '/v1/samples/live/last': () => ({
      timestamp: iso(now()),
      consumptionPower: cloud.watts(now())?.consumption ?? 0,
      consumptionEnergy: 7e9 + (now() - cloud.since),
      generationPower: cloud.watts(now())?.generation ?? 0,
      generationEnergy: 0,
    }),
    '/v1/samples/stats': ({ granularity }, start, end) => {
      if (!(end - start <= LONGEST[granularity])) return undefined;
      const [rows, length] = [[], LENGTHS[granularity]];
      for (let time = start - (start % length); time <= Math.min(end, now()); time += length)
        rows.push(statsRow(time, time + length));
      return rows;
    },
    '/v1/appliances': () => cloud.appliances,
    '/v1/appliances/events': ({ minPower = 400, perPage = 10, page = 1 }, start, end) =>
      end - start > DAY
        ? undefined
        : cloud.events
            .filter((event) => Date.parse(event.start) >= start && Date.parse(event.start) <= end)
            .filter((event) => event.averagePower > minPower)
            .slice((page - 1) * perPage, page * perPage),
  };
  const server = await serve((request) => {
    const { url, headers, body } = request;
    cloud.requests.push({ at: now(), path: url.pathname, ...Object.fromEntries(url.searchParams) });
    if (cloud.requests.filter(({ at }) => at > now() - 3_600_000).length > 144)
      return refuse(429, 'rate_limit_exceeding', { 'RateLimit-Reset': '600000' });
    const instead = cloud.override(request);
    if (instead) return instead;
    if (url.pathname === '/v1/oauth2/token') {
      const form = new URLSearchParams(body);
      if (form.get('client_secret') !== KEY.client_secret) return refuse(401, 'invalid_client');
      return { body: { access_token: cloud.token, token_type: 'Bearer', expires_in: 3600 } };
    }
    if (headers.authorization !== `Bearer ${cloud.token}`) return refuse(401, 'unauthorized');
    const query = Object.fromEntries(url.searchParams);
    const answer = routes[url.pathname]?.(query, Date.parse(query.start), Date.parse(query.end));
    return answer ? { body: answer } : refuse(400, 'invalid_request');
  }, makeServer);
  return Object.assign(cloud, server);
}
