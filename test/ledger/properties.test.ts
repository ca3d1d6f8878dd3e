import fc from 'fast-check';
import { DateTime } from 'luxon';
import { describe, expect, it } from 'vitest';
import { packEntries, unpackEntries } from '../../src/ledger/packing.ts';
import { byTime } from '../../src/ledger/series.ts';
import { bucketEdges } from '../../src/metering/calendar.ts';
import { overlay } from '../../src/metering/overlay.ts';
import { shapeBy } from '../../src/metering/shape.ts';
import { spreadAcross } from '../../src/metering/spread.ts';
import { DAY, HOUR, MINUTE } from '../../src/metering/time.ts';
import { intervalClaims } from '../../src/metering/validation/claims.ts';
import { profileOf } from '../../src/metering/validation/profile.ts';
import { SpikeValidator } from '../../src/metering/validation/spike-validator.ts';
import { findingsIn, usageOf } from '../../src/metering/validation/usage.ts';
import { zoneNamed } from '../../src/metering/zone.ts';
import { ALL_TIME, addMeter, at, openLedger, sum } from '../support/ledger.ts';

const T = at('2026-03-28T20:00Z');
const UNITS = { counter: 'Wh', interval: 'Wh', rate: 'W' };
const seeded = (numRuns) => ({ seed: 20261218, numRuns, endOnFailure: true });
const range = (length, make) => Array.from({ length }, (_, index) => make(index));

/** Runs a property on a new meter each time, in one ledger and without syncing, which keeps it quick. */
function forMeters(arbitraries, numRuns, check) {
  const ledger = openLedger();
  ledger.database.connection.pragma('synchronous = OFF');
  let made = 0;
  const newMeter = (fields) => addMeter(ledger, `m${made++}`, { unit: 'kWh', ...fields });
  fc.assert(
    fc.property(...arbitraries, (...values) => check(ledger, newMeter, ...values)),
    seeded(numRuns),
  );
}

/** Records everything in a random order, in random batches, some of it more than once. */
function deliver(ledger, meter, readingsByKind, seed) {
  let state = seed;
  const random = (below) => {
    state = (state * 48271) % 2147483647;
    return state % below;
  };
  const batches = Object.entries(readingsByKind).flatMap(([kind, readings]) => {
    const queue = [...readings, ...readings.filter(() => random(4) === 0)];
    const scattered = random(2)
      ? queue
          .map((reading) => [random(1e6), reading])
          .sort((a, b) => a[0] - b[0])
          .map(([, r]) => r)
      : queue;
    const parts = [];
    while (scattered.length)
      parts.push([
        random(1e6),
        { kind, unit: UNITS[kind], readings: scattered.splice(0, 1 + random((readings.length / 4 + 3) | 0)) },
      ]);
    return parts;
  });
  for (const [, batch] of batches.sort((a, b) => a[0] - b[0]))
    expect(ledger.record(meter.id, batch).rejected).toEqual([]);
}

const seeds = fc.integer({ min: 1, max: 2e9 });
const HORIZON = 3000;
const someIntervals = fc
  .uniqueArray(
    fc.tuple(
      fc.nat(HORIZON - 1500),
      fc.oneof(fc.constantFrom(1, 15, 60, 1440), fc.integer({ min: 1, max: 400 })),
      fc.nat(50_000),
    ),
    {
      minLength: 1,
      maxLength: 40,
      size: 'max',
      selector: ([start, length]) => `${start}+${length}`,
    },
  )
  .map((rows) =>
    rows.map(([start, length, value]) => ({ start: T + start * MINUTE, end: T + (start + length) * MINUTE, value })),
  );

/** Rule 3, minute by minute, in floating point. */
function naiveMinutes(readings) {
  const minutes = new Array(HORIZON).fill(null);
  for (const { start, end, value } of readings.toSorted(
    (a, b) => a.end - a.start - (b.end - b.start) || a.start - b.start,
  )) {
    const own = range((end - start) / MINUTE, (index) => (start - T) / MINUTE + index);
    const open = own.filter((minute) => minutes[minute] === null);
    const left = Math.max(0, value * 1000 - sum(own.map((minute) => minutes[minute])));
    for (const minute of open) minutes[minute] = left / open.length;
  }
  return minutes;
}

/** A counter with every kind of trouble, including kinds that no rule could get right. */
const troubledCounter = fc
  .array(
    fc.tuple(
      fc.oneof(
        { weight: 120, arbitrary: fc.constant('rise') },
        fc.constantFrom('zero', 'zeros', 'spike', 'dip', 'reset', 'swap', 'idle', 'pause'),
      ),
      fc.nat(400),
    ),
    { minLength: 2, maxLength: 900, size: 'max' },
  )
  .map((events) => {
    const readings = [];
    let [time, count] = [T + 13_000, 50_000];
    const add = (value, step = MINUTE) => {
      time += step;
      readings.push({ at: time, value });
    };
    for (const [event, size] of events) {
      count = event === 'reset' ? size : count + (event === 'swap' ? 9e6 : size);
      if (event === 'zeros') for (let i = 0; i < size / 2; i++) add(0, HOUR);
      else if (event === 'idle') for (let i = 0; i < size / 4; i++) add(count);
      else
        add(
          { zero: 0, spike: count + size ** 3, dip: Math.max(0, count - size * 9) }[event] ?? count,
          event === 'pause' ? 5 * HOUR : MINUTE,
        );
    }
    return readings;
  });

const someRates = fc
  .array(fc.tuple(fc.constantFrom(2, 8, 60, 60, 60, 900, 900, 7200), fc.nat(9000)), { maxLength: 700, size: 'max' })
  .map((rows) => {
    let time = T;
    return rows.map(([seconds, value]) => {
      time += seconds * 1000;
      return { at: time, value };
    });
  });

describe('any order, batching and repetition', () => {
  it('gives the minutes of a naive model', () => {
    forMeters([someIntervals, seeds], 150, (ledger, newMeter, interval, seed) => {
      // The model believes every amount, and so does a meter that can be this fast.
      const meter = newMeter({ maxRate: 1e4 });
      deliver(ledger, meter, { interval }, seed);
      const expected = naiveMinutes(interval);
      const actual = ledger.amounts(
        meter,
        range(HORIZON + 1, (minute) => T + minute * MINUTE),
      );
      expect(actual.map((amount) => amount === null)).toEqual(expected.map((amount) => amount === null));
      // Each overlapping claim may round by a millionth.
      expect(Math.max(...actual.map((amount, minute) => Math.abs(amount - expected[minute])))).toBeLessThan(
        interval.length + 1,
      );
    });
  });

  it('gives, to the millionth, what all readings give when worked in one piece', () => {
    forMeters(
      [someIntervals, troubledCounter, someRates, seeds],
      60,
      (ledger, newMeter, interval, counter, rate, seed) => {
        const meter = newMeter();
        deliver(ledger, meter, { interval, counter, rate }, seed);
        const entries = (readings) =>
          readings.map((r) => ({ start: r.at ?? r.start, end: r.at ?? r.end, amount: r.value * 1000 }));
        const usage = (kind, readings) => usageOf(kind, entries(readings), profileOf(meter));
        const stated = entries(interval).sort(byTime);
        const believed = intervalClaims(stated, findingsIn(new SpikeValidator(profileOf(meter), []), stated));
        const whole = shapeBy(overlay([...believed, ...usage('counter', counter)]), usage('rate', rate));
        const quarters = range(
          Math.ceil((whole.at(-1).end - T) / (15 * MINUTE)) + 2,
          (index) => T + index * 15 * MINUTE,
        );
        expect(ledger.amounts(meter, quarters)).toEqual(spreadAcross(whole, quarters));
        expect(Math.min(...whole.map((segment) => segment.amount))).toBeGreaterThanOrEqual(0);

        const middle = whole[seed % whole.length].start;
        const minutes = range(30, (index) => middle + 7000 + index * MINUTE);
        expect(ledger.amounts(meter, minutes)).toEqual(spreadAcross(whole, minutes));
      },
    );
  });

  it('books exactly what a counter really rose, through zeros, spikes and dips', () => {
    const steps = fc.array(fc.tuple(fc.nat(300), fc.constantFrom('', '', '', 'zero', 'spike', 'dip')), {
      minLength: 5,
      maxLength: 300,
      size: 'max',
    });
    forMeters([steps, seeds], 100, (ledger, newMeter, rows, seed) => {
      let count = 5e6;
      const counter = rows.map(([rise, glitch], index) => {
        count += index === 0 ? 0 : rise;
        const mayGlitch = index % 3 === 2 && index < rows.length - 2;
        return {
          at: T + index * MINUTE,
          value: (mayGlitch ? { zero: 0, spike: count * 7, dip: 17 }[glitch] : undefined) ?? count,
        };
      });
      const meter = newMeter();
      deliver(ledger, meter, { counter }, seed);
      expect(ledger.total(meter, ALL_TIME)).toBe((count - 5e6) * 1000);
    });
  });

  it('lets the later value win for the same span', () => {
    forMeters([someIntervals, seeds], 40, (ledger, newMeter, interval, seed) => {
      const [corrected, clean] = [newMeter(), newMeter()];
      deliver(ledger, corrected, { interval: interval.map((reading) => ({ ...reading, value: seed % 1000 })) }, seed);
      deliver(ledger, corrected, { interval }, seed + 1);
      deliver(ledger, clean, { interval }, seed + 2);
      expect(ledger.segments(corrected, ALL_TIME)).toEqual(ledger.segments(clean, ALL_TIME));
      expect(ledger.total(corrected, ALL_TIME)).toBe(ledger.total(clean, ALL_TIME));
    });
  });

  it('lets a follower of the feed rebuild every quarter-hour', () => {
    forMeters([someIntervals], 60, (ledger, newMeter, interval) => {
      const meter = newMeter();
      const quarters = range(HORIZON / 15 + 1, (index) => T + index * 15 * MINUTE);
      const copy = new Array(HORIZON / 15).fill(null);
      for (const reading of interval) {
        ledger.record(meter.id, { kind: 'interval', unit: 'Wh', readings: [reading] });
        const now = ledger.amounts(meter, quarters);
        for (const change of ledger.feed.next('test', 1000)) {
          for (const i of copy.keys()) if (quarters[i] < change.end && quarters[i + 1] > change.start) copy[i] = now[i];
          ledger.feed.confirm('test', change.position);
        }
      }
      expect(copy).toEqual(ledger.amounts(meter, quarters));
    });
  });
});

describe('buckets', () => {
  const changes = [
    ['Europe/Berlin', '2026-10-25'],
    ['America/Denver', '2026-03-08'],
    ['Asia/Kolkata', '2026-01-01'],
    ['Asia/Kathmandu', '2026-06-01'],
    ['Australia/Lord_Howe', '2026-04-05'],
    ['Australia/Lord_Howe', '2026-10-04'],
    ['Pacific/Chatham', '2026-04-05'],
    ['America/St_Johns', '2006-10-29'],
    ['America/Havana', '2026-11-01'],
    ['America/Sao_Paulo', '2017-10-15'],
    ['Pacific/Apia', '2011-12-30'],
  ];

  it.each(changes)('add up in %s around %s', (timezone, date) => {
    const origin = at(`${date}T00:00Z`) - 2 * DAY;
    const rows = fc.array(fc.tuple(fc.integer({ min: 1, max: 20_000 }), fc.nat(1e6)), {
      minLength: 1,
      maxLength: 20,
      size: 'max',
    });
    forMeters([rows], 8, (ledger, newMeter, parts) => {
      const meter = newMeter({ timezone });
      let end = origin;
      const readings = parts.map(([seconds, value]) => {
        end += seconds * 1000;
        return { start: end - seconds * 1000, end, value };
      });
      ledger.record(meter.id, { kind: 'interval', unit: 'Wh', readings });
      const span = { start: origin, end: origin + 5 * DAY };
      const rowsBy = (bucket) => {
        const edges = bucketEdges(span, bucket, zoneNamed(timezone));
        return ledger.amounts(meter, edges).map((amount, i) => ({ start: edges[i], end: edges[i + 1], amount }));
      };
      const minutes = rowsBy('minute');
      expect(sum(minutes.map((row) => row.amount))).toBe(sum(parts.map(([, value]) => value * 1000)));
      for (const bucket of ['quarter_hour', 'hour', 'day', 'week', 'month', 'year']) {
        const coarse = rowsBy(bucket);
        const added = coarse.map(({ start, end }) =>
          sum(minutes.slice((start - origin) / MINUTE, (end - origin) / MINUTE).map((row) => row.amount)),
        );
        expect(coarse.map((row) => row.amount ?? 0)).toEqual(added);
      }
    });
  });

  it.each(changes)('start where the calendar of %s says, around %s', (timezone, date) => {
    const span = { start: at(`${date}T00:00Z`) - 9 * DAY, end: at(`${date}T00:00Z`) + 9 * DAY };
    const quarters = range(18 * 96, (index) =>
      DateTime.fromMillis(span.start + index * 15 * MINUTE, { zone: timezone }),
    );
    for (const [bucket, format] of [
      ['day', 'yyyyLLdd'],
      ['week', 'kkkkWW'],
      ['month', 'yyyyLL'],
    ]) {
      const firsts = new Map(quarters.toReversed().map((time) => [time.toFormat(format), time.toMillis()]));
      expect(bucketEdges(span, bucket, zoneNamed(timezone))).toEqual([
        ...[...firsts.values()].sort((a, b) => a - b),
        span.end,
      ]);
    }
  });
});

it('unpacks what it packed', () => {
  const rows = fc.array(
    fc.tuple(fc.nat(1e9), fc.nat(1e9), fc.oneof(fc.constant(0), fc.nat(5), fc.integer({ min: 0, max: 4.4e15 }))),
    { minLength: 1 },
  );
  fc.assert(
    fc.property(rows, (parts) => {
      let start = T;
      const entries = parts.map(([step, length, amount]) => {
        start += step;
        return { start, end: start + length, amount };
      });
      expect(unpackEntries(packEntries(entries), entries[0].start, entries.length)).toEqual(entries);
    }),
    seeded(300),
  );
});
