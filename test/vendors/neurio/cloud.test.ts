import { describe, expect, it } from 'vitest';
import { Appliances } from '../../../src/appliances/appliances.ts';
import { probesFor } from '../../../src/hub.ts';
import { DAY, HOUR, MINUTE, SECOND } from '../../../src/metering/time.ts';
import { parseOptions } from '../../../src/registry.ts';
import { Poller } from '../../../src/runtime/poller.ts';
import { Costs } from '../../../src/tariffs/costs.ts';
import { runHub, sourceContext, sourcesOf, testRuntime } from '../../support/hub.ts';
import { ALL_TIME, at, openLedger, totalOf, usageOf } from '../../support/ledger.ts';
import { sensorSample, startSensor } from '../../support/neurio-sensor.ts';
import { KEY, SENSOR, startCloud } from './cloud-stand-in.ts';

const MIDNIGHT = at('2026-06-10T00:00Z');
const T = MIDNIGHT + 8 * HOUR;
const iso = (time) => new Date(time).toISOString();
const isLive = ({ url }) => url.pathname.endsWith('/live/last');

/** An account, and with `sensor` the same sensor on the LAN, in a time that passes as fast as they ask. */
async function pollCloud(settings = {}, { account = {}, sensor = undefined } = {}) {
  const world = { now: T };
  const now = () => world.now;
  const ledger = openLedger({ now });
  const cloud = await startCloud(now, { since: MIDNIGHT - 3 * DAY, ...settings });
  const local = sensor && (await startSensor(() => sensor(world.now)));
  const options = {
    neurio_accounts: [{ ...KEY, base_url: cloud.url, ...account }],
    neurio_sensors: local ? [{ id: 'garage', host: local.host, interval: 60 }] : [],
  };
  Object.assign(world, { ledger, cloud, costs: new Costs(ledger, now), appliances: new Appliances(ledger, now) });
  world.restart = async () => {
    const context = sourceContext(now, { ledger });
    const tasks = (await sourcesOf(options, context, { costs: world.costs, appliances: world.appliances })).tasks();
    world.source = tasks.at(-1);
    world.context = context;
    world.pollers = tasks.map((task) => ({ poller: new Poller(task), due: world.now }));
  };
  world.run = async (length) => {
    const end = world.now + length;
    for (;;) {
      const next = world.pollers.reduce((a, b) => (b.due < a.due ? b : a));
      if (next.due > end) break;
      world.now = Math.max(world.now, next.due);
      next.due = world.now + (await next.poller.round());
    }
    world.now = end;
  };
  world.ids = () => ledger.meters.list().map(({ id }) => id);
  await world.restart();
  return world;
}

describe('history', () => {
  it('comes out whole and to five minutes, within the rate limit and across a restart', async () => {
    const watts = (time) => ({ consumption: time % HOUR < 5 * MINUTE ? 13_200 : 1200 });
    const world = await pollCloud({ since: MIDNIGHT - 100 * DAY, watts });
    await world.run(MINUTE);
    // An hour is 1.1 kWh and eleven times 0.1.
    expect(totalOf(world.ledger, 'neurio_consumption', ALL_TIME.start, MIDNIGHT)).toBe(5280);
    await world.restart();
    await world.run(2 * HOUR);
    const first = MIDNIGHT - 100 * DAY;
    expect(
      usageOf(world.ledger, 'neurio_consumption', first - 15 * MINUTE, first + 30 * MINUTE, 'quarter_hour'),
    ).toEqual([null, 1.3, 0.3]);
    expect(totalOf(world.ledger, 'neurio_consumption', ALL_TIME.start, T + HOUR)).toBe(5299.8);
    expect([world.cloud.refusals, world.source.status.gauges.backlog(), world.ids()]).toEqual([
      0,
      0,
      ['neurio_consumption'],
    ]);
    const [meter] = world.ledger.meters.list();
    expect(meter.timezone).toBe('America/Vancouver');
    // From 07:55, where the first poll ended, to 10:00.
    expect(world.ledger.liveTotals.get(meter.key) / 1e6).toBe(4.5);
  });

  it('once read, leaves most of the rate limit to other apps', async () => {
    const world = await pollCloud();
    await world.run(90 * MINUTE);
    // 30 live samples, 12 stats, the account, its appliances and a login.
    expect(world.cloud.requests.filter((request) => request.at > T + 30 * MINUTE)).toHaveLength(45);
  });

  it('keeps import, export, solar and submeters apart', async () => {
    const watts = (time) => ({ consumption: 600, pool: 120, generation: time % DAY < 6 * HOUR ? 2400 : 0 });
    const world = await pollCloud({ watts, channels: ['net', 'generation', 'consumption', 'submeter'] });
    await world.run(MINUTE);
    const totals = world.ids().map((id) => [id, totalOf(world.ledger, id, MIDNIGHT - DAY, MIDNIGHT)]);
    expect(Object.fromEntries(totals)).toEqual({
      neurio_consumption: 14.4,
      neurio_import: 10.8,
      neurio_export: 10.8,
      neurio_solar: 14.4,
      neurio_submeter_6: 2.88,
    });
  });

  it('leaves a gap where the sensor was offline, and fills it when the cloud gets it late', async () => {
    const isOffline = (time) => time >= T - 5 * HOUR && time < T - 4 * HOUR;
    const world = await pollCloud(
      { watts: (time) => (isOffline(time) ? undefined : { consumption: 1200 }) },
      { account: { interval: 3600 } },
    );
    await world.run(MINUTE);
    const hours = () => usageOf(world.ledger, 'neurio_consumption', T - 6 * HOUR, T - 3 * HOUR, 'hour');
    expect(hours()).toEqual([1.2, null, 1.2]);
    world.cloud.watts = () => ({ consumption: 1200 });
    world.now += 6 * HOUR;
    await world.run(MINUTE);
    expect(hours()).toEqual([1.2, 1.2, 1.2]);
  });

  it('resumes after an outage of days', async () => {
    const world = await pollCloud();
    await world.run(MINUTE);
    world.now += 5 * DAY + 3 * HOUR;
    await world.restart();
    await world.run(10 * MINUTE);
    expect(totalOf(world.ledger, 'neurio_consumption', T, T + 5 * DAY + 3 * HOUR)).toBe(147.6);
  });

  it('goes on past a day that the cloud fails on, and comes back to it', async () => {
    const watts = (time) => ({ consumption: time % HOUR < 30 * MINUTE ? 2400 : 0.0012 });
    const isBad = ({ url: { searchParams: query } }) =>
      query.get('granularity') === 'minutes' &&
      query.get('start') <= iso(MIDNIGHT - 2 * DAY) &&
      query.get('end') > iso(MIDNIGHT - 2 * DAY);
    const world = await pollCloud({ watts, override: (request) => isBad(request) && { status: 500, body: '' } });
    const halfHour = (days) =>
      totalOf(world.ledger, 'neurio_consumption', MIDNIGHT - days * DAY, MIDNIGHT - days * DAY + 30 * MINUTE);
    await world.run(5 * MINUTE);
    expect([halfHour(3), halfHour(2), world.source.status.gauges.backlog()]).toEqual([1.2, expect.closeTo(0.6, 4), 1]);
    expect(world.source.status.reason).toMatch(/The minutes of sensor .* the oldest from 2026-06-07: .*HTTP 500/);
    world.cloud.override = () => undefined;
    await world.run(HOUR);
    expect([halfHour(2), world.source.status.gauges.backlog()]).toEqual([1.2, 0]);
  });

  it('does not book a lifetime counter that turns up as five minutes of usage', async () => {
    const world = await pollCloud({ watts: (time) => ({ consumption: time === T - 2 * HOUR ? 2e9 : 1200 }) });
    await world.run(MINUTE);
    expect(totalOf(world.ledger, 'neurio_consumption', T - 2 * HOUR, T - HOUR)).toBe(1.1);
  });

  it.each([
    ['its day', 4000],
    ['its day and its hour', 100],
  ])('does not book such a counter by way of the sum of %s', async (_, kWh) => {
    const glitch = MIDNIGHT - 36 * HOUR;
    const world = await pollCloud({ watts: (time) => ({ consumption: time === glitch ? kWh * 12_000 : 1200 }) });
    await world.run(10 * MINUTE);
    expect(totalOf(world.ledger, 'neurio_consumption', MIDNIGHT - 2 * DAY, MIDNIGHT - DAY)).toBe(28.7);
  });

  it('keeps the usage that a sensor catches up on after a day offline', async () => {
    const back = MIDNIGHT - 24 * HOUR;
    const watts = (time) => ({
      consumption: time === back ? 289 * 1200 : time < back && time >= back - DAY ? 0 : 1200,
    });
    const world = await pollCloud({ watts });
    await world.run(10 * MINUTE);
    expect(totalOf(world.ledger, 'neurio_consumption', MIDNIGHT - 3 * DAY, MIDNIGHT)).toBe(86.4);
  });

  it('is read again for a meter that was removed', async () => {
    const world = await pollCloud();
    await world.run(MINUTE);
    world.ledger.meters.remove('neurio_consumption');
    await world.run(15 * MINUTE);
    expect(totalOf(world.ledger, 'neurio_consumption', ALL_TIME.start, T)).toBe(96);
  });
});

describe('with the same sensor on the LAN', () => {
  /** 1,200 W, and 4,800 W for ten minutes while it cannot be reached. Its counter is not the cloud's. */
  const [burst, unreachable] = [T + 30 * MINUTE, (time) => time > T + 22 * MINUTE && time < T + 53 * MINUTE];
  const watts = (time) => ({ consumption: time >= burst && time < burst + 10 * MINUTE ? 4800 : 1200 });
  const sensor = (time) => {
    const extra = 3600 * Math.min(600, Math.max(0, (time - burst) / SECOND));
    return unreachable(time) ? '' : sensorSample(time, [['CONSUMPTION', 1200, 7.2e9 + 1.2 * (time - T) + extra]]);
  };

  it('there is one meter, nothing is doubled, and the cloud gives shape to an outage', async () => {
    const world = await pollCloud({ watts, channels: ['consumption', 'generation'] }, { sensor });
    await world.run(20 * MINUTE);
    expect(world.cloud.requests.filter(({ path }) => path.includes('live'))).toEqual([]);
    await world.run(45 * MINUTE);
    expect(world.ledger.meters.list()).toMatchObject([{ id: 'garage_consumption', source: 'neurio_garage' }]);
    const quarters = usageOf(world.ledger, 'garage_consumption', T - 15 * MINUTE, T + HOUR, 'quarter_hour');
    expect(quarters).toEqual([0.3, 0.3, 0.3, 0.9, 0.3].map((kWh) => expect.closeTo(kWh, 5)));
    expect(totalOf(world.ledger, 'garage_consumption', ALL_TIME.start, T + HOUR)).toBeCloseTo(97.8, 5);
    const [meter] = world.ledger.meters.list();
    expect(world.ledger.liveTotals.get(meter.key) / 1e6).toBeCloseTo(2, 1);
  });
});

describe('trouble', () => {
  it('does not say that all works while live samples come and usage does not', async () => {
    const world = await pollCloud();
    await world.run(10 * MINUTE);
    world.cloud.override = ({ url }) => url.pathname.endsWith('/stats') && { status: 500, body: '' };
    await world.run(12 * MINUTE);
    for (let minute = 0; minute < 10; minute++) {
      await world.run(MINUTE);
      expect(world.source.status).toMatchObject({ state: 'retrying', reason: expect.stringContaining('HTTP 500') });
    }
    world.cloud.override = () => undefined;
    await world.run(6 * MINUTE);
    expect(world.source.status.state).toBe('ok');
  });

  it('works again soon after an outage in which its hourly requests failed too', async () => {
    const world = await pollCloud();
    await world.run(10 * MINUTE);
    world.cloud.override = () => ({ status: 503, body: '' });
    await world.run(3 * HOUR);
    world.cloud.override = () => undefined;
    await world.run(11 * MINUTE);
    expect(world.source.status.state).toBe('ok');
  });

  it('a sample, {}, an empty body and a sample are two failed polls, and no zero', async () => {
    const world = await pollCloud({}, { account: { interval: 20 } });
    await world.run(10 * SECOND);
    const [meter] = world.ledger.meters.list();
    const bodies = ['{}', ''];
    world.cloud.override = (request) => isLive(request) && bodies.length > 0 && { body: bodies.shift() };
    await world.run(55 * SECOND);
    expect(world.source.status).toMatchObject({
      state: 'retrying',
      failures: 2,
      reason: expect.stringMatching(/empty/),
    });
    await world.run(10 * SECOND);
    expect(world.source.status.state).toBe('ok');
    expect(world.context.live.samples(meter).map(({ rate }) => rate)).toEqual([1200, 1200]);
    expect(world.ledger.segments(meter, ALL_TIME).filter(({ amount }) => amount === 0)).toEqual([]);
  });

  it.each([
    ['RateLimit-Reset: 90000', { 'RateLimit-Reset': '90000' }, undefined],
    ['that wait in its message', {}, 'The remaining time to reset the limit is 90000 milliseconds.'],
  ])('waits 90 s after a 429 with %s', async (_, headers, message) => {
    const limited = { status: 429, headers, body: { code: 'rate_limit_exceeding', message } };
    const world = await pollCloud({ override: () => limited });
    await world.run(89 * SECOND);
    expect([world.cloud.requests.length, world.source.status.state]).toEqual([1, 'rate_limited']);
    world.cloud.override = () => undefined;
    await world.run(SECOND);
    expect([world.cloud.requests[1].at - T, world.source.status.state]).toEqual([90_000, 'ok']);
  });

  it('pauses when the cloud says that other apps have used up the hour', async () => {
    const headers = { 'RateLimit-Remaining': '0', 'RateLimit-Reset': '300000' };
    const world = await pollCloud({ override: (request) => isLive(request) && { headers, status: 400, body: {} } });
    await world.run(6 * MINUTE);
    const times = world.cloud.requests.map((request) => request.at - T);
    expect([...new Set(times)].slice(0, 2)).toEqual([0, 5 * MINUTE]);
  });

  it('logs in again when its token is refused', async () => {
    const world = await pollCloud();
    await world.run(MINUTE);
    world.cloud.token = 'cloud-token-2';
    await world.run(10 * MINUTE);
    expect([world.source.status.state, world.cloud.refusals]).toEqual(['ok', 1]);
    expect(world.context.runtime.lines.join()).not.toMatch(/cloud-token|the-client-secret/);
  });

  it('names the options to check after a refused login', async () => {
    const world = await pollCloud({}, { account: { client_secret: 'mistyped' } });
    await world.run(MINUTE);
    expect(world.source.status).toMatchObject({
      state: 'needs_attention',
      reason: expect.stringContaining('Check client_id and client_secret'),
    });
  });

  it('shows no power for a sensor whose last sample is old', async () => {
    const body = { timestamp: iso(T - DAY), consumptionPower: 5000 };
    const world = await pollCloud({ watts: () => undefined, override: (request) => isLive(request) && { body } });
    await world.run(MINUTE);
    expect(world.context.live.rate(world.ledger.meters.list()[0])).toBeNull();
    expect(world.source.status.reason).toContain('has stopped reporting');
  });

  it('is found by the check command', async () => {
    const cloud = await startCloud(() => T);
    const probe = (account) =>
      probesFor(parseOptions({ neurio_accounts: [{ ...KEY, ...account }] }), testRuntime())[0].run(
        AbortSignal.timeout(30_000),
      );
    expect(await probe({ base_url: `${cloud.url}/v1/` })).toBe(`logged in; sensors: ${SENSOR}.`);
    await expect(probe({ base_url: cloud.url, client_secret: 'mistyped' })).rejects.toThrow(/refused the login/);
  });
});

describe('appliances', () => {
  const fridge = { id: 'fridge-id', name: 'refrigerator', label: 'Garage', createdAt: iso(MIDNIGHT - 3 * DAY) };
  const run = (start, index) => ({
    id: `run-${index}`,
    appliance: { id: fridge.id, name: fridge.name },
    status: 'complete',
    start: iso(start),
    end: iso(start + MINUTE),
    energy: 6000,
    averagePower: 100,
  });

  it('come with every event once, the weak ones and those on a second page too', async () => {
    const events = Array.from({ length: 620 }, (_, index) => run(MIDNIGHT - 2 * DAY + index * 70 * SECOND, index));
    events.push({ ...run(T - 30 * SECOND, 620), status: 'in_progress', end: undefined });
    const world = await pollCloud({ appliances: [fridge], events });
    await world.run(MINUTE);
    events[620] = run(T - 30 * SECOND, 620);
    await world.run(10 * MINUTE);
    const found = world.appliances.list();
    expect(found).toMatchObject([{ externalId: 'fridge-id', name: 'refrigerator', label: 'Garage' }]);
    const stored = world.appliances.eventsIn(found, ALL_TIME);
    expect([stored.length, stored.at(-1).status]).toEqual([621, 'complete']);
  });

  it('are named in health for a day whose pages never end', async () => {
    const page = Array.from({ length: 500 }, () => ({ ...run(MIDNIGHT - DAY, 0), appliance: null }));
    const isEndless = ({ pathname, searchParams }) =>
      pathname.endsWith('/events') && searchParams.get('start').startsWith('2026-06-08');
    const world = await pollCloud({ appliances: [fridge], override: ({ url }) => isEndless(url) && { body: page } });
    await world.run(30 * MINUTE);
    expect(world.source.status.reason).toMatch(/Appliance events cannot be read .* 2026-06-08: its pages never end/);
  });

  it('are no loss to the rest when the cloud has dropped their routes', async () => {
    const override = ({ url }) => url.pathname.includes('appliances') && { status: 404, body: 'Not Found' };
    const world = await pollCloud({ override });
    await world.run(MINUTE);
    expect(world.context.runtime.lines.filter((line) => line.includes('WARN'))).toEqual([]);
    expect(totalOf(world.ledger, 'neurio_consumption', ALL_TIME.start, MIDNIGHT)).toBe(86.4);
  });
});

describe('the tariff', () => {
  /** A Tuesday and a Sunday in Vancouver, of 28.8 kWh each. */
  const [tuesday, sunday] = [at('2026-06-09T07:00Z'), at('2026-06-07T07:00Z')];
  const costOn = (world, day) => world.costs.between(world.ledger.meters.list()[0], [day, day + DAY])[0];
  const flat = (energyRate) => ({ billingType: 'flat', energyRate });
  const pricingPeriods = [
    { start: 0, end: 16, price: 0.1, type: 'offPeak' },
    { start: 16, end: 24, price: 0.3, type: 'peak' },
  ];

  it.each([
    ['flat, with tax', { ...flat(0.1), taxRate: 10 }, 3.168, 3.168],
    [
      'by time of use',
      { billingType: 'timeOfUse', timeOfUsePricing: { weekends: 'excluded', pricingPeriods } },
      4.8,
      2.88,
    ],
    [
      'in tiers',
      {
        billingType: 'tiered',
        billingCycleDay: 9,
        pricingTiers: [
          { minConsumption: 0, maxConsumption: 20, price: 0.1 },
          { minConsumption: 20, price: 0.2 },
        ],
      },
      3.76,
      // 8.4 kWh of the period came before that Sunday.
      11.6 * 0.1 + 17.2 * 0.2,
    ],
  ])('is taken over when it is %s', async (_, location, onTuesday, onSunday) => {
    const world = await pollCloud({ location });
    await world.run(MINUTE);
    expect([costOn(world, tuesday), costOn(world, sunday)]).toEqual([
      expect.closeTo(onTuesday, 6),
      expect.closeTo(onSunday, 6),
    ]);
  });

  it('follows a new price from the day that it is seen', async () => {
    const world = await pollCloud({ location: flat(0.1) }, { account: { currency: 'CAD' } });
    await world.run(MINUTE);
    world.cloud.location = flat(0.2);
    await world.restart();
    await world.run(5 * MINUTE);
    expect(world.costs.tariffs.own(world.ledger.meters.list()[0])).toMatchObject([
      { from: null, price: 0.1, currency: 'CAD' },
      { from: tuesday + DAY, price: 0.2 },
    ]);
  });

  it.each([
    [
      'changed',
      ({ tariffs }, meter) => tariffs.put(meter, { from: null, currency: 'USD', billing_day: 1, price: 0.5 }),
      14.4,
    ],
    ['removed', ({ tariffs }, meter) => tariffs.remove(meter), null],
  ])('stays as the owner %s it', async (_, change, cost) => {
    const world = await pollCloud({ location: flat(0.1) });
    await world.run(MINUTE);
    const [meter] = world.ledger.meters.list();
    change(world.costs, meter);
    const versions = [...world.costs.tariffs.own(meter)];
    world.cloud.location = flat(0.2);
    await world.restart();
    await world.run(5 * MINUTE);
    expect([costOn(world, tuesday), world.costs.tariffs.own(meter)]).toEqual([cost, versions]);
  });

  it('moves to the grid import once the home turns out to have solar', async () => {
    const world = await pollCloud({ location: flat(0.1) });
    await world.run(MINUTE);
    world.cloud.channels = ['net', 'generation', 'consumption'];
    await world.restart();
    await world.run(5 * MINUTE);
    const priced = world.ledger.meters.list().filter((meter) => world.costs.currency(meter));
    expect(priced.map(({ id }) => id)).toEqual(['neurio_import']);
  });

  it('is not taken when its prices may be cents', async () => {
    const world = await pollCloud({ location: flat(20) });
    await world.run(MINUTE);
    expect(costOn(world, tuesday)).toBeNull();
    expect(world.source.status.reason).toContain('not believable in USD');
  });
});

it('clients of the cloud find their ids and counters again', async () => {
  const appliances = [{ id: 'oven-id', name: 'oven' }];
  const cloud = await startCloud(() => T, { since: T - HOUR, appliances, location: { residents: 3 } });
  const hub = await runHub({ neurio_accounts: [{ ...KEY, base_url: cloud.url }] }, { now: () => T });
  const get = async (path) => (await hub.request('GET', `/v1${path}`)).body;
  await expect.poll(() => get('/appliances?locationId=0qX7nB-8Ry2bxIMTK0EmXw')).toMatchObject(appliances);
  expect((await get('/users/current')).locations).toMatchObject([
    { name: 'Cabin', residents: 3, sensors: [{ id: SENSOR }] },
  ]);
  expect(await get(`/samples/live/last?sensorId=${SENSOR}`)).toMatchObject({
    consumptionPower: 1200,
    consumptionEnergy: 7e9 + HOUR,
  });
});
