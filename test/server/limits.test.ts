import { request } from 'node:http';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { expect, it } from 'vitest';
import { deviceOf } from '../support/mysmartgrid-device.ts';
import { furnish, HOUR, iso, NOW, startAtNow } from './support/home.ts';
import { byMethod, chanceFrom, ownerTokenFor, requestFor, withQuery } from './support/requests.ts';
import { allRoutes, OWN } from './support/routes.ts';

const MB = 1024 * 1024;
const DAY = 24 * HOUR;

/** A heap that any of these requests would burst, were it worked on before it is refused. */
async function startCapped() {
  const product = await startAtNow({ env: { NODE_OPTIONS: '--max-old-space-size=64' } });
  return { product, home: await furnish(product) };
}

/** Announces `length` bytes and sends none, or without it sends blanks until there is an answer. */
function sendTooMuch(product, { method, path, token, length }) {
  return new Promise((resolve, reject) => {
    const headers = { Authorization: `Bearer ${token}`, ...(length && { 'Content-Length': length }) };
    let [sent, isAnswered] = [0, false];
    const outgoing = request(product.url + path, { method, headers, agent: false }, async (answer) => {
      isAnswered = true;
      resolve({ status: answer.statusCode, body: await text(answer).catch(String), sent });
      outgoing.destroy();
    });
    outgoing.on('error', (error) => isAnswered || reject(error));
    const blanks = Buffer.alloc(MB / 4, ' ');
    const pour = () => {
      sent += blanks.length;
      if (!isAnswered) outgoing.write(blanks, (error) => error || setImmediate(pour));
    };
    if (length) outgoing.flushHeaders();
    else pour();
  });
}

it('refuses a body over 4 MB, and a file over 200 MB, on every route without waiting for its end', async () => {
  const routes = byMethod(await allRoutes()).filter(({ method }) => ['POST', 'PUT', 'PATCH'].includes(method));
  const { product, home } = await startCapped();
  const faults = [];
  for (const route of routes) {
    const { query, body } = requestFor(route, chanceFrom(1), home);
    if (body === undefined) continue;
    const limit = [`${OWN}/imports`, `${OWN}/imports/preview`].includes(route.path) ? 200 : 4;
    const call = {
      method: route.method,
      path: withQuery(home.pathOf(route), query),
      token: ownerTokenFor(route, home),
    };
    if (route.path === `${OWN}/backups/upload`) {
      // A backup may be as large as the disk has room for, but anything else is refused by how it starts.
      expect(await sendTooMuch(product, call)).toMatchObject({
        status: 400,
        body: expect.stringContaining('not a backup'),
      });
      continue;
    }
    for (const length of [limit * MB + 1, undefined]) {
      const { status, body: answer, sent } = await sendTooMuch(product, { ...call, length });
      const isRefused = status === 413 && answer.includes(`${limit} MB`);
      // What is refused whatever the body does not read it.
      const isUnread = !route.operation && [403, 405].includes(status);
      // The system's buffers take some megabytes more.
      if (!(isRefused || isUnread) || sent > (limit + 40) * MB)
        faults.push(`${route.name}: ${status} after ${sent} bytes, ${answer}`);
    }
  }
  expect(faults).toEqual([]);
  expect((await product.api('PUT', '/away', '{"away":false}'.padEnd(4 * MB))).status).toBe(200);
});

it('names the limit to a client that sends all of a large body before it reads, as urllib does', async () => {
  const product = await startAtNow();
  const socket = connect({ host: '127.0.0.1', port: new URL(product.url).port, allowHalfOpen: true }).pause();
  const head = [`PUT ${OWN}/away HTTP/1.1`, 'Host: x', 'Connection: close', `Authorization: Bearer ${product.token}`];
  const message = `${head.join('\r\n')}\r\nContent-Length: ${24 * MB}\r\n\r\n${' '.repeat(24 * MB)}`;
  await new Promise((resolve, reject) => socket.on('error', reject).end(message, resolve));
  expect(await text(socket)).toMatch(/^HTTP.1.1 413.*4 MB/s);
});

it('refuses more than 600,000 rows in every API that can be asked for them', async () => {
  const { product, home } = await startCapped();
  const [from, to] = [Date.UTC(2001, 0), NOW];
  await product.push('grid', 'interval', 'kWh', [{ start: from, end: from + HOUR, value: 1 }]);
  // An appliance's span ends at 400 days, so it takes two to pass the limit.
  await product.push('dryer', 'interval', 'kWh', [{ start: to - HOUR, end: to, value: 1 }], {
    metric: 'electricity_submeter',
  });
  await expect.poll(async () => (await product.api('GET', '/appliances')).body.appliances).toHaveLength(2);
  const get = (path, query) => product.request('GET', withQuery(path, query));
  const span = { start: iso(from), end: iso(to) };
  const year = { bucket: 'MIN', since_datetime: '2025-10-26 00:00:00', until_datetime: '2026-10-26 00:00:00' };
  const queries = Array.from({ length: 100 }, (_, index) => ({ ...year, request_id: `q${index}` }));
  // Each has a year of hours.
  const demos = [];
  while (demos.length < 70) {
    const account = { utility: 'DEMO', auth_type: 'owner', real_name: 'A' };
    demos.push((await product.request('POST', '/api/accounts/add', account)).body.uid);
  }
  const answers = {
    UtilityAPI: await get('/api/v2/files/intervals_csv', { authorizations: demos.join() }),
    own: await get(`${OWN}/meters/grid/usage`, { from: iso(from), to: iso(to), bucket: 'minute' }),
    'own, by one row': await get(`${OWN}/meters/grid/usage`, {
      from: iso(from),
      to: iso(from + 600_001 * 60_000),
      bucket: 'minute',
    }),
    appliances: await get(`${OWN}/appliances/usage`, { from: iso(to - 400 * DAY), to: iso(to), bucket: 'minute' }),
    Flume: await product.request('POST', `/me/devices/${home.tap.flume}/query`, { queries }),
    mySmartGrid: await get(`/sensor/${home.grid.mysmartgrid}`, {
      start: from / 1000,
      resolution: 'minute',
      unit: 'watt',
    }),
    'EnergyID meter': await get(`/api/v1/meters/${home.grid.energyid}/data`, { ...span, interval: 'PT5M' }),
    'EnergyID dataset': await get('/api/v1/records/1/data/energyUse', { ...span, interval: 'PT5M' }),
  };
  for (const [api, { status, body }] of Object.entries(answers)) {
    expect([api, status]).toEqual([api, api === 'mySmartGrid' ? 476 : 400]);
    expect(JSON.stringify(body), api).toContain('600,000');
  }
  // Neurio's own ranges are far shorter.
  for (const path of ['/v1/samples', '/v1/samples/full', '/v1/samples/stats']) {
    const { status, body } = await get(path, { sensorId: home.grid.neurio, ...span, granularity: 'minutes' });
    expect([status, JSON.stringify(body)]).toEqual([400, expect.stringContaining('1 day')]);
  }
});

it.each([
  { when: 'before 2000', at: Date.UTC(1999, 11, 30), named: '2000' },
  { when: 'more than a day ahead', at: NOW + DAY + 2 * HOUR, named: /a day/ },
])('stores no reading from $when through any API, and says why', async ({ at, named }) => {
  const { product, home } = await startCapped();
  const stored = async () => (await product.api('GET', '/export')).body;
  const before = await stored();
  const times = [at, at + HOUR];
  const post = (path, body, options) => product.request('POST', home.pathOf({ path }), body, options);
  const payload = { remoteId: 'a', remoteName: 'A', metric: 'electricityImport', unit: 'kWh', interval: 'PT1H' };
  const answers = {
    own: await post(`${OWN}/meters/grid/readings`, {
      kind: 'counter',
      unit: 'kWh',
      readings: times.map((time, value) => ({ at: iso(time), value })),
    }),
    mySmartGrid: await deviceOf(product).upload(at, [200, 210]),
    'webhook v1': await post('/services/WebhookIn/:id/:secret', {
      ...payload,
      metricKind: 'total',
      data: times.map((time) => [iso(time), 1]),
    }),
    'webhook v2': await post(
      '/webhook-in',
      times.map((time, el) => ({ ts: time / 1000, el })),
      { token: home.tokens.device },
    ),
    'Web API': await post('/api/v1/meters/:meter/readings', { timestamp: iso(at), value: 9 }),
    import: await post(
      `${OWN}/imports?metric=gas`,
      `Start,Usage (kWh)\n${times.map((time) => `${iso(time)},1\n`).join('')}`,
    ),
  };
  const statuses = Object.fromEntries(Object.entries(answers).map(([api, { status }]) => [api, status]));
  expect(statuses).toEqual({
    own: 200,
    mySmartGrid: 470,
    'webhook v1': 400,
    'webhook v2': 400,
    'Web API': 400,
    import: 400,
  });
  for (const [api, { body }] of Object.entries(answers)) expect.soft(JSON.stringify(body), api).toMatch(named);
  expect(await stored()).toBe(before);
});
