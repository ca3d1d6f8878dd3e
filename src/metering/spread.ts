import type { Entry } from './reading.ts';
import { bisect } from './time.ts';

/** `amount * part / whole`, rounded down, exact for any size. */
export function proportion(amount: number, part: number, whole: number): number {
  const product = amount * part;
  if (product <= Number.MAX_SAFE_INTEGER) return (product - (product % whole)) / whole;
  return Number((BigInt(amount) * BigInt(part)) / BigInt(whole));
}

/** How much of a segment lies before an instant. Shares are differences of this, so they always add up. */
function usedBefore(segment: Entry, instant: number): number {
  if (instant <= segment.start) return 0;
  if (instant >= segment.end) return segment.amount;
  return proportion(segment.amount, instant - segment.start, segment.end - segment.start);
}

export function shareOf(segment: Entry, start: number, end: number): number {
  return usedBefore(segment, end) - usedBefore(segment, start);
}

/** The usage between each pair of neighbouring edges; null where no segment reaches. Both lists are in order. */
export function spreadAcross(segments: readonly Entry[], edges: readonly number[]): (number | null)[] {
  const amounts = new Array<number | null>(Math.max(0, edges.length - 1)).fill(null);
  let first = 0;
  for (let index = bisect(segments.length, (i) => segments[i].end > edges[0]); index < segments.length; index++) {
    const segment = segments[index];
    while (first < amounts.length && edges[first + 1] <= segment.start) first++;
    if (first === amounts.length) break;
    for (let bucket = first; bucket < amounts.length && edges[bucket] < segment.end; bucket++) {
      amounts[bucket] = (amounts[bucket] ?? 0) + shareOf(segment, edges[bucket], edges[bucket + 1]);
    }
  }
  return amounts;
}
