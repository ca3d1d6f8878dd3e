import { cpSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { coreAddress } from '../../src/homeassistant/address.ts';
import { Core } from '../../src/homeassistant/core.ts';
import { parseOptions } from '../../src/registry.ts';
import { readHistory } from '../../src/tariffs/prices/core-calls.ts';
import { tempFolder } from '../support/folders.ts';
import { sourceContext } from '../support/hub.ts';
import { intervals, repeat } from '../support/ledger.ts';
import { watchBroker } from '../support/mqtt.ts';
import { optionsFile, runCli, startProduct } from '../support/product.ts';
import { startHomeAssistant } from './support/home-assistant.ts';
import { startMosquitto } from './support/servers.ts';

const [HOUR, DAY] = [3_600_000, 86_400_000];
const TODAY = Math.floor(Date.now() / DAY) * DAY;
const iso = (time) => new Date(time).toISOString();
const round = (value) => Math.round(value * 1e6) / 1e6;
const ENERGY = { unit_of_measurement: 'kWh', device_class: 'energy', state_class: 'total_increasing' };

let [core, mosquitto, options] = [];
const endings = [];
beforeAll(async () => {
  const cleanUp = (end) => endings.push(end);
  mosquitto = await startMosquitto({ cleanUp });
  core = await startHomeAssistant({ configuration: { history: {} }, mqttPort: mosquitto.port, cleanUp });
  options = { home_assistant: { url: core.url, token: core.token } };
});
afterAll(() => Promise.all(endings.map((end) => end())));

async function rowsOf(id, { from = 0, to = undefined, period = 'hour' } = {}) {
  const query = { statistic_ids: [id], start_time: iso(from), end_time: to && iso(to), period };
  return (await core.call('recorder/statistics_during_period', query))[id] ?? [];
}
const changes = async (id, query) => (await rowsOf(id, query)).map(({ change }) => round(change));
const listed = async (product) => (await product.api('GET', '/home-assistant/statistics')).body.statistics;
const settled = (product, only = undefined) =>
  expect
    .poll(
      async () =>
        (await listed(product)).filter(({ statistic_id, hours_left }) =>
          only ? statistic_id === only && hours_left > 2 : hours_left > 0,
        ),
      {
        timeout: 600_000,
        interval: 500,
      },
    )
    .toEqual([]);
/** Core's warnings and errors, but for those that the way it is started here causes. */
const complaints = () =>
  core.log.split('\n').filter((line) => /WARNING|ERROR|CRITICAL/.test(line) && !/Skipping pip|zlib_ng/.test(line));

/** Gives Core statistics of its own, an hour a row. */
const importRows = (statistic_id, unit, unit_class, rows, start = TODAY - 400 * DAY) => {
  const has_sum = 'sum' in rows[0];
  const metadata = {
    statistic_id,
    source: /^(\w+):/.exec(statistic_id)?.[1] ?? 'recorder',
    name: null,
    has_sum,
    mean_type: has_sum ? 0 : 1,
    unit_class,
    unit_of_measurement: unit,
  };
  const stats = rows.map((row, hour) => ({ start: iso(start + hour * HOUR), ...row }));
  return core
    .call('recorder/import_statistics', { metadata, stats })
    .then(() => expect.poll(() => rowsOf(statistic_id)).toHaveLength(rows.length));
};

async function connected(more = {}, settings = {}) {
  const product = await startProduct({ ...options, ...more }, settings);
  await expect.poll(async () => (await product.status('home_assistant')).state).toBe('ok');
  return product;
}

describe('statistics in a real Home Assistant', () => {
  it('show a late day on that day, the current hour, and a correction', async () => {
    const product = await connected();
    await product.push('well', 'interval', 'L', intervals(TODAY - DAY, HOUR, repeat(24, 10)), { metric: 'water' });
    await product.push('grid', 'interval', 'kWh', intervals(TODAY - 4 * DAY, HOUR, repeat(72, 1)), {
      metric: 'electricity_import',
    });
    await settled(product);
    expect(await rowsOf('meterhouse:well', { period: 'day' })).toMatchObject([{ start: TODAY - DAY, change: 240 }]);

    await product.push('grid', 'interval', 'kWh', intervals(TODAY - 4 * DAY + 30 * HOUR, HOUR, [3]));
    await settled(product);
    expect(await changes('meterhouse:grid')).toEqual([...repeat(30, 1), 3, ...repeat(41, 1)]);
    expect((await rowsOf('meterhouse:grid')).at(-1).sum).toBe(74);
    expect((await listed(product)).find(({ meter }) => meter === 'grid').rows_sent).toBe(72 + 42);

    const hour = Math.floor(Date.now() / HOUR) * HOUR;
    await product.push('now', 'interval', 'L', intervals(hour, 1000, [2.5]), { metric: 'water' });
    await expect.poll(() => rowsOf('meterhouse:now')).toMatchObject([{ start: hour, change: 2.5 }]);
    for (const id of ['well', 'grid', 'now']) await product.api('DELETE', `/meters/${id}`);
    await expect.poll(() => core.call('recorder/list_statistic_ids')).toEqual([]);
    expect(complaints()).toEqual([]);
  });

  it('take every kind of meter, in a unit that Core knows, and follow a new name', async () => {
    const product = await connected();
    const start = TODAY - DAY;
    const meters = [
      ['gas-bill', 'gas', 'therm', 'kWh', 29.300111],
      ['gas_gallons', 'gas', 'gal', 'ft³', 0.133681],
      ['heat', 'district_heating', 'GJ', 'MJ', 1000],
      ['logs', 'firewood', 'lb', 'lb', 1],
      ['bins', 'glass_waste', 'count', null, 1],
      ['car', 'distance_by_car', 'mi', 'mi', 1],
    ];
    for (const [id, metric, unit] of meters)
      await product.push(id, 'interval', unit, intervals(start, HOUR, [1]), { metric });
    const samples = [20, 23].map((value, index) => ({ at: start + index * 60_000, value }));
    await product.push('attic', 'level', '°F', samples, { metric: 'temperature' });
    await product.push('damp', 'level', '%', samples, { metric: 'indoor_humidity' });
    await settled(product);
    const metadata = async (id) => (await core.call('recorder/get_statistics_metadata', { statistic_ids: [id] }))[0];
    for (const [id, , , unit, value] of meters) {
      const statistic = `meterhouse:${id.replace('-', '_')}`;
      expect([(await metadata(statistic)).statistics_unit_of_measurement, await changes(statistic)]).toEqual([
        unit,
        [value],
      ]);
    }
    for (const id of ['attic', 'damp'])
      expect(await rowsOf(`meterhouse:${id}`)).toMatchObject([{ start, mean: 21.5, min: 20, max: 23 }]);
    await product.api('PUT', '/meters/car', { name: 'Kever "1303"', metric: 'distance_by_car' });
    await expect.poll(async () => (await metadata('meterhouse:car')).name).toBe('Kever "1303"');
    expect(complaints()).toEqual([]);
  });

  it('price each hour, and move later hours to a higher tier after a correction', async () => {
    const product = await connected();
    const start = Date.UTC(2025, 5, 2);
    await product.push('tiered', 'interval', 'kWh', intervals(start, HOUR, [4, 4, 4]), {
      metric: 'electricity_import',
    });
    await product.api('PUT', '/meters/tiered/tariff', {
      currency: 'EUR',
      tiers: [{ up_to: 10, price: 0.1 }, { price: 0.5 }],
    });
    await expect.poll(() => changes('meterhouse:tiered_cost')).toEqual([0.4, 0.4, 1.2]);
    await product.push('tiered', 'interval', 'kWh', intervals(start, HOUR, [9]));
    await expect.poll(() => changes('meterhouse:tiered_cost')).toEqual([0.9, 1.6, 2]);
    await product.api('DELETE', '/meters/tiered/tariff');
    await expect.poll(() => changes('meterhouse:tiered_cost')).toEqual([]);
  });

  it('are mended after a restored backup, an adjusted sum and a deletion', async () => {
    const product = await connected();
    const start = TODAY - 70 * DAY;
    await product.push('kept', 'interval', 'L', intervals(start, HOUR, repeat(24, 1)), { metric: 'water' });
    await settled(product);
    const backup = tempFolder();
    const copyDatabase = (from, to) => {
      const files = (folder) => readdirSync(folder).filter((name) => name.startsWith('home-assistant_v2.db'));
      for (const name of files(to)) rmSync(join(to, name));
      for (const name of files(from)) cpSync(join(from, name), join(to, name));
    };
    await core.stop();
    copyDatabase(core.folder, backup);
    await product.push('kept', 'interval', 'L', intervals(start + 5 * HOUR, HOUR, [2]));
    await product.push('kept', 'interval', 'L', intervals(TODAY - 2 * DAY, HOUR, [7]));
    await core.start();
    const expected = [...repeat(5, 1), 2, ...repeat(18, 1), 7];
    await expect.poll(() => changes('meterhouse:kept')).toEqual(expected);
    await core.stop();
    copyDatabase(backup, core.folder);
    await core.start();
    await expect.poll(() => changes('meterhouse:kept')).toEqual(expected);

    const statistic_id = 'meterhouse:kept';
    const harms = [
      [
        'recorder/adjust_sum_statistics',
        { statistic_id, start_time: iso(start + HOUR), adjustment: 50, adjustment_unit_of_measurement: 'L' },
      ],
      ['recorder/clear_statistics', { statistic_ids: [statistic_id] }],
    ];
    for (const [index, [type, fields]] of harms.entries()) {
      await settled(product);
      await core.call(type, fields);
      await expect.poll(() => changes(statistic_id)).not.toEqual(expected);
      await product.push('kept', 'interval', 'L', intervals(TODAY - DAY + index * HOUR, HOUR, [3]));
      expected.push(3);
      await expect.poll(() => changes(statistic_id)).toEqual(expected);
    }
    expect(complaints()).toEqual([]);
  });
});

describe("a real Home Assistant's own sensors", () => {
  const past = (product, id, query = {}) =>
    product.usage(id, TODAY - 400 * DAY, TODAY - 400 * DAY + 3 * HOUR, { bucket: 'hour', ...query });

  it('become meters with their past, are followed live, and answer in the Flume API', async () => {
    const product = await connected();
    await importRows('sensor.p1', 'kWh', 'energy', [
      { state: 4997, sum: 1 },
      { state: 4999, sum: 3 },
      { state: 5000, sum: 4 },
    ]);
    await importRows('sensor.tap', 'L/min', 'volume_flow_rate', [{ mean: 2 }, { mean: 0 }, { mean: 0.5 }]);
    await importRows('sensor.hall', '°C', 'temperature', [{ mean: 20 }, { mean: 25 }, { mean: 10 }]);
    onTestFinished(() => Promise.all(['p1', 'tap', 'hall'].map((id) => core.rest('DELETE', `/states/sensor.${id}`))));
    // Each now shows another unit than its statistics have.
    await core.setState('sensor.p1', 5_000_000, { ...ENERGY, unit_of_measurement: 'Wh', friendly_name: 'P1 meter' });
    await core.setState('sensor.tap', 600, {
      unit_of_measurement: 'L/h',
      device_class: 'volume_flow_rate',
      state_class: 'measurement',
    });
    await core.setState('sensor.hall', 68, {
      unit_of_measurement: '°F',
      device_class: 'temperature',
      state_class: 'measurement',
    });

    const { candidates } = (await product.api('GET', '/home-assistant/candidates')).body;
    expect(candidates.map(({ entity_id, kind, metrics }) => [entity_id, kind, metrics[0]])).toEqual([
      ['sensor.hall', 'level', 'temperature'],
      ['sensor.p1', 'counter', 'electricity_consumption'],
      ['sensor.tap', 'rate', 'water'],
    ]);
    for (const { entity_id } of candidates)
      expect((await product.api('PUT', `/home-assistant/sensors/${entity_id}`, {})).status).toBe(200);
    await expect.poll(() => past(product, 'p1')).toEqual([1, 2, 1]);
    await expect.poll(() => past(product, 'tap')).toEqual([120, 0, 30]);
    await expect.poll(() => past(product, 'hall')).toEqual([68, 77, 50]);

    for (const state of ['unavailable', 0, 5000.002, 5000.003, 'unavailable', 5000.003, 'unavailable'])
      await core.setState('sensor.p1', state, ENERGY);
    await expect.poll(() => product.usage('p1', TODAY, TODAY + 2 * DAY, { bucket: 'all' })).toEqual([0.003]);
    await expect
      .poll(async () => (await product.status('home_assistant_sensors')).reason)
      .toBe('sensor.p1 is unavailable.');

    const { ids } = (await product.api('GET', '/meters/tap')).body;
    const day = iso(TODAY - 400 * DAY).slice(0, 10);
    const query = {
      request_id: 'a',
      bucket: 'DAY',
      since_datetime: `${day} 00:00:00`,
      until_datetime: `${day} 23:59:59`,
      units: 'LITERS',
    };
    const { body } = await product.request('POST', `/me/devices/${ids.flume}/query`, { queries: [query] });
    expect(body.data[0].a).toMatchObject([{ value: 150 }]);
  });

  it('price a tariff: the past from statistics in another unit, and the present as it changes', async () => {
    const product = await connected();
    const show = (price) => core.setState('sensor.spot', price, { unit_of_measurement: 'EUR/kWh' });
    onTestFinished(() => core.rest('DELETE', '/states/sensor.spot'));
    const start = TODAY - 300 * DAY;
    await importRows('sensor.spot', 'ct/kWh', null, [{ mean: 10 }, { mean: -8 }, { mean: 30 }], start);
    await show(0.2);
    await product.push('spot', 'interval', 'kWh', intervals(start, HOUR, [2, 2, 2]), { metric: 'electricity_import' });
    const price_entity = { entity_id: 'sensor.spot', markup: 0.05 };
    expect((await product.api('PUT', '/meters/spot/tariff', { price_entity })).body.currency).toBe('EUR');
    await expect.poll(() => changes('meterhouse:spot_cost')).toEqual([0.3, -0.06, 0.7]);

    const price = async () => (await product.api('GET', '/meters/spot/cost')).body.price?.with_tax;
    await expect.poll(price).toBe(0.25);
    await show('unavailable');
    await show(0.45);
    await expect.poll(price).toBe(0.5);
    await product.push('spot', 'interval', 'kWh', intervals(Math.floor(Date.now() / 60_000) * 60_000, 1000, [0.01]));
    await expect.poll(() => changes('meterhouse:spot_cost')).toEqual([0.3, -0.06, 0.7, 0.005]);
    expect(complaints()).toEqual([]);
  });

  it('price a tariff by a sensor of the state class total: its past, and tomorrow from raw_tomorrow', async () => {
    const product = await connected();
    const [entity_id, past, tomorrow] = ['sensor.nordpool_kwh_be_eur_3_10_0', TODAY - 3 * DAY, TODAY + 2 * DAY];
    onTestFinished(() => core.rest('DELETE', `/states/${entity_id}`));
    await importRows(entity_id, 'c/kWh', null, repeat(24, { state: 10, sum: 0 }), past);
    // A day later than tomorrow, so that the test also holds across midnight.
    const raw_tomorrow = [90, -5].map((value, index) => {
      const start = tomorrow + (index * HOUR) / 4;
      return { start: iso(start), end: iso(start + HOUR / 4), value };
    });
    const attributes = { unit_of_measurement: 'c/kWh', state_class: 'total', price_in_cents: true, raw_tomorrow };
    await core.setState(entity_id, 12, attributes);
    await product.push('total', 'interval', 'kWh', intervals(past, HOUR, repeat(24, 1)), {
      metric: 'electricity_import',
    });
    const offered = (await product.api('GET', '/home-assistant/price-entities')).body.entities;
    expect(offered[0]).toMatchObject({ entity_id, has_upcoming: true, includes_tax: false });
    await product.api('PUT', '/meters/total/tariff', { price_entity: { entity_id } });

    const read = async (path, from, to) =>
      (await product.api('GET', `/meters/total/${path}?from=${iso(from)}&to=${iso(to)}`)).body;
    await expect.poll(async () => (await read('bill', past, past + DAY)).total).toBe(2.4);
    expect(await read('prices', tomorrow, tomorrow + HOUR)).toMatchObject({
      prices: [{ price: 0.9, assumed: false }, { price: -0.05, assumed: false }, { assumption: 'usual' }],
      entities: [{ notices: [] }],
    });
    const link = new Core(coreAddress(parseOptions(options), undefined), sourceContext(Date.now));
    link.poller.start();
    onTestFinished(() => link.poller.stop());
    await expect.poll(() => link.isUp).toBe(true);
    const recorded = await readHistory(link, entity_id, { start: Date.now() - HOUR, end: Date.now() });
    expect(recorded).toMatchObject([{ state: '12', attributes: { unit_of_measurement: 'c/kWh' } }]);
    expect(Date.now() - recorded[0].at).toBeLessThan(HOUR);
    expect(complaints()).toEqual([]);
  });

  it('give other features states, means, events and administrators', async () => {
    const link = new Core(coreAddress(parseOptions(options), undefined), sourceContext(Date.now));
    link.poller.start();
    onTestFinished(() => link.poller.stop());
    const [seen, events] = [[], []];
    link.watchState('sensor.price', ({ state, attributes }) => seen.push([state, attributes]));
    await expect.poll(() => seen).toHaveLength(1);
    await core.setState('sensor.price', 0.2, { a: 1, b: 2 });
    await core.setState('sensor.price', 0.3, { b: 3 });
    await core.rest('DELETE', '/states/sensor.price');
    await expect
      .poll(() => seen)
      .toEqual([
        ['unavailable', {}],
        ['0.2', { a: 1, b: 2 }],
        ['0.3', { b: 3 }],
        ['unavailable', {}],
      ]);

    await importRows('sensor.price', 'EUR/kWh', null, [{ mean: 0.1 }, { mean: -0.02 }, { mean: 0.3 }]);
    const start = TODAY - 400 * DAY + HOUR;
    expect(await link.hourlyMeans('sensor.price', { start, end: start + HOUR })).toEqual({
      unit: 'EUR/kWh',
      means: [{ start, mean: -0.02 }],
    });
    await core.call('subscribe_events', { event_type: 'meterhouse_test' }, ({ data }) => events.push(data));
    await link.fireEvent('meterhouse_test', { leak: true });
    await expect.poll(() => events).toEqual([{ leak: true }]);
    expect(await Promise.all(['admin', 'guest', 'nobody'].map((id) => link.isAdmin(id)))).toEqual([true, false, false]);
  });

  it("tell their home's settings as they change, and refuse a guest's token in plain words", async () => {
    const product = await connected({ timezone: undefined });
    await core.call('config/core/update', { time_zone: 'Asia/Kolkata', currency: 'INR', unit_system: 'us_customary' });
    onTestFinished(() => core.call('config/core/update', { time_zone: 'UTC', currency: 'EUR', unit_system: 'metric' }));
    await expect
      .poll(async () => (await product.api('GET', '/home-assistant')).body)
      .toMatchObject({ timezone: 'Asia/Kolkata', currency: 'INR', unit_system: 'us_customary', language: 'en' });

    const check = (token) =>
      runCli(['check', '--options', optionsFile({ mqtt: { url: 'off' }, home_assistant: { url: core.url, token } })]);
    expect(await check(core.token)).toMatchObject({
      code: 0,
      output: expect.stringContaining('time zone Asia/Kolkata'),
    });
    expect(await check(core.guestToken)).toMatchObject({
      code: 1,
      output: expect.stringContaining("not an administrator's"),
    });
  });
});

it('shows the demo: entities through restarts, a year of statistics, and a valid Energy dashboard', {
  timeout: 1_200_000,
}, async () => {
  await core.call('config/core/update', { currency: 'USD' });
  const broker = await watchBroker(mosquitto.url);
  const start = () => connected({ mqtt: { url: mosquitto.url } }, { args: ['--demo'] });
  let demo = await start();
  const announced = () =>
    [...broker.latest.keys()]
      .filter((topic) => topic.startsWith('homeassistant/device/'))
      .flatMap((topic) => Object.values(broker.json(topic).components).map(({ unique_id }) => unique_id))
      .sort();
  const registered = async () =>
    (await core.call('config/entity_registry/list'))
      .filter(({ platform }) => platform === 'mqtt')
      .sort((a, b) => (a.unique_id < b.unique_id ? -1 : 1));
  const entityIds = async () => (await registered()).map(({ entity_id, unique_id }) => [entity_id, unique_id]);
  const allThere = async () => {
    await expect
      .poll(async () => [(await registered()).map(({ unique_id }) => unique_id), announced()])
      .toSatisfy(([held, all]) => String(held) === String(all));
    const missing = async () => {
      const states = new Map((await core.call('get_states')).map(({ entity_id, state }) => [entity_id, state]));
      const enabled = (await registered()).filter(({ disabled_by }) => !disabled_by);
      return enabled
        .map(({ entity_id }) => entity_id)
        .filter((id) => (states.get(id) ?? 'unavailable') === 'unavailable');
    };
    await expect.poll(missing, { interval: 500 }).toEqual([]);
  };
  const water = async () => (await demo.api('GET', '/meters')).body.meters.find(({ metric }) => metric === 'water')?.id;
  await expect.poll(water).toBeDefined();
  const waterId = await water();
  await expect.poll(announced).toContain(`meterhouse_demo__meter__${waterId}__total`);
  await expect.poll(async () => Number((await core.state('sensor.demo_consumption_rate'))?.state)).toBeGreaterThan(0);
  await allThere();
  expect((await demo.api('GET', '/home-assistant/candidates')).body.candidates).toEqual([]);
  expect((await demo.api('PUT', '/home-assistant/sensors/sensor.demo_solar_total', {})).body.error.message).toContain(
    "Meterhouse's own",
  );

  const costOfKitchen = async () => {
    const { entity_id } = (await registered()).find(({ unique_id }) =>
      unique_id.endsWith('demo_kitchen__cost_this_month'),
    );
    return Number((await core.state(entity_id)).state);
  };
  await expect.poll(costOfKitchen).toBeGreaterThanOrEqual(0);
  expect((await listed(demo)).map(({ statistic_id }) => statistic_id)).toContain('meterhouse:demo_kitchen_cost');

  const [from, to] = [TODAY - 365 * DAY, TODAY - DAY];
  for (const { statistic_id, meter, kind } of await listed(demo)) {
    const differing = async () => {
      const query = new URLSearchParams({ from: iso(from), to: iso(to), bucket: 'hour' });
      const { rows } = (await demo.api('GET', `/meters/${meter}/usage?${query}`)).body;
      const held = new Map((await rowsOf(statistic_id, { from, to })).map(({ start, change }) => [start, change]));
      // The devices were fitted later than the other meters.
      const isSame = ({ start, cost, value }) =>
        value === null && /kitchen|oven|laundry|sensor/.test(meter)
          ? !held.has(Date.parse(start))
          : Math.abs(held.get(Date.parse(start)) - (kind === 'cost' ? cost : value)) < 1e-6;
      return [statistic_id, rows.length, rows.filter((row) => !isSame(row)).length];
    };
    await settled(demo, statistic_id);
    await expect.poll(differing, { timeout: 300_000, interval: 1000 }).toEqual([statistic_id, (to - from) / HOUR, 0]);
  }

  // The owner has a gas meter and a device of their own, and has put our solar entity on the dashboard by hand.
  for (const id of ['utility:gas', 'plug:boiler']) await importRows(id, 'kWh', 'energy', [{ sum: 1 }]);
  await core.call('energy/save_prefs', {
    energy_sources: [
      {
        type: 'gas',
        stat_energy_from: 'utility:gas',
        stat_cost: null,
        entity_energy_price: null,
        number_energy_price: null,
      },
      { type: 'solar', stat_energy_from: 'sensor.demo_solar_total', config_entry_solar_forecast: null },
    ],
    device_consumption: [{ stat_consumption: 'plug:boiler', name: 'Boiler' }],
  });
  const owners = await core.call('energy/get_prefs');
  const outcomes = ({ body }) => Object.fromEntries(body.items.map(({ meter, outcome }) => [meter, outcome]));
  const trial = await demo.api('GET', '/home-assistant/energy');
  expect(outcomes(trial)).toEqual({
    demo_import: 'add',
    demo_export: 'add',
    demo_solar: 'held_back',
    demo_charge: 'add',
    demo_discharge: 'add',
    demo_gas: 'held_back',
    [waterId]: 'add',
  });
  expect(trial.body.items[2].warning).toContain('already counts this meter as sensor.demo_solar_total');
  expect(await core.call('energy/get_prefs')).toEqual(owners);
  expect((await demo.api('POST', '/home-assistant/energy', {})).body.saved).toBe(true);
  const saved = await core.call('energy/get_prefs');
  expect({ ...saved, energy_sources: saved.energy_sources.slice(0, 2) }).toEqual(owners);

  await core.call('energy/save_prefs', { energy_sources: saved.energy_sources.toSpliced(1, 1) });
  expect(outcomes(await demo.api('POST', '/home-assistant/energy', {}))).toMatchObject({
    demo_import: 'present',
    demo_solar: 'add',
  });
  const { energy_sources } = await core.call('energy/get_prefs');
  const flows = energy_sources.flatMap((source) =>
    source.flow_from ? [...source.flow_from, ...source.flow_to] : [source],
  );
  expect(flows).toEqual(
    expect.arrayContaining(
      [
        { stat_energy_from: 'meterhouse:demo_import', stat_cost: 'meterhouse:demo_import_cost' },
        { stat_energy_to: 'meterhouse:demo_export', stat_compensation: 'meterhouse:demo_export_cost' },
        { stat_energy_from: 'meterhouse:demo_solar' },
        { stat_energy_from: `meterhouse:${waterId}`, stat_cost: `meterhouse:${waterId}_cost` },
      ].map((flow) => expect.objectContaining(flow)),
    ),
  );
  expect(await core.call('energy/validate')).toMatchObject({
    energy_sources: [[], [], [], [], []],
    device_consumption: [[]],
  });

  const before = await entityIds();
  await core.restart();
  await allThere();
  expect(await entityIds()).toEqual(before);
  expect(await demo.stop()).toBe(0);
  await expect.poll(async () => (await core.state('sensor.demo_solar_total')).state).toBe('unavailable');
  demo = await start();
  // A new demo has no water meter until its source has been polled.
  await expect.poll(water).toBeDefined();
  await allThere();
  await expect.poll(entityIds).toEqual(before);
  // Meanwhile its device was removed, which Core logs for each disabled entity.
  const removal = `No device components to cleanup for meterhouse_demo__meter__${waterId},`;
  expect(complaints().filter((line) => !line.includes(removal))).toEqual([]);
});
