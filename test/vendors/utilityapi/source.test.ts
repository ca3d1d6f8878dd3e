import { expect, it } from 'vitest';
import { probesFor } from '../../../src/hub.ts';
import { DAY, HOUR, MINUTE } from '../../../src/metering/time.ts';
import { parseOptions } from '../../../src/registry.ts';
import { UtilityBills } from '../../../src/tariffs/utility-bills.ts';
import { UtilityApiAccount } from '../../../src/vendors/utilityapi/source.ts';
import { runHub, sourceContext, testRuntime } from '../../support/hub.ts';
import { at, intervals, repeat, totalOf, usageOf } from '../../support/ledger.ts';
import { inSimulatedTime } from '../../support/simulated-time.ts';
import { CLOUD_TOKEN, startUtilityCloud } from './cloud.ts';

/** Midnight in California. */
const T = at('2026-02-10T08:00Z');
const [GRID, EXPORT, GAS] = ['utilityapi_7_electricity', 'utilityapi_7_export', 'utilityapi_8_gas'];

const point = (type, value, unit = 'kwh') => ({ type, unit, value });
const readingsOf = (start, step, count, reading) =>
  intervals(start, step, repeat(count, 0)).map(({ start, end }) => ({ start, end, ...reading }));
const hourly = (start, count, kwh) =>
  readingsOf(start, HOUR, count, { kwh, datapoints: [point('net', kwh), point('max', 9, 'kw')] });
const electric = (readings, bills = []) => ({ uid: '7', class: 'res-electric', readings, bills });

/** An account polled in simulated time: each wait passes at once. */
async function pollCloud(meters, options = {}) {
  const world = { now: T };
  const now = () => world.now;
  world.cloud = await startUtilityCloud(meters, now);
  world.restart = () => {
    world.context = sourceContext(now, world.context && { ledger: world.context.ledger });
    const [account] = parseOptions({
      utilityapi_accounts: [{ ...world.cloud.account, ...options }],
    }).utilityapi_accounts;
    world.bills = new UtilityBills(world.context.ledger);
    world.account = new UtilityApiAccount(account, world.context, world.bills);
  };
  world.restart();
  world.runFor = (time) => inSimulatedTime(world.account, world)(time);
  const { ledger } = world.context;
  return Object.assign(world, { ledger, billsOf: (id) => world.bills.read(ledger.meters.require(id)) });
}

it.each(['v2', 'v1'])(
  'reads half a year over %s, through a restart, with one download a minute and nothing but GET',
  async (version) => {
    const world = await pollCloud([electric(hourly(T - 185 * DAY, 185 * 24, 0.5))], { version });
    await world.runFor(1.5 * MINUTE);
    expect(world.account.status.gauges.backlog()).toBeGreaterThan(0);
    world.restart();
    await world.runFor(20 * MINUTE);
    expect([totalOf(world.ledger, GRID), world.ledger.meters.list().length]).toEqual([2220, 1]);
    expect([world.cloud.tooSoon, world.account.status.gauges.backlog()]).toEqual([0, 0]);
    expect(world.cloud.requests.filter((request) => !request.startsWith('GET '))).toEqual([]);
    world.cloud.requests.length = 0;
    await world.runFor(3 * HOUR);
    expect(world.cloud.requests.filter((request) => /intervals|bills/.test(request))).toEqual([]);
  },
);

it('keeps import and export apart, and books no demand as energy', async () => {
  const readings = [
    { kwh: 1, datapoints: [point('net', 1), point('max', 4, 'kw')] },
    { kwh: -0.4, datapoints: [point('net', -0.4)] },
    { kwh: 0.5, datapoints: [point('fwd', 0.8), point('rev', 0.3), point('net', 0.5)] },
    { kwh: null, datapoints: [point('max', 7, 'kw')] },
    { kwh: 0.2 },
    { kwh: null, datapoints: [point('net', 3, 'bushels')] },
  ].flatMap((reading, hour) => readingsOf(T - DAY + hour * HOUR, HOUR, 1, reading));
  const bill = { start: T - 30 * DAY, end: T, cost: 9, volume: 50, unit: 'kwh' };
  const world = await pollCloud([electric(readings, [bill])]);
  await world.runFor(5 * MINUTE);
  const hours = (id) => usageOf(world.ledger, id, T - DAY, T - 18 * HOUR, 'hour');
  expect(hours(GRID)).toEqual([1, 0, 0.8, null, 0.2, null]);
  expect(hours(EXPORT)).toEqual([0, 0.4, 0.3, null, 0, null]);
  expect(world.account.status.reason).toContain('1 readings of meter 7');
  expect(world.billsOf(GRID)).toMatchObject([{ total: 9, usage: 50 }]);
});

it('reads numbers in quotes, takes an empty direction from the net, and counts what is no number', async () => {
  const readings = [
    { kwh: '0.4', datapoints: [point('net', '0.4')] },
    { kwh: -0.3, datapoints: [point('fwd', 0.2), point('rev', null)] },
    { kwh: 0.6, datapoints: [point('rev', 0.1)] },
    { kwh: 'n/a' },
    { kwh: null },
  ].flatMap((reading, hour) => readingsOf(T - DAY + hour * HOUR, HOUR, 1, reading));
  const bill = { start: T - 30 * DAY, end: T, cost: '9.50', volume: '50', unit: 'kwh' };
  const world = await pollCloud([electric(readings, [bill])], { meters: '7, 99' });
  await world.runFor(5 * MINUTE);
  const hours = (id) => usageOf(world.ledger, id, T - DAY, T - 19 * HOUR, 'hour');
  expect(hours(GRID)).toEqual([0.4, 0.2, 0.7, null, null]);
  expect(hours(EXPORT)).toEqual([0, 0.5, 0.1, null, null]);
  expect(world.account.status.reason).toMatch(/ 1 readings of meter 7.*has no meter 99/);
  expect(world.billsOf(GRID)).toMatchObject([{ total: 9.5, usage: 50 }]);
});

it('keeps a correction when the reading that it replaces comes on the next page', async () => {
  const world = await pollCloud([electric(hourly(T - HOUR, 1, 2))]);
  const page = (kwh, next) => ({
    body: { intervals: [{ readings: [{ start: '2026-02-10T07:00:00Z', end: '2026-02-10T08:00:00Z', kwh }] }], next },
  });
  world.cloud.intercept = ({ pathname, searchParams }) =>
    pathname.endsWith('/intervals') && (searchParams.has('after') ? page(1, null) : page(2, '?after=7-2'));
  await world.runFor(5 * MINUTE);
  expect([totalOf(world.ledger, GRID), world.account.status.gauges.backlog()]).toEqual([2, 0]);
});

it('shows the age of gas that is withheld for five days, then lands it on its own dates', async () => {
  const therms = (start, count) =>
    readingsOf(start, DAY, count, { kwh: 58.6, datapoints: [point('net', 2, 'therms')] });
  const [power, gas] = [
    electric(hourly(T - DAY, 24, 1)),
    { uid: '8', class: 'res-gas', readings: therms(T - DAY, 1), bills: [] },
  ];
  const world = await pollCloud([power, gas], { interval: 43_200 });
  for (let day = 0; day < 5; day++) {
    await world.runFor(DAY);
    power.readings.push(...hourly(T + day * DAY, 24, 1));
  }
  await world.runFor(HOUR);
  expect(world.account.status).toMatchObject({
    state: 'ok',
    reason: expect.stringMatching(/electricity is \d+ s behind.*gas is 5 days behind/),
  });
  expect(usageOf(world.ledger, GAS, T - DAY, T + 5 * DAY, 'day')).toEqual([2, ...repeat(5, null)]);
  gas.readings.push(...therms(T, 5));
  await world.runFor(DAY);
  expect(usageOf(world.ledger, GAS, T - DAY, T + 5 * DAY, 'day')).toEqual(repeat(6, 2));
  expect([world.ledger.meters.require(GAS).unit, totalOf(world.ledger, GRID)]).toEqual(['therm', 144]);
});

it('picks up a correction, and a hole that is filled months later', async () => {
  const meter = electric([...hourly(T - 200 * DAY, 24, 1), ...hourly(T - DAY, 24, 1)]);
  const world = await pollCloud([meter]);
  await world.runFor(10 * MINUTE);
  meter.readings.splice(24, 24, ...hourly(T - DAY, 24, 2), ...hourly(T - 199 * DAY, 24, 1));
  await world.runFor(2 * HOUR);
  expect(totalOf(world.ledger, GRID)).toBe(96);
});

it.each(['v2', 'v1'])('stores bills over %s with their lines, and counts a billed month once', async (version) => {
  const lines = [{ name: 'Tier 1 Usage', cost: 52.88, rate: 0.1617, volume: 327, unit: 'kWh' }];
  const december = {
    start: at('2025-12-07T08:00Z'),
    end: at('2026-01-06T08:00Z'),
    days: 31,
    cost: 244.82,
    volume: 1017,
    unit: 'kwh',
  };
  const january = {
    start: at('2026-01-07T08:00Z'),
    end: at('2026-02-05T08:00Z'),
    days: 30,
    cost: 194.78,
    volume: 837,
    unit: 'kwh',
    lines,
  };
  const meter = electric(hourly(at('2026-01-20T08:00Z'), 48, 1), [december]);
  const world = await pollCloud([meter], { version });
  await world.runFor(10 * MINUTE);
  meter.bills.push(january);
  await world.runFor(2 * HOUR);
  expect(world.billsOf(GRID)).toMatchObject([
    { start: december.start, end: january.start, total: 244.82, currency: 'USD' },
    {
      end: january.end + DAY,
      usage: 837,
      lines: [{ name: 'Tier 1 Usage', cost: 52.88, price: 0.1617, quantity: 327 }],
    },
  ]);
  expect([totalOf(world.ledger, GRID), totalOf(world.ledger, GRID, january.start, T)]).toEqual([1854, 837]);
  expect(totalOf(world.ledger, GRID, december.end, january.start)).toBeCloseTo(1017 / 31, 5);
});

it.each([
  [{ status: 429, headers: { 'Retry-After': '300' } }, 'rate_limited', /fewer requests.*5 min/],
  [{ status: 401 }, 'needs_attention', /refused the token/],
  [{ status: 402 }, 'needs_attention', /prepaid balance/],
  [{ status: 503 }, 'retrying', /status 503/],
  [{ body: '{"meters": [' }, 'retrying', /cut short/],
  [{ body: { meters: [], next: '/api/v2/meters?after=1' } }, 'retrying', /pages never end/],
])('names the trouble %j, and recovers', async (fault, state, reason) => {
  const world = await pollCloud([electric(hourly(T - DAY, 24, 1))]);
  world.cloud.fault = { body: {}, ...fault };
  await world.runFor(30_000);
  expect(world.account.status).toMatchObject({ state, reason: expect.stringMatching(reason) });
  world.cloud.fault = undefined;
  await world.runFor(10 * MINUTE);
  expect([world.account.status.state, totalOf(world.ledger, GRID)]).toEqual(['ok', 24]);
  expect(world.context.runtime.lines.join()).not.toContain(CLOUD_TOKEN);
});

it('names a meter whose downloads fail while another is read', async () => {
  const world = await pollCloud([
    { ...electric(hourly(T - DAY, 24, 1)), uid: '6' },
    electric(hourly(T - 200 * DAY, 4800, 1)),
  ]);
  world.cloud.intercept = (url) => url.searchParams.get('meters') === '6' && { status: 500, body: '' };
  await world.runFor(3.5 * MINUTE);
  expect(world.account.status).toMatchObject({
    state: 'retrying',
    reason: expect.stringContaining('Meter 6 cannot be read'),
  });
});

it('reads on past a quarter that fails, names it, and fetches it and then the bills once it can', async () => {
  const bill = { start: T - 30 * DAY, end: T, cost: 9, volume: 30, unit: 'kwh' };
  const world = await pollCloud([electric(readingsOf(T - 360 * DAY, DAY, 360, { kwh: 1 }), [bill])]);
  world.cloud.intercept = (url) => url.searchParams.get('start') === '2025-08-13' && { status: 500, body: '' };
  await world.runFor(3.5 * MINUTE);
  expect(world.account.status.reason).toMatch(/Meter 7 cannot be read .* the oldest from 2025-08-14/);
  expect([totalOf(world.ledger, GRID, T - 360 * DAY, T - 180 * DAY), world.billsOf(GRID)]).toEqual([180, []]);
  world.cloud.intercept = undefined;
  await world.runFor(5 * MINUTE);
  expect([totalOf(world.ledger, GRID), world.billsOf(GRID).length, world.account.status.state]).toEqual([360, 1, 'ok']);
});

it('downloads a meter again within minutes of its removal', async () => {
  const world = await pollCloud([electric(hourly(T - DAY, 24, 1))]);
  await world.runFor(5 * MINUTE);
  world.ledger.meters.remove(GRID);
  await world.runFor(3 * MINUTE);
  expect(totalOf(world.ledger, GRID)).toBe(24);
});

it("serves a polled meter under its own uid, with the utility's bill in place of a computed one", async () => {
  const bill = { start: at('2026-01-01T08:00Z'), end: at('2026-02-01T08:00Z'), cost: 77.7, volume: 300, unit: 'kwh' };
  const cloud = await startUtilityCloud([electric([], [bill])], () => T);
  const hub = await runHub({ utilityapi_accounts: [cloud.account] }, { now: () => T });
  const bills = async () => (await hub.request('GET', '/api/services/7/bills')).body;
  await expect.poll(bills).toHaveLength(1);
  await hub.api('PUT', `/meters/${GRID}/tariff`, { currency: 'USD', price: 1 });
  expect(await bills()).toMatchObject([{ bill_total: 77.7, utility: 'PG&E', utility_meter_number: '1234' }]);
});

it('lists the meters for a check', async () => {
  const cloud = await startUtilityCloud([electric(hourly(T, 2, 1))], () => T);
  const probeWith = (more) =>
    probesFor(parseOptions({ utilityapi_accounts: [{ ...cloud.account, ...more }] }), testRuntime())[0].run();
  expect(await probeWith({})).toBe('token accepted; meters: 7 (PG&E, 2 intervals, 0 bills).');
  await expect(probeWith({ meters: '99' })).rejects.toThrow('no meter to read');
  await expect(probeWith({ token: 'wrong' })).rejects.toThrow('refused the token');
});

it("adds up a service's physical meters, reads intervals of any length, and keeps generation apart", async () => {
  const of = (meter_number, type, value) => ({ ...point(type, value), meter_number });
  const readings = [
    { kwh: 12, datapoints: [of('A', 'fwd', 3.5), of('B', 'fwd', 8.5), point('net', 12)] },
    { kwh: -1, datapoints: [of('A', 'fwd', 0), of('A', 'rev', 3), of('B', 'fwd', 2), point('net', -1)] },
    { kwh: 5, datapoints: [of('A', 'net', 2), of('B', 'net', 3), point('net', 5)] },
    { kwh: 1, datapoints: [point('net', 1), point('gen', 4), point('est', 9)], isMixed: true },
  ].flatMap((reading, hour) => readingsOf(T - DAY + hour * HOUR, HOUR, 1, reading));
  const world = await pollCloud([electric(readings)]);
  await world.runFor(5 * MINUTE);
  const hours = (id) => usageOf(world.ledger, id, T - DAY, T - 20 * HOUR, 'hour');
  expect([GRID, EXPORT, 'utilityapi_7_generation'].map(hours)).toEqual([
    [12, 2, 5, 1],
    [0, 3, 0, 0],
    [null, null, null, 4],
  ]);
  world.restart();
  await world.runFor(MINUTE);
  expect(world.account.status.reason).toMatch(/type "est" are left out.*generation is taken for solar/);
});

it('asks again for a download that UtilityAPI calls incomplete, and says so meanwhile', async () => {
  const world = await pollCloud([electric(hourly(T - DAY, 24, 0.5))]);
  const part = [{ start: '2026-02-09T08:00:00Z', end: '2026-02-09T09:00:00Z', kwh: 0.5 }];
  world.cloud.intercept = ({ pathname }) =>
    pathname.endsWith('/intervals') && { body: { intervals: [{ readings: part }], is_incomplete: true } };
  await world.runFor(10 * MINUTE);
  expect([totalOf(world.ledger, GRID), world.account.status.reason]).toEqual([
    0.5,
    expect.stringContaining('incomplete'),
  ]);
  world.cloud.intercept = undefined;
  await world.runFor(30 * MINUTE);
  expect([totalOf(world.ledger, GRID), world.cloud.tooSoon]).toEqual([12, 0]);
  expect(world.account.status.reason).not.toContain('incomplete');
});

it("keeps a supplier's charges, and adds them only to a total that lacks them", async () => {
  const suppliers = [
    { supplier_name: 'Sunny', supplier_total_cost: 65, supplier_line_items: [{ name: 'Generation', cost: 65 }] },
  ];
  const bills = [100, 165, 130].map((cost, index) => ({
    ...{ start: T - (3 - index) * 30 * DAY, end: T - (2 - index) * 30 * DAY, volume: 500, unit: 'kwh' },
    ...{ cost, lines: [{ name: 'Delivery', cost: 100 }], suppliers },
  }));
  const world = await pollCloud([electric([], bills)]);
  await world.runFor(5 * MINUTE);
  expect(world.billsOf(GRID).map(({ total }) => total)).toEqual([165, 165, 130]);
  expect(world.billsOf(GRID)[0].lines).toMatchObject([
    { name: 'Delivery', cost: 100 },
    { name: 'Sunny: Generation', cost: 65 },
  ]);
  expect(world.account.status.reason).toContain('kept as stated');
});

it("says that it books no bill's therms on a meter whose intervals are in ccf", async () => {
  const readings = readingsOf(T - DAY, HOUR, 2, { datapoints: [point('net', 1, 'ccf')] });
  const bills = [{ start: T - 30 * DAY, end: T, cost: 40, volume: 31, unit: 'therms' }];
  const world = await pollCloud([{ uid: '8', class: 'res-gas', readings, bills }]);
  await world.runFor(5 * MINUTE);
  expect([totalOf(world.ledger, GAS), world.billsOf(GAS).length]).toEqual([200, 1]);
  expect(world.account.status.reason).toContain('bills are in therm and its usage is kept in ft³');
});
