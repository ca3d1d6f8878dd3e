import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { HOUR } from '../../src/metering/time.ts';
import { at } from '../support/ledger.ts';
import { pricedHome } from '../tariffs/support.ts';
import { dataFile } from './support/recordings.ts';

const read = (path) => readFileSync(dataFile(`bills/${path}`), 'utf8');
const YEAR = ['2018-01-01T00:00Z', '2019-01-01T00:00Z'];
const CASES = ['no_solar', 'no_solar_large', 'no_solar_tiny'].concat(
  ['net_billing', 'net_metering'].flatMap((name) => [name, `${name}_surplus`]),
);

function exportTerms(name, urdb) {
  if (name.startsWith('net_metering')) return { net_metering: { true_up_month: 12, surplus_price: 0.03 } };
  const hasSellRate = urdb.energyratestructure.flat().some(({ sell }) => sell);
  return name.startsWith('net_billing') && !hasSellRate ? { export_price: 0.05 } : {};
}

it.each(CASES)("bills each real rate as NREL's System Advisor Model does, within 3 cents: %s", async (name) => {
  const { cases, bills: expected } = JSON.parse(read('expected.json'));
  const { load_factor, solar_factor } = cases[name];
  const readings = read('load.csv')
    .split('\n')
    .filter((line) => line.startsWith('2018'))
    .map((line) => line.split(','))
    .map(([start, load, solar]) => ({
      start: at(start),
      end: at(start) + HOUR,
      value: load * load_factor - solar * solar_factor,
    }));
  const home = await pricedHome();
  home.ledger.record('grid', { kind: 'interval', unit: 'kWh', readings }, { isHistory: true });

  const rates = Object.keys(expected).filter((rate) => expected[rate][name]);
  expect(rates.length).toBeGreaterThanOrEqual(3);
  let worst = 0;
  for (const rate of rates) {
    const urdb = JSON.parse(read(`rates/${rate}.json`));
    const tariff = await home.setTariff({ from: null, currency: undefined, urdb, ...exportTerms(name, urdb) });
    // What was loaded is an ordinary tariff.
    expect(await home.setTariff(tariff)).toEqual(tariff);
    const bills = (await home.get('bills')).bills.toReversed();
    const costs = await home.costs(...YEAR, 'month');
    const credits = solar_factor ? await home.costs(...YEAR, 'month', 'grid_export') : [];
    const { bill, kwh_bank } = expected[rate][name];
    expect(bills).toHaveLength(12);
    bills.forEach(({ total, net_metering }, month) => {
      const where = `${rate}, month ${month + 1}`;
      worst = Math.max(worst, Math.abs(total - bill[month]));
      expect(Math.abs(total - bill[month]), where).toBeLessThan(0.03);
      expect(costs[month] - (credits[month] ?? 0), where).toBeCloseTo(bill[month], 3);
      if (kwh_bank) expect(net_metering.bank + net_metering.paid_out, where).toBeCloseTo(kwh_bank[month], 2);
    });
  }
  console.log(`${name}: ${rates.length * 12} bills, at most ${(worst * 100).toFixed(2)} cents off`);
});
