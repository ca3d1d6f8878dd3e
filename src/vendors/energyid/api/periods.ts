import { z } from 'zod';
import type { Ledger } from '../../../ledger/ledger.ts';
import { type Bucket, bucketAt, edgeBatches, USUAL_LENGTH } from '../../../metering/calendar.ts';
import { isLevel, type Meter } from '../../../metering/meter.ts';
import { RequestError } from '../../../metering/request-error.ts';
import { DAY, EARLIEST, floorTo, HOUR, MINUTE, SECOND, type Span, widenTo } from '../../../metering/time.ts';
import { formatInstant, parseDateTime } from '../../../metering/timestamps.ts';
import type { Zone } from '../../../metering/zone.ts';
import { checkRowCount } from '../../../server/request.ts';
import { INTERVALS, type WireInterval, wordIn } from '../wire.ts';

const FIVE_MINUTES = 5 * MINUTE;
const BUCKETS = {
  PT15M: 'quarter_hour',
  PT1H: 'hour',
  P1D: 'day',
  P7D: 'week',
  P1M: 'month',
  P1Y: 'year',
} as const satisfies Record<string, Bucket>;
export type Resolution = keyof typeof BUCKETS | 'PT5M';

export const resolution = wordIn<Resolution>(['PT5M', ...(Object.keys(BUCKETS) as Resolution[])], {
  hour: 'PT1H',
  day: 'P1D',
  week: 'P7D',
  month: 'P1M',
  year: 'P1Y',
}).default('P1D');

/** A date, or a time. Without an offset it is in the zone. */
export function instantIn(zone: Zone): z.ZodType<number> {
  const expected = 'expected a date such as 2026-03-01, or an ISO 8601 time';
  return z.string(expected).transform((text, context) => {
    const time = parseDateTime(text.length === 10 ? `${text}T00:00` : text);
    if (time) return time.offset === undefined ? zone.firstInstantAt(time.wallTime) : time.wallTime - time.offset;
    context.addIssue(expected);
    return z.NEVER;
  });
}

/** The part of a query's span in which there can be readings. */
export function possibleSpan({ start, end }: Span, now: number): Span {
  if (end < start) throw new RequestError('end: expected a time that is not before start', 'end');
  return { start: Math.max(start, EARLIEST - 366 * DAY), end: Math.min(end, now + DAY) };
}

/** Gives the edges of the rows of an answer in batches, as often as asked. It is worked out from `series` meters. */
export function edgesOf(span: Span, interval: Resolution, zone: Zone, series = 1): () => Iterable<number[]> {
  checkRowCount((Math.max(1, series) * (span.end - span.start)) / lengthOf(interval), 'interval');
  return () => edgeBatches(span, (instant) => rowAt(instant, interval, zone).end);
}

export function rowAt(instant: number, interval: Resolution, zone: Zone): Span {
  if (interval !== 'PT5M') return bucketAt(instant, BUCKETS[interval], zone);
  return widenTo({ start: instant, end: instant + 1 }, FIVE_MINUTES);
}

/** The finest interval that a meter's newest readings fill. Null while it has too few to tell. */
export function intervalOf(meter: Meter, ledger: Ledger): WireInterval | null {
  const end = ledger.extent(meter)?.end ?? 0;
  const levels = isLevel(meter) ? ledger.readingsBefore(meter, 'level', end + 1, 10) : [];
  const lengths = isLevel(meter)
    ? levels.slice(1).map(({ start }, index) => start - levels[index].start)
    : ledger.segments(meter, { start: end - HOUR, end }).map((segment) => segment.end - segment.start);
  if (lengths.length === 0) return null;
  // The median, so that neither one silence nor one early reading decides.
  const usual = lengths.sort((a, b) => a - b)[lengths.length >> 1];
  return INTERVALS.findLast((interval) => usual <= 1.5 * lengthOf(interval)) ?? 'P1M';
}

function lengthOf(interval: Resolution): number {
  return interval === 'PT5M' ? FIVE_MINUTES : USUAL_LENGTH[BUCKETS[interval]];
}

/** One client refuses a fraction of a second. */
export function timestampOf(instant: number, zone: Zone): string {
  return formatInstant(floorTo(instant, SECOND), zone);
}

export interface DataPoint {
  timestamp: string;
  total: number;
}

/** A row whose value is not known has no point. */
export function dataPoints(edges: readonly number[], values: readonly (number | null)[], zone: Zone): DataPoint[] {
  return values.flatMap((value, index) =>
    value === null || Number.isNaN(value)
      ? []
      : [{ timestamp: timestampOf(edges[index], zone), total: rounded(value) }],
  );
}

/** Rounds away floating-point noise. */
export function rounded(value: number): number {
  return Number(value.toFixed(9)) || 0;
}
