import type { Entry } from './reading.ts';
import { proportion, shareOf } from './spread.ts';

/** Rates that miss less than this share of a total's time count as covering it. */
const SMALL_HOLES = 0.1;

/**
 * A counter or an interval fixes the total, and rates under it only give it a shape. Where there is no total, the rates
 * stand. Each list is in order of time and has no overlaps, and so has the result.
 */
export function shapeBy(totals: readonly Entry[], rates: readonly Entry[]): Entry[] {
  const segments: Entry[] = [];
  let first = 0;
  const ratesIn = (from: number, to: number): Entry[] => {
    const parts: Entry[] = [];
    while (first < rates.length && rates[first].end <= from) first++;
    for (let index = first; from < to && index < rates.length && rates[index].start < to; index++) {
      const rate = rates[index];
      const [start, end] = [Math.max(rate.start, from), Math.min(rate.end, to)];
      parts.push({ start, end, amount: shareOf(rate, start, end) });
    }
    return parts;
  };
  let reached = -Infinity;
  for (const total of totals) {
    for (const part of ratesIn(reached, total.start)) segments.push(part);
    for (const part of fitted(total, ratesIn(total.start, total.end))) segments.push(part);
    reached = total.end;
  }
  return segments.concat(ratesIn(reached, Infinity));
}

/** A total, cut into the spans of the rates under it and the holes between them. */
function fitted(total: Entry, rates: readonly Entry[]): Entry[] {
  if (rates.length === 0) return [total];
  const sampled = rates.reduce((sum, { amount }) => sum + amount, 0);
  const covered = rates.reduce((sum, { start, end }) => sum + end - start, 0);
  const open = total.end - total.start - covered;
  // Large holes take what the rates leave. Small ones run at the rates' mean, and then all is scaled alike.
  const inHoles =
    open < SMALL_HOLES * (total.end - total.start)
      ? proportion(sampled, open, covered)
      : Math.max(0, total.amount - sampled);
  if (sampled + inHoles === 0) return [total];

  const parts: Entry[] = [];
  let [weight, given, openSoFar] = [0, 0, 0];
  const add = (start: number, end: number, amount: number): void => {
    weight += amount;
    const due = proportion(total.amount, weight, sampled + inHoles);
    parts.push({ start, end, amount: due - given });
    given = due;
  };
  const fillUpTo = (end: number): void => {
    const start = parts.at(-1)?.end ?? total.start;
    if (start >= end) return;
    const before = proportion(inHoles, openSoFar, open);
    openSoFar += end - start;
    add(start, end, proportion(inHoles, openSoFar, open) - before);
  };
  for (const { start, end, amount } of rates) {
    fillUpTo(start);
    add(start, end, amount);
  }
  fillUpTo(total.end);
  return parts;
}
