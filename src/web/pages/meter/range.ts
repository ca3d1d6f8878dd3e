import { BUCKETS, type Bucket, bucketAt, USUAL_LENGTH } from '../../../metering/calendar.ts';
import { DAY, HOUR, MINUTE, type Span } from '../../../metering/time.ts';
import type { Zone } from '../../../metering/zone.ts';

export const PERIODS = ['day', 'week', 'month', 'year'] as const;
export type Period = (typeof PERIODS)[number];

const SHORTEST = 10 * MINUTE;
const MOST_BARS = 1500;
/** The chart stays where the API has answers, with room for the period before. */
const BOUNDS: Span = { start: Date.UTC(1999, 11, 1), end: Date.UTC(2100, 0, 1) };
const LONGEST = 28 * USUAL_LENGTH.year;

export function isShowable({ start, end }: Span): boolean {
  return start >= BOUNDS.start && end <= BOUNDS.end && end - start >= MINUTE && end - start <= LONGEST;
}

export function periodOf(span: Span, zone: Zone): Period | undefined {
  return PERIODS.find((period) => {
    const { start, end } = bucketAt(span.start, period, zone);
    return start === span.start && end === span.end;
  });
}

export function usualBucket({ start, end }: Span): Bucket {
  const longest: [Bucket, number][] = [
    ['minute', 3 * HOUR],
    ['quarter_hour', 18 * HOUR],
    ['hour', 5 * DAY],
    ['day', 100 * DAY],
    ['week', 300 * DAY],
    ['month', 1500 * DAY],
  ];
  return longest.find(([, length]) => end - start <= length)?.[0] ?? 'year';
}

export function bucketsFor(span: Span): Bucket[] {
  return BUCKETS.filter((bucket) => {
    const bars = (span.end - span.start) / USUAL_LENGTH[bucket];
    return bucket === usualBucket(span) || (bars >= 2 && bars <= MOST_BARS);
  });
}

/** The span widened to whole bars. */
export function snapped(span: Span, zone: Zone): Span {
  const wide = { start: span.start, end: Math.max(span.end, span.start + SHORTEST) };
  const bucket = usualBucket(wide);
  return { start: bucketAt(wide.start, bucket, zone).start, end: bucketAt(wide.end - 1, bucket, zone).end };
}

/** The whole days that a span touches. */
export function daysAround({ start, end }: Span, zone: Zone): Span {
  return { start: bucketAt(start, 'day', zone).start, end: bucketAt(Math.max(start, end - 1), 'day', zone).end };
}

/** A span of as many bars, just before or after. */
export function stepped(span: Span, direction: 1 | -1, zone: Zone): Span {
  const bucket = periodOf(span, zone) ?? usualBucket(span);
  const bars = Math.max(1, Math.round((span.end - span.start) / USUAL_LENGTH[bucket]));
  let edge = direction > 0 ? span.end : span.start;
  for (let bar = 0; bar < bars; bar++)
    edge = direction > 0 ? bucketAt(edge, bucket, zone).end : bucketAt(edge - 1, bucket, zone).start;
  return direction > 0 ? { start: span.end, end: edge } : { start: edge, end: span.start };
}

/** The span to compare with. For less than a day, that is the same hours on an earlier day. */
export function previous(span: Span, zone: Zone): Span {
  if (periodOf(span, zone) || USUAL_LENGTH[usualBucket(span)] >= DAY) return stepped(span, -1, zone);
  const back = Math.ceil((span.end - span.start) / DAY) * DAY;
  const start = zone.firstInstantAt(zone.wallTime(span.start) - back);
  return { start, end: start + span.end - span.start };
}

/** The part of `before` that matches the part of `span` up to an instant, by the clock on the wall. */
export function matchingPart(span: Span, before: Span, until: number, zone: Zone): Span {
  if (until >= span.end) return before;
  const end = zone.firstInstantAt(zone.wallTime(before.start) + zone.wallTime(until) - zone.wallTime(span.start));
  return { start: before.start, end: Math.min(before.end, end) };
}

export function zoomed(span: Span, factor: number, around: number, zone: Zone): Span {
  const length = Math.max(SHORTEST, (span.end - span.start) * factor);
  const centred = around - length / 2;
  const start = factor < 1 ? Math.min(Math.max(centred, span.start), span.end - length) : centred;
  return snapped({ start: Math.round(start), end: Math.round(start + length) }, zone);
}
