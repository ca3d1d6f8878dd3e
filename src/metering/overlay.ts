import type { Entry } from './reading.ts';
import { proportion, shareOf } from './spread.ts';
import { bisect, type Span } from './time.ts';

/** Negative when `a` takes precedence: the shorter span does, and of two equally long the earlier. */
export function byPrecedence(a: Span, b: Span): number {
  return a.end - a.start - (b.end - b.start) || a.start - b.start;
}

/**
 * Turns claims that may overlap into segments that do not. Finer claims stand; a coarser one keeps what is left of its
 * amount, spread over the time that is still open. Of two claims on the very same span, the one listed first stands.
 */
export function overlay(claims: readonly Entry[]): Entry[] {
  const sorted = claims.toSorted((a, b) => a.start - b.start);
  const segments: Entry[] = [];
  for (let first = 0; first < sorted.length; ) {
    let next = first + 1;
    let reach = sorted[first].end;
    while (next < sorted.length && sorted[next].start < reach) reach = Math.max(reach, sorted[next++].end);
    if (next === first + 1) segments.push(sorted[first]);
    else for (const segment of settle(sorted.slice(first, next))) segments.push(segment);
    first = next;
  }
  return segments;
}

/** Cuts overlapping claims into cells at all their edges, and hands each cell to the finest claim on it. */
function settle(claims: Entry[]): Entry[] {
  const edges = Float64Array.from(claims.flatMap((claim) => [claim.start, claim.end]))
    .sort()
    .filter((edge, index, all) => index === 0 || edge !== all[index - 1]);
  const owners = new Array<Entry | undefined>(edges.length - 1).fill(undefined);

  for (const claim of claims.sort(byPrecedence)) {
    const holes: Entry[] = [];
    let left = claim.amount;
    let openTime = 0;
    for (let cell = bisect(edges.length, (i) => edges[i] >= claim.start); edges[cell] < claim.end; cell++) {
      const [start, end, owner] = [edges[cell], edges[cell + 1], owners[cell]];
      if (owner) {
        left -= shareOf(owner, start, end);
        continue;
      }
      const last = holes.at(-1);
      if (last?.end === start) last.end = end;
      else holes.push({ start, end, amount: 0 });
      owners[cell] = holes.at(-1);
      openTime += end - start;
    }
    let time = 0;
    let given = 0;
    for (const hole of holes) {
      time += hole.end - hole.start;
      hole.amount = proportion(Math.max(0, left), time, openTime) - given;
      given += hole.amount;
    }
  }
  return owners.filter((owner, cell): owner is Entry => owner !== undefined && owner !== owners[cell - 1]);
}
