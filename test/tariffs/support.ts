import { expect } from 'vitest';
import { bucketEdges } from '../../src/metering/calendar.ts';
import { zoneNamed } from '../../src/metering/zone.ts';
import { Costs } from '../../src/tariffs/costs.ts';
import { draftTariff } from '../../src/tariffs/drafting.ts';
import { tariffDraft } from '../../src/tariffs/schema.ts';
import { runHub } from '../support/hub.ts';
import { addMeter, at, openLedger, sum } from '../support/ledger.ts';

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

/** A ledger with the meter `grid` and its costs, without a hub. A negative reading is export. */
export function billedHome({ now = '2028-01-01T00:00Z', timezone = 'UTC' } = {}) {
  const clock = { now: at(now) };
  const ledger = openLedger({ now: () => clock.now });
  const costs = new Costs(ledger, () => clock.now);
  const meterOf = (id) => ledger.meters.get(id) ?? addMeter(ledger, id, { unit: 'kWh', timezone });
  const grid = meterOf('grid');
  const rows = (edges, id = 'grid') => costs.between(meterOf(id), edges);
  return {
    clock,
    ledger,
    costs,
    grid,
    rows,
    use(readings, id = 'grid') {
      meterOf(id);
      expect(ledger.record(id, { kind: 'interval', unit: 'kWh', readings }).rejected).toEqual([]);
    },
    setTariff(body, id = 'grid') {
      const meter = meterOf(id);
      const setting = { meter, meters: ledger.meters, versions: costs.tariffs.own(meter), now: clock.now };
      const tariff = draftTariff(tariffDraft.parse(body), { ...setting, home: { currency: 'EUR' } });
      costs.tariffs.put(meter, tariff);
      return tariff;
    },
    /** The bill of the period that holds a day, once its rows are seen to add up to it by the hour and by the day. */
    bill(day) {
      const period = costs.billingPeriod(grid, at(`${day}T12:00Z`));
      const bill = costs.bill(grid, period);
      const versions = costs.tariffs.own(grid);
      const exporter = costs.tariffs.exportMeterOf(grid, versions);
      for (const bucket of ['hour', 'day']) {
        const edges = bucketEdges(period, bucket, zoneNamed(timezone));
        const extras = (versions.at(-1).extra_meters ?? []).flatMap(({ meter }) => rows(edges, meter));
        const total = sum([...rows(edges), ...extras]) - (exporter ? sum(rows(edges, exporter.id)) : 0);
        expect(Math.abs(total - bill.total)).toBeLessThan(0.006 * (bill.lines.length + 1));
      }
      return { ...bill, costs: Object.fromEntries(bill.lines.map(({ name, cost }) => [name, cost])) };
    },
  };
}
