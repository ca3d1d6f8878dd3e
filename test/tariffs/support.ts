import { expect } from 'vitest';
import { runHub } from '../support/hub.ts';
import { at } from '../support/ledger.ts';

/** A hub with the meter `grid`, and a clock that the test moves. */
export async function pricedHome({ now = '2027-06-01T00:00Z', meter = {}, options = {}, folder = undefined } = {}) {
  const clock = { now: at(now) };
  const hub = await runHub(options, { now: () => clock.now, folder });
  await hub.api('PUT', '/meters/grid', { name: 'Grid', metric: 'electricity_import', ...meter });
  const get = async (path, query = {}, id = 'grid') =>
    (await hub.api('GET', `/meters/${id}/${path}?${new URLSearchParams(query)}`)).body;
  return {
    ...hub,
    clock,
    get,
    use: (readings, unit = 'kWh') => hub.push('grid', 'interval', unit, readings),
    async setTariff(tariff, id = 'grid') {
      const { status, body } = await hub.api('PUT', `/meters/${id}/tariff`, { currency: 'EUR', ...tariff });
      expect({ status, body }).toMatchObject({ status: 200 });
      return body;
    },
    costs: async (from, to, bucket = 'all', id = 'grid') =>
      (await get('usage', { from, to, bucket }, id)).rows.map((row) => row.cost),
  };
}

export const span = (start, end, value) => ({ start: at(start), end: at(end), value });

/** The tariff behind the two bills in UtilityAPI's v1 document: 10.9 kWh a day, then 130% and 200% of that. */
export const residential = (prices) => ({
  name: 'E1',
  currency: 'USD',
  billing_day: 7,
  billing_dates: ['2015-02-06'],
  tiers_per: 'day',
  tiers: [10.9, 14.17, 21.8, undefined].map((up_to, index) => ({ up_to, price: prices[index] })),
  taxes: [{ name: 'Energy Commission Tax', per_unit: 0.00029 }],
});

export async function homeWithTwoBills() {
  const home = await pricedHome({ meter: { timezone: 'America/Los_Angeles' } });
  await home.use([
    span('2014-12-07T08:00Z', '2015-01-07T08:00Z', 1017),
    span('2015-01-07T08:00Z', '2015-02-06T08:00Z', 837),
  ]);
  await home.setTariff(residential([0.15293, 0.17614, 0.26445, 0.32445]));
  await home.setTariff({ ...residential([0.1617, 0.18491, 0.27322, 0.33322]), from: '2015-01-01' });
  return home;
}
