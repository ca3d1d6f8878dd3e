import { describe, expect, it } from 'vitest';
import { placementsIn, powerOf } from '../../src/homeassistant/energy-preferences.ts';
import { removeRow } from '../../src/outputs/homeassistant/energy/edits.ts';
import { switchRows } from '../../src/outputs/homeassistant/energy/switch-plan.ts';
import { wrongHours } from '../../src/outputs/homeassistant/spikes/find.ts';
import { pricingOf } from '../../src/outputs/homeassistant/takeover/prices.ts';
import { plainNames } from '../../src/sources/homeassistant/names.ts';
import { withStanding } from '../../src/sources/homeassistant/standing.ts';

const byDirection = () => ({
  energy_sources: [
    {
      type: 'battery',
      stat_energy_from_grid: 'sensor.a',
      stat_energy_from_solar: 'sensor.b',
      stat_energy_to_home: 'sensor.c',
      stat_rate: 'sensor.derived',
      power_config: { stat_rate_from_solar: 'sensor.b_power' },
    },
  ],
});

describe("the Energy dashboard's rows", () => {
  it('see a battery that is measured by direction from the battery', () => {
    const all = byDirection();
    expect(placementsIn(all).map((row) => [row.role, row.statistic, powerOf(all, row)])).toEqual([
      ['battery_discharge', 'sensor.c', []],
      ['battery_charge', 'sensor.a', []],
      ['battery_charge', 'sensor.b', [{ statistic: 'sensor.b_power', isNegative: false }]],
    ]);
  });

  it("give each direction of the grid its own of a pair of power sensors, and not Core's derived one", () => {
    const power_config = { stat_rate_from: 'sensor.in_power', stat_rate_to: 'sensor.out_power' };
    const grid = {
      type: 'grid',
      stat_energy_from: 'sensor.in',
      stat_energy_to: 'sensor.out',
      stat_rate: 'sensor.net',
      power_config,
    };
    const all = { energy_sources: [grid] };
    expect(placementsIn(all).flatMap((row) => powerOf(all, row))).toEqual([
      { statistic: 'sensor.in_power', isNegative: false },
      { statistic: 'sensor.out_power', isNegative: false },
    ]);
  });

  it('leave nothing that Core would refuse when one is removed', () => {
    const all = {
      ...byDirection(),
      device_consumption: [
        { stat_consumption: 'floor' },
        { stat_consumption: 'room', included_in_stat: 'floor' },
        { stat_consumption: 'lamp', included_in_stat: 'room' },
      ],
    };
    const remove = (id) =>
      removeRow(
        all,
        placementsIn(all).find(({ statistic }) => statistic === id),
      );
    for (const id of ['sensor.b', 'room']) remove(id);
    expect(all).toEqual({
      energy_sources: [{ type: 'battery', stat_energy_from_grid: 'sensor.a', stat_energy_to_home: 'sensor.c' }],
      device_consumption: [{ stat_consumption: 'floor' }, { stat_consumption: 'lamp', included_in_stat: 'floor' }],
    });
    remove('sensor.c');
    expect(all.energy_sources).toEqual([]);
  });

  it("get a row for a net counter's export when its own row is replaced", () => {
    const side = (id, more) => ({
      meter: { id, ...more },
      statistic: `meterhouse:${id}`,
      hasReadings: true,
      duplicates: ['sensor.net'],
    });
    const all = { energy_sources: [{ type: 'grid', stat_energy_from: 'sensor.net', stat_energy_to: null }] };
    switchRows(all, [side('net', { net: true }), side('net_export', { origin: 'export-of:net' })], {
      version: '2026.3.0',
    });
    expect(all.energy_sources).toMatchObject([
      { stat_energy_from: 'meterhouse:net', stat_energy_to: 'meterhouse:net_export' },
    ]);
  });

  it("have prices in Core's units, and a helper's present value for the past", () => {
    const states = new Map([['input_number.low', { state: '21.5', attributes: { unit_of_measurement: 'ct/kWh' } }]]);
    const catalogue = { sensors: [{ entityId: 'sensor.gas', unit: 'CCF' }], states };
    const of = (role, rows, system = 'metric') => pricingOf({ role, rows }, catalogue, system);
    expect(of('gas', [{ statistic: 'sensor.gas', price: 1 }]).unit).toBe('CCF');
    expect(['metric', 'us_customary'].map((system) => of('water', [{ price: 1 }], system).unit)).toEqual(['m³', 'gal']);
    expect(of('grid_import', [{ priceEntity: 'input_number.low' }, { priceEntity: 'sensor.spot' }]).prices).toEqual([
      { price_entity: { entity_id: 'input_number.low' }, price: 0.215 },
      { price_entity: { entity_id: 'sensor.spot' } },
    ]);
    expect(of('grid_import', [{ price: 0.2, cost: 'sensor.cost' }, { price: 0.3 }]).by).toBe('costs');
  });
});

it('tells a sensor that is not on the dashboard by its device', () => {
  const metrics = ['electricity_consumption', 'electricity_import', 'electricity_submeter'];
  const sensors = ['p1', 'p1_l1_power', 'p1_l2_power', 'plug', 'plug_power', 'lamp'].map((entityId) => ({
    entityId,
    kind: entityId.endsWith('power') ? 'rate' : 'counter',
    metrics,
  }));
  const preferences = {
    energy_sources: [{ type: 'grid', stat_energy_from: 'p1' }],
    device_consumption: [{ stat_consumption: 'plug' }],
  };
  const devices = new Map(sensors.map(({ entityId }) => [entityId, entityId.split('_')[0]]));
  const found = withStanding(sensors, { preferences, rows: placementsIn(preferences), devices });
  expect(found.map(({ standing, metrics }) => `${standing?.as} ${metrics[0]}`)).toEqual([
    'row electricity_import',
    'beside electricity_import',
    'beside electricity_import',
    'row electricity_submeter',
    'power electricity_submeter',
    'undefined electricity_submeter',
  ]);
});

it.each([
  [
    'grid_import',
    ['P1 meter Energy import tariff 1', 'P1 meter Energy import tariff 2'],
    ['Grid import tariff 1', 'Grid import tariff 2'],
  ],
  ['grid_import', ['Power Consumed Low', 'Power Consumed High'], ['Grid import Low', 'Grid import High']],
  ['grid_export', ['Return', 'Return'], ['Grid export 1', 'Grid export 2']],
  ['solar', ['East roof Lifetime energy', 'Garage Lifetime energy'], ['Solar East roof', 'Solar Garage']],
  ['device', ['Fridge plug Energy Energy', 'Dryer Summation delivered', 'Energy'], ['Fridge plug', 'Dryer', 'Energy']],
  [
    'device',
    ['Plug Energy', 'Plug Energy', 'Oven Total energy'],
    ['Plug Energy', 'Plug Energy 2', 'Oven Total energy'],
  ],
])('names the %s meters %j plainly, beside one called Oven', (role, sensors, names) => {
  expect(
    plainNames(
      sensors.map((own) => ({ role, own })),
      'en',
      ['Oven'],
    ),
  ).toEqual(names);
});

it.each([
  ['a spike', [1, 901, 1], [[1, 1]]],
  [
    'a spike that comes back',
    [1, 901, -899],
    [
      [1, 1],
      [2, 1],
    ],
  ],
  ['a counter that read zero for two hours', [0, 0, 5003], [[2, 3]]],
  ['a state that was seen an hour later', [0.5, 1.5, 1], []],
])('finds the hours to mend after %s, in hours that used 1 each', (_, changes, expected) => {
  const hours = wrongHours(changes.map((has, start) => ({ start, has, should: 1 })));
  expect(hours.map(({ start, should }) => [start, should])).toEqual(expected);
});
