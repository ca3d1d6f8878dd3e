import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { DAY, HOUR, SECOND } from '../../../src/metering/time.ts';
import { runHub, TOKEN } from '../../support/hub.ts';
import { at, intervals, repeat, samples, sum } from '../../support/ledger.ts';
import { sensorSample, startSensor } from '../../support/neurio-sensor.ts';

/** A Tuesday. */
const T = at('2026-06-09T00:00Z');
const NOW = T + 2 * DAY;
const KWH = 3.6e6;
const SENSOR = '0x0000C47F51019B7D';
const iso = (time) => new Date(time).toISOString();
const basic = (login) => ({ token: '', headers: { Authorization: `Basic ${btoa(login)}` } });

async function serveNeurio(options = {}, settings = {}) {
  const clock = { now: NOW };
  const hub = await runHub(options, { now: () => clock.now, ...settings });
  const ask = (path, query = {}, how = undefined) =>
    hub.request('GET', `/v1${path}?${new URLSearchParams(query)}`, undefined, how);
  const get = async (path, query = {}) => (await ask(path, query)).body;
  /** Makes a meter with hours of these many kWh, and gives its sensor id. */
  const add = async (id, metric, values, start = T) => {
    await hub.push(id, 'interval', 'kWh', intervals(start, HOUR, values), { metric });
    return (await hub.api('GET', `/meters/${id}`)).body.ids.neurio;
  };
  return { ...hub, clock, ask, get, add };
}

describe('logging in', () => {
  const form = (fields) => String(new URLSearchParams(fields));
  const credentials = { grant_type: 'client_credentials', client_id: 'app', client_secret: TOKEN };

  it('works with the secret in the form, the query, JSON or a Basic header', async () => {
    const hub = await serveNeurio();
    for (const [query, body, how] of [
      ['', form({ ...credentials, junk: 'x' }), { token: '' }],
      [`?${form(credentials)}`, undefined, { token: '' }],
      ['', credentials, { token: '' }],
      ['', 'grant_type=client_credentials', basic(`app:${TOKEN}`)],
    ]) {
      const { body: answer } = await hub.request('POST', `/v1/oauth2/token${query}`, body, how);
      expect(JSON.stringify(answer)).toMatch(
        /^\{"access_token":"[\w.-]+","token_type":"Bearer","expires_in":3600,"created_at":"2026-06-11T00:00:00Z"\}$/,
      );
      expect((await hub.ask('/users/current', {}, { token: answer.access_token })).status).toBe(200);
    }
  });

  it('lasts across a year and a restart, and ends when its token is revoked', async () => {
    const first = await serveNeurio();
    const { id, token } = (await first.api('POST', '/tokens', { name: 'app' })).body;
    const { body } = await first.request('POST', '/v1/oauth2/token', form({ ...credentials, client_secret: token }));
    await first.stop();
    const hub = await serveNeurio({}, { folder: first.folder });
    hub.clock.now += 365 * DAY;
    const status = async () => (await hub.ask('/users/current', {}, { token: body.access_token })).status;
    expect(await status()).toBe(200);
    await hub.api('DELETE', `/tokens/${id}`);
    expect(await status()).toBe(401);
  });

  it('gives an app a code once the owner has consented, and the code works once', async () => {
    const hub = await serveNeurio();
    const app = { client_id: 'app', redirect_uri: 'https://app.invalid/back', state: 'my state' };
    const path = `/v1/oauth2/authorize?${form({ ...app, response_type: 'code' })}`;
    const browser = { token: '', headers: { Accept: 'text/html' } };
    expect((await hub.request('GET', path, undefined, browser)).body).toContain('app.invalid');
    const { headers } = await hub.request('POST', path, form({ token: TOKEN, decision: 'allow' }), browser);
    const back = new URL(headers.get('location')).searchParams;
    expect(back.get('state')).toBe('my state');
    const exchange = (fields) => hub.request('POST', '/v1/oauth2/token', form(fields), { token: '' });
    const grant = { ...app, grant_type: 'authorization_code', client_secret: 'its own', code: back.get('code') };
    const { refresh_token } = (await exchange(grant)).body;
    const { access_token } = (await exchange({ grant_type: 'refresh_token', refresh_token })).body;
    expect((await hub.ask('/users/current', {}, { token: access_token })).body.status).toBe('active');
    expect((await exchange(grant)).body).toMatchObject({ status: 400, code: 'invalid_grant' });
  });

  it('is needed for everything but the status', async () => {
    const hub = await serveNeurio();
    expect((await hub.ask('/status', {}, { token: '' })).body).toMatch(/^\d+\.\d+\.\d+/);
    for (const path of ['/users/current', '/samples/live/last', '/samples/stats', '/appliances/1'])
      expect((await hub.ask(path, {}, { token: 'wrong' })).body).toMatchObject({ status: 401, code: 'unauthorized' });
    const login = (fields) => hub.request('POST', '/v1/oauth2/token', form({ ...credentials, ...fields }));
    expect((await login({ client_secret: 'wrong' })).body).toMatchObject({ status: 401, code: 'invalid_client' });
    expect((await login({ grant_type: 'password' })).body.code).toBe('unsupported_grant_type');
  });
});

describe('stats', () => {
  it('show every electricity meter, with import and export in one sensor, and nothing else', async () => {
    const hub = await serveNeurio();
    const ids = [
      await hub.add('panels', 'solar_production', [2]),
      await hub.add('car', 'ev_charging', [7]),
      await hub.add('grid', 'electricity_import', [1, -0.4, 0.5]),
    ];
    expect(await hub.add('heating', 'gas', [3])).toBeNull();
    const [{ sensors }] = (await hub.get('/users/current')).locations;
    expect(sensors.map(({ sensorId }) => sensorId)).toEqual([ids[2], ids[0], ids[1]]);
    expect(sensors.map(({ serialNumber }) => `0x${serialNumber}`)).toEqual([ids[2], ids[0], ids[1]]);
    expect(ids.join(' ')).toMatch(/^(0x[0-9A-F]{16} ?){3}$/);
    const totals = [];
    for (const sensorId of ids) {
      const [row] = await hub.get('/samples/stats', { sensorId, start: iso(T) });
      totals.push(['consumption', 'generation', 'imported', 'exported'].map((key) => row[`${key}Energy`] / KWH));
    }
    expect(totals).toEqual([
      [0, 2, 0, 0],
      [7, 0, 7, 0],
      [1.5, 0, 1.5, 0.4],
    ]);
  });

  it.each(['pge_import', 'pge_electricity'])('join %s to an export meter, which keeps its old id too', async (id) => {
    const hub = await serveNeurio();
    const ids = [await hub.add('pge_export', 'electricity_export', [2]), await hub.add(id, 'electricity_import', [3])];
    for (const sensorId of ids)
      expect(await hub.get('/samples/stats', { sensorId, start: iso(T) })).toMatchObject([
        { importedEnergy: 3 * KWH, exportedEnergy: 2 * KWH },
      ]);
  });

  it('add up to the same at every granularity, and cover only what was asked for', async () => {
    const hub = await serveNeurio();
    const sensorId = await hub.add('home', 'electricity_consumption', repeat(48, 1));
    // As Home Assistant asks: from a local midnight, with no zone, and a plus sign that is not escaped.
    const range = `sensorId=${sensorId}&start=2026-06-09T07:00:00+00:00&end=2026-06-10T03:10:00.000123+00:00`;
    const counts = { minutes: 242, hours: 21, days: 2, weeks: 1, months: 1, years: 1, unknown: 1, 'time-of-use': 1 };
    for (const [granularity, count] of Object.entries(counts)) {
      const { body } = await hub.request('GET', `/v1/samples/stats?${range}&granularity=${granularity}`);
      const total = sum(body.map((row) => row.consumptionEnergy));
      expect([granularity, body.length, Math.abs(total - 72_600_000) < 4]).toEqual([granularity, count, true]);
    }
  });

  it('follow a zone through a clock change, group by frequency, page, and leave gaps out', async () => {
    const hub = await serveNeurio();
    const start = at('2025-11-01T00:00-07:00');
    const sensorId = await hub.add('home', 'electricity_consumption', repeat(73, 1), start);
    const query = {
      sensorId,
      start: iso(start - DAY),
      end: iso(start + 9 * DAY),
      granularity: 'days',
      timezone: 'America/Vancouver',
    };
    const rows = async (more) =>
      (await hub.get('/samples/stats', { ...query, ...more })).map((row) => [row.start, row.consumptionEnergy / KWH]);
    expect(await rows()).toEqual([
      ['2025-11-01T00:00:00-07:00', 24],
      ['2025-11-02T00:00:00-07:00', 25],
      ['2025-11-03T00:00:00-08:00', 24],
    ]);
    expect((await rows({ frequency: 3 })).map(([, kWh]) => kWh)).toEqual([49, 24]);
    expect(await rows({ perPage: 2, page: 2 })).toEqual([['2025-11-03T00:00:00-08:00', 24]]);
    const longDay = { start: iso(start + DAY), end: iso(start + 49 * HOUR), granularity: 'minutes', frequency: 15 };
    expect(await rows(longDay)).toHaveLength(100);
  });

  it.each([
    ['minutes', '2016-01-02', '1 day'],
    ['hours', '2016-02-01', '31 days'],
    ['days', '2016-04-02', '92 days'],
    ['weeks', '2016-07-01', '6 months'],
    ['months', '2017-01-01', '1 year'],
    ['years', '2026-01-01', '10 years'],
    ['time-of-use', '2016-02-02', '32 days'],
  ])('by %s reach to %s and no further', async (granularity, last, words) => {
    const hub = await serveNeurio();
    const query = {
      sensorId: await hub.add('home', 'electricity_consumption', [1]),
      start: '2016-01-01T00:00:00',
      granularity,
    };
    expect(await hub.get('/samples/stats', { ...query, end: `${last}T00:00:00` })).toEqual([]);
    expect(await hub.get('/samples/stats', { ...query, end: `${last}T00:00:01` })).toEqual({
      status: 400,
      code: 'invalid_request',
      message: "Your request could not be processed. See 'errors' property for more details.",
      errors: [
        {
          code: 'invalid_request',
          field: 'end',
          resource: '',
          message: `Maximum time range for '${granularity}' granularity is ${words}.`,
        },
      ],
    });
  });
});

describe('samples', () => {
  it('carry lifetime counters and mean power, ten to a page', async () => {
    const hub = await serveNeurio();
    const counts = Array.from({ length: 25 }, (_, hour) => 5000 + 2 * hour);
    await hub.push('home', 'counter', 'kWh', samples(T, HOUR, counts), { metric: 'electricity_consumption' });
    const sensorId = (await hub.api('GET', '/meters/home')).body.ids.neurio;
    const query = { sensorId, start: iso(T - 2 * HOUR), granularity: 'hours' };
    const rows = await hub.get('/samples', query);
    expect(rows).toHaveLength(10);
    expect(rows[1]).toMatchObject({
      timestamp: '2026-06-09T01:00:00.000Z',
      consumptionPower: 2000,
      consumptionEnergy: 5002 * KWH,
      generationPower: 0,
      generationEnergy: 0,
      netPower: 2000,
    });
    expect((await hub.get('/samples', { ...query, page: 3 })).map((row) => row.consumptionEnergy / KWH)).toEqual(
      counts.slice(20),
    );
    expect((await hub.get('/samples/full', query)).at(-1).channelSamples).toEqual([
      {
        name: '3',
        channelType: 'consumption',
        power: 2000,
        reactivePower: null,
        voltage: null,
        energyImported: 5048 * KWH,
        energyExported: 0,
      },
    ]);
    expect(await hub.get('/samples/live/last', { sensorId })).toMatchObject({
      timestamp: iso(T + DAY),
      consumptionEnergy: 5048 * KWH,
    });
    expect(await hub.get('/samples/live', { sensorId })).toEqual([]);
  });

  it('of pushed power are live, one a second', async () => {
    const hub = await serveNeurio();
    await hub.push('home', 'rate', 'W', samples(NOW - 20 * SECOND, 10 * SECOND, [360, 720, 100]), {
      metric: 'electricity_consumption',
    });
    const sensorId = (await hub.api('GET', '/meters/home')).body.ids.neurio;
    const rows = await hub.get('/samples/live', { sensorId, last: iso(NOW - 12 * SECOND) });
    expect(rows.map((row) => row.consumptionPower)).toEqual([360, ...repeat(10, 720), 100]);
    expect(rows.at(-1).consumptionEnergy).toBe(10_800);
    const { body } = await hub.request('GET', '/current-sample', undefined, basic(`admin:${TOKEN}`));
    expect(body.channels).toMatchObject([{ type: 'CONSUMPTION', p_W: 100, eImp_Ws: 10_800 }]);
    expect((await hub.request('GET', '/current-sample', undefined, { token: '' })).status).toBe(401);
  });
});

describe('a sensor that is polled', () => {
  const layout = (seconds) => [
    ['PHASE_A_CONSUMPTION', 250, 1e9],
    ['PHASE_B_CONSUMPTION', 350, 2e9],
    ['NET', -2000, 5e9, 7e9 + 2000 * seconds],
    ['GENERATION', 2600, 9e9 + 2600 * seconds, 400],
    ['CONSUMPTION', 600, 6.3e11 + 600 * seconds],
    ['SUBMETER', 90, 1e6 + 90 * seconds, 0, 'Pool'],
  ];
  async function relay(options = {}, login = undefined) {
    const sensor = await startSensor(() => sensorSample(NOW, layout(0)), { login });
    const hub = await serveNeurio({ neurio_sensors: [{ host: sensor.host, interval: 0.05, ...options }] });
    await expect.poll(() => hub.status('neurio_neurio')).toMatchObject({ state: 'ok' });
    const current = (how = { token: '' }) => hub.request('GET', '/current-sample', undefined, how);
    return { ...hub, sensor, current };
  }

  it('is served again as it answered, and not once it has stopped', async () => {
    const hub = await relay();
    expect((await hub.current()).body).toEqual(sensorSample(NOW, layout(0)));
    const [{ sensors }] = (await hub.get('/users/current')).locations;
    expect(sensors).toMatchObject([{ id: SENSOR, sensorId: SENSOR, ipAddress: new URL(hub.url).host }]);
    expect(sensors[0].channels.map(({ channelType }) => channelType).join()).toBe(
      'phase_a,phase_b,net,generation,consumption,submeter',
    );
    hub.sensor.answer = () => '';
    await expect.poll(async () => (await hub.current()).status).toBe(503);
  });

  it('asks for the login that the sensor does, or for a token if the owner wants that', async () => {
    const guarded = await relay({ password: 'sensor-pass' }, 'admin:sensor-pass');
    const closed = await relay({ open_relay: false });
    const answers = [
      guarded.current(),
      guarded.current(basic('admin:wrong')),
      guarded.current(basic('admin:sensor-pass')),
      closed.current(),
      closed.current({}),
    ];
    expect((await Promise.all(answers)).map(({ status }) => status)).toEqual([401, 401, 200, 401, 200]);
  });

  it('gives its own counters and signed net power, under its id in any spelling', async () => {
    const hub = await relay();
    hub.clock.now += 5 * SECOND;
    hub.sensor.answer = () => sensorSample(NOW + 5 * SECOND, layout(5));
    await expect.poll(() => hub.get('/samples/live', { sensorId: SENSOR })).toHaveLength(6);
    const rows = await hub.get('/samples/live', { sensorId: SENSOR.toLowerCase() });
    expect(rows.map((row) => row.consumptionEnergy - 6.3e11)).toEqual([0, 600, 1200, 1800, 2400, 3000]);
    expect(await hub.get('/samples/live/last', { sensorId: BigInt(SENSOR) })).toEqual({
      sensorId: SENSOR,
      timestamp: iso(NOW + 5 * SECOND),
      consumptionPower: 600,
      consumptionEnergy: 6.3e11 + 3000,
      generationPower: 2600,
      generationEnergy: 9e9 + 13_000,
      netPower: -2000,
      netEnergy: -2e9 - 10_000,
      submeters: [{ power: 90, energy: 1e6 + 450, name: 'Neurio Pool', channelNumber: 6 }],
    });
    const [full] = await hub.get('/samples/full', { sensorId: SENSOR, start: iso(NOW), granularity: 'hours' });
    expect(full.channelSamples[0]).toMatchObject({ name: '3', channelType: 'net', power: -2000, voltage: 119.875 });
  });
});

describe('the tariff', () => {
  async function priced(tariff) {
    const hub = await serveNeurio();
    const sensorId = await hub.add('home', 'electricity_import', [...repeat(24, 0.25), ...repeat(24, 1)]);
    expect((await hub.api('PUT', '/meters/home/tariff', { currency: 'USD', ...tariff })).status).toBe(200);
    return { ...hub, sensorId, location: (await hub.get('/users/current')).locations[0] };
  }

  it('shows its tiers, charges and tax at the location, with no rank', async () => {
    const { location } = await priced({
      billing_day: 5,
      tiers: [{ up_to: 10, price: 0.1 }, { price: 0.2 }],
      tiers_per: 'day',
      fixed_charges: [{ name: 'Service', amount: 0.5, per: 'day' }],
      taxes: [{ name: 'Tax', percent: 12.89 }],
    });
    expect(location).toMatchObject({
      billingType: 'tiered',
      billingCycleDay: 5,
      energyRate: 0.1,
      fixedCharge: 15,
      taxRate: 12.89,
      rank: null,
    });
    expect(location.pricingTiers).toEqual([
      { minConsumption: 0, maxConsumption: 300, price: 0.1 },
      { minConsumption: 300, price: 0.2 },
    ]);
  });

  it('cuts stats by time of use', async () => {
    const hub = await priced({
      price: 0.1,
      time_of_use: [{ name: 'Evening', days: 'weekdays', from: '16:00', to: '21:00', price: 0.3 }],
    });
    expect(hub.location.timeOfUsePricing).toEqual({
      weekends: 'excluded',
      pricingPeriods: [
        { start: 0, end: 16, price: 0.1, type: 'offPeak' },
        { start: 16, end: 21, price: 0.3, type: 'peak' },
        { start: 21, end: 24, price: 0.1, type: 'offPeak' },
      ],
    });
    const rows = await hub.get('/samples/stats', { sensorId: hub.sensorId, start: iso(T), granularity: 'time-of-use' });
    expect(rows.map((row) => [row.type, row.price, row.consumptionEnergy / KWH])).toEqual([
      ['offPeak', 0.1, 4],
      ['peak', 0.3, 1.25],
      ['offPeak', 0.1, 16.75],
      ['peak', 0.3, 5],
      ['offPeak', 0.1, 3],
    ]);
  });
});

it('gives the always-on load', async () => {
  const hub = await serveNeurio();
  await hub.add('home', 'electricity_consumption', [...repeat(5, 0.112), ...repeat(19, 1)]);
  expect((await hub.get('/users/current')).locations[0].alwaysOn).toMatchObject([{ name: 'average', score: 112 }]);
});

describe('a bad request', () => {
  it("is refused in Neurio's own shapes", async () => {
    const hub = await serveNeurio();
    const query = {
      sensorId: await hub.add('home', 'electricity_consumption', [1]),
      start: iso(T),
      end: iso(T + HOUR),
      granularity: 'minutes',
    };
    const fault = async (change, path = '/samples') => {
      const { status, body } = await hub.ask(path, { ...query, ...change });
      return [status, body.errors[0].field];
    };
    for (const change of [
      { frequency: 7 },
      { perPage: 501 },
      { page: 0 },
      { start: 'today' },
      { end: iso(T - 1) },
      { granularity: 'unknown' },
      { timezone: 'Mars' },
    ])
      expect(await fault(change)).toEqual([400, Object.keys(change)[0]]);
    expect(await fault({ sensorId: '0x1' })).toEqual([404, 'sensorId']);
    expect((await hub.get('/samples/stats', { ...query, granularity: 'seconds' })).errors[0].message).toBe(
      'Valid granularity values are: years, weeks, time-of-use, unknown, minutes, hours, months, days.',
    );
    expect(await hub.ask('/samples', { ...query, start: '' })).toMatchObject({
      status: 400,
      body: { code: 'missing_parameter', message: expect.stringContaining("'start'") },
    });
    const refused = await hub.ask('/status', {}, { headers: { Accept: 'text/xml' } });
    expect([refused.status, refused.headers.get('ratelimit-remaining')]).toEqual([406, '1000000']);
    expect((await hub.request('DELETE', '/v1/appliances/1')).status).toBe(405);
    expect(await hub.get('/nothing')).toMatchObject({ status: 404, code: 'not_found' });
  });

  it('never gives a 500', async () => {
    const hub = await serveNeurio();
    const sensorId = await hub.add('home', 'electricity_import', [1, -1]);
    const locationId = (await hub.get('/users/current')).locations[0].id;
    const time = fc.constantFrom(
      '',
      'x',
      '0100-01-01',
      '1970-01-01',
      '2199-12-31',
      iso(T),
      iso(T),
      iso(T + 1),
      iso(NOW),
    );
    const number = fc.constantFrom('', '', '', '5', '1440', '-1', '1e99');
    const granularity = fc.constantFrom('minutes', 'hours', 'weeks', 'years', 'unknown', 'time-of-use', '__proto__');
    const timezone = fc.constantFrom('', 'Asia/Kathmandu', 'Africa/Monrovia', 'constructor');
    const paths = [
      '/samples',
      '/samples/full',
      '/samples/stats',
      '/samples/live',
      '/appliances/stats',
      '/appliances/events',
    ];
    const queries = fc.record({ start: time, end: time, last: time, frequency: number, granularity, timezone });
    await fc.assert(
      fc.asyncProperty(fc.constantFrom(...paths), queries, async (path, query) => {
        expect([200, 400]).toContain((await hub.ask(path, { sensorId, locationId, ...query })).status);
      }),
      { seed: 5, numRuns: 300 },
    );
    for (const body of ['{', '{"grant_type":1}', '%'])
      expect((await hub.request('POST', '/v1/oauth2/token', body)).status).toBe(400);
  });
});
