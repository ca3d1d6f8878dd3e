import { expect, it } from 'vitest';
import { DAY, QUARTER_HOUR } from '../../src/metering/time.ts';
import { Costs } from '../../src/tariffs/costs.ts';
import { at, intervals, repeat, sum } from '../support/ledger.ts';
import { pricedHome } from '../tariffs/support.ts';

const END = at('2027-01-01T00:00Z');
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
};

it('prints what a cost adds to a usage query, by day over one year and ten', async () => {
  const home = await pricedHome({ meter: { timezone: 'Europe/Brussels' } });
  const { entityPrices } = new Costs(home.ledger, () => END);
  for (let year = 1; year <= 10; year++) {
    const readings = intervals(END - year * 365 * DAY, QUARTER_HOUR, repeat(365 * 96, 0.1));
    home.ledger.record('grid', { kind: 'interval', unit: 'kWh', readings }, { isHistory: true });
    entityPrices.add(
      'sensor.spot',
      readings.map(({ start }, index) => ({ at: start, price: (index % 997) / 5000, per: 'kWh' })),
    );
  }
  const query = (years, bucket) =>
    home.costs(new Date(END - years * 365 * DAY).toISOString(), new Date(END).toISOString(), bucket);
  const median = async (years) => {
    const times = [];
    for (let run = 0; run < 15; run++) {
      const start = performance.now();
      await query(years, 'day');
      times.push(performance.now() - start);
    }
    return times.sort((a, b) => a - b)[7];
  };

  const bare = { 10: await median(10), 1: await median(1) };
  for (const [name, tariff] of Object.entries(TARIFFS)) {
    await home.setTariff({ ...tariff, from: null });
    expect(sum(await query(10, 'day'))).toBeCloseTo((await query(10, 'all'))[0], 5);
    for (const years of [10, 1]) {
      const time = await median(years);
      console.log(
        `${name}, ${years} y: ${time.toFixed(1)} ms, ${(time / bare[years]).toFixed(1)} times the query without a cost`,
      );
    }
  }
});
