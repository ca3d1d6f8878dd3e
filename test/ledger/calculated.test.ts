import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { metersOutOfStep } from '../../src/ledger/derived.ts';
import { Live } from '../../src/live/live.ts';
import { parseFormula, writeFormula } from '../../src/metering/formula.ts';
import { DAY, HOUR, MINUTE } from '../../src/metering/time.ts';
import { runHub } from '../support/hub.ts';
import { addMeter, at, intervals, openLedger, repeat, samples, sum, totalOf, usageOf } from '../support/ledger.ts';

const T = at('2027-06-01T00:00Z');
const REST = { metric: 'electricity_submeter' };

function withMeters(usage, options = {}) {
  const ledger = openLedger(options);
  for (const [id, readings] of Object.entries(usage)) {
    addMeter(ledger, id);
    store(ledger, id, readings);
  }
  return ledger;
}

const store = (ledger, id, readings, unit = 'kWh') => ledger.record(id, { kind: 'interval', unit, readings });
const hours = (ledger, id, count) => usageOf(ledger, id, T, T + count * HOUR, 'hour');
const kinds = (ledger, id) => ledger.anomalies.list(ledger.meters.require(id)).map(({ kind }) => kind);

function outOfStep(ledger) {
  const steps = metersOutOfStep(ledger);
  for (let step = steps.next(); ; step = steps.next()) if (step.done) return step.value.map(({ id }) => id);
}

describe('a formula', () => {
  const isMeter = (id) => ['a', 'b', 'a-b', 'c', '2', '1st'].includes(id);
  const read = (text) => writeFormula(parseFormula(text, isMeter));

  test.each([
    ['a+b', 'a + b'],
    ['A − 0.5 × b', 'a - 0.5 * b'],
    ['-(a - b) / 4 + a', '0.75 * a + 0.25 * b'],
    ['a-b', 'a-b'],
    ['a-b-c', 'a-b - c'],
    ['b-a', 'b - a'],
    ['c-0.5*a', 'c - 0.5 * a'],
    ['c-10.5*a', 'c - 10.5 * a'],
    ['2 * a + 2', '2 * a + 2'],
    ['a * 2', '2 * a'],
    ['0.5 * 2', '0.5 * 2'],
    ['1st*3 + b?', '3 * 1st + b?'],
  ])('%s is read as %s', (text, meaning) => {
    expect(read(text)).toBe(meaning);
    expect(read(meaning)).toBe(meaning);
  });

  test.each([
    ['a + d', 'no meter "d"'],
    ['a * b', 'by a number'],
    ['a + 1', 'plain number'],
    ['0,5 * a', 'with a point'],
    ['(a + b', 'not closed'],
    ['a +', 'it ends'],
    ['', 'it ends'],
    ['a b', 'before "b"'],
    ['a / 0', 'by zero'],
    ['a - a', 'always comes to zero'],
    ['3 * 4', 'names no meter'],
    ['a * 99999999', 'larger than a million'],
    [`${'('.repeat(25)}a${')'.repeat(25)}`, 'too many brackets'],
  ])('%s is refused', (text, reason) => expect(() => read(text)).toThrow(reason));
});

describe('a calculated meter', () => {
  test('has the whole history of two registers, and follows a correction and a deletion', () => {
    const ledger = withMeters({ low: intervals(T, HOUR, [1, 0, 0]), high: intervals(T, HOUR, [0, 2, 3]) });
    const both = addMeter(ledger, 'both', { formula: 'low + high' });
    expect(hours(ledger, 'both', 4)).toEqual([1, 2, 3, null]);

    ledger.feed.confirm('output', ledger.feed.next('output', 1000).at(-1).position);
    store(ledger, 'high', intervals(T + HOUR, HOUR, [2.5]));
    expect(hours(ledger, 'both', 3)).toEqual([1, 2.5, 3]);
    expect(ledger.feed.next('output', 9)).toContainEqual(
      expect.objectContaining({ meter: both.key, start: T + HOUR, end: T + 2 * HOUR }),
    );

    ledger.erase(ledger.meters.require('low'), { start: T + HOUR, end: T + 2 * HOUR });
    expect(hours(ledger, 'both', 3)).toEqual([1, null, 3]);
    expect(ledger.meters.get('both_export')).toBeUndefined();
  });

  test('follows a reading that is stored by a listener to another', () => {
    const ledger = withMeters({ low: [], high: [] });
    addMeter(ledger, 'both', { formula: 'low + high' });
    ledger.events.once('readings', () => store(ledger, 'high', intervals(T, HOUR, [2])));
    store(ledger, 'low', intervals(T, HOUR, [1]));
    expect(totalOf(ledger, 'both')).toBe(3);
  });

  test('converts units, and refuses those that do not fit', () => {
    const ledger = withMeters({ grid: intervals(T, HOUR, [1]) });
    for (const [id, unit] of Object.entries({ house: 'L', garden: 'gal' })) {
      addMeter(ledger, id, { metric: 'water' });
      store(ledger, id, intervals(T, HOUR, [100]), unit);
    }
    expect(addMeter(ledger, 'all', { metric: 'water', formula: 'house + 0.5 * garden' }).unit).toBe('L');
    expect(totalOf(ledger, 'all')).toBe(289.270589);
    expect(() => addMeter(ledger, 'mix', { formula: 'grid + house' })).toThrow('"house" measures water in L');
    expect(() => addMeter(ledger, 'mix', { formula: 'house' })).toThrow('does not add up to electricity_import');
    expect(() => addMeter(ledger, 'mix', { metric: 'temperature', formula: 'grid' })).toThrow('is a level');
  });

  test('takes its unit from parts that get theirs later', () => {
    const ledger = openLedger();
    addMeter(ledger, 'boiler', { metric: 'gas' });
    addMeter(ledger, 'twice', { metric: 'gas', formula: '2 * boiler' });
    store(ledger, 'boiler', intervals(T, HOUR, [3]), 'therm');
    expect([ledger.meters.require('twice').unit, totalOf(ledger, 'twice')]).toEqual(['therm', 6]);
  });

  test('nets three phases minute by minute, and then splits them by sign', () => {
    const phases = { l1: [-0.03, -0.03, 0.01], l2: [0.01, 0.02, 0.01], l3: [0.01, 0.02, 0.01] };
    const ledger = withMeters(
      Object.fromEntries(Object.entries(phases).map(([id, v]) => [id, intervals(T, MINUTE, v)])),
    );
    addMeter(ledger, 'grid', { formula: 'l1 + l2 + l3' });
    addMeter(ledger, 'spelled', { formula: 'l1 + l2 + l3 - l1_export' });
    addMeter(ledger, 'unnetted', { formula: 'l1 + l2 + l3 + 0 * l1_export' });
    for (const id of ['grid', 'spelled']) {
      expect(usageOf(ledger, id, T, T + 3 * MINUTE, 'minute')).toEqual([0, 0.01, 0.03]);
      expect(usageOf(ledger, `${id}_export`, T, T + 3 * MINUTE, 'minute')).toEqual([0.01, 0, 0]);
      expect(kinds(ledger, id)).toEqual([]);
    }
    expect(totalOf(ledger, 'unnetted')).toBe(0.09);
    addMeter(ledger, 'grid', { formula: 'l1 + l2' });
    expect([totalOf(ledger, 'grid'), totalOf(ledger, 'grid_export')]).toEqual([0.02, 0.03]);
  });

  test('subtracts a plug by the minute from a house by the hour without inventing usage', () => {
    const ledger = withMeters({
      house: intervals(T, HOUR, [1]),
      plug: intervals(T, MINUTE, [...repeat(15, 0.04), ...repeat(45, 0)]),
    });
    addMeter(ledger, 'rest', { ...REST, formula: 'house - plug' });
    expect(totalOf(ledger, 'rest')).toBe(0.4);
    expect(kinds(ledger, 'rest')).toEqual([]);
  });

  test("is not raised by the steps of a plug's counter", () => {
    const ledger = withMeters({ house: intervals(T, MINUTE, repeat(60, 0.005)) });
    addMeter(ledger, 'plug', REST);
    const counts = Array.from({ length: 61 }, (_, minute) => 7 + Math.floor(minute / 5) / 100);
    ledger.record('plug', { kind: 'counter', unit: 'kWh', readings: samples(T, MINUTE, counts) });
    addMeter(ledger, 'rest', { ...REST, formula: 'house - plug' });
    expect(totalOf(ledger, 'rest')).toBe(0.18);
  });

  test('says when it comes out below zero, until that is corrected', () => {
    const ledger = withMeters({ house: intervals(T, HOUR, [1, 3]), plug: intervals(T, HOUR, [2, 1]) });
    const rest = addMeter(ledger, 'rest', { ...REST, formula: 'house - plug' });
    expect(hours(ledger, 'rest', 2)).toEqual([0, 2]);
    const [anomaly] = ledger.anomalies.list(rest);
    expect(anomaly).toMatchObject({ kind: 'negative', start: T, end: T + HOUR, occurrences: [{ seen: 1e6 }] });
    ledger.anomalies.decide(rest, anomaly.id, 'real');
    store(ledger, 'plug', intervals(T, HOUR, [0.2]));
    expect([hours(ledger, 'rest', 2), kinds(ledger, 'rest')]).toEqual([[0.8, 2], []]);
  });

  test('counts a part marked with ? as nothing where it has no readings', () => {
    const ledger = withMeters({ old: intervals(T, HOUR, [1, 2]), next: intervals(T + 3 * HOUR, HOUR, [4]) });
    addMeter(ledger, 'strict', { formula: 'old + next' });
    addMeter(ledger, 'joined', { formula: 'old? + next?' });
    expect([totalOf(ledger, 'strict'), hours(ledger, 'joined', 4)]).toEqual([null, [1, 2, null, 4]]);
  });

  test('refuses circles and readings, and a formula on a meter that has some', () => {
    const ledger = withMeters({ a: intervals(T, HOUR, [1]) });
    const b = addMeter(ledger, 'b', { formula: '2 * a' });
    addMeter(ledger, 'c', { formula: 'b + a' });
    expect(() => addMeter(ledger, 'b', { formula: 'c' })).toThrow('circle: b → c → b');
    expect(() => addMeter(ledger, 'd', { formula: 'd + a' })).toThrow('circle: d → d');
    expect(() => store(ledger, 'b', intervals(T, HOUR, [1]))).toThrow('is calculated');
    expect(() => ledger.erase(b, { start: T, end: T + DAY })).toThrow('is calculated');
    addMeter(ledger, 'e');
    expect(() => addMeter(ledger, 'a', { formula: 'e' })).toThrow('has readings of its own');
    expect(totalOf(ledger, 'c')).toBe(3);
    addMeter(ledger, 'b', { formula: undefined });
    expect([totalOf(ledger, 'b'), totalOf(ledger, 'c')]).toEqual([null, null]);
  });

  test('is a gap while a part is in the trash, and catches up after its own time there', () => {
    const ledger = withMeters({ a: intervals(T, HOUR, [1]), b: intervals(T, HOUR, [2]) });
    addMeter(ledger, 'both', { formula: 'a + b' });
    const restore = () => ledger.trash.restore(String(ledger.trash.list()[0].id));
    ledger.meters.remove('b');
    expect([totalOf(ledger, 'both'), kinds(ledger, 'both')]).toEqual([null, ['missing_part']]);
    restore();
    expect([totalOf(ledger, 'both'), kinds(ledger, 'both')]).toEqual([3, []]);
    ledger.meters.remove('both');
    store(ledger, 'a', intervals(T, HOUR, [5]));
    restore();
    expect(totalOf(ledger, 'both')).toBe(7);
  });

  test('has a live total and a live rate that follow the present only', () => {
    const now = () => T + DAY;
    const past = intervals(T, HOUR, [-1]);
    const ledger = withMeters({ l1: past, l2: past }, { now });
    const grid = addMeter(ledger, 'grid', { formula: 'l1 + l2' });
    store(ledger, 'l1', intervals(T + DAY - 2 * MINUTE, MINUTE, [0.02, 0.03]));
    store(ledger, 'l2', intervals(T + DAY - 2 * MINUTE, MINUTE, [-0.05, -0.01]));
    const side = ledger.meters.require('grid_export');
    expect([grid, side].map(({ key }) => ledger.liveTotals.get(key))).toEqual([20_000, 30_000]);
    const live = new Live(ledger, now);
    expect([live.rate(grid), live.rate(side)]).toEqual([1200, 0]);
  });

  test('is the same whether it is made before or after its readings, in any order', () => {
    const lengths = fc.constantFrom(20_000, MINUTE, 61_000, 5 * MINUTE, HOUR, 5 * HOUR);
    const reading = fc.tuple(fc.constantFrom('a', 'b'), fc.nat(400), lengths, fc.integer({ min: -3, max: 9 }));
    const formulas = {
      plus: { ...REST, formula: 'a + 0.5 * b' },
      minus: { ...REST, formula: 'a - b?' },
      grid: { formula: 'a + b' },
      nested: { ...REST, formula: 'plus - minus' },
    };
    const property = fc.property(fc.array(reading, { minLength: 20, maxLength: 30 }), (readings) => {
      const ledger = withMeters({ a: [], b: [] });
      const make = (suffix) => {
        for (const [id, fields] of Object.entries(formulas)) addMeter(ledger, id + suffix, fields);
      };
      make('');
      for (const [id, minute, length, value] of readings)
        store(ledger, id, intervals(T + minute * 47_000, length, [(value * length) / HOUR]));
      make('_late');
      const minutes = (id) => usageOf(ledger, id, T, T + 11 * HOUR, 'minute');
      for (const id of Object.keys(formulas)) {
        const [early, late] = [id, `${id}_late`].map((one) => usageOf(ledger, one, T, T + 11 * HOUR, 'quarter_hour'));
        expect(early).toEqual(late);
        expect(Math.round(sum(minutes(id)) * 1e6)).toBe(Math.round(sum(early) * 1e6));
      }
      expect(outOfStep(ledger)).toEqual([]);
    });
    fc.assert(property, {
      seed: 15,
      numRuns: 8,
      endOnFailure: true,
    });
  });
});

test('the API makes a calculated meter with years of history, prices it, and warns before a part is removed', async () => {
  const hub = await runHub({}, { now: () => T });
  const days = intervals(T - 400 * DAY, DAY, repeat(400, 2)).map(({ start, end, value }) => ({
    start: new Date(start).toISOString(),
    end: new Date(end).toISOString(),
    value,
  }));
  for (const id of ['low', 'high']) {
    await hub.api('PUT', `/meters/${id}`, { name: id, metric: 'electricity_import' });
    await hub.api('POST', `/meters/${id}/readings`, { kind: 'interval', unit: 'kWh', readings: days });
  }
  const made = await hub.api('PUT', '/meters/both', {
    name: 'Both',
    metric: 'electricity_import',
    formula: 'low + high',
  });
  expect(made.body).toMatchObject({ formula: 'low + high', unit: 'kWh', parts: [{ meter: 'low' }, { meter: 'high' }] });
  await hub.api('PUT', '/meters/both/tariff', { currency: 'EUR', price: 0.25 });
  const { body } = await hub.api('GET', `/meters/both/usage?from=${days[0].start}&to=${days[399].end}`);
  expect(body.rows).toMatchObject([{ value: 1600, cost: 400 }]);

  const refusal = await hub.api('DELETE', '/meters/low');
  expect([refusal.status, refusal.body.error.message]).toEqual([409, expect.stringContaining('"both" (low + high)')]);
  expect((await hub.api('DELETE', '/meters/low?force=true')).status).toBe(204);
  const { anomalies } = (await hub.api('GET', '/meters/both/anomalies')).body;
  expect(anomalies).toMatchObject([{ kind: 'missing_part', large: true }]);
  const renamed = await hub.api('PUT', '/meters/both', { name: 'Grid', metric: 'electricity_import' });
  expect(renamed.body).toMatchObject({ formula: 'low + high', parts: [{ missing: true }, { missing: false }] });
});
