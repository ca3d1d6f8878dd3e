import { expect, it } from 'vitest';
import { pricedHome } from './support.ts';

const peak = { name: 'Peak', from: '16:00', to: '21:00', price: 1 };
const seasons = [
  { name: 'Summer', from: '06-01', price: 1 },
  { name: 'Winter', from: '10-01' },
];

it('names the field of an invalid tariff, and stores nothing', async () => {
  const home = await pricedHome({ meter: { unit: 'kWh' } });
  const cases = [
    [{ price: 1, currency: 'euro' }, 'currency'],
    [{ price: 1, currency: undefined }, 'currency'],
    [{}, 'price'],
    [{ price: -1 }, 'price'],
    [{ price: '0.2' }, 'price'],
    [{ prise: 1 }, 'prise'],
    [{ price: 1, billing_day: 32 }, 'billing_day'],
    [{ price: 1, from: '2026-02-30' }, 'from'],
    [{ price: 1, unit: 'L' }, 'unit'],
    [{ price: 1, unit: 'W' }, 'unit'],
    [{ price: 1, billing_dates: ['2026-03-02', '2026-02-27'] }, 'billing_dates[1]'],
    [{ tiers: [] }, 'tiers'],
    [{ tiers: [{ price: 1 }, { price: 2 }] }, 'tiers[0].up_to'],
    [{ tiers: [{ up_to: 5, price: 1 }, { up_to: 5, price: 2 }, { price: 3 }] }, 'tiers[1].up_to'],
    [{ tiers: [{ up_to: 5, price: 1 }] }, 'tiers[0].up_to'],
    [{ tiers: [{ price: -1 }] }, 'tiers[0].price'],
    [{ time_of_use: [peak] }, 'time_of_use'],
    [{ price: 1, time_of_use: [{ ...peak, to: '25:00' }] }, 'time_of_use[0].to'],
    [{ price: 1, time_of_use: [{ ...peak, days: 'workdays' }] }, 'time_of_use[0].days'],
    [{ price: 1, time_of_use: [{ ...peak, season: 'Summer' }] }, 'time_of_use[0].season'],
    [{ seasons }, 'price'],
    [{ price: 1, seasons: [seasons[0], seasons[0]] }, 'seasons[1].name'],
    [{ price: 1, taxes: [{ name: 'VAT' }] }, 'taxes[0].percent'],
    [{ price_entity: { entity_id: 'Spot price' } }, 'price_entity.entity_id'],
    [{ price: 1, export_meter: 'grid' }, 'export_meter'],
    [{ price: 1, demand_charges: [{}] }, 'demand_charges[0].price'],
    [{ price: 1, demand_charges: [{ price: 1, minutes: 5 }] }, 'demand_charges[0].minutes'],
    [{ price: 1, demand_charges: [{ steps: [{ up_to: 2, amount: 1 }] }] }, 'demand_charges[0].steps[0].up_to'],
    [{ tiers: [{ up_to_per_kw: 2, price: 1 }, { price: 1 }] }, 'demand_charges'],
    [{ price: 1, grid_fees: [{ from: '07:00', to: '07:00', price: 1 }] }, 'grid_fees[0].to'],
    [{ price: 1, taxes: [{ percent: 5, excludes: ['Rent'] }] }, 'taxes[0].excludes'],
    [{ price: 1, net_metering: { true_up_month: 13 } }, 'net_metering.true_up_month'],
    [{ price: 1, net_metering: { over: 'hour', opening_bank: 5 } }, 'net_metering.opening_bank'],
    [{ price: 1, export_credit: { carry_over: true, paid_out: true } }, 'export_credit.settle_month'],
    [{ price: 1, extra_meters: [{ meter: 'grid' }] }, 'extra_meters[0].meter'],
    [{ registers: [{ meter: 'low', price: 1 }] }, 'registers[0].meter'],
    [{ time_of_use: [{ name: 'Red', day_type: 'red', price: 1 }] }, 'day_type_entity'],
    [{ day_type_entity: 'sensor.tempo', time_of_use: [{ ...peak, day_type: 'red' }] }, 'time_of_use'],
    [{ urdb: '{}' }, 'urdb'],
    [{ urdb: { name: 'No prices' } }, 'urdb'],
    [{ urdb: { items: [{}, {}] } }, 'urdb'],
    [{ urdb: { energyratestructure: [[{ rate: 'cheap' }]] } }, 'urdb.energyratestructure[0][0].rate'],
    [{ urdb: { energyratestructure: [[{ rate: 1 }], [{ rate: 2 }]] } }, 'urdb.energyweekdayschedule'],
  ];
  for (const [tariff, field] of cases) {
    const { status, body } = await home.api('PUT', '/meters/grid/tariff', { currency: 'EUR', ...tariff });
    expect([status, body.error?.field, body.error?.message.split(':')[0]]).toEqual([400, field, field]);
  }
  expect((await home.get('tariffs')).tariffs).toEqual([]);

  await home.setTariff({ price: 1 });
  expect((await home.setTariff({ price: 2, currency: undefined })).currency).toBe('EUR');
  const other = await home.api('PUT', '/meters/grid/tariff', { currency: 'USD', price: 1 });
  expect([other.status, other.body.error.field]).toEqual([409, 'currency']);
  expect((await home.api('GET', '/openapi.json')).body.components.schemas.Tariff.required).toEqual(['currency']);
});
