import { DAY, floorTo, HOUR, MINUTE, QUARTER_HOUR, type Span } from './time.ts';
import type { Zone } from './zone.ts';

export const BUCKETS = ['minute', 'quarter_hour', 'hour', 'day', 'week', 'month', 'year'] as const;
export type Bucket = (typeof BUCKETS)[number];

/** A bucket's average length, for telling how many a span holds before making them. */
export const USUAL_LENGTH: Record<Bucket, number> = {
  minute: MINUTE,
  quarter_hour: QUARTER_HOUR,
  hour: HOUR,
  day: DAY,
  week: 7 * DAY,
  month: 30.436875 * DAY,
  year: 365.2425 * DAY,
};

/** 1970-01-05. Weeks start on Monday. */
const A_MONDAY = 4 * DAY;

/** The wall time at which the bucket holding `wallTime` starts, or the one `steps` buckets later. */
export function wallBucketStart(wallTime: number, bucket: Bucket, steps = 0): number {
  if (bucket === 'month' || bucket === 'year') {
    const date = new Date(wallTime);
    const year = date.getUTCFullYear();
    return bucket === 'year' ? Date.UTC(year + steps, 0) : Date.UTC(year, date.getUTCMonth() + steps);
  }
  const length = USUAL_LENGTH[bucket];
  return floorTo(wallTime - A_MONDAY, length) + A_MONDAY + steps * length;
}

/** The bucket that holds an instant. A repeated hour is a bucket of its own; a day has 23, 24 or 25 hours. */
export function bucketAt(instant: number, bucket: Bucket, zone: Zone): Span {
  const length = USUAL_LENGTH[bucket];
  // Every offset is a multiple of 15 minutes, so these two are the same in all zones.
  if (length < HOUR) return { start: floorTo(instant, length), end: floorTo(instant, length) + length };

  const wallTime = zone.wallTime(instant);
  if (bucket === 'hour') {
    const start = instant - (wallTime - floorTo(wallTime, HOUR));
    return {
      start: zone.nextShift(start, instant + 1) ?? start,
      end: zone.nextShift(instant, start + HOUR) ?? start + HOUR,
    };
  }
  const edge = (steps: number): number => zone.firstInstantAt(wallBucketStart(wallTime, bucket, steps));
  const end = edge(1);
  // Clocks that go back just after midnight show yesterday's date once more.
  return end > instant ? { start: edge(0), end } : { start: end, end: edge(2) };
}

/** The span's start, every bucket edge inside it, and its end. */
export function bucketEdges(span: Span, bucket: Bucket, zone: Zone): number[] {
  const edges = [span.start];
  for (let edge = span.start; edge < span.end; ) {
    edge = Math.min(bucketAt(edge, bucket, zone).end, span.end);
    edges.push(edge);
  }
  return edges;
}

/** A batch of edges has at most so many buckets, and but for a single bucket covers at most so much time. */
const BATCH = { buckets: 1500, length: 400 * DAY };

/**
 * A span's edges in batches that are each quick to work out. Each batch starts with the last edge of the one before.
 * `edgeAfter` gives the end of the bucket that holds an instant.
 */
export function* edgeBatches(span: Span, edgeAfter: (instant: number) => number): Generator<number[]> {
  for (let edge = span.start; edge < span.end; ) {
    const edges = [edge];
    while (edge < span.end && edges.length <= BATCH.buckets && edge - edges[0] < BATCH.length) {
      edge = Math.min(edgeAfter(edge), span.end);
      edges.push(edge);
    }
    yield edges;
  }
}

/** As `bucketEdges`, in batches. `all` is one bucket. */
export function bucketBatches(span: Span, bucket: Bucket | 'all', zone: Zone): Iterable<number[]> {
  return edgeBatches(span, (instant) => (bucket === 'all' ? span.end : bucketAt(instant, bucket, zone).end));
}
