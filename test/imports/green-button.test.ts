import { describe, expect, it } from 'vitest';
import { ALL_TIME, at, totalOf } from '../support/ledger.ts';
import { DAY, feed, HOUR, openImporter, summary, zipOf } from './support.ts';

const T = at('2026-01-14T00:00Z');
const hours = (...values) => values.map((value, index) => [T + index * HOUR, 3600, value]);

describe('a Green Button feed', () => {
  it('gives 1.5 kWh costing 0.25 for uom 72, multiplier -3, value 1500000 and cost 25000', async () => {
    const { take, ledger, costs } = openImporter();
    const { series } = await take(
      feed([{ uom: 72, powerOfTenMultiplier: -3, currency: 840, readings: [[T, 3600, 1500000, 25000]] }]),
    );
    expect(series).toMatchObject([{ total: 1.5, unit: 'kWh', cost: 0.25, currency: 'USD' }]);
    expect(totalOf(ledger, series[0].meter)).toBe(1.5);
    expect(costs.between(ledger.meters.require(series[0].meter), [T, T + DAY])).toEqual([0.25]);
  });

  it('gives 37 therms for uom 169, multiplier -3 and value 37000, also zipped', async () => {
    const xml = feed([{ uom: 169, powerOfTenMultiplier: -3, readings: hours(37000) }], { kind: 1 });
    for (const file of [xml, zipOf({ 'gas.xml': xml, 'style.xslt': '<!DOCTYPE x><x/>' })])
      expect(summary(await openImporter().take(file))).toEqual(['gas 37 therm 1 2026-01-14T00:00 2026-01-14T01:00']);
  });

  it('takes each direction, and leaves out net and demand', async () => {
    const report = await openImporter().take(
      feed([
        { uom: 72, flowDirection: 4, readings: hours(1000, -400) },
        { uom: 72, flowDirection: 1, readings: hours(1000, 100) },
        { uom: 72, flowDirection: 19, readings: hours(0, 500) },
        { uom: 38, flowDirection: 1, readings: hours(7000, 7000) },
      ]),
    );
    expect(report.series.map(({ metric, total }) => [metric, total])).toEqual([
      ['electricity_import', 1.1],
      ['electricity_export', 0.5],
    ]);
    expect(report.notes.join()).toMatch(/uom 38.*net/);
  });

  it('splits net readings that come alone', async () => {
    const { series } = await openImporter().take(
      feed([{ uom: 72, flowDirection: 4, readings: hours(1000, -400, 500) }]),
    );
    expect(series.map(({ total }) => total)).toEqual([1.5, 0.4]);
  });

  it('counts a day once that it gives by hour too', async () => {
    const { take, ledger } = openImporter();
    const { series } = await take(
      feed([
        { uom: 72, readings: [[T, 86400, 10000]] },
        { uom: 72, readings: hours(1000, 2000) },
      ]),
    );
    expect([series[0].total, totalOf(ledger, series[0].meter)]).toEqual([10, 10]);
  });

  it('books the rise of a register', async () => {
    const { series } = await openImporter().take(
      feed([{ uom: 128, accumulationBehaviour: 1, readings: hours(5000, 5010, 5030) }], { kind: 2 }),
    );
    expect(series).toMatchObject([{ metric: 'water', kind: 'counter', total: 30, unit: 'gal' }]);
  });

  const days = (...values) => values.map((value, index) => [T + index * DAY, 86400, value]);
  it.each([
    [
      'price periods',
      [
        { tou: 1, readings: days(1000, 2000) },
        { tou: 2, readings: days(3000, 4000) },
      ],
      [10],
    ],
    [
      'tiers beside their total',
      [
        { consumptionTier: 1, readings: days(1000) },
        { consumptionTier: 2, readings: days(3000) },
        { readings: days(4000) },
      ],
      [4],
    ],
    [
      'one reading of the register beside intervals',
      [{ readings: hours(1000, 2000) }, { accumulationBehaviour: 1, readings: days(5003000) }],
      [3],
    ],
    ['a register that stands still', [{ accumulationBehaviour: 3, readings: days(5003000, 5003000, 5003000) }], [0]],
    [
      'demand in Wh',
      [
        { kind: 12, readings: hours(1000, 2000) },
        { kind: 8, readings: days(9000) },
      ],
      [3],
    ],
    [
      'net and forward',
      [
        { flowDirection: 1, readings: hours(1000, 500) },
        { flowDirection: 4, readings: hours(1000, -400) },
      ],
      [1.5, 0.9],
    ],
    [
      'net and reverse',
      [
        { flowDirection: 4, readings: hours(1000, -400) },
        { flowDirection: 19, readings: hours(0, 900) },
      ],
      [1.5, 0.9],
    ],
    [
      'durations of zero',
      [
        {
          intervalLength: 3600,
          readings: [
            [T, 0, 1000],
            [T + HOUR, 0, 2000],
          ],
        },
      ],
      [3],
    ],
    [
      'one hour twice and the next missing',
      [{ readings: [0, 1, 1, 3].map((hour) => [T + hour * HOUR, 3600, 1000]) }],
      [4],
    ],
    [
      'an hour missing and the next twice',
      [{ readings: [0, 2, 2, 3].map((hour) => [T + hour * HOUR, 3599, 1000]) }],
      [4],
    ],
  ])('counts usage once with %s', async (_, channels, totals) => {
    const { series } = await openImporter().take(feed(channels.map((channel) => ({ uom: 72, ...channel }))));
    expect(series.map(({ total }) => total)).toEqual(totals);
  });

  it('adds up readings that each hold one price period of a day', async () => {
    let period = 0;
    const xml = feed([{ uom: 72, readings: [...days(1000), ...days(3000)] }]).replace(
      /<value>/g,
      () => `<tou>${++period}</tou><value>`,
    );
    expect((await openImporter().take(xml)).series[0].total).toBe(4);
  });

  it('asks whether two rising values that it calls cumulative are usage', async () => {
    const xml = feed([{ uom: 72, accumulationBehaviour: 1, readings: days(5000, 6000) }]);
    await expect(openImporter().take(xml)).rejects.toMatchObject({ field: 'values' });
    expect((await openImporter().take(xml, { values: 'amounts' })).series[0].total).toBe(11);
  });

  it("reads Duke Energy's form, with the unit and the length in the block", async () => {
    const reading = (index) =>
      `<espi:IntervalReading><espi:timePeriod><espi:start>${T / 1000 + 900 * index}</espi:start></espi:timePeriod><espi:value>0.25</espi:value></espi:IntervalReading>`;
    const xml = `<ns3:entry xmlns:espi="e" xmlns:ns3="a"><ns3:content><espi:IntervalBlock><espi:interval><espi:unitOfMeasure>kWH</espi:unitOfMeasure>
      <espi:secondsPerInterval>900</espi:secondsPerInterval></espi:interval>${reading(0)}${reading(1)}</espi:IntervalBlock></ns3:content></ns3:entry>`;
    expect(summary(await openImporter().take(xml))).toEqual([
      'electricity_import 0.5 kWh 2 2026-01-14T00:00 2026-01-14T00:30',
    ]);
  });

  it('keeps a bill with its line items, and takes it back on undo', async () => {
    const { take, ledger, costs, importer } = openImporter();
    const meter = ledger.meters.put('grid', { name: 'Grid', metric: 'electricity_import', timezone: 'UTC' });
    const more = `<UsageSummary><billingPeriod><duration>86400</duration><start>${T / 1000}</start></billingPeriod><billLastPeriod>1250000</billLastPeriod>
      <costAdditionalDetailLastPeriod><amount>250000</amount><note>Delivery</note></costAdditionalDetailLastPeriod><currency>124</currency>
      <overallConsumptionLastPeriod><uom>72</uom><value>99000</value></overallConsumptionLastPeriod></UsageSummary>`;
    const { id } = await take(feed([{ uom: 72, readings: hours(1000) }], { more }), { meter: 'grid' });
    expect(costs.utilityBills.read(meter, ALL_TIME)).toEqual([
      { start: T, end: T + DAY, total: 12.5, currency: 'CAD', lines: [{ name: 'Delivery', cost: 2.5 }] },
    ]);
    expect(totalOf(ledger, 'grid')).toBe(1);
    await importer.undo(id);
    expect(costs.utilityBills.read(meter)).toEqual([]);
    expect((await take(feed([], { more }))).series[0].total).toBe(99);
  });

  it('reports a reading without a number by its line', async () => {
    const { skipped } = await openImporter().take(feed([{ uom: 72, readings: hours(1, 'x') }]));
    expect(skipped).toEqual([{ line: 8, reason: '"x" is not a number.' }]);
  });

  it('is refused whole when it is cut short', async () => {
    const { take, ledger } = openImporter();
    await expect(take(feed([{ uom: 72, readings: hours(1, 2) }]).slice(0, -40))).rejects.toThrow('cut short');
    expect(ledger.meters.list()).toEqual([]);
  });
});
