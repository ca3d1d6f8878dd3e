import { describe, expect, it, vi } from 'vitest';
import { mixOf, selfConsumption, selfSufficiency, useOf } from '../../src/metering/balance.ts';
import { DAY, HOUR, MINUTE } from '../../src/metering/time.ts';
import { runHub } from '../support/hub.ts';
import { at, intervals } from '../support/ledger.ts';

const MIDNIGHT = at('2027-06-10T00:00Z');
const NOW = MIDNIGHT + DAY - 1;
const iso = (instant) => new Date(instant).toISOString();
const near = (value) => expect.closeTo(value, 5);

/** Each meter is `[metric, usage by hour of the day, usage in every other hour]`. */
async function homeWith(meters) {
  const hub = await runHub({}, { now: () => NOW });
  const add = (id, [metric, hours, rest = 0]) => {
    const values = Array.from({ length: 24 }, (_, hour) => (hour in hours ? hours[hour] : rest));
    const readings = intervals(MIDNIGHT, HOUR, values).filter(({ value }) => value !== null);
    return hub.push(id, 'interval', metric === 'gas' || metric === 'water' ? 'm³' : 'kWh', readings, { metric });
  };
  for (const [id, meter] of Object.entries(meters)) await add(id, meter);
  const must = async (method, path, body) => {
    const answer = await hub.api(method, path, body);
    expect(answer.body.error).toBeUndefined();
    return answer.body;
  };
  return { ...hub, add, must, usage: (query = '') => must('GET', `/home/usage${query}`) };
}

describe("the home's balance", () => {
  it('works the use out from grid, solar and battery', () => {
    const day = { grid_import: 4, grid_export: 3, solar: 12, battery_charge: 5, battery_discharge: 2 };
    expect([useOf(day), selfSufficiency(day, useOf(day)), selfConsumption(day)]).toEqual([10, 0.6, 0.75]);
    expect(mixOf(day)).toEqual({ grid: 4, solar: 4, battery: 2, gridToBattery: 0 });
  });

  it('takes neither a silent meter nor a missing export meter for a zero', () => {
    expect(useOf({ grid_import: 4, grid_export: null, solar: 12 })).toBeNull();
    const day = { grid_import: 4, solar: 12 };
    expect([useOf(day), selfSufficiency(day, useOf(day)), selfConsumption(day)]).toEqual([null, null, null]);
  });
});

it('names a calculated meter for as long as its history is being worked out', async () => {
  const { ledger, push, usage } = await homeWith({});
  const metric = 'electricity_import';
  await push('low', 'interval', 'kWh', intervals(MIDNIGHT - 200 * DAY, DAY, Array(200).fill(2)), { metric });
  const sum = ledger.meters.put('grid', { name: 'Grid', metric, timezone: 'UTC', formula: 'low' });
  const step = vi.spyOn(ledger.revalidation, 'step').mockReturnValue(true);
  const query = `?from=${iso(MIDNIGHT - 200 * DAY)}&to=${iso(MIDNIGHT)}`;
  const early = await usage(query);
  step.mockRestore();
  expect(early.calculating).toContain(sum.id);
  expect(early.total.grid_import).toBeLessThan(400);
  await expect.poll(() => usage(query)).toMatchObject({ calculating: [], total: { grid_import: near(400) } });
});

it('shows a P1 home right with nothing set, and once only when its registers are summed', async () => {
  const night = Object.fromEntries([0, 1, 2, 3, 4, 5, 6, 23].map((hour) => [hour, 0.475]));
  const idle = Object.fromEntries(Object.keys(night).map((hour) => [hour, 0]));
  const home = await homeWith({
    fridge: ['electricity_consumption', {}, 0.03],
    in_a: ['electricity_import', night],
    in_b: ['electricity_import', { ...idle, 12: 0, 13: 0, 18: 0.9 }, 0.3],
    out: ['electricity_export', { 12: 1, 13: 1 }],
    roof: ['solar_production', { 12: 2.5, 13: 2.5 }],
    gas: ['gas', { 7: 2 }],
  });
  // 3.8 + 4.8 bought, 5 made and 2 sold.
  const expected = { grid_import: 8.6, used: 11.6, self_sufficiency: near(3 / 11.6), self_consumption: 0.6 };
  expect(await home.usage()).toMatchObject({ total: expected, devices: [{ id: 'fridge', amount: 0.72 }], gaps: [] });
  const neurio = async () => {
    const [{ sensors }] = (await home.request('GET', '/v1/users/current')).body.locations;
    const query = `sensorId=${sensors[0].sensorId}&start=${iso(MIDNIGHT)}&end=${iso(MIDNIGHT + DAY)}`;
    const [row] = (await home.request('GET', `/v1/samples/stats?${query}`)).body;
    return [row.consumptionEnergy, row.generationEnergy, row.submeters[0].energy].map((energy) => energy / 3.6e6);
  };
  expect(await neurio()).toEqual([near(11.6), near(5), near(0.72)]);

  // As in release 0.1.0, each register has a tariff of its own.
  await home.must('PUT', '/meters/in_a/tariff', { currency: 'EUR', price: 0.2 });
  await home.must('PUT', '/meters/in_b/tariff', { currency: 'EUR', price: 0.3 });
  await home.must('PUT', '/meters/grid', { name: 'Grid', metric: 'electricity_import', formula: 'in_a + in_b' });
  await home.must('PUT', '/meters/rest', { name: 'Rest', metric: 'electricity_import', formula: 'grid - fridge' });
  expect(await home.usage()).toMatchObject({ total: { ...expected, cost: 2.2 }, without_tariff: ['gas'] });
  expect(await neurio()).toEqual([near(11.6), near(5), near(0.72)]);

  await home.must('PUT', '/meters/grid/tariff', { currency: 'EUR', price: 0.25, export_price: 0.1 });
  await home.must('PUT', '/meters/gas/tariff', { currency: 'EUR', price: 1.5 });
  expect((await home.usage()).total.cost).toBeCloseTo(8.6 * 0.25 - 0.2 + 3, 6);
  expect((await home.must('GET', '/home/accounts')).meters).toEqual(['grid', 'out', 'gas']);

  await home.must('PUT', '/home', { balance_meters: ['in_b', 'out', 'roof'] });
  expect((await home.usage()).total.grid_import).toBe(4.8);
  await home.must('PUT', '/home', { balance_meters: null });
  expect((await home.usage()).total.grid_import).toBe(8.6);
});

it('prices each device by what supplied it at the time, and accounts for every kWh and cent once', async () => {
  // 0.1 kW is always on. At 02:00 the battery takes 2 kWh from the grid, and at noon 2 from the sun.
  const home = await homeWith({
    grid: ['electricity_import', { 2: 2.1, 12: 0, 13: 1.05, 19: 0, 21: 1.6 }, 0.1],
    out: ['electricity_export', { 12: 1 }],
    roof: ['solar_production', { 12: 4.1, 13: 1.05 }],
    charge: ['battery_charge', { 2: 2, 12: 2 }],
    discharge: ['battery_discharge', { 19: 3.1 }],
    washer: ['electricity_submeter', { 12: 1, 13: 2 }],
    kitchen: ['electricity_submeter', { 19: 3, 21: 1 }],
    oven: ['electricity_submeter', { 19: 2 }],
    water: ['water', { 8: 1 }],
    garden: ['water', { 8: 0.25 }],
  });
  await home.must('PUT', '/home/meters/oven', { inside: 'kitchen' });
  await home.must('PUT', '/home/meters/garden', { inside: 'water' });
  await home.must('PUT', '/meters/grid/tariff', {
    currency: 'EUR',
    time_of_use: [
      { name: 'Night', from: '00:00', to: '06:00', price: 0.1 },
      { name: 'Day', price: 0.4 },
    ],
    fixed_charges: [{ name: 'Connection', amount: 1, per: 'day' }],
    export_price: 0.05,
  });
  await home.must('PUT', '/meters/water/tariff', { currency: 'EUR', unit: 'm³', price: 2 });

  const report = await home.usage('?bucket=hour');
  const { devices, always_on, untracked, battery_cost, other_cost, total, rows, media } = report;
  // The battery holds 2 kWh at 0.10 and 2 for nothing, so it gives at 0.05.
  expect(devices).toMatchObject([
    { id: 'washer', amount: 3, cost: near(1 * 0 + 2 * 0.2), solar: near(2) },
    { id: 'kitchen', amount: 4, cost: near(3 * 0.05 + 0.4), battery: near(3) },
    { id: 'oven', inside: 'kitchen', amount: 2, cost: near(0.1) },
  ]);
  expect([total.used, always_on.amount, always_on.power, untracked.amount]).toEqual([9.9, 2.4, 100, 0.5].map(near));
  expect([untracked.cost, battery_cost, other_cost]).toEqual([0.2, 0.2 - 3.1 * 0.05, 1].map(near));
  const electricity = 2.6 * 0.1 + (1.05 + 1.6 + 14 * 0.1) * 0.4 + 1;
  const parts = [devices[0].cost, devices[1].cost, always_on.cost, untracked.cost, battery_cost, other_cost];
  expect(parts.reduce((a, b) => a + b)).toBeCloseTo(electricity, 5);
  expect(total.cost).toBeCloseTo(electricity - 0.05 + 2, 4);
  expect(media).toMatchObject([{ amount: 1000, parts: [{ id: 'garden', amount: 250, cost: 0.5 }] }]);
  expect(rows[12]).toMatchObject({ solar: 4.1, battery_charge: 2, grid_export: 1, used: 1.1 });

  const minutes = `from=${iso(MIDNIGHT + 13 * HOUR - MINUTE)}&to=${iso(MIDNIGHT + 13 * HOUR + MINUTE)}&bucket=minute`;
  expect(await home.must('GET', `/meters/washer/usage?${minutes}`)).toMatchObject({
    currency: 'EUR',
    rows: [{ cost: 0 }, { cost: near(0.4 / 60) }],
  });

  // An evening alone is priced as it is within its day.
  const evening = await home.usage(`?from=${iso(MIDNIGHT + 18 * HOUR)}&to=${iso(MIDNIGHT + 20 * HOUR)}`);
  expect([evening.devices[2].cost, evening.always_on.amount]).toEqual([0.1, 0.2].map(near));
  expect((await home.api('GET', `/home/usage?from=${iso(0)}&bucket=hour`)).body.error.field).toBe('bucket');
});

it('fills gaps from a meter of the same thing, names those that are left, and takes a live rate from a sensor', async () => {
  const home = await homeWith({
    grid: ['electricity_import', { 3: null, 4: null, 5: null }, 1],
    utility: ['electricity_import', { 5: null }, 1.02],
  });
  expect(await home.usage()).toMatchObject({ total: { used: 21 + 2.04 }, gaps: [{ id: 'grid', minutes: 60 }] });
  await home.must('PUT', '/meters/grid/tariff', { currency: 'EUR', price: 0.5 });
  expect(await home.usage()).toMatchObject({ total: { cost: 10.5 }, home: { cost: 10.5, unpriced: 2.04 } });

  await home.push('power', 'rate', 'W', [{ at: NOW - MINUTE, value: 1234 }], { metric: 'electricity_import' });
  await home.must('PUT', '/home/meters/grid', { rate_from: 'power' });
  const { home: now, meters } = await home.must('GET', '/live');
  expect([now, meters[0].value]).toEqual([{ grid_import: 1234, used: 1234 }, 1234]);
  const { rows } = await home.must('GET', '/home/power?minutes=30');
  expect([rows.length, rows[0].used]).toEqual([30, 1000]);
});

it('finds no always-on load in a bill, and no use on a sunny day without an export meter', async () => {
  const home = await homeWith({});
  const bill = [{ start: MIDNIGHT - 30 * DAY, end: MIDNIGHT, value: 300 }];
  await home.push('grid', 'interval', 'kWh', bill, { metric: 'electricity_import' });
  const month = await home.usage(`?from=${iso(MIDNIGHT - 30 * DAY)}&to=${iso(MIDNIGHT)}`);
  expect(month).toMatchObject({ always_on: { amount: null }, untracked: { amount: near(300) } });
  const days = await home.usage(`?from=${iso(MIDNIGHT - 30 * DAY)}&to=${iso(MIDNIGHT)}&bucket=day`);
  expect([month.estimated, days.estimated]).toEqual([[], ['grid']]);
  await home.add('grid', ['electricity_import', {}, 0.5]);
  await home.add('roof', ['solar_production', { 12: 3 }]);
  expect((await home.usage()).total).toMatchObject({ grid_import: 12, solar: 3, used: null, self_sufficiency: null });
});
