import { describe, expect, it } from 'vitest';
import { HOUR } from '../../src/metering/time.ts';
import { at, intervals, repeat } from '../support/ledger.ts';
import { billedHome, pricedHome } from './support.ts';

/** A schedule from a function of the month (from 1) and the hour. */
const schedule = (periodAt) =>
  repeat(12, 0).map((_, month) => repeat(24, 0).map((_, hour) => Number(periodAt(month + 1, hour))));
const FLAT = { energyratestructure: [[{ rate: 0.08, adj: 0.02, unit: 'kWh' }]] };
const load = (urdb, more = {}) => billedHome().setTariff({ urdb, ...more });
const notesOf = ({ notes = [] }) => notes.map(({ code, field }) => `${code} ${field}`);

describe('a loaded rate', () => {
  it('is a plain tariff where it can be, in any of the forms that OpenEI gives', () => {
    const plain = {
      currency: 'USD',
      unit: 'kWh',
      name: 'Power Co: R',
      price: 0.1,
      fixed_charges: [{ amount: 9, per: 'billing_period' }],
    };
    const record = {
      ...FLAT,
      utility: 'Power Co',
      name: 'R',
      fixedchargefirstmeter: 108,
      fixedchargeunits: '$/year',
      label: 'a1',
      mincharge: null,
    };
    const bulk = {
      utilityName: 'Power Co',
      rateName: 'R',
      energyRateStrux: [{ energyRateTiers: [{ rate: '0.1' }] }],
      fixedMonthlyCharge: 9,
    };
    for (const urdb of [record, { items: [record] }, bulk])
      expect(load(urdb)).toMatchObject({ ...plain, notes: undefined });
  });

  it('has seasons, periods with their own tiers and sell rates, and hours that pass midnight', () => {
    const tiers = (rate) => [
      { max: 10, unit: 'kWh daily', rate, sell: rate / 2 },
      { unit: 'kWh daily', rate: rate * 2, sell: rate / 2 },
    ];
    const isSummer = (month) => month >= 6 && month <= 9;
    const tariff = load({
      energyratestructure: [tiers(0.1), tiers(0.3)],
      energyweekdayschedule: schedule((month, hour) => isSummer(month) && (hour >= 20 || hour < 2)),
      energyweekendschedule: schedule(() => 0),
    });
    const added = (price) => [{ up_to: 10, price: 0 }, { price }];
    expect(tariff).toMatchObject({
      tiers_per: 'day',
      seasons: [
        { name: 'Jun–Sep', from: '06-01' },
        { name: 'Oct–May', from: '10-01' },
      ],
      time_of_use: [
        {
          name: 'On-peak',
          season: 'Jun–Sep',
          days: 'weekdays',
          from: '20:00',
          to: '02:00',
          price: 0.3,
          tiers: added(0.3),
          export_price: 0.15,
        },
        { name: 'Off-peak', season: 'Jun–Sep', price: 0.1, tiers: added(0.1), export_price: 0.05 },
        { name: 'All hours', season: 'Oct–May', price: 0.1 },
      ],
    });
  });

  it('bills demand by season and by time of use, with a ratchet', () => {
    const home = billedHome();
    const start = at('2026-06-01T00:00Z');
    home.use(
      intervals(
        start,
        HOUR,
        repeat(61 * 24, 1)
          .with(3, 10)
          .with(17, 4)
          .with(5 * 24 + 17, 8),
      ),
    );
    const tariff = home.setTariff({
      urdb: {
        flatdemandstructure: [[{ rate: 1 }], [{ max: 5, rate: 2, adj: 1 }, { rate: 4 }]],
        flatdemandmonths: [0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0],
        demandratestructure: [[{ rate: 0 }], [{ rate: 0.1 }]],
        demandrateunit: 'kW daily',
        demandweekdayschedule: schedule((month, hour) => hour >= (month === 6 ? 16 : 18) && hour < 20),
        demandweekendschedule: schedule(() => 0),
        demandwindow: 60,
        lookbackPercent: 0.5,
        lookbackRange: 11,
      },
    });
    expect(home.bill('2026-06-01').costs).toEqual({ Usage: 0, 'Demand (Jun)': 35, 'Demand, period 2': 12 });
    expect(home.bill('2026-07-01').costs).toEqual({ Usage: 0, 'Demand (Jul–May)': 5, 'Demand, period 2': 3.1 });
    expect(notesOf(tariff)).toEqual(['assumed energyratestructure', 'assumed lookbackpercent']);
  });

  it('has steps of kWh within a block per kW', () => {
    const given = [
      [2, 'kWh/kW', 0],
      [5, 'kWh', 4],
      [undefined, 'kWh', 3],
      [3, 'kWh/kW', 2],
      [undefined, 'kWh/kW', 1],
    ];
    const home = billedHome();
    home.use(intervals(at('2026-06-01T00:00Z'), HOUR, [4, 4, 4, 4]));
    home.setTariff({ urdb: { energyratestructure: [given.map(([max, unit, rate]) => ({ max, unit, rate }))] } });
    expect(home.bill('2026-06-01').total).toBe(5 * 4 + 3 * 3 + 4 * 2 + 4 * 1);
  });

  it('names whatever it leaves out or assumes, and nothing that is empty', () => {
    const tariff = load({
      energyratestructure: [
        [
          { max: 500, rate: 0.1, sell: 0.05 },
          { max: 400, rate: 0.2 },
          { max: 900, rate: 0.3 },
        ],
      ],
      flatdemandstructure: [[{ rate: 5 }]],
      flatdemandunit: 'kVA',
      demandwindow: 5,
      mincharge: 0.4,
      minchargeunits: '$/day',
      servicetype: 'Delivery',
      dgrules: 'Buy All Sell All',
      coincidentratestructure: [[{ rate: 3 }]],
      demandratchetpercentage: repeat(12, 0.8),
      fueladjustmentsmonthly: repeat(12, 0),
      energyattrs: [{ 'Storm rider': '2%' }],
      newcharge: 4,
    });
    expect(tariff).toMatchObject({
      tiers: [{ up_to: 500 }, { price: 0.3 }],
      minimum_bill: { amount: 0.4, per: 'day' },
    });
    expect(notesOf(tariff)).toEqual([
      'left_out energyratestructure.sell',
      'left_out energyratestructure',
      ...['energyratestructure', 'flatdemandunit', 'demandwindow', 'dgrules', 'servicetype'].map(
        (field) => `assumed ${field}`,
      ),
      ...['coincidentratestructure', 'demandratchetpercentage', 'energyattrs', 'newcharge'].map(
        (field) => `left_out ${field}`,
      ),
    ]);
  });

  it('takes other fields beside it, and nets export only where that is certain', () => {
    const record = { ...FLAT, fixedchargefirstmeter: 5, fixedchargeunits: '$/month', dgrules: 'Net Metering' };
    const tariff = load(record, {
      name: 'Mine',
      billing_months: 2,
      fixed_charges: [{ amount: 1 }],
      taxes: [{ percent: 7 }],
    });
    expect(tariff).toMatchObject({
      name: 'Mine',
      fixed_charges: [{ amount: 10 }, { amount: 1 }],
      taxes: [{ percent: 7 }],
      net_metering: undefined,
    });
    expect(notesOf(tariff)).toEqual(['net_metering dgrules']);
    expect(load({ ...FLAT, dgrules: 'Net Billing Hourly' }, { export_price: 0.05 }).net_metering).toEqual({
      over: 'hour',
    });
  });

  it('can be previewed and compared without being stored', async () => {
    const home = await pricedHome();
    await home.use(intervals(at('2027-05-01T00:00Z'), HOUR, [10]));
    expect((await home.api('POST', '/meters/grid/tariff/preview', { urdb: FLAT })).body).toMatchObject({ price: 0.1 });
    const { body } = await home.api('POST', '/meters/grid/tariff/comparison', { tariffs: [{ urdb: FLAT }] });
    expect([body.tariffs[0].total, (await home.get('tariffs')).tariffs]).toEqual([1, []]);
  });
});
