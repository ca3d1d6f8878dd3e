import type { Entry } from '../../metering/reading.ts';
import { DAY, HOUR, type Span } from '../../metering/time.ts';

const LONGEST_STEP = 32 * DAY;

/**
 * Up to `count` entries on one side of an instant, the nearest first. `read` gives those that start in a span. It is
 * called with growing spans, so that neither a dense nor a sparse series is unpacked much further than needed.
 */
export function nearest(
  read: (span: Span) => Entry[],
  extent: Span | undefined,
  side: 'before' | 'from',
  instant: number,
  count: number,
): Entry[] {
  if (!extent) return [];
  let found: Entry[] = [];
  let edge = Math.min(Math.max(instant, extent.start), extent.end + 1);
  const hasMore = (): boolean => (side === 'before' ? edge > extent.start : edge <= extent.end);
  for (let step = HOUR; found.length < count && hasMore(); step = Math.min(4 * step, LONGEST_STEP)) {
    const span = side === 'before' ? { start: edge - step, end: edge } : { start: edge, end: edge + step };
    found = found.concat(side === 'before' ? read(span).reverse() : read(span));
    edge = side === 'before' ? span.start : span.end;
  }
  return found.slice(0, count);
}
