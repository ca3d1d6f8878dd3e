import type { Ledger } from '../../ledger/ledger.ts';
import { bucketAt, bucketEdges } from '../../metering/calendar.ts';
import { isLevel, type Meter } from '../../metering/meter.ts';
import type { Entry } from '../../metering/reading.ts';
import { spreadAcross } from '../../metering/spread.ts';
import { bisect, ceilTo, floorTo, MINUTE, type Span, withoutSpans } from '../../metering/time.ts';
import { zoneNamed } from '../../metering/zone.ts';

/** The span widened to the meter's local hours, which no point crosses. */
export function wholeHours(meter: Meter, span: Span): Span {
  const zone = zoneNamed(meter.timezone);
  return { start: bucketAt(span.start, 'hour', zone).start, end: bucketAt(span.end - 1, 'hour', zone).end };
}

/**
 * The points for some whole hours. Usage keeps the grain it was measured in, but is never finer than a minute nor
 * coarser than an hour, so sums by hour or day agree with the ledger even for a monthly bill. Levels go by minute.
 */
export function pointsOf(ledger: Ledger, meter: Meter, hours: Span): Entry[] {
  const zone = zoneNamed(meter.timezone);
  let edges: number[];
  let amounts: (number | null)[];
  if (isLevel(meter)) {
    edges = bucketEdges(hours, 'minute', zone);
    amounts = ledger.levels(meter, edges).map((level) => level?.mean ?? null);
  } else {
    const segments = ledger.segments(meter, hours);
    const cuts = new Set(bucketEdges(hours, 'hour', zone));
    for (const { start, end } of segments)
      for (const edge of [start, end]) cuts.add(floorTo(edge, MINUTE)).add(ceilTo(edge, MINUTE));
    edges = [...cuts].filter((edge) => edge >= hours.start && edge <= hours.end).sort((a, b) => a - b);
    amounts = spreadAcross(segments, edges);
  }
  return amounts.flatMap((amount, index) =>
    amount === null ? [] : { start: edges[index], end: edges[index + 1], amount },
  );
}

/** Whether a span overlaps any of some points, which are in order of time. */
export function overlapsAny(span: Span, points: readonly Span[]): boolean {
  return points[bisect(points.length, (index) => points[index].end > span.start)]?.start < span.end;
}

/**
 * Whether the server's point has more of a minute that the ledger knows only in part, as it does the minute in which a
 * backup of it was made.
 */
export function isFuller(ledger: Ledger, meter: Meter, held: Entry, own: Entry): boolean {
  if (isLevel(meter) || held.end !== own.end || held.amount <= own.amount) return false;
  return withoutSpans([own], ledger.segments(meter, own)).length > 0;
}
