import { describe, expect, it } from 'vitest';
import { Ledger } from '../../src/ledger/ledger.ts';
import { DAY, HOUR, MINUTE } from '../../src/metering/time.ts';
import { tempFolder } from '../support/folders.ts';
import { addMeter, at, intervals, openLedger, repeat, samples, sum, totalOf, usageOf } from '../support/ledger.ts';

const T = at('2026-06-10T08:00Z');

/** Feeds a counter one reading at a time, as a poller does, and notes the live total after each. */
function count(values, { unit = 'Wh', step = MINUTE, metric = 'electricity_import' } = {}) {
  let now = T;
  const ledger = openLedger({ now: () => now });
  const meter = addMeter(ledger, 'm', { metric });
  const live = samples(T, step, values).map((reading) => {
    now = reading.at;
    ledger.record('m', { kind: 'counter', unit, readings: [reading] });
    return ledger.liveTotals.get(meter.key) / 1e6;
  });
  return { ledger, live, total: totalOf(ledger, 'm') };
}

describe('counters', () => {
  it('books 0.2 kWh across a restart and a zero, and never lowers the total', () => {
    const folder = tempFolder();
    const first = Ledger.open(folder, () => T);
    const meter = addMeter(first, 'm');
    first.record('m', { kind: 'counter', unit: 'kWh', readings: [{ at: T, value: 5000 }] });
    first.close();

    const ledger = openLedger({ folder, now: () => T + 3 * MINUTE });
    ledger.record('m', { kind: 'counter', unit: 'kWh', readings: [{ at: T + 2 * MINUTE, value: 0 }] });
    expect(ledger.liveTotals.get(meter.key)).toBe(0);
    ledger.record('m', { kind: 'counter', unit: 'kWh', readings: [{ at: T + 3 * MINUTE, value: 5000.2 }] });
    expect(totalOf(ledger, 'm')).toBe(0.2);
    expect(ledger.liveTotals.get(meter.key)).toBe(200_000);
  });

  it.each([
    ['a 32-bit wrap', [4294967290, 4, 14], 0.02],
    ['a logger that restarted', [225, 235, 10, 20], 0.03],
    ['a reset through zero', [225, 235, 0, 0, 10], 0.02],
    ['a reset that counts past the old value', [20, 30, 5, 15, 25, 35, 45], 0.055],
    ['two resets close together', [500, 510, 10, 20, 30, 40, 50, 5, 15], 0.075],
    ['a counter that starts at zero', [0, 0, 10, 20], 0.02],
    ['zeros for ten hours', [5e6, ...repeat(600, 0), 5e6 + 200], 0.2],
    ['a zero as the very first reading', [0, 5e6, 5e6 + 10, 5e6 + 20], 0.02],
    ['a lone spike', [1000, 1010, 9e7, 1030, 1040], 0.04],
    ['a spike of three readings', [1000, 1010, 9e7, 9e7, 9e7 + 5, 1050, 1060], 0.06],
    ['a lone dip', [5000, 5010, 12, 5030], 0.03],
    ['a low value that sticks for a while', [5000, 5010, 12, 12, 12, 5030], 0.03],
    ['a last digit that flickers', [5000, 5001, 5000, 5001, 5000, 5001, 5002], 0.002],
    ['a fall that nothing confirms yet', [5000, 5010, 12], 0.01],
    ['a replacement meter with a higher count', [1000, 1010, 7e6, 7e6 + 10, 7e6 + 20], 0.03],
    ['a replacement meter with a lower count', [9e6, 9e6 + 10, 3e6, 3e6 + 10, 3e6 + 20], 0.03],
    ['a counter that stood still and caught up', [1000, 1000, 1000, 9000, 9000], 8],
  ])('sees through %s', (_, values, kWh) => {
    const { total, live } = count(values);
    expect(total).toBe(kWh);
    expect(live).toEqual(live.toSorted((a, b) => a - b));
    if (values.length < 100) expect(live.at(-1)).toBe(kWh);
  });

  it.each([
    ['three readings a day', 8 * HOUR, [0, 4, 8, 0, 3, 9, 0, 5], 8 + 9 + 5],
    ['a first step past half of yesterday', HOUR, [0, 120, 200, 200, 0, 0, 150, 250], 200 + 250],
    ['one draw that overtakes yesterday', HOUR, [0, 90, 100, 100, 0, 5, 10, 10, 120, 125], 100 + 125],
  ])('books every day of a counter that starts anew at midnight, with %s', (_, step, values, litres) => {
    expect(count(values, { unit: 'L', metric: 'water', step }).total).toBe(litres);
  });

  it.each([
    ['a digit left out of a monthly reading', 30 * DAY, [0, 300, 600, 90, 1200], 1200],
    ['a zero and then a flicker', DAY, [480, 490, 500, 0, 499, 520], 40],
    ['a replacement meter in daily readings', DAY, [50_000, 50_010, 900, 910], 20],
    ['whole kilowatt-hours from zero', MINUTE, [0, 0, 1, 1, 1, 2, 2], 2],
  ])('books what was used despite %s', (_, step, values, kWh) => {
    expect(count(values, { unit: 'kWh', step }).total).toBe(kWh);
  });

  it('books a counter that glitches every 20 minutes, and soon has each glitch settled', () => {
    const values = repeat(2001, 0).map((_, i) =>
      i % 20 === 10 ? [0, 9e9, 4998 + i, 17][(i % 80) / 20 - 0.5] : 5000 + i,
    );
    const ledger = openLedger();
    const meter = addMeter(ledger, 'm');
    ledger.record('m', { kind: 'counter', unit: 'Wh', readings: samples(T, MINUTE, values) });
    expect(totalOf(ledger, 'm')).toBe(2);
    const open = ledger.database.sql('SELECT min(start) FROM findings WHERE meter = ? AND settled > ?').pluck();
    expect(open.get(meter.key, T + 2000 * MINUTE) ?? Infinity).toBeGreaterThan(T + 1880 * MINUTE);
  });

  it('sees through the wrap of a counter of litres', () => {
    expect(count([4294967290, 4, 14], { unit: 'L', metric: 'water' }).total).toBe(20);
  });

  it('takes back a believable spike, and sets it off in the live total', () => {
    const { total, live } = count([100, 101, 104, 102, 103, 105], { unit: 'kWh', step: 10 * MINUTE });
    expect(total).toBe(5);
    expect(live).toEqual([0, 1, 4, 4, 4, 5]);
  });

  it('does not book what a replacement meter came with, in monthly readings', () => {
    expect(count([11_700, 12_000, 5000, 5300], { unit: 'kWh', step: 30 * DAY }).total).toBe(600);
  });

  it('books the same upload twice as once', () => {
    const ledger = openLedger();
    addMeter(ledger, 'm');
    const uploads = [
      samples(T, MINUTE, [100, 110]),
      samples(T, MINUTE, [100, 110]),
      samples(T + MINUTE, MINUTE, [110, 120]),
    ];
    for (const readings of uploads) {
      expect(ledger.record('m', { kind: 'counter', unit: 'Wh', readings })).toEqual({ accepted: 2, rejected: [] });
    }
    expect(totalOf(ledger, 'm')).toBe(0.02);
  });

  it('books a rise in the hour it happened, however late it arrives', () => {
    let now = T + 13_000;
    const ledger = openLedger({ now: () => now });
    addMeter(ledger, 'm');
    ledger.record('m', { kind: 'counter', unit: 'kWh', readings: [{ at: T, value: 100 }] });
    now += HOUR;
    ledger.record('m', { kind: 'counter', unit: 'kWh', readings: [{ at: T + HOUR, value: 105 }] });
    expect(usageOf(ledger, 'm', T - HOUR, T + 2 * HOUR, 'hour')).toEqual([null, 5, null]);
  });

  it('spreads a rise across a silence', () => {
    const { ledger } = count([100, 106], { unit: 'kWh', step: 3 * HOUR });
    expect(usageOf(ledger, 'm', T, T + 3 * HOUR, 'hour')).toEqual([2, 2, 2]);
  });
});

describe('rates', () => {
  it('gives 17 kWh a day at every resolution, and leaves the night a gap', () => {
    const ledger = openLedger();
    addMeter(ledger, 'm');
    const day = at('2026-06-10T00:00Z');
    for (const start of [day, day + DAY]) {
      ledger.record('m', {
        kind: 'rate',
        unit: 'W',
        readings: samples(start + 5 * HOUR, MINUTE, repeat(17 * 60 + 1, 1000)),
      });
    }
    for (const bucket of ['minute', 'quarter_hour', 'hour', 'day']) {
      expect(sum(usageOf(ledger, 'm', day, day + DAY, bucket))).toBeCloseTo(17, 9);
    }
    expect(totalOf(ledger, 'm')).toBe(34);
    expect(totalOf(ledger, 'm', day + 22 * HOUR, day + 29 * HOUR)).toBeNull();
  });

  it('holds a rate for a slow sender, but not across a pause of a quick one', () => {
    const ledger = openLedger();
    addMeter(ledger, 'slow');
    addMeter(ledger, 'quick');
    ledger.record('slow', { kind: 'rate', unit: 'kW', readings: samples(T, 15 * MINUTE, repeat(5, 2)) });
    const bursts = [...samples(T, MINUTE, repeat(4, 2)), ...samples(T + 18 * MINUTE, MINUTE, repeat(4, 2))];
    ledger.record('quick', { kind: 'rate', unit: 'kW', readings: bursts });
    expect([totalOf(ledger, 'slow'), totalOf(ledger, 'quick')]).toEqual([2, 0.2]);
  });
});

describe('intervals', () => {
  it('follows the clock changes of Berlin', () => {
    const ledger = openLedger();
    addMeter(ledger, 'm', { timezone: 'Europe/Berlin' });
    ledger.record('m', {
      kind: 'interval',
      unit: 'kWh',
      readings: intervals(at('2026-10-01T00:00Z'), HOUR, repeat(200 * 24, 1)),
    });
    expect(usageOf(ledger, 'm', at('2026-10-24T00:00+02:00'), at('2026-10-27T00:00+01:00'), 'day')).toEqual([
      24, 25, 24,
    ]);
    expect(usageOf(ledger, 'm', at('2027-03-27T00:00+01:00'), at('2027-03-30T00:00+02:00'), 'day')).toEqual([
      24, 23, 24,
    ]);
    expect(usageOf(ledger, 'm', at('2027-03-01T00:00+01:00'), at('2027-04-02T00:00+02:00'), 'month')).toEqual([
      743, 24,
    ]);
  });

  it.each([[[0, 1, 2]], [[2, 0, 1]], [[1, 2, 0]]])(
    'splits net values into import and export, in the order %j',
    (order) => {
      const ledger = openLedger();
      addMeter(ledger, 'grid');
      const readings = intervals(T, HOUR, [1, -0.4, 0.5]);
      for (const index of order) ledger.record('grid', { kind: 'interval', unit: 'kWh', readings: [readings[index]] });
      expect(usageOf(ledger, 'grid', T, T + 3 * HOUR, 'hour')).toEqual([1, 0, 0.5]);
      expect(usageOf(ledger, 'grid_export', T, T + 3 * HOUR, 'hour')).toEqual([0, 0.4, 0]);
      expect(ledger.meters.get('grid_export').metric).toBe('electricity_export');
    },
  );

  it('lets the days of June replace its bill', () => {
    const ledger = openLedger();
    addMeter(ledger, 'm');
    const june = at('2026-06-01T00:00Z');
    ledger.record('m', { kind: 'interval', unit: 'kWh', readings: intervals(june, 30 * DAY, [300]) });
    ledger.record('m', { kind: 'interval', unit: 'kWh', readings: intervals(june, DAY, repeat(10, 20)) });
    expect(usageOf(ledger, 'm', june, june + 30 * DAY, 'day')).toEqual([...repeat(10, 20), ...repeat(20, 5)]);
    ledger.record('m', { kind: 'interval', unit: 'kWh', readings: intervals(june, DAY, repeat(30, 10)) });
    expect(totalOf(ledger, 'm')).toBe(300);
  });

  it('keeps 60 minutes of 0.02 gal as exactly 1.2 gal', () => {
    const ledger = openLedger({ now: () => T + HOUR });
    const { key } = addMeter(ledger, 'm', { metric: 'water' });
    ledger.record('m', { kind: 'interval', unit: 'gal', readings: intervals(T, MINUTE, repeat(60, 0.02)) });
    expect([ledger.meters.get('m').unit, totalOf(ledger, 'm'), ledger.liveTotals.get(key)]).toEqual([
      'gal',
      1.2,
      1_200_000,
    ]);
  });

  it('answers for part of a minute from the readings themselves', () => {
    const ledger = openLedger();
    addMeter(ledger, 'm');
    ledger.record('m', { kind: 'interval', unit: 'kWh', readings: intervals(T, 30_000, [1, 7]) });
    expect(totalOf(ledger, 'm', T + 30_000, T + DAY)).toBe(7);
  });

  it('keeps back-dated history and imports out of the live total', () => {
    const ledger = openLedger({ now: () => at('2026-06-10T06:00Z') });
    const { key } = addMeter(ledger, 'm', { metric: 'water' });
    ledger.record('m', {
      kind: 'interval',
      unit: 'L',
      readings: intervals(at('2026-06-09T00:00Z'), HOUR, repeat(24, 10)),
    });
    ledger.record(
      'm',
      { kind: 'interval', unit: 'L', readings: intervals(at('2026-06-10T05:00Z'), HOUR, [3]) },
      { isHistory: true },
    );
    expect([totalOf(ledger, 'm'), ledger.liveTotals.get(key)]).toEqual([243, 0]);
  });
});

describe('deleting a span', () => {
  it("takes out a counter's false leap for good, until the readings are sent again", () => {
    const values = [100, 101, 140, 141, 142];
    const { ledger } = count(values, { unit: 'kWh', step: HOUR });
    expect(ledger.erase(ledger.meters.get('m'), { start: T + HOUR, end: T + 3 * HOUR })).toBe(1);
    expect(usageOf(ledger, 'm', T, T + 4 * HOUR, 'hour')).toEqual([1, null, null, 1]);
    ledger.record('m', { kind: 'counter', unit: 'kWh', readings: samples(T, HOUR, values) });
    expect(usageOf(ledger, 'm', T, T + 4 * HOUR, 'hour')).toEqual([1, 39, 1, 1]);
  });

  it('books a deleted step again when both its readings are sent again', () => {
    const { ledger } = count([100, 101, 140], { unit: 'kWh', step: HOUR });
    ledger.record('m', { kind: 'counter', unit: 'kWh', readings: samples(T + 3 * HOUR, HOUR, [141]) });
    ledger.erase(ledger.meters.get('m'), { start: T + HOUR, end: T + 2 * HOUR });
    ledger.record('m', { kind: 'counter', unit: 'kWh', readings: samples(T + 2 * HOUR, HOUR, [140, 141]) });
    expect(usageOf(ledger, 'm', T, T + 3 * HOUR, 'hour')).toEqual([1, null, 1]);
    ledger.record('m', { kind: 'counter', unit: 'kWh', readings: samples(T + HOUR, HOUR, [101, 140]) });
    expect(usageOf(ledger, 'm', T, T + 3 * HOUR, 'hour')).toEqual([1, 39, 1]);
  });

  it('does not bring the deleted usage back with the next reading', () => {
    const { ledger } = count([100, 101, 140], { unit: 'kWh', step: HOUR });
    ledger.erase(ledger.meters.get('m'), { start: T + HOUR, end: T + DAY });
    ledger.record('m', { kind: 'counter', unit: 'kWh', readings: samples(T + 3 * HOUR, HOUR, [141, 142]) });
    expect(usageOf(ledger, 'm', T, T + 4 * HOUR, 'hour')).toEqual([1, null, null, 1]);
  });

  it.each([
    ['interval', intervals(T, 20 * MINUTE, [1, 2, 3]), intervals(T + HOUR, MINUTE, [0.5])],
    ['counter', samples(T, 20 * MINUTE, [100, 101, 103, 106]), samples(T + HOUR + MINUTE, MINUTE, [106.5])],
  ])('counts %s readings once in the live total when they are deleted and sent again', (kind, readings, next) => {
    const ledger = openLedger({ now: () => T + HOUR + MINUTE });
    const { key } = addMeter(ledger, 'm');
    ledger.record('m', { kind, unit: 'kWh', readings });
    ledger.erase(ledger.meters.get('m'), { start: T, end: T + HOUR });
    expect([totalOf(ledger, 'm'), ledger.liveTotals.get(key)]).toEqual([null, 6e6]);
    ledger.record('m', { kind, unit: 'kWh', readings });
    ledger.record('m', { kind, unit: 'kWh', readings: next });
    expect([totalOf(ledger, 'm'), ledger.liveTotals.get(key)]).toEqual([6.5, 6.5e6]);
  });

  it('leaves the bill above deleted days, which fills them again', () => {
    const ledger = openLedger();
    const meter = addMeter(ledger, 'm');
    ledger.record('m', {
      kind: 'interval',
      unit: 'kWh',
      readings: [...intervals(T, 3 * DAY, [30]), ...intervals(T, DAY, [8, 900, 9])],
    });
    ledger.erase(ledger.meters.get(meter.id), { start: T + DAY, end: T + 2 * DAY });
    expect([totalOf(ledger, 'm', T + DAY, T + 2 * DAY), totalOf(ledger, 'm')]).toEqual([13, 30]);
  });
});

describe('levels', () => {
  it('gives the mean and the extremes, below zero too', () => {
    const ledger = openLedger();
    addMeter(ledger, 'm', { metric: 'outdoor_temperature' });
    ledger.record('m', { kind: 'level', unit: '°C', readings: samples(T, 20 * MINUTE, [-4, -1]) });
    ledger.record('m', { kind: 'level', unit: '°F', readings: [{ at: T + 40 * MINUTE, value: 41 }] });
    expect(ledger.levels(ledger.meters.get('m'), [T, T + HOUR, T + 2 * HOUR])).toEqual([
      { mean: 0, min: -4e6, max: 5e6 },
      null,
    ]);
  });
});

describe('bad input', () => {
  it.each([
    [{ at: 0, value: 105 }, /before 2000/],
    [{ at: at('2028-01-02T00:01Z'), value: 105 }, /more than a day ahead/],
    [{ at: T + 1000, value: -1 }, /negative/],
    [{ at: T + 1000, value: Number.NaN }, /not a finite number/],
    [{ at: T + 1000, value: 1e30 }, /too large/],
  ])('keeps the good readings beside %j', (bad, reason) => {
    const ledger = openLedger();
    addMeter(ledger, 'm');
    const readings = [{ at: T, value: 100 }, bad, { at: T + MINUTE, value: 110 }];
    expect(ledger.record('m', { kind: 'counter', unit: 'Wh', readings })).toEqual({
      accepted: 2,
      rejected: [{ index: 1, reason: expect.stringMatching(reason) }],
    });
    expect(totalOf(ledger, 'm')).toBe(0.01);
  });

  it.each([
    ['counter', 'L', /L cannot be converted/],
    ['counter', 'W', /unit of an amount/],
    ['rate', 'kWh', /unit of a rate/],
    ['level', 'kWh', /counter, interval or rate/],
  ])('refuses a %s in %s for electricity', (kind, unit, message) => {
    const ledger = openLedger();
    addMeter(ledger, 'm');
    expect(() => ledger.record('m', { kind, unit, readings: [{ at: T, value: 1 }] })).toThrow(message);
  });
});
