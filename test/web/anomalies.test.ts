import { describe, expect, it } from 'vitest';
import { effectsOf } from '../../src/web/pages/meter/anomaly-text.ts';
import { isDoubtful, outlookOf } from '../../src/web/pages/meter/outlook.ts';
import { runHub } from '../support/hub.ts';
import { DAY, HOUR, MINUTE, NOW } from './add-on.ts';

const GRID = { metric: 'electricity_import' };
const iso = (instant) => new Date(instant).toISOString();
const hubNow = () => runHub({}, { now: () => NOW });

/** 100 kWh in 400 quarters of an hour. `shown` gives what the counter shows in the place of each true value. */
async function withCounter(shown) {
  const hub = await hubNow();
  const readings = Array.from({ length: 401 }, (_, index) => ({
    at: NOW - (400 - index) * 15 * MINUTE,
    value: shown(index, 2500 + index / 4),
  }));
  await hub.push('grid', 'counter', 'kWh', readings, GRID);
  return hub;
}

describe('what the buttons promise', () => {
  const from = (place, change) => (index, value) => (index >= place ? change(value) : value);
  const once = (change) => (index, value) => (index === 300 ? change(value) : value);
  const COUNTS = 'Counts this amount as usage.';
  const [KEEPS, TAKES_OUT] = ['Keeps it counted.', 'Takes this amount out of the usage.'];
  const [GOES_ON, LEAVES] = ['Counts on from the lower reading.', 'Leaves it out.'];
  const AS_THEY_STAND = 'Takes the readings as they stand, without counting the jump.';
  const frozen = (index, value) => (index > 150 && index < 300 ? 2537.5 : value);

  it.each([
    ['held', from(400, (value) => value + 900), [COUNTS, 1000], [LEAVES, 99.75]],
    ['held', from(400, (value) => value - 900), [GOES_ON, 99.75], [LEAVES, 99.75]],
    ['misread', once((value) => value + 900), [COUNTS, 999.75], [LEAVES, 100]],
    ['misread', once((value) => value - 900), ['Counts the way back up as usage.', 999.75], [LEAVES, 100]],
    ['scale', from(300, (value) => value * 10), [AS_THEY_STAND, 324.75], ['Keeps the decimal point corrected.', 100]],
    ['reset', from(300, (value) => value - 2574.75), [KEEPS, 100], [TAKES_OUT, 99.75]],
    ['rollover', from(0, (value) => (value + 7425.125) % 10_000), [KEEPS, 100], [TAKES_OUT, 99.75]],
    ['rollback', from(300, (value) => value - 5), [GOES_ON, 99.75], [LEAVES, 99.75]],
    ['new_base', from(300, (value) => value + 45_000), [COUNTS, 45_100], [expect.stringContaining(LEAVES), 99.75]],
    ['catch_up', frozen, [KEEPS, 100], [TAKES_OUT, 62.5]],
    ['jump', from(300, (value) => value + 30), [KEEPS, 130], [TAKES_OUT, 99.75]],
  ])('is what the ledger does for an anomaly of the kind %s', async (kind, shown, real, glitch) => {
    const hub = await withCounter(shown);
    const { anomalies } = (await hub.api('GET', '/meters/grid/anomalies')).body;
    expect(anomalies).toMatchObject([{ kind }]);
    for (const [verdict, expected] of Object.entries({ real, glitch })) {
      await hub.api('PUT', `/meters/grid/anomalies/${anomalies[0].id}/verdict`, { verdict });
      const [total] = await hub.usage('grid', NOW - 5 * DAY, NOW);
      expect([effectsOf(GRID, anomalies[0])[verdict], total]).toEqual(expected);
    }
  });
});

describe("a meter's anomalies", () => {
  it('name what is held back outside the span that was asked for, until it has a verdict', async () => {
    const hub = await withCounter((index, value) => (index === 400 ? value + 900 : value));
    const earlier = async () => (await hub.api('GET', `/meters/grid/anomalies?to=${iso(NOW - DAY)}`)).body;
    const before = await earlier();
    expect(before).toMatchObject({ anomalies: [], held: [{ kind: 'held', amount: 900.25 }] });
    await hub.api('PUT', `/meters/grid/anomalies/${before.held[0].id}/verdict`, { verdict: 'glitch' });
    expect((await earlier()).held).toEqual([]);
  });

  it.each([
    [308, true],
    [401, false],
  ])('tell a wrong scale that ends from one that stays (until reading %i)', async (until, temporary) => {
    const hub = await withCounter((index, value) => (index >= 300 && index < until ? value * 10 : value));
    expect((await hub.api('GET', '/meters/grid/anomalies')).body.anomalies).toMatchObject([
      { kind: 'scale', temporary },
    ]);
  });

  it.each([
    [365, 165],
    [800, 300],
  ])('give the chart the whole time of %i daily resets', async (days, marks) => {
    const hub = await hubNow();
    const readings = Array.from({ length: 4 * (days + 1) }, (_, index) => ({
      at: NOW - (days + 1) * DAY + index * 6 * HOUR,
      value: 3 * ((index % 4) + 1),
    }));
    await hub.push('grid', 'counter', 'kWh', readings, GRID);
    const [{ count, start, earlier, occurrences }] = (await hub.api('GET', '/meters/grid/anomalies')).body.anomalies;
    expect([count, occurrences.length, earlier.length, earlier[0].start]).toEqual([days, 200, marks, start]);
  });
});

describe('a typed reading', () => {
  /** After `count` readings, whose pace leads to 826.5 m³ now. */
  async function typedAfter(count, days, rise) {
    const hub = await hubNow();
    const readings = Array.from({ length: count }, (_, index) => ({
      at: NOW - (count - index) * days * DAY,
      value: 826.5 - (count - index) * rise,
    }));
    await hub.push('well', 'counter', 'm³', readings, { metric: 'water' });
    return async (value, unit = 'm³', at = NOW) => {
      const body = { kind: 'counter', unit, readings: [{ at: iso(at), value }] };
      const preview = (await hub.api('POST', '/meters/well/readings/preview', body)).body;
      return outlookOf({ kind: 'counter', unit, value, start: at, end: at }, preview, false);
    };
  }

  it.each([
    [1, 30, 5],
    [12, 30, 5],
    [20, 1, 0.5],
  ])('is asked about for each slip, after %i readings %i days apart', async (count, days, rise) => {
    const type = await typedAfter(count, days, rise);
    for (const slip of [[8265], [82.65], [820], [826_500], [826.5, 'L']]) {
      const outlook = await type(...slip);
      expect([isDoubtful(outlook), outlook.own.length], String(slip)).toEqual([true, 1]);
    }
    for (const right of [[826.5], [826_500, 'L']]) {
      const outlook = await type(...right);
      expect([isDoubtful(outlook), outlook.usage]).toEqual([false, { amount: 1000 * rise, length: days * DAY }]);
    }
  });

  it('is asked about at over five times the usual, though validation believes it', async () => {
    const type = await typedAfter(12, 30, 5);
    expect(await type(821.5 + 26)).toMatchObject({ isFarBeyond: true, doubts: [] });
    expect(isDoubtful(await type(821.5 + 24))).toBe(false);
  });

  it('is asked about when it is dated back, only if it does not fit between its neighbours', async () => {
    const type = await typedAfter(12, 30, 5);
    expect(isDoubtful(await type(814, 'm³', NOW - 75 * DAY))).toBe(false);
    expect(isDoubtful(await type(826, 'm³', NOW - 75 * DAY))).toBe(true);
  });
});
