import { describe, expect, it } from 'vitest';
import { DAY, HOUR, QUARTER_HOUR } from '../../src/metering/time.ts';
import { at, intervals, repeat } from '../support/ledger.ts';
import { billedHome, span } from './support.ts';

/** A Monday. */
const JUNE = at('2026-06-01T00:00Z');
const month = (number, value, year = 2026) => ({
  start: Date.UTC(year, number - 1),
  end: Date.UTC(year, number),
  value,
});
const months = (values) => values.map((value, index) => month(index + 1, value));
const totals = (home, count = 12) =>
  months(repeat(count, 0)).map(({ start }) => home.bill(new Date(start).toISOString().slice(0, 10)).total);
/** Even intervals at `kw`, but for those that start at the given times. */
function load(start, days, step, kw, peaks = {}) {
  const higher = new Map(Object.entries(peaks).map(([time, power]) => [at(time), power]));
  return intervals(start, step, repeat((days * DAY) / step, 0)).map((reading) => ({
    ...reading,
    value: ((higher.get(reading.start) ?? kw) * step) / HOUR,
  }));
}
/** A home whose import and export are two registers that can both count in one interval. */
function solarHome(imported, exported, options) {
  const home = billedHome(options);
  home.ledger.meters.put('sold', { name: 'Sold', metric: 'electricity_export', unit: 'kWh', timezone: 'UTC' });
  home.use(imported);
  home.use(exported, 'sold');
  return home;
}

describe('the United States', () => {
  it('banks a surplus, bills tiers on what is left, and pays the bank out after the minimum', () => {
    const home = billedHome();
    home.use(months([400, -150, -100, 300, 700, 0, 0, 0, 0, 0, -200, 50]));
    home.setTariff({
      tiers: [{ up_to: 300, price: 0.1 }, { price: 0.2 }],
      minimum_bill: { amount: 10 },
      net_metering: { true_up_month: 12, surplus_price: 0.03 },
    });
    expect(totals(home)).toEqual([50, 10, 10, 10, 110, 10, 10, 10, 10, 10, 10, 10 - 150 * 0.03]);
    expect(home.bill('2026-04-01')).toMatchObject({
      costs: { 'Tier 1 Usage': 5, 'Minimum Bill Adjustment': 5 },
      netMetering: { imported: 300, exported: 0, bank_before: 250, bank: 0 },
    });
    expect(home.costs.priceAt(home.grid, at('2026-05-01T00:00Z') - 1).tier).toMatchObject({ number: 1, limit: 300 });
  });

  it('raises 5 kWh to the minimum bill of 10, even if the readings cover one day', () => {
    const home = billedHome();
    home.use([span('2026-06-03T00:00Z', '2026-06-04T00:00Z', 5)]);
    home.setTariff({ price: 0.26, minimum_bill: { amount: 10 } });
    expect(home.bill('2026-06-01')).toMatchObject({ total: 10, costs: { Usage: 1.3, 'Minimum Bill Adjustment': 8.7 } });
  });

  it('bills demand by tier, and no less than the ratchet on the summer peak', () => {
    const home = billedHome();
    home.use(
      load(at('2026-08-01T00:00Z'), 92, HOUR, 1, {
        '2026-08-10T17:00Z': 10,
        '2026-09-10T17:00Z': 20,
        '2026-10-10T17:00Z': 3,
      }),
    );
    const ratchet = { percent: 60, months: [8] };
    home.setTariff({
      price: 0,
      demand_charges: [{ minutes: 60, ratchet, tiers: [{ up_to: 5, price: 2 }, { price: 10 }] }],
    });
    expect(['08', '09', '10'].map((number) => home.bill(`2026-${number}-01`).total)).toEqual([60, 160, 20]);
    expect(home.bill('2026-10-01')).toMatchObject({
      demand: [{ peak_kw: 3, billed_kw: 6 }],
      notes: [{ code: 'short_history' }],
    });
  });
});

describe('the Netherlands', () => {
  const net_metering = { over: 'year', surplus_price: 0.05 };

  it('nets 3,000 kWh in and 4,000 out to −50, though the winter was billed before the summer came', () => {
    const home = solarHome(months(repeat(12, 250)), months([0, 0, 0, 400, 700, 900, 900, 700, 400, 0, 0, 0]));
    home.setTariff({ price: 0.3, net_metering });
    expect(totals(home)).toEqual([75, 75, 75, -45, -135, -45, 0, 0, 0, 0, 0, -50]);
    expect(home.costs.bill(home.grid, span('2026-01-01T00:00Z', '2027-01-01T00:00Z')).total).toBe(-50);
    home.setTariff({
      from: null,
      price: 0.3,
      billing_months: 12,
      net_metering: { true_up_month: 12, surplus_price: 0.05 },
    });
    expect(home.bill('2026-01-01').total).toBe(-50);
  });

  it('gives back the energy tax and VAT on what is netted, and charges a fee for all export', () => {
    const home = solarHome(months([300, 100]), months([0, 250]));
    const taxes = [
      { name: 'Energy tax', per_unit: 0.1 },
      { name: 'VAT', percent: 21 },
    ];
    home.setTariff({ price: 0.2, taxes, net_metering: { ...net_metering, export_fee: 0.04 } });
    expect(home.bill('2026-02-01').costs).toEqual({
      'Netted Earlier Usage': -30,
      'Export Fee': 10,
      'Energy tax': -15,
      VAT: -7.35,
    });
  });

  it('settles the bank when netting ends with 2026, and pays for all export from then on', () => {
    const home = solarHome([month(12, 100), month(13, 100)], [month(12, 300), month(13, 300)]);
    home.setTariff({
      price: 0.3,
      export_price: 0.08,
      net_metering: { ...net_metering, true_up_month: 6, until: '2027-01-01' },
    });
    expect(home.bill('2026-12-01').costs).toEqual({ 'Surplus True-up': -10 });
    expect(home.bill('2027-01-01').costs).toEqual({ Usage: 30, 'Export Credit': -24 });
  });
});

it('Flanders: bills the mean of the monthly quarter-hour peaks, each at least 2.5 kW, by the year', () => {
  const home = billedHome({ timezone: 'Europe/Brussels' });
  const peaks = { '2026-04-10T17:15Z': 6.5, '2026-05-10T17:15Z': 1.8, '2026-06-10T17:15Z': 3 };
  home.use(load(at('2026-03-31T22:00Z'), 91, QUARTER_HOUR, 0.4, peaks));
  home.setTariff({
    price: 0,
    demand_charges: [{ name: 'Capacity', minimum_kw: 2.5, mean_of_months: 12, price: 36.5, per: 'year' }],
  });
  // (6.5 + 2.5 + 3) / 3 = 4 kW, at 0.10 a day.
  expect(home.bill('2026-06-01')).toMatchObject({ total: 12, demand: [{ peak_kw: 3, billed_kw: 4, coarse: false }] });
  expect(home.bill('2026-05-01').total).toBe(13.95);
});

it('Norway: picks a step by the three highest hours on different days, with day and night fees on top of spot', () => {
  const home = billedHome();
  const peaks = { '2026-06-02T17:00Z': 9, '2026-06-02T18:00Z': 8, '2026-06-09T17:00Z': 3, '2026-06-20T03:00Z': 2.4 };
  home.use(load(JUNE, 30, HOUR, 1, peaks));
  home.costs.entityPrices.add('sensor.spot', [{ at: JUNE, end: JUNE + 30 * DAY, price: 1 }]);
  home.setTariff({
    currency: 'NOK',
    price_entity: { entity_id: 'sensor.spot' },
    grid_fees: [
      { name: 'Day', days: 'weekdays', from: '06:00', to: '22:00', price: 0.4 },
      { name: 'Night', price: 0.3 },
    ],
    demand_charges: [
      {
        name: 'Capacity',
        minutes: 60,
        highest: 3,
        per: 'month',
        steps: [{ up_to: 2, amount: 125 }, { up_to: 5, amount: 200 }, { amount: 325 }],
      },
    ],
  });
  // 22 weekdays of 16 hours, and 17 kWh more in the peaks by day.
  expect(home.bill('2026-06-01')).toMatchObject({
    costs: { Usage: 738.4, Day: (352 + 17) * 0.4, Night: 110.82, Capacity: 200 },
    demand: [{ peak_kw: 4.8 }],
  });
});

it('Sweden: bills the mean of the three highest hours on different days within the window', () => {
  const home = billedHome();
  const inside = { '2026-11-02T08:00Z': 6, '2026-11-03T19:00Z': 5, '2026-11-30T07:00Z': 4, '2026-11-04T08:00Z': 3 };
  const outside = {
    '2026-11-07T08:00Z': 11,
    '2026-11-05T20:00Z': 11,
    '2026-11-06T08:00Z': 11,
    '2026-10-06T08:00Z': 11,
  };
  home.use(load(at('2026-10-01T00:00Z'), 61, HOUR, 1, { ...inside, ...outside }));
  const windows = [{ days: 'weekdays', from: '07:00', to: '20:00' }];
  home.setTariff({
    price: 0,
    holidays: ['11-06'],
    demand_charges: [{ minutes: 60, highest: 3, months: [11, 12, 1, 2, 3], windows, price: 80, per: 'month' }],
  });
  expect([home.bill('2026-10-01').total, home.bill('2026-11-01').total]).toEqual([0, 400]);
});

it('Australia: bills the highest half-hour in the window for each day, and the controlled load on the same bill', () => {
  const home = billedHome({ timezone: 'Australia/Adelaide' });
  const start = at('2026-06-01T00:00+09:30');
  home.use(
    load(start, 30, QUARTER_HOUR, 1, {
      '2026-06-10T17:00+09:30': 7,
      '2026-06-11T17:15+09:30': 5,
      '2026-06-11T17:30+09:30': 5,
      '2026-06-12T12:00+09:30': 20,
    }),
  );
  home.use([{ start, end: start + 30 * DAY, value: 200 }], 'boiler');
  home.setTariff({
    price: 0,
    demand_charges: [
      {
        name: 'Demand',
        minutes: 30,
        months: [6, 7, 8],
        windows: [{ from: '17:00', to: '21:00' }],
        price: 0.2,
        per: 'day',
      },
    ],
    extra_meters: [{ meter: 'boiler', price: 0.15 }],
    taxes: [{ name: 'GST', percent: 10 }],
  });
  expect(home.bill('2026-06-01')).toMatchObject({
    total: 59.4,
    costs: { Demand: 4 * 0.2 * 30, GST: 2.4, 'boiler: Usage': 30, 'boiler: GST': 3 },
  });
});

describe('Germany and Denmark', () => {
  const spot = { price_entity: { entity_id: 'sensor.spot' } };

  it('add a grid fee of 0.15 from 17 to 21, and else 0.05, to a spot price of 0.10', () => {
    const home = billedHome();
    home.use(intervals(JUNE, DAY, [24]));
    home.costs.entityPrices.add('sensor.spot', [{ at: JUNE, end: JUNE + DAY, price: 0.1 }]);
    home.setTariff({ ...spot, grid_fees: [{ from: '17:00', to: '21:00', price: 0.15 }, { price: 0.05 }] });
    expect(home.bill('2026-06-01')).toMatchObject({ total: 4, costs: { Usage: 2.4, 'Grid fee': 1.6 } });
    expect(home.costs.priceAt(home.grid, JUNE + 18 * HOUR).beforeTax).toBe(0.25);
  });

  it('take the fee of the season, and a price for each quarter-hour', () => {
    const home = billedHome();
    const start = at('2026-09-30T23:30Z');
    home.use(intervals(start, QUARTER_HOUR, [1, 2, 3, 4]));
    home.costs.entityPrices.add(
      'sensor.spot',
      intervals(start, QUARTER_HOUR, [0.1, 0.2, -0.1, 0.4]).map(({ start, end, value }) => ({
        at: start,
        end,
        price: value,
      })),
    );
    home.setTariff({
      ...spot,
      grid_fees: [
        { name: 'Winter', months: [10, 11, 12, 1, 2, 3], price: 1 },
        { name: 'Summer', price: 0.5 },
      ],
    });
    expect(home.rows([start, start + HOUR / 2, start + HOUR])).toEqual([2, 8.3]);
  });
});

it('France: prices a Tempo day from 06:00 to 06:00 by its colour, though the entity switches at midnight', () => {
  const home = billedHome();
  home.use(load(JUNE, 3, HOUR, 1));
  const colours = intervals(JUNE - DAY, DAY, ['Bleu', 'Bleu', 'Rouge', 'Blanc']);
  home.costs.dayTypes.timeline.write('sensor.tempo', colours, 'published');
  const prices = { bleu: [0.1, 0.2], blanc: [0.3, 0.4], rouge: [1, 2] };
  home.setTariff({
    day_type_entity: 'sensor.tempo',
    day_type_starts: '06:00',
    time_of_use: Object.entries(prices).flatMap(([day_type, [low, high]]) => [
      { name: `${day_type} HP`, day_type, from: '06:00', to: '22:00', price: high },
      { name: `${day_type} HC`, day_type, price: low },
    ]),
  });
  // The red day's cheap hours run on until 06:00 on the third.
  expect(home.rows([0, 1, 2, 3].map((day) => JUNE + day * DAY))).toEqual([4, 0.6 + 32 + 2, 6 + 6.4 + 0.6]);
  expect(home.bill('2026-06-01').costs['rouge HC Usage']).toBe(8);
});

describe('Spain', () => {
  const charges = {
    fixed_charges: [
      { name: 'Power', amount: 10 },
      { name: 'Meter rent', amount: 0.81 },
    ],
    taxes: [
      { name: 'Electricity tax', percent: 5.1127, excludes: ['Meter rent'] },
      { name: 'VAT', percent: 21, compound: true },
    ],
  };

  it('taxes all but the rent, and puts VAT on top of it all', () => {
    const home = billedHome();
    home.use([month(6, 100)]);
    home.setTariff({ price: 0.15, ...charges });
    expect(home.bill('2026-06-01')).toMatchObject({ total: 32.78, costs: { 'Electricity tax': 1.28, VAT: 5.69 } });
    expect(home.costs.priceAt(home.grid, JUNE).withTax).toBeCloseTo(0.15 * 1.051127 * 1.21, 9);
  });

  it('nets solar each hour, and caps the credit at the cost of the energy, before tax', () => {
    const rest = span('2026-06-01T03:00Z', '2026-07-01T00:00Z', 0);
    const home = solarHome(
      [...intervals(JUNE, HOUR / 2, [6, 4, 5, 0, 0, 0]), rest],
      intervals(JUNE, HOUR / 2, [0, 2, 0, 9, 20, 20]),
    );
    const tariff = {
      from: null,
      price: 0.2,
      net_metering: { over: 'hour' },
      export_credit: { cap: 'energy', before_tax: true },
      ...charges,
    };
    home.setTariff({ ...tariff, export_price: 0.1 });
    // The hours net to 8 in, 4 out and 40 out. Tax is left on the fixed charges alone.
    expect(home.bill('2026-06-01')).toMatchObject({
      total: 13.7,
      costs: { Usage: 1.6, 'Export Credit': -4.4, 'Credit Over the Cap': 2.8, 'Electricity tax': 0.51, VAT: 2.38 },
    });
    expect(home.rows([JUNE, JUNE + HOUR, JUNE + 2 * HOUR], 'sold')).toEqual([0, 0.4]);
    home.setTariff({ ...tariff, export_price: 0.01 });
    expect(home.bill('2026-06-01').costs).not.toHaveProperty('Credit Over the Cap');
  });
});
