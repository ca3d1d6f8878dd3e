import { DateTime, type DurationLikeObject } from 'luxon';
import { type Bucket, bucketAt } from '../../../metering/calendar.ts';
import { RequestError } from '../../../metering/request-error.ts';
import { DAY, floorTo, MINUTE, type Span } from '../../../metering/time.ts';
import type { Zone } from '../../../metering/zone.ts';
import type { Parameters } from './parameters.ts';

export const CALENDAR_GRANULARITIES = ['minutes', 'hours', 'days', 'weeks', 'months', 'years'] as const;
export type CalendarGranularity = (typeof CALENDAR_GRANULARITIES)[number];
export type Granularity = CalendarGranularity | 'time-of-use' | 'unknown';

export interface RangeLimit {
  length: DurationLikeObject;
  message: string;
}

const LONGEST: Record<Exclude<Granularity, 'unknown'>, [length: DurationLikeObject, words: string]> = {
  minutes: [{ days: 1 }, '1 day'],
  hours: [{ days: 31 }, '31 days'],
  days: [{ days: 92 }, '92 days'],
  weeks: [{ months: 6 }, '6 months'],
  months: [{ years: 1 }, '1 year'],
  years: [{ years: 10 }, '10 years'],
  'time-of-use': [{ days: 32 }, '32 days'],
};

/** Allows for the delay between a client computing "a day ago" and its request arriving. */
export const REQUEST_DELAY = MINUTE;

export function limitOf(granularity: Granularity): RangeLimit | undefined {
  if (granularity === 'unknown') return undefined;
  const [length, words] = LONGEST[granularity];
  return { length, message: `Maximum time range for '${granularity}' granularity is ${words}.` };
}

/** `start` and `end`. With `now`, the end may be left out. */
export function rangeOf(parameters: Parameters, limit: RangeLimit | undefined, zone: Zone, now?: number): Span {
  const start = parameters.instant('start');
  const end = parameters.instant('end', now);
  if (end < start) throw new RequestError("'end' must be later than 'start'.", 'end');
  if (limit) {
    // A local day may have 25 hours.
    const latest = Math.max(
      ...['UTC', zone.name].map((name) => DateTime.fromMillis(start, { zone: name }).plus(limit.length).toMillis()),
    );
    if (end > latest + (parameters.optional('end') ? 0 : REQUEST_DELAY)) throw new RequestError(limit.message, 'end');
  }
  return { start, end };
}

export function frequencyOf(parameters: Parameters, granularity: Granularity): number {
  const frequency = parameters.whole('frequency', 1440, granularity === 'minutes' ? 5 : 1);
  if (granularity === 'minutes' && frequency % 5 !== 0)
    throw new RequestError("'frequency' must be a multiple of 5 for 'minutes' granularity.", 'frequency');
  return frequency;
}

/** The span's start, then the end of each period of `frequency` buckets, up to the first that lies past the span. */
export function edgesPast(span: Span, granularity: CalendarGranularity, frequency: number, zone: Zone): number[] {
  const edges = [span.start];
  let edge = span.start;
  if (granularity === 'minutes') {
    const onTheClock = [60, 30, 20, 15, 10, 5].find((minutes) => frequency % minutes === 0) ?? 1;
    edge = floorTo(zone.wallTime(edge), onTheClock * MINUTE) - zone.offsetAt(edge);
  }
  while (edges[edges.length - 1] <= span.end) {
    if (granularity === 'minutes') edge += frequency * MINUTE;
    else
      for (let step = 0; step < frequency && edge <= span.end + 366 * DAY; step++)
        edge = bucketAt(edge, granularity.slice(0, -1) as Bucket, zone).end;
    edges.push(edge);
  }
  return edges;
}

/** Edges of periods that cover the span and no more. */
export function edgesWithin(
  span: Span,
  granularity: CalendarGranularity | 'unknown',
  frequency: number,
  zone: Zone,
): number[] {
  const starts = granularity === 'unknown' ? [span.start] : edgesPast(span, granularity, frequency, zone);
  return [...starts.filter((edge) => edge < span.end), span.end];
}
