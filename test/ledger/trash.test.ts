import { describe, expect, it } from 'vitest';
import { DAY, HOUR, MINUTE } from '../../src/metering/time.ts';
import { dumpOf } from '../support/dump.ts';
import { ALL_TIME, addMeter, at, intervals, openLedger, repeat, samples, totalOf } from '../support/ledger.ts';

const NOW = at('2027-06-10T12:00Z');
const START = NOW - 10 * DAY;
const BOOKKEEPING = ['changes', 'sqlite_sequence', 'checkpoints'];
const hour = (count) => START + count * HOUR;
const rising = (from, count) => Array.from({ length: count }, (_, index) => from + index);

function setUp(fields = {}) {
  const clock = { now: NOW };
  const ledger = openLedger({ now: () => clock.now });
  const count = (start, values, unit = 'kWh', step = HOUR) =>
    ledger.record('m', { kind: 'counter', unit, readings: samples(start, step, values) });
  const restore = (index = 0) => ledger.trash.restore(String(ledger.trash.list()[index].id));
  return { clock, ledger, meter: addMeter(ledger, 'm', fields), count, restore };
}

describe('deleted readings', () => {
  it('come back with the usage across the gap', () => {
    const { ledger, count, restore } = setUp();
    count(START, rising(100, 11));
    const before = dumpOf(ledger, BOOKKEEPING);
    expect(ledger.erase(ledger.meters.require('m'), { start: hour(2), end: hour(6) })).toBe(3);
    expect(totalOf(ledger, 'm')).toBe(6);
    expect(ledger.trash.list()).toMatchObject([{ kind: 'readings', details: { readings: 3 } }]);
    restore();
    expect(dumpOf(ledger, BOOKKEEPING)).toEqual(before);
  });

  it.each([
    ['the inner', 1, 3, 10],
    ['the outer', 0, 8, 10],
  ])('of two nested deletions come back one by one, %s first', (_, first, between, end) => {
    const { ledger, count, restore } = setUp();
    count(START, rising(100, 11));
    const meter = ledger.meters.require('m');
    ledger.erase(meter, { start: hour(3), end: hour(5) });
    ledger.erase(meter, { start: hour(1), end: hour(8) });
    restore(first);
    expect(totalOf(ledger, 'm')).toBe(between);
    restore();
    expect(totalOf(ledger, 'm')).toBe(end);
  });

  it('of many months take the steps that reach out of their span along, and bring them back', () => {
    const { ledger, count, restore } = setUp();
    const first = START - 400 * DAY;
    count(
      first,
      rising(0, 41).map((step) => 100 * step),
      'kWh',
      10 * DAY,
    );
    ledger.erase(ledger.meters.require('m'), { start: first + 15 * DAY, end: first + 305 * DAY });
    expect(totalOf(ledger, 'm')).toBe(100 + 900);
    restore();
    expect(totalOf(ledger, 'm')).toBe(4000);
  });

  it('leave a reading that was sent anew as it is', () => {
    const { ledger, restore } = setUp();
    const send = (start, values) =>
      ledger.record('m', { kind: 'interval', unit: 'kWh', readings: intervals(start, HOUR, values) });
    send(START, [1, 2, 3]);
    ledger.erase(ledger.meters.require('m'), ALL_TIME);
    send(hour(1), [2.5]);
    restore();
    expect(totalOf(ledger, 'm')).toBe(6.5);
  });

  it('count once in the live total, and take nothing from the usage that follows', () => {
    const { ledger, meter, count, restore } = setUp();
    count(NOW - 30 * MINUTE, [0, 1, 2], 'kWh', 10 * MINUTE);
    ledger.erase(ledger.meters.require('m'), { start: NOW - HOUR, end: NOW });
    restore();
    count(NOW, [3]);
    expect(ledger.liveTotals.get(meter.key)).toBe(3e6);
  });

  it("bring the owner's verdict back", () => {
    const { ledger, count, restore } = setUp();
    count(START, [...rising(100, 50), 1050]);
    const meter = ledger.meters.require('m');
    ledger.anomalies.decide(meter, ledger.anomalies.list(meter, ALL_TIME)[0].id, 'real');
    expect(totalOf(ledger, 'm')).toBe(950);
    ledger.deleteReading(meter, 'counter', { start: hour(50), end: hour(50) });
    expect([totalOf(ledger, 'm'), dumpOf(ledger).verdicts]).toEqual([49, []]);
    restore();
    expect(totalOf(ledger, 'm')).toBe(950);
  });

  it('wait for their meter, and are converted if its unit has changed', () => {
    const { ledger, restore } = setUp({ metric: 'water', unit: 'L' });
    ledger.record('m', { kind: 'interval', unit: 'L', readings: intervals(START, HOUR, [200, 300]) });
    ledger.erase(ledger.meters.require('m'), ALL_TIME);
    addMeter(ledger, 'm', { metric: 'water', unit: 'm³' });
    ledger.meters.remove('m');
    expect(() => restore(1)).toThrow('Restore it first');
    restore();
    restore();
    expect(totalOf(ledger, 'm')).toBe(0.5);
  });

  it('leave no item when there were none', () => {
    const { ledger, meter } = setUp();
    ledger.erase(meter, ALL_TIME);
    expect(ledger.trash.list()).toEqual([]);
  });
});

describe('a removed meter', () => {
  const POLLED = { origin: 'json:m' };

  it('takes in the meter that its source has made since, and books the time between them', () => {
    const { ledger, meter, count, restore } = setUp({ ...POLLED, name: 'Named by the owner' });
    count(START, rising(100, 5));
    ledger.meters.remove('m');
    addMeter(ledger, 'm', POLLED);
    count(hour(6), rising(106, 3));
    ledger.deleteReading(ledger.meters.require('m'), 'counter', { start: hour(8), end: hour(8) });
    restore(1);
    expect(ledger.meters.list()).toMatchObject([{ id: 'm', key: meter.key, name: 'Named by the owner' }]);
    expect(totalOf(ledger, 'm')).toBe(7);
    restore();
    expect([totalOf(ledger, 'm'), ledger.trash.list()]).toEqual([8, []]);
  });

  it('converts the readings of a successor in another unit', () => {
    const { ledger, count, restore } = setUp({ metric: 'water' });
    count(START, [1000, 1100], 'L');
    ledger.meters.remove('m');
    addMeter(ledger, 'm', { metric: 'water', unit: 'm³' });
    count(hour(2), [1.2, 1.3], 'm³');
    expect([restore().unit, totalOf(ledger, 'm')]).toEqual(['L', 300]);
  });

  it('has its live total back, with what a successor has counted since, but not what that fetched again', () => {
    const { ledger, meter, count, restore } = setUp(POLLED);
    count(NOW - 50 * MINUTE, [0, 5], 'kWh', 20 * MINUTE);
    ledger.meters.remove('m');
    restore();
    expect(ledger.liveTotals.get(meter.key)).toBe(5e6);
    ledger.meters.remove('m');
    addMeter(ledger, 'm', POLLED);
    count(NOW - 50 * MINUTE, [0, 5, 7], 'kWh', 20 * MINUTE);
    restore();
    expect([ledger.liveTotals.get(meter.key), totalOf(ledger, 'm')]).toEqual([7e6, 7]);
  });

  it('that is an export side keeps its history against the zeros of its successor', () => {
    const { clock, ledger, restore } = setUp();
    const send = (start, values) =>
      ledger.record('m', { kind: 'interval', unit: 'kWh', readings: intervals(start, HOUR, values) });
    send(START, [1, -2, -3]);
    ledger.meters.remove('m_export');
    clock.now += 2 * HOUR;
    send(NOW, [-4]);
    restore();
    expect(totalOf(ledger, 'm_export')).toBe(9);
  });

  it.each([
    ['another source', { origin: 'json:other' }],
    ['another metric', { metric: 'water' }],
  ])('stays in the trash, and nothing changes, while a meter of %s has its id', (_, fields) => {
    const { ledger, count, restore } = setUp();
    count(START, [1, 2]);
    ledger.meters.remove('m');
    const other = addMeter(ledger, 'm', fields);
    const before = dumpOf(ledger);
    expect(() => restore()).toThrow('has its id now');
    expect([dumpOf(ledger), ledger.meters.list()]).toEqual([before, [other]]);
    ledger.meters.remove('m');
    restore(1);
    expect(totalOf(ledger, 'm')).toBe(1);
  });

  it.each([
    ['damaged', "UPDATE trash_pages SET content = x'00' WHERE position = 1", 'fails its checksum'],
    ['missing', 'DELETE FROM trash_pages WHERE position = 1', 'a part of it is missing'],
  ])('does not come back in part when a page of it is %s', (_, damage, message) => {
    const { ledger, count, restore } = setUp();
    count(START, [1, 2]);
    ledger.meters.remove('m');
    ledger.database.connection.exec(damage);
    const before = dumpOf(ledger);
    expect(() => restore()).toThrow(message);
    expect([dumpOf(ledger), ledger.meters.list()]).toEqual([before, []]);
  });

  it('of several pages comes back row for row, and outputs are told of all its time', () => {
    const { ledger, meter, restore } = setUp();
    const first = NOW - 400 * DAY;
    ledger.record('m', { kind: 'interval', unit: 'kWh', readings: intervals(first, 5 * MINUTE, repeat(80_000, 0.01)) });
    const before = dumpOf(ledger, ['changes', 'sqlite_sequence']);
    ledger.feed.confirm('output', ledger.feed.next('output', 1e6).at(-1).position);
    ledger.meters.remove('m');
    restore();
    expect({ ...dumpOf(ledger, ['changes', 'sqlite_sequence']), settings: [] }).toEqual(before);
    const told = ledger.feed.next('output', 1e6);
    expect(told[0]).toMatchObject({ meter: meter.key, start: first });
    expect(told.reduce((time, { start, end }) => time + end - start, 0)).toBeGreaterThanOrEqual(80_000 * 5 * MINUTE);
  });

  it('is not restored over itself', () => {
    const { ledger, meter, restore } = setUp();
    ledger.meters.remove('m');
    ledger.meters.put('m', { name: 'From a backup', metric: meter.metric, timezone: 'UTC' }, meter.key);
    expect(() => restore()).toThrow('is back already');
  });

  it('expires after 30 days', () => {
    const { clock, ledger, count } = setUp();
    count(START, [1, 2]);
    ledger.meters.remove('m');
    clock.now += 30 * DAY - 1;
    ledger.trash.expire();
    expect(ledger.trash.list()).toHaveLength(1);
    clock.now += 1;
    expect(() => ledger.trash.restore('1')).toThrow('no item');
    ledger.trash.expire();
    expect(dumpOf(ledger)).toMatchObject({ trash: [], trash_pages: [] });
  });
});
