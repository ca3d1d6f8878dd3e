import { expect, it } from 'vitest';
import { HOUR } from '../../src/metering/time.ts';
import { matchLines } from '../../src/tariffs/check/line-matching.ts';
import { UtilityBills } from '../../src/tariffs/utility-bills.ts';
import { at, intervals, repeat } from '../support/ledger.ts';
import { homeWithTwoBills, pricedHome } from './support.ts';

const JUNE = { from: '2026-06-01T00:00:00Z', to: '2026-07-01T00:00:00Z' };
const rowsOf = (lines) =>
  lines.map((row) => [row.utility?.name, row.meterhouse?.name, row.quantity_difference, row.cost_difference]);

it("finds the example bill of UtilityAPI's manual right, line by line, and says whose usage it rests on", async () => {
  const home = await homeWithTwoBills();
  const tiers = [
    [327, 52.88],
    [98.1, 18.14],
    [228.9, 62.54],
    [183, 60.98],
  ];
  const lines = [
    ...tiers.map(([quantity, cost], index) => ({ name: `Tier ${index + 1} Usage`, quantity, unit: 'kWh', cost })),
    { name: 'Energy Commission Tax', cost: 0.24 },
  ];
  const span = { start: at('2015-01-07T08:00Z'), end: at('2015-02-06T08:00Z') };
  new UtilityBills(home.ledger).put(home.ledger.meters.get('grid'), [
    { ...span, currency: 'USD', total: 194.78, usage: 837, lines },
  ]);
  const [check] = (await home.get('bills/check')).checks;
  expect(check).toMatchObject({ total: { difference: 0 }, usage: { difference: 0 }, notes: [{ kind: 'same_usage' }] });
  expect(rowsOf(check.lines)).toEqual(lines.map(({ name, quantity }) => [name, name, quantity ? 0 : null, 0]));

  const same = { from: '2015-01-07T08:00:00Z', to: '2015-02-06T08:00:00Z' };
  expect((await home.api('PUT', '/meters/grid/bills/utility', { ...same, total: 1 })).status).toBe(409);
  expect((await home.api('DELETE', `/meters/grid/bills/utility?${new URLSearchParams(same)}`)).status).toBe(404);
});

it('shows what a utility bills too much, in usage and in money, and what limits the check', async () => {
  const home = await pricedHome();
  const enter = (bill, id = 'grid') => home.api('PUT', `/meters/${id}/bills/utility`, { ...JUNE, ...bill });
  const checked = async (query) => (await home.get('bills/check', query)).checks[0];
  await home.use(intervals(at(JUNE.from), HOUR, repeat(700, 1)));
  expect((await enter({ total: 1 })).body.error.field).toBe('currency');
  expect((await enter({ total: 1, currency: 'EUR', usage: 1, unit: 'm³' })).body.error.field).toBe('unit');
  const lines = [
    { name: 'Levering', quantity: 0.75, cost: 150 },
    { name: 'Vastrecht', cost: 10 },
    { name: 'Btw 21%', cost: 33.6 },
    { name: 'Paper', cost: 2 },
  ];
  await enter({ currency: 'EUR', total: 196.6, usage: 0.75, unit: 'MWh', lines });
  expect(await checked()).toMatchObject({
    usage: { utility: 750, meterhouse: 700, difference: 50 },
    total: { meterhouse: null, difference: null },
    notes: [{ kind: 'no_tariff' }, { kind: 'gaps', amount: 20 }],
  });

  await home.use(intervals(at(JUNE.from) + 700 * HOUR, HOUR, repeat(20, 1)));
  await home.setTariff({
    price: 0.2,
    fixed_charges: [{ name: 'Rent', amount: 10 }],
    taxes: [{ name: 'VAT', percent: 21 }],
  });
  const check = await checked();
  // 720 kWh × 0.20 + 10 = 154, and with 21% 186.34.
  expect(check).toMatchObject({ total: { meterhouse: 186.34, difference: 10.26 }, not_itemised: 1, notes: [] });
  expect(rowsOf(check.lines)).toEqual([
    ['Levering', 'Usage', 30, 6],
    ['Vastrecht', 'Rent', null, 0],
    ['Btw 21%', 'VAT', null, 1.26],
    ['Paper', undefined, null, 2],
  ]);

  await home.api('PUT', '/meters/out', { name: 'Out', metric: 'electricity_export' });
  await home.push('out', 'interval', 'kWh', intervals(at(JUNE.from), HOUR, [300]));
  await home.setTariff({ from: null, price: 0.2, export_price: 0.1, export_meter: 'out' });
  await home.api('PUT', '/meters/account', { name: 'Account', metric: 'electricity_import' });
  await enter({ currency: 'EUR', total: 114, usage: 421 }, 'account');
  expect((await home.get('bills/check')).other_meters).toEqual(['account']);
  expect(await checked({ bills_of: 'account' })).toMatchObject({
    usage: { meterhouse: 420, difference: 1 },
    total: { difference: 0 },
    notes: [{ kind: 'net_usage' }],
  });
  expect((await home.get('bills/check', { bills_of: 'out' })).error.field).toBe('bills_of');
  await home.api('DELETE', `/meters/grid/bills/utility?${new URLSearchParams(JUNE)}`);
  expect(await checked()).toBeUndefined();
});

it('adds up the lines of one item, and the parts into which a utility splits one price', () => {
  const usage = (name, quantity, cost) => ({ name, quantity, unit: 'kWh', cost });
  const theirs = [
    usage('Off-Peak Energy Charges', 100, 10),
    usage('Off-Peak Energy Charges', 50, 6),
    usage('Generation', 200, 30),
    usage('Distribution', 200, 21),
    { name: 'Max kW', quantity: 5, unit: 'kW', cost: 50 },
  ];
  const ours = [
    { ...usage('Peak Usage', 190, 47.5), kind: 'usage' },
    { ...usage('Off peak Usage', 150, 15), kind: 'usage' },
    { name: 'Capacity', quantity: 4.5, unit: 'kW', cost: 45, kind: 'demand' },
    { name: 'Meter', cost: 3, kind: 'fixed' },
  ];
  expect(rowsOf(matchLines(theirs, ours, 'USD'))).toEqual([
    ['Off-Peak Energy Charges', 'Off peak Usage', 0, 1],
    ['Generation + Distribution', 'Peak Usage', 10, 3.5],
    ['Max kW', 'Capacity', 0.5, 5],
    [undefined, 'Meter', null, -3],
  ]);
});
