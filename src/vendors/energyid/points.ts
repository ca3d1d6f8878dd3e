import type { Ledger } from '../../ledger/ledger.ts';
import type { Receipt } from '../../ledger/recorder.ts';
import type { Edit } from '../../ledger/series.ts';
import { isLevel, type Meter } from '../../metering/meter.ts';
import type { Entry, Interval, Sample } from '../../metering/reading.ts';
import { RequestError } from '../../metering/request-error.ts';
import { DAY, EARLIEST, floorTo, HOUR, MINUTE, QUARTER_HOUR, SECOND, type Span } from '../../metering/time.ts';
import type { Unit } from '../../metering/units.ts';
import { type Zone, zoneNamed } from '../../metering/zone.ts';
import { nearest } from './paging.ts';
import type { WireInterval } from './wire.ts';

export const METRIC_KINDS = ['cumulative', 'total', 'delta', 'gauge', 'quantity'] as const;
export type MetricKind = (typeof METRIC_KINDS)[number];

/** The metric kind behind each `readingType` of older webhook bodies and of the Web API. */
export const READING_TYPES = {
  counter: 'cumulative',
  premarkedInterval: 'total',
  interval: 'delta',
  instant: 'gauge',
} as const satisfies Record<string, MetricKind>;
export type ReadingType = keyof typeof READING_TYPES;
export const READING_TYPE_NAMES = Object.keys(READING_TYPES) as ReadingType[];

export interface Point extends Sample {
  /** The offset that its timestamp was written with. */
  offset?: number;
}

/** How to read a run of points. */
export interface Stream {
  kind: MetricKind;
  unit: Unit;
  interval?: WireInterval;
}

const FIXED_LENGTH: Partial<Record<WireInterval, number>> = { PT5M: 5 * MINUTE, PT15M: QUARTER_HOUR, PT1H: HOUR };

/** Stores EnergyID's points, which have one timestamp each, as the readings that they stand for. */
export function recordPoints(
  ledger: Ledger,
  meter: Meter,
  stream: Stream,
  points: readonly Point[],
  now: number,
): Receipt {
  const { kind, unit, interval } = stream;
  const samples = points.map(({ at, value }) => ({ at, value }));
  if (isLevel(meter)) return ledger.record(meter.id, { kind: 'level', unit, readings: samples });
  if (kind === 'gauge') {
    const advice = 'Send a meter reading as cumulative, and an amount as total or delta.';
    throw new RequestError(
      `A gauge is a state such as a temperature, and ${meter.metric} is not. ${advice}`,
      'metricKind',
    );
  }
  if (kind === 'cumulative') return ledger.record(meter.id, { kind: 'counter', unit, readings: samples });

  // The ledger needs every amount to have a length, and no bucket is shorter than a minute.
  const length = kind === 'quantity' ? SECOND : interval && FIXED_LENGTH[interval];
  if (!length) return ledger.transaction(() => new OpenEndedAmounts(ledger, meter, stream, now).record(points));
  const readings = points.map(({ at, value }): Interval => {
    const start = kind === 'delta' ? at - length : at;
    return { start, end: start + length, value };
  });
  return ledger.record(meter.id, { kind: 'interval', unit, readings });
}

/** Moves the readings with these timestamps to the trash, if the ledger has them. */
export function removePoints(ledger: Ledger, meter: Meter, { kind }: Stream, stamps: readonly number[]): void {
  if (stamps.length === 0) return;
  const stored = isLevel(meter) ? 'level' : kind === 'cumulative' ? 'counter' : 'interval';
  const read = (span: Span): Entry[] => ledger.readings(meter, stored, span);
  const span = { start: Math.min(...stamps), end: Math.max(...stamps) + 1 };
  const unwanted = new Set(stamps);
  const entries = [...nearest(read, ledger.extent(meter, stored), 'before', span.start, 1), ...read(span)].filter(
    (entry) => unwanted.has(kind === 'delta' ? entry.end : entry.start),
  );
  ledger.trash.removal(meter).readings(stored, entries);
}

/** The same time of day, a day or a month on (`direction` 1) or back (-1). */
function stepWallTime(wallTime: number, interval: WireInterval, direction: number): number {
  if (interval === 'P1D') return wallTime + direction * DAY;
  const date = new Date(wallTime);
  const dayOf = (months: number, day: number): number =>
    Date.UTC(date.getUTCFullYear(), date.getUTCMonth() + months, day);
  const midnight = floorTo(wallTime, DAY);
  const lastDay = dayOf(direction + 1, 0);
  const isLastDay = midnight === dayOf(1, 0);
  return (isLastDay ? lastDay : Math.min(lastDay, dayOf(direction, date.getUTCDate()))) + wallTime - midnight;
}

/**
 * Stores amounts whose span depends on their neighbours: those without an interval, and days and months, which a clock
 * change in the sender's zone makes an hour longer or shorter. Overlapping spans would lose usage, so a stored
 * neighbour is resized when a new point arrives beside it.
 */
class OpenEndedAmounts {
  /** From a timestamp towards the other end of its amount. */
  private readonly direction: 1 | -1;
  private readonly zone: Zone;

  constructor(
    private readonly ledger: Ledger,
    private readonly meter: Meter,
    private readonly stream: Stream,
    private readonly now: number,
  ) {
    this.direction = stream.kind === 'delta' ? -1 : 1;
    this.zone = zoneNamed(meter.timezone);
  }

  record(points: readonly Point[]): Receipt {
    // Leave out points that the ledger will reject, so that they do not stretch a valid neighbour.
    const usable = points.filter(({ at }) => at >= EARLIEST && at <= this.now + DAY);
    const offsets = new Map(usable.map(({ at, offset }) => [at, offset]));
    const stored = new Map(this.neighbours([...offsets.keys()]).map((entry) => [this.stampOf(entry), entry]));
    const stamps = [...new Set([...offsets.keys(), ...stored.keys()])].sort((a, b) => this.direction * (a - b));

    const spans = new Map<number, Span>();
    const moves: [from: Span, to: Span][] = [];
    stamps.forEach((stamp, index) => {
      const old = stored.get(stamp);
      const [next, previous] = [stamps[index + 1], stamps[index - 1]];
      const dependsOn = next === undefined && !this.stream.interval ? previous : next;
      if (old && !offsets.has(stamp) && !offsets.has(dependsOn)) return;
      const far = this.farEnd(stamp, next, previous, offsets.has(stamp) ? undefined : old, offsets.get(stamp));
      const span = { start: Math.min(stamp, far), end: Math.max(stamp, far) };
      spans.set(stamp, span);
      if (old && (old.start !== span.start || old.end !== span.end)) moves.push([old, span]);
    });
    this.refit(moves);
    const readings = points.map(({ at, value }) => ({ ...(spans.get(at) ?? { start: at, end: at + 1 }), value }));
    return this.ledger.record(this.meter.id, { kind: 'interval', unit: this.stream.unit, readings });
  }

  private stampOf(span: Span): number {
    return this.direction > 0 ? span.start : span.end;
  }

  /** The stored amounts of this chain among the timestamps, and just outside them. */
  private neighbours(stamps: readonly number[]): Entry[] {
    if (stamps.length === 0) return [];
    const { ledger, meter, stream } = this;
    const [start, end] = [Math.min(...stamps), Math.max(...stamps) + 1];
    const read = (span: Span): Entry[] => ledger.readings(meter, 'interval', span);
    if (stream.interval) {
      const [shortest, longest] = stream.interval === 'P1D' ? [23 * HOUR, 25 * HOUR] : [25 * HOUR + 1, 32 * DAY];
      return read({ start: start - 2 * longest, end: end + 2 * longest }).filter(
        (entry) => entry.end - entry.start >= shortest && entry.end - entry.start <= longest,
      );
    }
    const extent = ledger.extent(meter, 'interval');
    return [
      ...nearest(read, extent, 'before', start, 3),
      ...read({ start, end }),
      ...nearest(read, extent, 'from', end, 2),
    ];
  }

  private farEnd(
    stamp: number,
    next: number | undefined,
    previous: number | undefined,
    kept: Span | undefined,
    offset: number | undefined,
  ): number {
    const { direction, zone, now } = this;
    const { interval } = this.stream;
    if (!interval) {
      if (next !== undefined) return next;
      const length = Math.min(DAY, Math.abs(stamp - (previous ?? Infinity)));
      return Math.max(EARLIEST, Math.min(stamp + direction * length, now + DAY));
    }
    const wallTime = zone.wallTime(stamp);
    const isInOurZone = offset === undefined || offset === zone.offsetAt(stamp) || wallTime % DAY === 0;
    const nominal = isInOurZone
      ? zone.firstInstantAt(stepWallTime(wallTime, interval, direction))
      : stepWallTime(stamp + offset, interval, direction) - offset;
    if (next !== undefined && Math.abs(next - nominal) <= HOUR) return next;
    if (kept) return direction > 0 ? kept.end : kept.start;
    // The amount of the current month covers the time up to now, not up to the month's last day.
    return interval === 'P1M' && nominal > now + DAY ? Math.max(now, stamp + 25 * HOUR + 1) : nominal;
  }

  private refit(moves: readonly [from: Span, to: Span][]): void {
    const { ledger } = this;
    for (const meter of [this.meter, ledger.meters.exportSideOf(this.meter)]) {
      if (!meter) continue;
      const edits = moves.flatMap(([from, to]): Edit[] => {
        const old = ledger
          .readings(meter, 'interval', { start: from.start, end: from.start + 1 })
          .find(({ end }) => end === from.end);
        return old
          ? [
              { ...old, amount: null },
              { ...to, amount: old.amount },
            ]
          : [];
      });
      if (edits.length > 0) ledger.amend(meter, 'interval', edits);
    }
  }
}
