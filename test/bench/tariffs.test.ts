import { expect, it } from 'vitest';
import { DAY, QUARTER_HOUR } from '../../src/metering/time.ts';
import { Costs } from '../../src/tariffs/costs.ts';
import { at, intervals, repeat, sum } from '../support/ledger.ts';
import { pricedHome } from '../tariffs/support.ts';

/** Late in a billing period, which has to be worked out anew after each reading. */
const END = at('2026-12-25T00:00Z');
const TARIFFS = {
  flat: { price: 0.2 },
  'time of use, tiers, fixed charge, tax': {
    price: 0.1,
    time_of_use: [{ name: 'Peak', days: 'weekdays', from: '16:00', to: '21:00', price: 0.3 }],
    tiers: [{ up_to: 200, price: -0.02 }],
    fixed_charges: [{ amount: 9 }],
    taxes: [{ percent: 21 }],
  },
  'a price for each quarter-hour': { price_entity: { entity_id: 'sensor.spot' } },
  'those prices with grid fees, tiers, two demand charges, a bank, a minimum and taxes': {
    price_entity: { entity_id: 'sensor.spot' },
    grid_fees: [{ days: 'weekdays', from: '06:00', to: '22:00', price: 0.05 }, { price: 0.03 }],
    tiers: [{ up_to: 100, price: -0.02 }],
    demand_charges: [
      { minimum_kw: 2.5, mean_of_months: 12, price: 50, per: 'year' },
      { minutes: 60, highest: 3, windows: [{ days: 'weekdays', from: '07:00', to: '20:00' }], price: 5 },
    ],
    net_metering: { true_up_month: 3, surplus_price: 0.05 },
    minimum_bill: { amount: 10 },
    fixed_charges: [{ name: 'Rent', amount: 9 }],
    taxes: [{ per_unit: 0.01 }, { percent: 5, excludes: ['Rent'] }, { percent: 21, compound: true }],
  },
};

it('prints what a cost adds to a usage query, by day over one year and ten', async () => {
  const home = await pricedHome({ meter: { timezone: 'Europe/Brussels' } });
  const { entityPrices } = new Costs(home.ledger, () => END);
  for (let year = 1; year <= 10; year++) {
    const readings = intervals(
      END - year * 365 * DAY,
      QUARTER_HOUR,
      repeat(365 * 96, 0).map((_, index) => 0.1 + Math.sin(index / 15) / 5),
    );
    home.ledger.record('grid', { kind: 'interval', unit: 'kWh', readings }, { isHistory: true });
    entityPrices.add(
      'sensor.spot',
      readings.map(({ start }, index) => ({ at: start, price: (index % 997) / 5000, per: 'kWh' })),
    );
  }
  const query = (years, bucket) =>
    home.costs(new Date(END - years * 365 * DAY).toISOString(), new Date(END).toISOString(), bucket);
  /** In processor time, of the server and the client, so that other work on the machine does not count. */
  const timeOf = async (years) => {
    const before = process.cpuUsage();
    await query(years, 'day');
    const { user, system } = process.cpuUsage(before);
    return (user + system) / 1000;
  };
  const median = (times) => times.sort((a, b) => a - b)[times.length >> 1];
  let value = 0;
  const read = () =>
    home.ledger.record('grid', {
      kind: 'interval',
      unit: 'kWh',
      readings: intervals(END - QUARTER_HOUR, QUARTER_HOUR, [++value / 1e4]),
    });
  const medianOf = async (years, before = undefined) => {
    const times = [];
    for (let run = 0; run < 21; run++) {
      before?.();
      times.push(await timeOf(years));
    }
    return median(times);
  };

  for (const [name, tariff] of Object.entries(TARIFFS)) {
    for (const years of [10, 1]) {
      await home.api('DELETE', '/meters/grid/tariff');
      const bare = await medianOf(years);
      await home.setTariff({ ...tariff, from: null });
      const [first, time, afterReading] = [await timeOf(years), await medianOf(years), await medianOf(years, read)];
      expect(sum(await query(years, 'day'))).toBeCloseTo((await query(years, 'all'))[0], 5);
      console.log(
        `${name}, ${years} y: ${time.toFixed(1)} ms, ${(time / bare).toFixed(1)} times the query without a cost;`,
        `after a reading ${(afterReading / bare).toFixed(1)} times, after a change of tariff ${(first / bare).toFixed(1)} times`,
      );
    }
  }
});
