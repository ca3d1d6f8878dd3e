import { fileURLToPath } from 'node:url';
import { beforeAll, expect, it } from 'vitest';
import { DAY, HOUR, MINUTE, SECOND } from '../../src/metering/time.ts';
import { at, intervals, repeat, samples, sum } from '../support/ledger.ts';
import { sensorSample, startSensor } from '../support/neurio-sensor.ts';
import { sharedClock, startProduct } from '../support/product.ts';
import { KEY, SENSOR, startCloud } from '../vendors/neurio/cloud-stand-in.ts';
import { pythonWith, runPython } from './support/python.ts';

const SCRIPT = fileURLToPath(new URL('./neurio-client.py', import.meta.url));
const T = at('2026-06-09T00:00Z');
const NOW = T + DAY + HOUR;
const KWH = 3.6e6;
/** As the client's own examples write a time: in UTC, with no zone. */
const time = (instant) => new Date(instant).toISOString().slice(0, 19);
const day = { start: time(T), end: time(T + DAY) };

let python = '';
beforeAll(async () => {
  python = await pythonWith('neurio', ['neurio==0.3.1', 'requests==2.34.2']);
});

/** `calls` is `{name: [method, arguments]}`, and the answers come under the same names. */
const ask = (product, calls) =>
  runPython(python, SCRIPT, { host: new URL(product.url).host, token: product.token, calls });

it("the real client reads a utility's day, its tariff and its errors", async () => {
  const product = await startProduct({}, { clock: sharedClock(NOW) });
  const net = [...repeat(10, 0.5), ...repeat(4, -2), ...repeat(10, 1.25)];
  await product.push('utility', 'interval', 'kWh', intervals(T, HOUR, net), { metric: 'electricity_import' });
  await product.api('PUT', '/meters/utility/tariff', { currency: 'USD', price: 0.14, billing_day: 12 });

  const { user } = await ask(product, { user: ['get_user_information', {}] });
  expect(user).toMatchObject({ status: 'active', locations: [{ energyRate: 0.14, billingCycleDay: 12 }] });
  const query = { sensor_id: user.locations[0].sensors[0].sensorId, ...day };
  const { minutes, days, paged, counters, full, seconds } = await ask(product, {
    minutes: ['get_samples_stats', { ...query, granularity: 'minutes', frequency: 5 }],
    days: ['get_samples_stats', { ...query, granularity: 'days' }],
    paged: ['get_samples_stats', { ...query, granularity: 'hours', per_page: 10, page: 3 }],
    counters: ['get_samples', { ...query, granularity: 'hours', frequency: 12 }],
    full: ['get_samples', { ...query, granularity: 'hours', full: true }],
    seconds: ['get_samples', { ...query, granularity: 'seconds' }],
  });
  expect([minutes.length, sum(minutes.map((row) => row.importedEnergy))]).toEqual([288, 17.5 * KWH]);
  expect(days).toMatchObject([{ importedEnergy: 17.5 * KWH, exportedEnergy: 8 * KWH }]);
  expect(paged.map((row) => row.consumptionEnergy)).toEqual(repeat(4, 1.25 * KWH));
  expect(counters.map((row) => row.netEnergy / KWH)).toEqual([0, 1, 9.5]);
  expect(full.at(-1).channelSamples[0]).toMatchObject({
    channelType: 'net',
    energyImported: 17.5 * KWH,
    energyExported: 8 * KWH,
  });
  expect(seconds).toMatchObject({ status: 400, errors: [{ field: 'granularity' }] });
});

it('the real client reads a sensor live, and through its local route', async () => {
  const clock = sharedClock(NOW);
  const answer = () => sensorSample(clock.now(), [['CONSUMPTION', 800, 6.3e11 + 0.8 * (clock.now() - NOW)]]);
  const sensor = await startSensor(answer);
  const product = await startProduct({ neurio_sensors: [{ host: sensor.host, interval: 0.05 }] }, { clock });
  for (let seconds = 0; seconds <= 70; seconds += 5) {
    clock.set(NOW + seconds * SECOND);
    await expect.poll(async () => (await product.request('GET', '/current-sample')).body).toEqual(answer());
  }
  const { local, last, live } = await ask(product, {
    local: ['get_local_current_sample', { ip: '127.0.0.1' }],
    last: ['get_samples_live_last', { sensor_id: SENSOR }],
    live: ['get_samples_live', { sensor_id: SENSOR, last: time(clock.now() - MINUTE) }],
  });
  expect(local).toEqual(answer());
  expect(last).toMatchObject({
    consumptionPower: 800,
    consumptionEnergy: 6.3e11 + 56_000,
    generationPower: 0,
    generationEnergy: 0,
  });
  expect(live.map((row) => row.consumptionPower)).toEqual(repeat(60, 800));
});

it("the real client reads the appliances that came out of Neurio's cloud", async () => {
  const dryer = { id: '4SmROBfiTA6huhV7Drrm1h', name: 'dryer', label: 'Basement', tags: ['Laundry'] };
  const events = [3, 9, 20].map((hour) => ({
    id: `run-${hour}`,
    appliance: dryer,
    status: 'complete',
    start: `${time(T + hour * HOUR)}Z`,
    end: `${time(T + hour * HOUR + 30 * MINUTE)}Z`,
    energy: 0.48 * KWH,
    averagePower: 960,
  }));
  const cloud = await startCloud(() => NOW, { since: T, appliances: [dryer], events });
  const product = await startProduct(
    { neurio_accounts: [{ ...KEY, base_url: cloud.url }] },
    { clock: sharedClock(NOW) },
  );
  const location_id = '0qX7nB-8Ry2bxIMTK0EmXw';
  const appliance_id = dryer.id;
  const stats = `/v1/appliances/stats?${new URLSearchParams({ locationId: location_id, ...day })}`;
  await expect.poll(async () => (await product.request('GET', stats)).body).toMatchObject([{ usagePercentage: 5 }]);

  const answers = await ask(product, {
    list: ['get_appliances', { location_id }],
    one: ['get_appliance', { appliance_id }],
    atLocation: ['get_appliance_event_by_location', { location_id, ...day, per_page: 2, page: 2 }],
    ofAppliance: ['get_appliance_event_by_appliance', { appliance_id, ...day, min_power: 1000 }],
    recent: ['get_appliance_event_after_time', { location_id, since: time(NOW - HOUR) }],
    daily: ['get_appliance_stats_by_location', { location_id, ...day }],
    hourly: ['get_appliance_stats_by_appliance', { appliance_id, ...day, granularity: 'hours' }],
  });
  expect(answers).toMatchObject({
    list: [dryer],
    one: { ...dryer, locationId: location_id },
    atLocation: [{ id: 'run-20', precedingEventId: 'run-9', energy: 0.48 * KWH }],
    ofAppliance: [],
    recent: events.map(({ id }) => ({ id })),
    daily: [{ eventCount: 3, energy: 1.44 * KWH, averagePower: 960, timeOn: 5400 }],
    hourly: repeat(3, { eventCount: 1, usagePercentage: 40 }),
  });
});

it('the real client reads an appliance that was found in whole-house power', async () => {
  const product = await startProduct({}, { clock: sharedClock(T + 7 * HOUR) });
  const watts = Array.from(
    { length: 7 * 720 },
    (_, index) => 150 + (index % 1440 >= 720 && index % 1440 < 840 ? 2000 : 0),
  );
  await product.push('home', 'rate', 'W', samples(T, 5 * SECOND, watts), { metric: 'electricity_consumption' });
  const [{ id: location_id }] = (await product.request('GET', '/v1/users/current')).body.locations;
  const path = `/v1/appliances/events?${new URLSearchParams({ locationId: location_id, ...day })}`;
  await expect.poll(async () => (await product.request('GET', path)).body).toHaveLength(3);

  const { list, events } = await ask(product, {
    list: ['get_appliances', { location_id }],
    events: ['get_appliance_event_by_location', { location_id, ...day }],
  });
  expect(list).toHaveLength(1);
  expect(events.map((event) => [event.appliance.id, event.averagePower, event.energy / 1.2e6])).toEqual(
    repeat(3, [list[0].id, expect.closeTo(2000, -2), expect.closeTo(1, 1)]),
  );
});
