import type { Entry } from '../reading.ts';
import { bisect, overlaps, type Span } from '../time.ts';
import { scaled } from './explanation.ts';
import type { Finding } from './finding.ts';

/**
 * The usage that a run of a counter's readings stands for, in order of time; negative where a net counter ran backwards.
 * `findings` are those that touch the run, in order, and `scale` is the one in force before the first of them.
 */
export function counterClaims(readings: readonly Entry[], findings: readonly Finding[], scale = 0): Entry[] {
  const claims: Entry[] = [];
  let next = 0;
  let spread: Finding | undefined;
  for (let index = 1; index < readings.length; index++) {
    const [from, to] = [readings[index - 1], readings[index]];
    while (next < findings.length && findings[next].end <= from.start) scale = findings[next++].scale;
    const finding = findings[next]?.start < to.start ? findings[next] : undefined;
    if (finding?.booking === 'gap') continue;
    if (finding?.booking === 'spread') {
      if (finding !== spread) claims.push({ start: finding.start, end: finding.end, amount: finding.amount });
      spread = finding;
    } else {
      const amount = finding ? amountWithin(finding, from, to) : scaled(to.amount, scale) - scaled(from.amount, scale);
      claims.push({ start: from.start, end: to.start, amount });
    }
  }
  return claims;
}

function amountWithin(finding: Finding, from: Entry, to: Entry): number {
  if (to.start >= finding.end) return finding.rest;
  if (finding.booking === 'level' || from.start <= finding.start) return 0;
  return scaled(to.amount, finding.innerScale) - scaled(from.amount, finding.innerScale);
}

/** The claims of rates without those of the samples that are left out. Both lists are in order of time. */
export function withoutSpikes(claims: Entry[], findings: readonly Span[]): Entry[] {
  if (findings.length === 0) return claims;
  return claims.filter(
    ({ start }) => !(findings[bisect(findings.length, (i) => findings[i].end > start)]?.start <= start),
  );
}

/**
 * The intervals without those that are left out or moved. A longer interval that is large enough to hold such an amount,
 * like the sum of its day, holds it too, and would otherwise spread it back.
 */
export function intervalClaims(intervals: Entry[], findings: readonly Finding[]): Entry[] {
  let claims = intervals;
  const longestLast = findings.toSorted((a, b) => a.end - a.start - (b.end - b.start));
  for (const finding of longestLast) {
    const isMoved = finding.booking === 'spread';
    const own = { start: isMoved ? finding.end - finding.rest : finding.start, end: finding.end };
    claims = claims.flatMap((claim) => {
      if (claim.start > own.start || claim.end < own.end || claim.amount < finding.seen) return [claim];
      const isItself = claim.start === own.start && claim.end === own.end;
      return isItself ? [] : [{ ...claim, amount: claim.amount - finding.seen }];
    });
  }
  const moved = findings.filter(({ booking }) => booking === 'spread');
  return claims.concat(moved.map(({ start, end, amount }) => ({ start, end, amount })));
}

/** The claims that no erased span touches. */
export function outside(claims: Entry[], erasures: readonly Span[]): Entry[] {
  return erasures.length === 0 ? claims : claims.filter((claim) => !erasures.some((span) => overlaps(claim, span)));
}
