import { describe, expect, it } from 'vitest';
import { planEnergy } from '../../src/outputs/homeassistant/energy/plan.ts';

const meter = (id, metric, more = {}) => ({
  meter: { id, metric },
  statistic: `meterhouse:${id}`,
  hasReadings: true,
  duplicates: [],
  ...more,
});
const priced = (id, currency = 'EUR') => ({ cost: { statistic: `meterhouse:${id}_cost`, currency } });
const plan = (present, candidates, choice = {}, version = '2026.3.0') => {
  const { items, sources } = planEnergy(present, candidates, { version, currency: 'EUR' }, choice);
  return {
    sources,
    items,
    outcomes: Object.fromEntries(items.map((item) => [item.meter, `${item.role} ${item.outcome}`])),
  };
};
const grid = [meter('in', 'electricity_import', priced('in')), meter('out', 'electricity_export', priced('out'))];

describe('the plan for the Energy dashboard', () => {
  it('makes one grid connection of import and export from 2026.3', () => {
    expect(plan([], grid).sources).toEqual([
      {
        type: 'grid',
        stat_energy_from: 'meterhouse:in',
        stat_energy_to: 'meterhouse:out',
        stat_cost: 'meterhouse:in_cost',
        stat_compensation: 'meterhouse:out_cost',
        entity_energy_price: null,
        number_energy_price: null,
        entity_energy_price_export: null,
        number_energy_price_export: null,
        cost_adjustment_day: 0,
      },
    ]);
  });

  it.each(['2025.11.0', '2026.3.0'])(
    'keeps unknown sources and keys, and changes nothing the second time, in %s',
    (version) => {
      const owners = [
        { type: 'wind', stat_energy_from: 'sensor.mill' },
        { type: 'gas', stat_energy_from: 'sensor.gas', novel: 1 },
      ];
      const { sources } = plan(owners, grid, {}, version);
      expect(sources.slice(0, 2)).toEqual(owners);
      expect(plan(sources, grid, {}, version)).toMatchObject({
        sources,
        outcomes: { in: 'grid_import present', out: 'grid_export present' },
      });
    },
  );

  it('takes consumption for the grid only where nothing is produced or stored', () => {
    const house = meter('house', 'electricity_consumption');
    expect(plan([], [house]).outcomes).toEqual({ house: 'grid_import add' });
    expect(plan([], [house, meter('roof', 'solar_production')]).outcomes).toEqual({ roof: 'solar add' });
    expect(plan([], [house, grid[0]]).outcomes).toEqual({ in: 'grid_import add' });
    expect(plan([{ type: 'solar', stat_energy_from: 'sensor.roof' }], [house]).outcomes).toEqual({});
  });

  it('holds back a second meter in one place until the owner insists', () => {
    const meters = [meter('day', 'electricity_import'), meter('night', 'electricity_import')];
    expect(plan([], meters).items[1]).toMatchObject({ outcome: 'held_back', overlaps: ['meterhouse:day'] });
    expect(plan([], meters, { meters: ['night'] }).outcomes).toEqual({ night: 'grid_import add' });
    expect(plan([], meters, { add_anyway: ['night'] }).sources).toHaveLength(2);
  });

  it("follows a tariff that comes or goes, but not over the owner's own cost", () => {
    const water = (stat_cost) => [{ type: 'water', stat_energy_from: 'meterhouse:w', stat_cost }];
    const [withCost, without] = [[meter('w', 'water', priced('w'))], [meter('w', 'water')]];
    expect(plan(water(null), withCost)).toMatchObject({
      sources: water('meterhouse:w_cost'),
      outcomes: { w: 'water update' },
    });
    expect(plan(water('meterhouse:w_cost'), without).sources).toEqual(water(null));
    expect(plan(water('sensor.mine'), withCost).sources).toEqual(water('sensor.mine'));
  });

  it('leaves out a cost in another currency, a meter without readings, and half a battery', () => {
    const { sources, items } = plan(
      [],
      [
        meter('g', 'gas', priced('g', 'USD')),
        meter('w', 'water', { hasReadings: false }),
        meter('b', 'battery_charge'),
      ],
    );
    expect(sources).toMatchObject([{ type: 'gas', stat_cost: null }]);
    expect(items.map(({ warning }) => warning)).toEqual([
      expect.stringContaining('charge and discharge'),
      expect.stringContaining('it is in USD'),
      'It has no readings yet.',
    ]);
  });

  it('keeps a battery that is measured by direction', () => {
    const battery = [{ type: 'battery', stat_energy_from_solar: 'sensor.a', stat_energy_to_home: 'sensor.b' }];
    const ours = [meter('c', 'battery_charge'), meter('d', 'battery_discharge')];
    expect(plan(battery, ours)).toMatchObject({ sources: battery, outcomes: { c: 'battery_charge held_back' } });
  });
});
