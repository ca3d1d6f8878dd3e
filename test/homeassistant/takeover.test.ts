import { describe, expect, it } from 'vitest';
import { tempFolder } from '../support/folders.ts';
import { runHub } from '../support/hub.ts';
import { at, totalOf } from '../support/ledger.ts';
import {
  COUNTERS,
  coreWithDashboard,
  costRows,
  FRIDGE,
  GAS_METER,
  HIGH,
  HIGH_OUT,
  LOW,
  LOW_OUT,
  POWERS,
  p1Home,
  p1Preferences,
} from '../support/p1-home.ts';

const [HOUR, DAY] = [3_600_000, 86_400_000];
const [START, JUNE, END] = [at('2026-05-31T00:00Z'), at('2026-06-01T00:00Z'), at('2026-06-02T00:00Z')];
const SWITCH = '/home-assistant/energy/switch';
const ENERGY = { unit_of_measurement: 'kWh', device_class: 'energy', state_class: 'total_increasing' };
const WATTS = { unit_of_measurement: 'W', device_class: 'power', state_class: 'measurement' };

async function connected(core, { now = () => END + 60_000, folder = undefined } = {}) {
  const hub = await runHub(core.options, { now, folder });
  await expect.poll(async () => (await hub.status('home_assistant')).state).toBe('ok');
  const get = async (path) => (await hub.api('GET', path)).body;
  return Object.assign(hub, {
    get,
    ready: () => expect.poll(async () => (await get(SWITCH)).ready, { timeout: 30_000 }).toBe(true),
    async rate(id) {
      const lines = (await get('/metrics')).split('\n');
      return Number(
        lines
          .find((line) => line.startsWith(`meterhouse_meter_rate{`) && line.includes(`"${id}"`))
          ?.split(' ')
          .at(-1),
      );
    },
    /** What counts in each role, by name. */
    async counted() {
      const { meters } = await get('/home/meters');
      const nameOf = (id) => hub.ledger.meters.get(id).name;
      return meters
        .filter(({ counts }) => counts)
        .map(({ id, role, inside }) => `${role}: ${nameOf(id)}${inside ? ` in ${nameOf(inside)}` : ''}`)
        .sort();
    },
    async cost(id, start, end) {
      const query = new URLSearchParams({
        from: new Date(start).toISOString(),
        to: new Date(end).toISOString(),
        bucket: 'all',
      });
      return (await get(`/meters/${id}/usage?${query}`)).rows[0].cost;
    },
  });
}

const P1_HOME = [
  'device: Fridge plug in Kitchen circuit',
  'device: Kitchen circuit',
  'gas: Gas',
  'grid_export: Grid export',
  'grid_import: Grid import',
  'solar: Solar',
];
const statisticsIn = (preferences) => JSON.stringify(preferences).match(/(sensor\.|meterhouse:)\w+/g);

describe('a home with a P1 meter', () => {
  it('has one always-on load, and no no-data rule for a power sensor or an export side', async () => {
    const core = await coreWithDashboard(p1Preferences(), p1Home(START, END));
    let now = END + 60_000;
    const hub = await connected(core, { now: () => now });
    await hub.api('POST', '/home-assistant/takeover');
    await hub.ready();
    expect((await hub.get('/appliances')).always_on).toMatchObject([{ meter: 'grid_import', power: 400 }]);

    for (const id of Object.keys(POWERS)) core.setState(id, -300, { ...WATTS, friendly_name: POWERS[id][0] });
    await expect.poll(() => hub.rate('grid_export')).toBe(300);
    for (const value of [160, 160.01]) {
      now += 60_000;
      await hub.push('fridge_plug_energy', 'counter', 'kWh', [{ at: now, value }]);
    }
    expect((await hub.get('/rules')).rules.map(({ id }) => id)).toEqual(['fridge_plug_energy_silence']);
  });

  it('is taken over with its sums, prices and past costs, switched, and put back after a restart', async () => {
    const home = p1Home(START, END, START + 10 * HOUR);
    const [core, folder] = [await coreWithDashboard(p1Preferences(), home), tempFolder()];
    // The prices were 0.10 and 0.20 in May.
    for (const [id, price] of [
      [LOW, 0.1],
      [HIGH, 0.2],
    ]) {
      core.costSensors[id] = `${id}_cost`;
      core.putStatistic(`${id}_cost`, { unit: 'EUR', rows: costRows(home.statistics.get(id).rows, price) });
    }
    const hub = await connected(core, { folder });
    const preview = await hub.get('/home-assistant/takeover');
    expect(preview).toMatchObject({ left_out: [] });
    expect(preview.items[0]).toMatchObject({ name: 'Grid import', registers: [{ price: 0.22 }, { price: 0.3 }] });
    expect(hub.ledger.meters.list()).toEqual([]);

    const taken = await hub.api('POST', '/home-assistant/takeover');
    expect(taken.body.left_out).toEqual([]);
    expect(taken.body.items.filter((item) => !item.taken)).toEqual([]);
    await hub.ready();
    expect(await hub.counted()).toEqual(P1_HOME);
    expect(hub.ledger.meters.list().map(({ name }) => name)).toEqual(
      expect.arrayContaining([
        'Grid import tariff 1',
        'Grid export tariff 2',
        'Grid import power',
        'Fridge plug power',
      ]),
    );
    // A day has 8 hours of 0.4 kWh at night and 16 of 0.5 by day.
    expect(totalOf(hub.ledger, 'grid_import')).toBe(22.4);
    expect(await hub.cost('grid_import', START, JUNE)).toBeCloseTo(3.2 * 0.1 + 8 * 0.2);
    expect(await hub.cost('grid_import', JUNE, END)).toBeCloseTo(3.2 * 0.22 + 8 * 0.3);
    expect((await hub.get('/meters/grid_import/bill')).total).toBeCloseTo(0.7 + 2.4 - 0.08);
    expect(await hub.cost('gas_meter_gas_consumption', START, END)).toBeCloseTo(4.8 * 1.25);
    expect(await hub.rate('grid_export')).toBe(250);
    const count = hub.ledger.meters.list().length;
    await hub.api('POST', '/home-assistant/takeover');
    expect([hub.ledger.meters.list().length, core.preferences]).toEqual([count, p1Preferences()]);

    const { spikes } = await hub.get('/home-assistant/spikes');
    expect(spikes).toMatchObject([{ statistic_id: HIGH, there: 5102.5, here: 0.5, mended: false }]);
    const spiked = () => [HIGH, `${HIGH}_cost`].map((id) => core.rowsOf(id)[10].change.toFixed(4));
    for (const _ of ['once', 'again']) await hub.api('PUT', `/home-assistant/spikes/${spikes[0].id}/mend`);
    expect(spiked()).toEqual(['0.5000', '0.1000']);

    expect((await hub.api('POST', SWITCH)).body).toMatchObject({ due: [], edited: false });
    const unpriced = { entity_energy_price: null, number_energy_price: null };
    expect(core.preferences.energy_sources[0]).toEqual({
      ...p1Preferences().energy_sources[0],
      flow_from: [
        { stat_energy_from: 'meterhouse:grid_import', stat_cost: 'meterhouse:grid_import_cost', ...unpriced },
      ],
      flow_to: [
        { stat_energy_to: 'meterhouse:grid_export', stat_compensation: 'meterhouse:grid_export_cost', ...unpriced },
      ],
    });
    expect(core.preferences.device_consumption[1]).toEqual({
      stat_consumption: 'meterhouse:fridge_plug_energy',
      included_in_stat: 'meterhouse:kitchen_circuit_energy',
      stat_rate: 'sensor.fridge_plug_power',
    });
    expect((await hub.api('POST', '/home-assistant/energy', {})).body.saved).toBe(false);
    await hub.stop();

    const again = await connected(core, { folder });
    expect((await again.api('DELETE', SWITCH)).body).toEqual({ exact: true });
    expect(core.preferences).toEqual(p1Preferences());
    expect((await again.api('DELETE', SWITCH)).status).toBe(409);
    expect((await again.api('DELETE', `/home-assistant/spikes/${spikes[0].id}/mend`)).status).toBe(204);
    expect(spiked()).toEqual(['5102.5000', '1020.5000']);
    expect((await again.get('/home-assistant/spikes')).spikes).toEqual(spikes);
  });

  it('counts nothing twice when its sensors are adopted one by one, and keeps the dashboard working', async () => {
    const core = await coreWithDashboard(p1Preferences(true), p1Home(JUNE, END));
    core.config.version = '2026.3.0';
    const hub = await connected(core);
    for (const id of [FRIDGE, ...Object.keys(POWERS), ...Object.keys(COUNTERS)])
      expect((await hub.api('PUT', `/home-assistant/sensors/${id}`, {})).status).toBe(200);
    await hub.ready();
    expect(await hub.counted()).toEqual(P1_HOME);
    expect(totalOf(hub.ledger, 'grid_import')).toBe(11.2);

    // To name one register is to name the sum, which takes the place of both.
    const register = HIGH.split('.')[1];
    await hub.api('POST', '/home-assistant/energy', { add_anyway: [register] });
    const sides = () =>
      core.preferences.energy_sources.flatMap((one) =>
        one.type === 'grid' ? [[one.stat_energy_from, one.stat_energy_to]] : [],
      );
    expect(sides()).toEqual([
      ['meterhouse:grid_import', LOW_OUT],
      [null, HIGH_OUT],
    ]);
    const unpriced = (await hub.get(SWITCH)).due.filter(({ loses_cost }) => loses_cost);
    expect(unpriced.map(({ name }) => name)).toEqual(['Grid export', 'Gas']);
    await hub.api('POST', SWITCH);
    expect(sides()).toEqual([['meterhouse:grid_import', 'meterhouse:grid_export']]);

    const gas = () => core.preferences.energy_sources.find(({ type }) => type === 'gas');
    await hub.api('PUT', '/meters/gas_meter_gas_consumption/tariff', { price: 1 });
    await expect.poll(() => gas().stat_cost).toBe('meterhouse:gas_meter_gas_consumption_cost');
    expect((await hub.get(SWITCH)).meters).toContain(register);
    await hub.api('DELETE', `/meters/${register}?force=true`);
    await expect.poll(sides).toEqual([
      [LOW, 'meterhouse:grid_export'],
      [HIGH, null],
    ]);
    await expect.poll(() => core.notifications.at(-1)?.message).toContain('"Grid import"');
    await hub.api('DELETE', `/home-assistant/sensors/${GAS_METER}`);
    await expect.poll(gas).toEqual(p1Preferences(true).energy_sources[3]);

    // The owner renames a device and adds another.
    core.preferences.device_consumption[1].name = 'Cold';
    core.preferences.device_consumption.push({ stat_consumption: 'sensor.oven' });
    expect((await hub.get(SWITCH)).edited).toBe(true);
    expect((await hub.api('DELETE', SWITCH)).body).toEqual({ exact: false });
    const expected = p1Preferences(true);
    expected.device_consumption[1].name = 'Cold';
    expected.device_consumption.push({ stat_consumption: 'sensor.oven' });
    expect(sides()).toEqual([
      [LOW, LOW_OUT],
      [HIGH, HIGH_OUT],
    ]);
    expect(core.preferences.device_consumption).toEqual(expected.device_consumption);
    expect(core.preferences.energy_sources).toEqual(expect.arrayContaining(expected.energy_sources));

    // With the old rows gone, setting up adds every register through its sum, and a removed meter leaves no row behind.
    core.preferences = { energy_sources: [] };
    await hub.api('POST', '/home-assistant/energy', { meters: [LOW_OUT.split('.')[1], 'inverter_lifetime_energy'] });
    expect(statisticsIn(core.preferences)).toEqual(['meterhouse:grid_export', 'meterhouse:inverter_lifetime_energy']);
    await hub.api('DELETE', '/meters/inverter_lifetime_energy');
    await expect.poll(() => statisticsIn(core.preferences)).toEqual(['meterhouse:grid_export']);
    const { devices } = await hub.get('/home-assistant/energy');
    for (const id of devices) await hub.api('POST', '/home-assistant/energy', { meters: [], devices: [id] });
    expect(core.preferences.device_consumption).toEqual([
      { stat_consumption: 'meterhouse:fridge_plug_energy', included_in_stat: 'meterhouse:kitchen_circuit_energy' },
      { stat_consumption: 'meterhouse:kitchen_circuit_energy' },
    ]);
  });
});

it('replaces the row of a register that joins a sum on the dashboard, and gives all back when one leaves it', async () => {
  const flow_from = ['sensor.a', 'sensor.b', 'sensor.c'].map((id) => ({ stat_energy_from: id }));
  const rows = { unit: 'kWh', unitClass: 'energy', rows: [{ start: END - HOUR, state: 5, change: 1 }] };
  const each = (value) => new Map(flow_from.map(({ stat_energy_from: id }) => [id, value]));
  const preferences = { energy_sources: [{ type: 'grid', flow_from, flow_to: [] }] };
  const core = await coreWithDashboard(preferences, { states: each([5, ENERGY]), statistics: each(rows) });
  const hub = await connected(core);
  for (const id of ['a', 'b']) await hub.api('PUT', `/home-assistant/sensors/sensor.${id}`, {});
  await hub.api('POST', SWITCH);
  expect(statisticsIn(core.preferences)).toEqual(['meterhouse:grid_import', 'sensor.c']);
  await hub.api('PUT', '/home-assistant/sensors/sensor.c', {});
  await expect.poll(() => statisticsIn(core.preferences)).toEqual(['meterhouse:grid_import']);
  await expect.poll(() => totalOf(hub.ledger, 'grid_import')).toBe(3);
  await hub.api('PUT', '/meters/grid_import', { name: 'Grid import', metric: 'electricity_import', formula: 'a + c' });
  await expect.poll(() => statisticsIn(core.preferences)).toEqual(['sensor.a', 'sensor.b', 'sensor.c']);
});

it('takes over external statistics, a retired meter and a battery, and names the rest', async () => {
  const hourly = (start, hours, change) =>
    Array.from({ length: hours }, (_, hour) => ({
      start: start + hour * HOUR,
      change,
      state: 10 + change * (hour + 1),
    }));
  const kWh = (rows) => ({ unit: 'kWh', unitClass: 'energy', rows });
  const months = [at('2026-03-01T00:00Z'), at('2026-04-01T00:00Z'), at('2026-05-01T00:00Z')];
  const statistics = new Map([
    ['sensor.old_meter', kWh(hourly(START, 24, 1))],
    // Its state is the hour's usage, as some integrations have it.
    ['utility:import', kWh(hourly(JUNE, 12, 2).map((row) => ({ ...row, state: 2 })))],
    ['utility:gas', { unit: 'CCF', unitClass: 'volume', rows: months.map((start) => ({ start, change: 90 })) }],
    ['utility:gas_cost', { unit: 'EUR', rows: months.map((start) => ({ start, change: 100 })) }],
    ['sensor.stored', kWh(hourly(JUNE, 24, 0.5))],
    ['sensor.released', kWh(hourly(JUNE, 24, 0.25))],
  ]);
  const states = new Map([
    ['sensor.returned', [7, ENERGY]],
    ['sensor.stored', [22, ENERGY]],
    ['sensor.released', [16, ENERGY]],
    ['sensor.battery_power', [800, WATTS]],
    ['sensor.mill', [5, WATTS]],
    ['sensor.phase_1', [900, WATTS]],
    ['sensor.phase_2_in', [0, WATTS]],
    ['sensor.phase_2_out', [300, WATTS]],
  ]);
  const preferences = {
    energy_sources: [
      { type: 'grid', stat_energy_from: 'sensor.old_meter', number_energy_price: 0.2, stat_rate: 'sensor.phase_1' },
      {
        type: 'grid',
        stat_energy_to: 'sensor.returned',
        power_config: { stat_rate_from: 'sensor.phase_2_in', stat_rate_to: 'sensor.phase_2_out' },
      },
      { type: 'grid', stat_energy_from: 'utility:import', stat_rate: 'sensor.gone_power' },
      { type: 'gas', stat_energy_from: 'utility:gas', stat_cost: 'utility:gas_cost' },
      {
        type: 'battery',
        stat_energy_from: 'sensor.released',
        stat_energy_to: 'sensor.stored',
        power_config: { stat_rate_inverted: 'sensor.battery_power' },
      },
      { type: 'solar', stat_energy_from: 'sensor.mill' },
      { type: 'tide', stat_energy_from: 'sensor.sea' },
    ],
    device_consumption: [{ stat_consumption: 'sensor.gone' }],
  };
  const core = await coreWithDashboard(preferences, { states, statistics });
  let now = END + 60_000;
  const hub = await connected(core, { now: () => now });
  const { left_out } = (await hub.api('POST', '/home-assistant/takeover')).body;
  expect(left_out.map(({ what, reason }) => `${what} ${reason}`).sort()).toEqual([
    'Grid import some_prices',
    'sensor.gone missing',
    'sensor.gone_power power',
    'sensor.mill unfit',
    'tide unknown',
  ]);
  await hub.ready();
  expect(totalOf(hub.ledger, 'grid_import')).toBe(24 + 24);
  expect(totalOf(hub.ledger, 'utility_gas', months[0], months[1])).toBe(9000);
  expect(await hub.cost('utility_gas', months[0], END)).toBe(300);
  const rates = await Promise.all(['stored', 'released', 'grid_import', 'returned'].map(hub.rate));
  expect(rates).toEqual([800, 0, 600, 0]);

  // A day later the utility revises an hour and adds the rest of that day.
  core.putStatistic('utility:import', kWh([{ start: JUNE, change: 3 }, ...hourly(JUNE + HOUR, 23, 2)]));
  now += DAY;
  core.setState('sensor.stored', 'unavailable', ENERGY);
  await expect.poll(() => totalOf(hub.ledger, 'grid_import')).toBe(24 + 49);
});
