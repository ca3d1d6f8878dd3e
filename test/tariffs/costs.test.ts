import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { DAY, HOUR, MINUTE, QUARTER_HOUR } from '../../src/metering/time.ts';
import { Costs } from '../../src/tariffs/costs.ts';
import { addMeter, at, intervals, openLedger, repeat, samples, sum } from '../support/ledger.ts';
import { homeWithTwoBills, pricedHome, span } from './support.ts';

/** A Monday. */
const T = at('2026-06-01T00:00Z');
const JUNE = ['2026-06-01T00:00Z', '2026-07-01T00:00Z'];
const days = (count, value, start = T) => intervals(start, DAY, repeat(count, value));
const hours = (count, value, start = T) => intervals(start, HOUR, repeat(count, value));
const PEAK = { price: 0.1, time_of_use: [{ name: 'Peak', days: 'weekdays', from: '16:00', to: '21:00', price: 0.3 }] };

describe('cost in the usage API', () => {
  it('is absent without a tariff, covers the whole past with the first, and is null in a gap', async () => {
    const home = await pricedHome();
    await home.use([...days(1, 10), ...days(1, 4, T + 2 * DAY)]);
    const query = { from: JUNE[0], to: '2026-06-04T00:00Z', bucket: 'day' };
    expect(JSON.stringify(await home.get('usage', query))).not.toMatch(/cost|currency/);
    expect(await home.setTariff({ price: 0.25 })).toEqual({
      from: null,
      currency: 'EUR',
      unit: 'kWh',
      billing_day: 1,
      price: 0.25,
    });
    expect(await home.get('usage', { ...query, unit: 'Wh' })).toMatchObject({
      currency: 'EUR',
      rows: [{ value: 10_000, cost: 2.5 }, { cost: null }, { cost: 1 }],
    });
  });

  it('leaves the past alone when the price changes, and follows a correction', async () => {
    const home = await pricedHome({ now: '2026-06-03T00:05Z' });
    await home.setTariff({ price: 0.2, billing_day: 15 });
    expect(await home.setTariff({ price: 0.3 })).toMatchObject({ from: '2026-06-03T00:00:00+00:00', billing_day: 15 });
    home.clock.now += DAY;
    await home.setTariff({ price: 0.3 });
    expect((await home.get('tariffs')).tariffs).toHaveLength(2);
    await home.use(days(3, 10));
    expect(await home.costs(JUNE[0], '2026-06-04T00:00Z', 'day')).toEqual([2, 2, 3]);
    await home.use(days(1, 5));
    expect(await home.costs(JUNE[0], '2026-06-04T00:00Z', 'day')).toEqual([1, 2, 3]);
    await home.setTariff({ from: null, price: 0.1 });
    expect(await home.costs(JUNE[0], '2026-06-04T00:00Z', 'day')).toEqual([0.5, 1, 3]);
    expect((await home.api('DELETE', '/meters/grid/tariff?from=null')).status).toBe(204);
    expect(await home.costs(JUNE[0], '2026-06-04T00:00Z', 'day')).toEqual([null, null, 3]);
    await home.api('DELETE', '/meters/grid/tariff');
    expect((await home.api('GET', '/meters/grid/tariff')).status).toBe(404);
  });

  it("prices a counter's rise at the hour it happened, though its readings came late", async () => {
    const home = await pricedHome({ now: '2026-06-01T08:00:13Z' });
    await home.setTariff({ price: 0.1, time_of_use: [{ name: 'Peak', from: '09:00', to: '17:00', price: 0.5 }] });
    await home.push('grid', 'counter', 'kWh', samples(T + 8 * HOUR, HOUR, [100]));
    home.clock.now += HOUR;
    await home.push('grid', 'counter', 'kWh', samples(T + 9 * HOUR, HOUR, [105]));
    expect(await home.costs('2026-06-01T08:00Z', '2026-06-01T10:00Z', 'hour')).toEqual([0.5, null]);
  });

  it('converts to the unit that is billed', async () => {
    const home = await pricedHome({ meter: { metric: 'gas' } });
    await home.use(days(1, 2), 'm³');
    await home.setTariff({ unit: 'kWh', conversion_factor: 11.2, price: 0.1 });
    await home.push('well', 'interval', 'L', days(1, 500), { metric: 'water' });
    await home.setTariff({ unit: 'm³', price: 4 }, 'well');
    expect([await home.costs(...JUNE), await home.costs(...JUNE, 'all', 'well')]).toEqual([[2.24], [2]]);
  });

  it('keeps tariffs over a restart, and not for a new meter under an old id', async () => {
    const first = await pricedHome();
    await first.use(days(1, 10));
    await first.setTariff({ price: 0.2 });
    await first.stop();
    const home = await pricedHome({ folder: first.folder });
    expect(await home.costs(...JUNE)).toEqual([2]);
    await home.api('DELETE', '/meters/grid');
    await home.push('grid', 'interval', 'kWh', days(1, 10), { metric: 'electricity_import' });
    expect(await home.costs(...JUNE)).toEqual([undefined]);
  });
});

describe('tiers', () => {
  const tiers = [{ up_to: 25, price: 0.1 }, { price: 0.2 }];

  it('count from the billing day, wherever a query starts', async () => {
    const home = await pricedHome();
    await home.use(days(6, 10));
    await home.setTariff({ billing_day: 5, price: 9, tiers });
    expect(await home.costs(JUNE[0], '2026-06-07T00:00Z', 'day')).toEqual([1, 1, 1.5, 2, 1, 1]);
    expect(await home.costs('2026-06-03T06:00Z', '2026-06-03T18:00Z')).toEqual([0.75]);
  });

  it('count on through a price change', async () => {
    const home = await pricedHome();
    await home.use(days(4, 10));
    await home.setTariff({ tiers });
    await home.setTariff({ from: '2026-06-03', tiers: [{ up_to: 25, price: 1 }], price: 2 });
    expect(await home.costs(JUNE[0], '2026-06-05T00:00Z', 'day')).toEqual([1, 1, 15, 20]);
  });

  it('stay in tier 1 at 113 of 204 kWh with 6.8 kWh a day in a 30-day period', async () => {
    const home = await pricedHome({ now: '2026-06-06T00:00Z' });
    await home.use([span(JUNE[0], '2026-06-06T00:00Z', 113)]);
    await home.setTariff({ tiers_per: 'day', tiers: [{ up_to: 6.8, price: 0.1 }, { price: 0.2 }] });
    expect(await home.get('cost')).toMatchObject({
      this_period: 11.3,
      price: { with_tax: 0.1, tier: { number: 1, counted: 113, limit: 204 } },
    });
  });

  it('can start again each midnight', async () => {
    const home = await pricedHome();
    await home.use(intervals(T, DAY, [30, 10]));
    await home.setTariff({ tiers, tiers_per: 'single_day' });
    expect(await home.costs(...JUNE)).toEqual([2.5 + 1 + 1]);
  });

  it('give a baseline credit on top of time-of-use prices', async () => {
    const home = await pricedHome();
    await home.use(hours(24, 1));
    await home.setTariff({ ...PEAK, tiers: [{ up_to: 10, price: -0.05 }] });
    expect(await home.costs(...JUNE)).toEqual([2.9]);
  });
});

describe('time of use', () => {
  it('knows weekdays, weekends, holidays and seasons', async () => {
    const home = await pricedHome();
    await home.use(hours(7 * 24, 1));
    await home.setTariff({
      holidays: ['06-02'],
      seasons: [
        { name: 'Winter', from: '10-01', price: 0.2 },
        { name: 'Summer', from: '06-04' },
      ],
      ...PEAK,
    });
    // Winter: 19 h at 0.2 and 5 at 0.3, or 24 at 0.2. Summer: the same with 0.1.
    expect(await home.costs(JUNE[0], '2026-06-08T00:00Z', 'day')).toEqual([5.3, 4.8, 5.3, 3.4, 3.4, 2.4, 2.4]);
    const { prices } = await home.get('prices', { from: JUNE[0], to: '2026-06-02T00:00Z' });
    expect(prices.map(({ start, price, time_of_use }) => [start.slice(11, 16), price, time_of_use])).toEqual([
      ['00:00', 0.2, null],
      ['16:00', 0.3, 'Peak'],
      ['21:00', 0.2, null],
    ]);
  });

  it.each([
    ['2026-10-24T22:00Z', 25, 9],
    ['2027-03-27T23:00Z', 23, 7],
  ])('follows the clock through the change of %s', async (midnight, length, nightHours) => {
    const home = await pricedHome({ meter: { timezone: 'Europe/Berlin' } });
    await home.use(hours(length, 1, at(midnight)));
    await home.setTariff({
      price: 1,
      time_of_use: [{ name: 'Night', from: '22:00', to: '06:00', price: 100 }],
      fixed_charges: [{ amount: 0.5, per: 'day' }],
    });
    expect(await home.costs(JUNE[0], '2027-06-01T00:00Z')).toEqual([nightHours * 100 + 16 + 0.5]);
  });
});

describe('bills', () => {
  it("match the two in UtilityAPI's document to the cent", async () => {
    const { bills } = await (await homeWithTwoBills()).get('bills');
    expect(bills.map(({ total, usage, lines }) => [total, usage, lines.map((line) => line.cost)])).toEqual([
      [194.78, 837, [52.88, 18.14, 62.54, 60.98, 0.24]],
      [244.82, 1017, [41.67, 14.4, 50.44, 89.28, 0.24, 10.58, 3.63, 12.51, 22.01, 0.06]],
    ]);
    expect(bills[1].lines[3]).toMatchObject({ name: 'Tier 4 Usage', quantity: 275.16129, price: 0.32445 });
  });

  it('start on the last day of February with a billing day of 31', async () => {
    const home = await pricedHome();
    await home.use([span('2027-01-31T00:00Z', '2027-04-30T00:00Z', 89)]);
    await home.setTariff({ price: 1, billing_day: 31 });
    expect((await home.get('bills')).bills.map(({ start, total }) => [start.slice(0, 10), total])).toEqual([
      ['2027-03-31', 30],
      ['2027-02-28', 31],
      ['2027-01-31', 28],
    ]);
  });

  it('follow a change of billing day, and a quarterly cycle, without a day lost or doubled', async () => {
    const home = await pricedHome();
    await home.use(days(200, 1));
    await home.setTariff({ price: 1 });
    await home.setTariff({ from: '2026-07-10', price: 1, billing_day: 20, billing_months: 3, billing_month: 8 });
    expect((await home.get('bills')).bills.map(({ start, total }) => [start.slice(0, 10), total])).toEqual([
      ['2026-11-20', 28],
      ['2026-08-20', 92],
      ['2026-07-01', 50],
      ['2026-06-01', 30],
    ]);
  });

  it('hold fixed charges, a levy, tax on both, and the export credit without tax', async () => {
    const home = await pricedHome();
    await home.use([...days(20, 15), ...days(10, -5, T + 20 * DAY)]);
    await home.setTariff({
      price: 0.2,
      export_price: 0.05,
      fixed_charges: [{ amount: 10 }, { name: 'Grid', amount: 73, per: 'year' }],
      taxes: [
        { name: 'VAT', percent: 21 },
        { name: 'Levy', per_unit: 0.01 },
      ],
    });
    const bill = await home.get('bill', { from: JUNE[0] });
    expect(bill.lines.map(({ name, cost }) => [name, cost])).toEqual([
      ['Usage', 60],
      ['Fixed charge', 10],
      ['Grid', 6],
      ['Levy', 3],
      ['VAT', 16.59],
      ['Export Credit', -2.5],
    ]);
    expect(bill.total).toBe(93.09);
    expect([await home.costs(...JUNE), await home.costs(...JUNE, 'all', 'grid_export')]).toEqual([[95.59], [2.5]]);
  });

  it('round a half cent up, and to whole yen', async () => {
    const home = await pricedHome();
    await home.use(days(1, 1));
    await home.setTariff({ price: 1.005 });
    expect((await home.get('bill', { from: JUNE[0] })).total).toBe(1.01);
    await home.setTariff({ from: null, currency: 'JPY', price: 30.6 });
    expect((await home.get('bill', { from: JUNE[0] })).total).toBe(31);
  });

  it('are projected through the tiers and the weekends still to come', async () => {
    const home = await pricedHome({ now: '2026-06-15T00:00Z' });
    await home.use(intervals(T, DAY, [12, 12, 12, 12, 12, 24, 24, 12, 12, 12, 12, 12, 24, 24]));
    await home.setTariff({ tiers: [{ up_to: 300, price: 0.1 }, { price: 0.2 }], fixed_charges: [{ amount: 9 }] });
    // June has 22 weekdays and 8 days of weekend: 456 kWh.
    expect((await home.get('cost')).projected_bill).toMatchObject({ usage: 456, total: 70.2 });
    expect((await home.get('bill')).total).toBe(25.8);
  });
});

it('compares last year under other tariffs, and changes none', async () => {
  const home = await pricedHome();
  await home.use(hours(365 * 24, 1));
  await home.setTariff({ price: 0.2 });
  const tariffs = [
    { name: 'Peak', currency: 'EUR', ...PEAK, fixed_charges: [{ amount: 1, per: 'day' }] },
    { currency: 'EUR', price_entity: { entity_id: 'sensor.spot' } },
  ];
  const { body } = await home.api('POST', '/meters/grid/tariff/comparison', { tariffs });
  // The year has 261 weekdays, each with five hours at 0.2 more.
  expect(body).toMatchObject({
    usage: 8760,
    current: { total: 1752, unpriced: 0 },
    tariffs: [
      { name: 'Peak', total: 876 + 261 + 365 },
      { total: 0, unpriced: 8760 },
    ],
  });
  expect(body.tariffs[0].months[0].total).toBe(72 + 22 + 30);
  expect(await home.get('tariff')).toMatchObject({ price: 0.2 });
  const refused = await home.api('POST', '/meters/grid/tariff/comparison', { tariffs: [{ currency: 'EUR' }] });
  expect(refused.body.error.field).toBe('tariffs[0].price');
});

describe('what other parts are given', () => {
  function pricedMeter(terms = undefined) {
    const ledger = openLedger();
    const meter = addMeter(ledger, 'grid', { unit: 'kWh', timezone: 'Europe/Berlin' });
    const costs = new Costs(ledger, () => at('2028-01-01T00:00Z'));
    const setTariff = (more) => costs.tariffs.put(meter, { from: null, currency: 'EUR', billing_day: 1, ...more });
    if (terms) setTariff(terms);
    const changes = [];
    costs.events.on('change', (_, changed) => changes.push(changed));
    const use = (readings) => ledger.record('grid', { kind: 'interval', unit: 'kWh', readings });
    return { ledger, meter, costs, changes, use, setTariff };
  }

  it('costs that add up however the time is cut', () => {
    const start = at('2026-10-20T00:00Z');
    const terms = { ...PEAK, billing_day: 27, fixed_charges: [{ name: 'Fee', amount: 7, per: 'month' }] };
    const { meter, costs, use, setTariff } = pricedMeter({
      ...terms,
      tiers: [{ up_to: 90, price: 0 }, { price: 0.07 }],
    });
    setTariff({
      ...terms,
      from: start + 9 * DAY,
      tiers_per: 'single_day',
      tiers: [{ up_to: 5, price: 0 }, { price: 1 }],
    });
    const values = Array.from({ length: 2000 }, (_, index) => (index % 13) / 37);
    use(intervals(start + 3 * MINUTE, 11 * MINUTE, values).filter((_, index) => index % 300 > 40));
    const [whole] = costs.between(meter, [start, start + 16 * DAY]);
    const cuts = fc.uniqueArray(fc.integer({ min: 1, max: 16 * 96 - 1 }), { maxLength: 30 });
    fc.assert(
      fc.property(cuts, fc.constantFrom(0, 1234), (quarters, skew) => {
        const edges = [
          start,
          ...quarters.sort((a, b) => a - b).map((quarter) => start + quarter * QUARTER_HOUR + skew),
          start + 16 * DAY,
        ];
        const parts = costs.between(meter, edges);
        expect(sum(parts)).toBeCloseTo(whole, 7);
        expect(costs.between(meter, edges.slice(-2))[0] ?? 0).toBeCloseTo(parts.at(-1) ?? 0, 7);
      }),
      { seed: 4, numRuns: 40 },
    );
  });

  it('word of later usage that a correction moves to another tier, and of a silence that fixed charges fill', () => {
    const { changes, use } = pricedMeter({
      tiers: [{ up_to: 25, price: 1 }, { price: 2 }],
      fixed_charges: [{ name: 'Standing charge', amount: 1, per: 'day' }],
    });
    use(days(4, 10));
    expect(changes).toEqual([]);
    use(days(1, 20));
    use(days(1, 10, T + 6 * DAY));
    expect(changes).toEqual([
      { start: T + DAY, end: T + 4 * DAY },
      { start: T + 4 * DAY, end: T + 7 * DAY },
    ]);
  });

  it("a utility's stated costs where no tariff applies, until they are taken away", () => {
    const { meter, costs, use, setTariff } = pricedMeter();
    use(days(3, 10));
    const stated = (readings) =>
      readings.map(({ start, end, value }) => ({ start, end, cost: value, currency: 'EUR' }));
    costs.stated.put(meter, stated([...intervals(T, 3 * DAY, [9]), ...days(1, 5)]));
    const edges = [0, 1, 2, 3].map((day) => T + day * DAY);
    expect([costs.currency(meter), costs.between(meter, edges)]).toEqual(['EUR', [5, 2, 2]]);
    setTariff({ from: T + 2 * DAY, price: 1 });
    expect(costs.between(meter, edges)).toEqual([5, 2, 10]);
    costs.stated.remove(meter, costs.stated.read(meter, { start: T, end: T + DAY }));
    expect([costs.stated.currency(meter), costs.between(meter, edges)]).toEqual([undefined, [null, null, 10]]);
  });
});
