import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { PeakWatch } from '../../src/metering/billing-peak-watch.ts';
import { DAY, HOUR, QUARTER_HOUR } from '../../src/metering/time.ts';
import { Costs } from '../../src/tariffs/costs.ts';
import { at, intervals, repeat, sum } from '../support/ledger.ts';
import { billedHome, pricedHome } from './support.ts';

const JUNE = at('2026-06-01T00:00Z');
const months = (values) =>
  values.map((value, index) => ({ start: Date.UTC(2026, index), end: Date.UTC(2026, index + 1), value }));
const bills = (home, count) =>
  Array.from({ length: count }, (_, index) => home.bill(`2026-${String(index + 1).padStart(2, '0')}-01`));
const totals = (home, count) => bills(home, count).map(({ total }) => total);
const days = (count, start = JUNE) => Array.from({ length: count + 1 }, (_, day) => start + day * DAY);
const codesOf = ({ notes }) => notes.map(({ code }) => code);

it('has the same first, partial month on the bill, in the rows and in the summary', async () => {
  const home = await pricedHome({ now: '2026-06-30T00:00Z' });
  await home.use(intervals(at('2026-06-20T00:00Z'), DAY, repeat(10, 5)));
  await home.setTariff({ price: 0.2, fixed_charges: [{ amount: 30 }], demand_charges: [{ price: 24 }] });
  const bill = await home.get('bill');
  expect([
    bill.total,
    (await home.get('cost')).this_period,
    ...(await home.costs('2026-06-01T00:00Z', '2026-07-01T00:00Z')),
  ]).toEqual([25, expect.closeTo(25, 3), expect.closeTo(25, 3)]);
  expect(codesOf(bill)).toEqual(['partial_period', 'coarse_readings']);
  expect(bill.demand).toMatchObject([
    { minutes: 15, coarse: true, peaks: [{ start: expect.stringMatching(/^2026-06-20T/) }] },
  ]);
});

it('carries a bank through years of usage, and through the bills', async () => {
  const home = await pricedHome({ now: '2029-01-01T00:00Z' });
  await home.use(months(repeat(36, 100).with(10, -400).with(23, -50)));
  await home.setTariff({ price: 1, net_metering: { true_up_month: 12, surplus_price: 0.1 } });
  expect(await home.costs('2026-01-01T00:00Z', '2029-01-01T00:00Z', 'year')).toEqual([1000 - 30, 1100 - 5, 1200]);
  expect(sum((await home.get('bills')).bills.map(({ total }) => total))).toBe(3265);
});

describe('credit', () => {
  const terms = { price: 0.2, export_price: 0.1, fixed_charges: [{ amount: 10 }] };

  it('is carried to later bills, and then expires or is paid out', () => {
    const home = billedHome();
    home.use(months([-400, 50, -100, 100]));
    const set = (export_credit, more) => home.setTariff({ from: null, ...terms, export_credit, ...more });
    set({ carry_over: true });
    expect(bills(home, 4).map(({ total, creditCarried }) => [total, creditCarried])).toEqual([
      [0, 30],
      [0, 10],
      [0, 10],
      [20, 0],
    ]);
    set({ carry_over: true, settle_month: 3 });
    expect(totals(home, 4)).toEqual([0, 0, 0, 30]);
    expect(home.bill('2026-03-01').costs).toMatchObject({ 'Credit Brought Forward': -10, 'Credit Expired': 10 });
    set({ carry_over: true, settle_month: 3, paid_out: true });
    expect(totals(home, 4)).toEqual([0, 0, -10, 30]);
    set({ carry_over: true, cap: 'energy' });
    expect(totals(home, 4)).toEqual([10, 10, 10, 10]);
    set({ cap: 15 });
    expect(totals(home, 4)).toEqual([-5, 20, 0, 30]);
    set({ carry_over: true }, { minimum_bill: { amount: 4 }, taxes: [{ percent: 50 }] });
    expect(bills(home, 2).map(({ total, creditCarried }) => [total, creditCarried])).toEqual([
      [6, 31],
      [6, 7],
    ]);
  });

  it('follows the time of use', () => {
    const home = billedHome();
    home.use(intervals(JUNE, HOUR, repeat(24, -1)));
    home.setTariff({
      price: 1,
      export_price: 0.1,
      time_of_use: [{ name: 'Peak', from: '16:00', to: '20:00', price: 2, export_price: 0.5 }],
    });
    expect(home.bill('2026-06-01').costs).toMatchObject({ 'Export Credit': -2, 'Peak Export Credit': -2 });
  });
});

it('nets each quarter-hour from the day that the tariff says so, whatever unit export is kept in', () => {
  const home = billedHome();
  const start = JUNE - HOUR / 2;
  const sold = home.ledger.meters.put('sold', {
    name: 'Sold',
    metric: 'electricity_export',
    unit: 'Wh',
    timezone: 'UTC',
  });
  home.use(intervals(start, QUARTER_HOUR, [3, 1, 3, 1]));
  home.ledger.record('sold', {
    kind: 'interval',
    unit: 'Wh',
    readings: intervals(start, QUARTER_HOUR, [1000, 3000, 1000, 3000]),
  });
  home.setTariff({ price: 1, export_price: 0.1 });
  home.setTariff({ from: '2026-06-01', price: 1, net_metering: { over: 'quarter_hour', surplus_price: 0.1 } });
  const edges = [start, JUNE, JUNE + HOUR];
  expect([home.rows(edges), home.costs.between(sold, edges)]).toEqual([
    [4, 2],
    [0.4, 0.2],
  ]);
  expect(home.bill('2026-06-01').total).toBe(1.8);
});

it('says where the type of day is not known, and leaves such usage out without a price for it', () => {
  const home = billedHome();
  home.use(intervals(JUNE, DAY, [10]));
  const tempo = {
    from: null,
    day_type_entity: 'sensor.tempo',
    time_of_use: [{ name: 'Red', day_type: 'red', price: 1 }],
  };
  home.setTariff({ ...tempo, price: 0.2 });
  expect([home.bill('2026-06-01').total, codesOf(home.bill('2026-06-01'))]).toEqual([
    2,
    ['partial_period', 'assumed_prices'],
  ]);
  home.setTariff(tempo);
  expect(home.bill('2026-06-01')).toMatchObject({ total: 0, unpriced: 10 });
  expect(home.costs.priceAt(home.grid, JUNE)).toMatchObject({ beforeTax: undefined, withTax: undefined });
});

it("counts an extra meter's own tariff towards the minimum, and names one that has no price", () => {
  const home = billedHome();
  for (const id of ['grid', 'boiler']) home.use(months([10]), id);
  home.setTariff({ price: 0.2, minimum_bill: { amount: 10 }, extra_meters: [{ meter: 'boiler' }] });
  expect(codesOf(home.bill('2026-01-01'))).toEqual(['meter_left_out']);
  home.setTariff({ price: 0.3, taxes: [{ percent: 10 }] }, 'boiler');
  expect(home.bill('2026-01-01')).toMatchObject({ total: 10.3, costs: { 'Minimum Bill Adjustment': 5 }, notes: [] });
});

describe('a bank', () => {
  it('starts with what the owner gives, and is kept apart for each time-of-use period', () => {
    const home = billedHome();
    const day = (start, night, peak) => intervals(at(start), 12 * HOUR, [night, peak]);
    home.use([...day('2026-01-01T00:00Z', 100, -70), ...day('2026-02-01T00:00Z', 100, 100)]);
    home.setTariff({
      price: 0.1,
      time_of_use: [{ name: 'Peak', from: '12:00', price: 1 }],
      net_metering: { opening_bank: 40 },
    });
    expect(bills(home, 2).map(({ costs }) => costs)).toEqual([{ Usage: 6 }, { Usage: 10, 'Peak Usage': 30 }]);
  });

  it('nets across a change of price, and is not paid out before its month is over', () => {
    const home = billedHome({ now: '2026-06-21T00:00Z' });
    home.use(intervals(JUNE, 10 * DAY, [100, -300]));
    const net_metering = { true_up_month: 6, surplus_price: 0.05 };
    home.setTariff({ price: 0.2, net_metering });
    home.setTariff({ from: '2026-06-11', price: 0.3, net_metering });
    expect(home.bill('2026-06-01')).toMatchObject({ total: 0, netMetering: { bank: 200 } });
    expect(home.costs.projectedBill(home.grid).total).toBeLessThan(-9);
    home.clock.now += 10 * DAY;
    expect(home.bill('2026-06-01')).toMatchObject({ total: -10, netMetering: { bank: 0, paid_out: 200 } });
  });

  it('is named on the bill when it has no export meter', () => {
    const home = billedHome();
    home.use(months([100]));
    home.setTariff({ price: 0.2, net_metering: {} });
    expect([home.bill('2026-01-01').total, codesOf(home.bill('2026-01-01'))]).toEqual([20, ['no_export_meter']]);
  });
});

describe('a minimum bill', () => {
  it('grows with the days, so that it costs nothing on days that keep pace with it', () => {
    const home = billedHome({ now: '2026-06-04T00:00Z' });
    home.use(intervals(JUNE, DAY, [2, 0, 0]));
    home.setTariff({ price: 1, minimum_bill: { amount: 30 } });
    expect(home.rows(days(3))).toEqual([2, 0, 1]);
    expect(home.costs.projectedBill(home.grid).total).toBe(30);
  });

  it('for the year is made up in December', () => {
    const home = billedHome();
    home.use(months(repeat(12, 5)));
    home.setTariff({ price: 1, minimum_bill: { amount: 100, per: 'year' } });
    expect(totals(home, 12)).toEqual([...repeat(11, 5), 45]);
  });
});

describe('demand', () => {
  const hours = (peaks, count = 30 * 24) =>
    intervals(
      JUNE,
      HOUR,
      repeat(count, 1).map((kw, hour) => peaks[hour] ?? kw + (hour % 2) / 10),
    );

  it('is borne by the hours that raise the peak', () => {
    const home = billedHome();
    home.use(hours({ 30: 4, 60: 3, 80: 6 }));
    home.setTariff({ price: 0, demand_charges: [{ minutes: 60, price: 10 }] });
    expect(home.rows(days(5))).toEqual([11, 29, 0, 20, 0]);
  });

  it('is shared by days between two prices, and between two bills in one month', () => {
    const home = billedHome();
    home.use(hours({ 30: 4, 600: 6 }));
    const charge = { minutes: 60, price: 30, per: 'month' };
    home.setTariff({ price: 0, demand_charges: [charge] });
    home.setTariff({ from: '2026-06-11', price: 0, demand_charges: [{ ...charge, price: 60 }] });
    expect(home.bill('2026-06-01').total).toBe(6 * (10 + 40));
    home.costs.tariffs.remove(home.grid);
    home.setTariff({ price: 0, billing_day: 11, demand_charges: [charge] });
    expect([home.bill('2026-06-01').total, home.bill('2026-06-11').total]).toEqual([40, 180 - 40]);
    home.setTariff({ from: null, price: 0, billing_day: 1, demand_charges: [{ ...charge, resets: 'billing_period' }] });
    expect(home.bill('2026-06-01').total).toBe(180);
  });

  it('sizes tiers per kW', () => {
    const home = billedHome();
    home.use(intervals(JUNE, HOUR, [4, 2, 2, 2]));
    home.setTariff({
      tiers: [{ up_to_per_kw: 2, price: 1 }, { price: 0.1 }],
      demand_charges: [{ minutes: 60, price: 0 }],
    });
    expect(home.bill('2026-06-01').total).toBe(8.2);
    expect(home.costs.usageBetween(home.grid, days(1))).toEqual([8.2]);
  });

  it('is said to be uncertain where a long reading may hide a higher peak, though the peak itself was measured', () => {
    const home = billedHome();
    home.use(hours({ 30: 4 }, 20 * 24));
    home.setTariff({ price: 0, demand_charges: [{ minutes: 60, price: 10 }] });
    expect(home.bill('2026-06-01').demand).toMatchObject([{ peak_kw: 4, coarse: false }]);
    home.use(intervals(JUNE + 20 * DAY, 10 * DAY, [240]));
    expect(home.bill('2026-06-01').demand).toMatchObject([{ peak_kw: 4, coarse: true }]);
  });

  it('rises only with an hour inside the window that lifts the mean of the highest days, or lifts it a step', () => {
    const home = billedHome();
    home.use(hours({ 8: 6, 32: 4, 56: 2, 80: 3 }, 82));
    const toBeat = (terms, hour) => {
      home.setTariff({
        from: null,
        price: 0,
        demand_charges: [{ minutes: 60, highest: 3, windows: [{ from: '07:00', to: '20:00' }], ...terms }],
      });
      return new PeakWatch(home.costs.basis(home.grid), JUNE, { get: (_key, _until, work) => work() }).toBeat(
        JUNE + hour * HOUR,
      );
    };
    expect([78, 79, 81].map((hour) => toBeat({ price: 1 }, hour))).toEqual([Infinity, 2, 3]);
    expect(toBeat({ steps: [{ up_to: 5, amount: 1 }, { amount: 2 }] }, 81)).toBe(5);
  });

  it("is watched by the month's highest quarter-hour on a meter without a tariff", () => {
    const home = billedHome();
    home.use(hours({ 8: 6 }, 48));
    const watch = new PeakWatch(home.costs.basis(home.grid), JUNE, { get: (_key, _until, work) => work() });
    expect([0, 2, 30].map((day) => watch.toBeat(JUNE + day * DAY))).toEqual([0, 6, 0]);
  });

  it('is projected from the peaks of four weeks before', () => {
    const home = billedHome({ now: '2026-07-02T00:00Z' });
    home.use(hours({ 400: 5 }, 31 * 24));
    home.setTariff({ price: 0, demand_charges: [{ minutes: 60, price: 10 }] });
    expect([home.bill('2026-07-01').total, home.costs.projectedBill(home.grid).total]).toEqual([11, 50]);
  });
});

it('prices each register of a sum at its own price, with taxes and fixed charges once', () => {
  const home = billedHome({ now: '2026-06-03T00:00Z' });
  home.use(intervals(JUNE, 12 * HOUR, [6, 0, 6, 0]), 'low');
  home.use(intervals(JUNE, 12 * HOUR, [0, 12, 0, 12]), 'high');
  home.use(intervals(JUNE, 12 * HOUR, [6, 12, 6, 12]));
  const registers = [
    { meter: 'low', name: 'Night', price: 0.1 },
    { meter: 'high', price: 0.5 },
  ];
  home.setTariff({ registers, fixed_charges: [{ amount: 1, per: 'day' }], taxes: [{ percent: 10 }] });
  expect(home.bill('2026-06-01')).toMatchObject({
    unpriced: 0,
    costs: { 'Night Usage': 1.2, 'high Usage': 12, Tax: 1.52 },
  });
  expect(home.costs.schedule(home.grid, { start: JUNE + DAY, end: JUNE + 3 * DAY })).toMatchObject([
    { price: 0.1 },
    { price: 0.5 },
    { assumed: 'fallback' },
  ]);
  expect(home.costs.projectedBill(home.grid).total).toBe(30 * 7.6 * 1.1);
  const changes = [];
  home.costs.events.on('change', ({ id }) => changes.push(id));
  home.ledger.meters.remove('low');
  expect(changes).toEqual(['grid']);
  expect(home.bill('2026-06-01')).toMatchObject({ unpriced: 12, notes: [{ code: 'meter_left_out', name: 'low' }] });
});

describe('under every term at once', () => {
  const START = at('2026-09-20T00:00Z');
  const END = START + 75 * DAY;
  const common = {
    billing_day: 9,
    price: 0.2,
    time_of_use: [{ name: 'Peak', from: '16:00', to: '21:00', price: 0.3, tiers: [{ up_to: 20, price: -0.1 }] }],
    grid_fees: [{ from: '06:00', to: '22:00', price: 0.04 }],
    fixed_charges: [{ amount: 7, per: 'month' }],
    demand_charges: [{ minutes: 30, highest: 3, mean_of_months: 3, price: 40, per: 'year' }, { price: 2 }],
    minimum_bill: { amount: 90 },
    taxes: [{ per_unit: 0.02 }, { percent: 21 }],
  };
  const wave = (index) =>
    Math.round(1000 * (Math.sin(index / 7.64) + Math.sin(index / 400) / 2 + ((index * 7) % 13) / 40)) / 1000;

  it.each([
    [{ net_metering: { over: 'year', true_up_month: 11, surplus_price: 0.05 } }],
    [{ net_metering: { over: 'hour' }, export_price: 0.4, export_credit: { carry_over: true } }],
  ])('rows add up however the time is cut, and each change of one is announced: %j', (terms) => {
    const home = billedHome({ timezone: 'Europe/Berlin' });
    const readings = intervals(
      START,
      HOUR / 2,
      repeat(75 * 48, 0).map((_, index) => wave(index)),
    );
    home.use(readings.slice(100, -300));
    home.setTariff({ ...common, ...terms });
    const ids = terms.export_price ? ['grid', 'grid_export'] : ['grid'];
    const hourly = Array.from({ length: 75 * 24 + 1 }, (_, hour) => START + hour * HOUR);
    const changes = [];
    const note = (meter, changed) => changes.push({ id: meter.id, ...changed });
    home.costs.events.on('change', note);
    home.ledger.events.on('usage', note);

    const corrections = [
      [{ ...readings[700], value: 9 }],
      [{ ...readings[900], value: -50 }],
      readings.slice(-300, -299),
      readings.slice(-299),
      readings.slice(0, 100),
    ];
    for (const correction of corrections) {
      const before = ids.map((id) => home.rows(hourly, id));
      changes.length = 0;
      home.use(correction);
      const fresh = new Costs(home.ledger, () => home.clock.now);
      ids.forEach((id, place) => {
        const after = home.rows(hourly, id);
        expect(after).toEqual(fresh.between(home.ledger.meters.require(id), hourly));
        const isTold = (start) => changes.some((one) => one.id === id && one.start < start + HOUR && one.end > start);
        const moved = hourly.filter((_, hour) => Math.abs((after[hour] ?? 0) - (before[place][hour] ?? 0)) > 1e-8);
        expect(moved.filter((start) => !isTold(start))).toEqual([]);
      });
    }

    for (const day of ['2026-10-01', '2026-11-01', '2026-12-01']) home.bill(day);
    const instants = hourly.filter((_, hour) => hour % 161 === 0);
    expect(home.costs.pricesAt(home.grid, instants)).toEqual(
      instants.map((instant) => home.costs.priceAt(home.grid, instant)),
    );
    const [whole] = home.rows([START, END]);
    const cuts = fc.uniqueArray(fc.integer({ min: 1, max: 75 * 96 - 1 }), { maxLength: 12 });
    fc.assert(
      fc.property(cuts, fc.constantFrom(0, 1234), (quarters, skew) => {
        const edges = [
          START,
          ...quarters.sort((a, b) => a - b).map((quarter) => START + quarter * QUARTER_HOUR + skew),
          END,
        ];
        const parts = home.rows(edges);
        expect(sum(parts)).toBeCloseTo(whole, 6);
        expect(home.rows(edges.slice(-2))[0] ?? 0).toBeCloseTo(parts.at(-1) ?? 0, 6);
      }),
      { seed: 17, numRuns: 8 },
    );
  });
});
