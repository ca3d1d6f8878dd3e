import type { Meter } from '../metering/meter.ts';
import { byPrecedence, overlay } from '../metering/overlay.ts';
import { rateClaims } from '../metering/rate.ts';
import { type Entry, READING_KINDS } from '../metering/reading.ts';
import { shapeBy } from '../metering/shape.ts';
import { ALL_TIME, DAY, hull, overlaps, type Span } from '../metering/time.ts';
import { counterClaims, intervalClaims, outside, withoutSpikes } from '../metering/validation/claims.ts';
import type { ValidatedKind } from '../metering/validation/finding.ts';
import type { FindingStore, StoredVerdict } from './finding-store.ts';
import { applyEdits, byTime, type Edit, Series, type SeriesKind } from './series.ts';
import { type Revision, Validation } from './validation.ts';

/** A rate's claim depends on the pauses beside it, so on this many samples on each side. */
const NEIGHBOURS = 3;

/**
 * One meter's readings, and the usage that follows from them. Usage is a function of the stored readings and the owner's
 * verdicts alone, which is why their order of arrival cannot matter.
 */
export class MeterReadings {
  constructor(
    private readonly store: FindingStore,
    private readonly meter: Meter,
  ) {}

  series(kind: SeriesKind): Series {
    return new Series(this.store.database, this.meter.key, kind);
  }

  count(): number {
    return READING_KINDS.reduce((sum, kind) => sum + this.series(kind).count(), 0);
  }

  validation(kind: ValidatedKind): Validation {
    return new Validation(this.store, this.meter, kind);
  }

  /** The usage that touches the span, as segments in order that do not overlap. The outer ones may stick out. */
  segments(span: Span): Entry[] {
    // A coarse claim's remainder depends on all the finer ones beneath it, also those outside the span.
    const totals = overlay(this.follow(span, 'finer').claims).filter((segment) => overlaps(segment, span));
    const rates = this.rateClaims(reachOf(totals, span));
    return rates.length === 0 ? totals : shapeBy(totals, rates).filter((segment) => overlaps(segment, span));
  }

  /** The span widened by the coarser claims whose remainder or shape depends on it. */
  withDependants(span: Span): Span {
    return endsOf(span).reduce((reach, end) => hull(reach, this.follow(end, 'coarser').span), span);
  }

  /** The samples of a rate that start within the span, without those that are left out. */
  rates(span: Span): Entry[] {
    const samples = this.series('rate').startingIn(span);
    return samples.length === 0 ? samples : withoutSpikes(samples, this.validation('rate').findingsOn(span).findings);
  }

  /** The counter's steps that touch the span. One is negative where a net counter ran backwards. */
  counterSteps(span: Span): Entry[] {
    return this.standing(this.claimsOf('counter', this.series('counter').around(span, 1)), span);
  }

  /** The counter reading from which the next rise will be booked: not a misread, and not one before a deleted span. */
  lastCount(): Entry | undefined {
    const series = this.series('counter');
    const newest = series.extent()?.end;
    if (newest === undefined) return undefined;
    const [last] = this.validation('counter').findingsOn({ start: newest - 1, end: newest }).findings;
    const isOff = last && (last.kind === 'held' || (last.kind === 'jitter' && last.amount === 0));
    const at = isOff ? last.start : newest;
    const isCutOff = (this.series('erasure').extent()?.end ?? 0) > at;
    return isCutOff ? undefined : series.startingIn({ start: at, end: at + 1 })[0];
  }

  /** Stores edits (in order, without repeats). The result's span is the one in which the claims changed, if they did. */
  edit(kind: SeriesKind, edits: readonly Edit[]): Revision | undefined {
    const series = this.series(kind);
    const starts = { start: edits[0].start, end: edits[edits.length - 1].start + 1 };
    const isSampled = kind === 'counter' || kind === 'rate';
    const before = isSampled ? series.around(starts, kind === 'rate' ? NEIGHBOURS : 1) : series.startingIn(starts);
    const after = applyEdits(before, edits);
    const edited = difference(before, after);
    if (!edited) return undefined;
    if (kind === 'level' || kind === 'export') {
      series.edit(edits);
      return { gone: [], come: [], span: edited };
    }
    const isHint = kind === 'mark' || kind === 'erasure';
    // A verdict is on what a reading said, and ends when that reading is corrected or deleted.
    const obsolete = isHint
      ? []
      : this.store
          .verdictsOn(this.meter.key, kind, { ...edited, start: edited.start - 1 })
          .filter((verdict) => isSeenIn(before, verdict, edited) && !isSeenIn(after, verdict, edited));
    const span = obsolete.reduce<Span>(hull, { start: edited.start - (isHint ? 1 : 0), end: edited.end });
    const revision = this.validation(isHint ? 'counter' : kind).across(span, () => {
      series.edit(edits);
      for (const verdict of obsolete) this.store.removeVerdict(verdict);
    });
    let own: Span | undefined = kind === 'mark' ? undefined : edited;
    if (isSampled) own = difference(this.claimsOf(kind, before), this.claimsOf(kind, after));
    if (kind === 'erasure') own = this.sampledAcross(edited);
    const found = revision.span && this.bookedBy(kind, revision.span);
    return { ...revision, span: found ? hull(own, found) : own };
  }

  /** The time whose claims depend on the findings in a span: up to a rate's next sample, or the intervals around them. */
  bookedBy(kind: SeriesKind, span: Span): Span {
    if (kind === 'interval') return this.series('interval').overlapping(span).reduce<Span>(widest, span);
    if (kind !== 'rate') return span;
    const next = this.series('rate').around({ start: span.end, end: span.end }, 1).at(-1);
    return { start: span.start, end: Math.max(span.end, next?.start ?? 0) };
  }

  /** The erased spans for which samples (in order) have come again: within them, or from both sides at once. */
  refilledErasures(edits: readonly Edit[]): Span[] {
    const erasures = this.series('erasure').startingIn(ALL_TIME);
    if (erasures.length === 0) return [];
    const samples = edits.filter((edit) => edit.amount !== null);
    return erasures.filter(({ start, end }) => {
      const next = samples.findIndex((sample) => sample.start > start);
      return next > 0 || (next === 0 && samples[0].start < end);
    });
  }

  /** The amounts that fix the total: intervals, and a counter's rises. */
  private totals(span: Span): Entry[] {
    const steps = this.counterSteps(span);
    const rises = this.meter.net ? steps.map((step) => ({ ...step, amount: Math.max(0, step.amount) })) : steps;
    // On the very same span a stated amount beats a counter's rise.
    return this.intervalClaims(span).concat(rises, this.standing(this.series('export').around(span, 1), span));
  }

  private intervalClaims(span: Span): Entry[] {
    const intervals = this.series('interval').overlapping(span);
    const { findings } = this.validation('interval').findingsOn(intervals.reduce<Span>(widest, span));
    return findings.length === 0 ? intervals : intervalClaims(intervals, findings).filter((one) => overlaps(one, span));
  }

  private rateClaims(span: Span): Entry[] {
    return this.standing(this.claimsOf('rate', this.series('rate').around(span, NEIGHBOURS)), span);
  }

  private claimsOf(kind: 'counter' | 'rate', samples: readonly Entry[]): Entry[] {
    if (samples.length < 2) return [];
    const span = { start: samples[0].start, end: samples[samples.length - 1].start };
    const { findings, scale } = this.validation(kind).findingsOn(span);
    return kind === 'counter'
      ? counterClaims(samples, findings, scale)
      : withoutSpikes(rateClaims(samples, this.meter.sendsOnChange), findings);
  }

  /** Those of some claims that touch the span and are not erased. */
  private standing(claims: Entry[], span: Span): Entry[] {
    if (claims.length === 0) return claims;
    const touching = claims.filter((claim) => overlaps(claim, span));
    return outside(touching, this.series('erasure').startingIn(ALL_TIME));
  }

  /** The span with every step and held rate that touches it, erased or not. */
  private sampledAcross(span: Span): Span {
    return endsOf(span)
      .flatMap((end) => [
        ...this.claimsOf('counter', this.series('counter').around(end, 1)),
        ...this.claimsOf('rate', this.series('rate').around(end, NEIGHBOURS)),
        ...this.series('export').around(end, 1),
      ])
      .filter((claim) => overlaps(claim, span))
      .reduce<Span>(hull, span);
  }

  /** Widens a span along chains of overlapping claims that get ever finer, or ever coarser. */
  private follow(span: Span, towards: 'finer' | 'coarser'): { span: Span; claims: Entry[] } {
    const sign = towards === 'finer' ? -1 : 1;
    for (let loaded = span; ; ) {
      const claims = this.totals(loaded);
      const outliers = claims
        .filter((claim) => claim.start < span.start || claim.end > span.end)
        .sort((a, b) => sign * byPrecedence(a, b));
      let reached = span;
      for (const claim of outliers) if (overlaps(claim, reached)) reached = hull(reached, claim);
      if (reached.start >= loaded.start && reached.end <= loaded.end) return { span: reached, claims };
      // Loading twice as far as needed keeps a long chain from taking a round for each link.
      loaded = hull(loaded, { start: 2 * reached.start - span.start, end: 2 * reached.end - span.end });
    }
  }
}

/** The span widened to hold some segments, which are in order. */
export function reachOf(segments: readonly Span[], span: Span): Span {
  if (segments.length === 0) return span;
  return hull(span, { start: segments[0].start, end: segments[segments.length - 1].end });
}

/** Whatever reaches out of a span touches one of its ends, so of a long span only those need to be read. */
function endsOf(span: Span): Span[] {
  const { start, end } = span;
  return end - start <= 64 * DAY
    ? [span]
    : [
        { start, end: start + DAY },
        { start: end - DAY, end },
      ];
}

/** Whether the reading that a verdict is about is among those that start within the span. */
function isSeenIn(readings: readonly Entry[], verdict: StoredVerdict, span: Span): boolean {
  const [from, to] = [Math.max(span.start, verdict.start), Math.min(span.end - 1, verdict.end)];
  return readings.some(({ start, amount }) => amount === verdict.finding.seen && start >= from && start <= to);
}

/** Like `hull`, but makes nothing new when the first span holds the second. */
function widest(span: Span, other: Span): Span {
  return other.start < span.start || other.end > span.end ? hull(span, other) : span;
}

/** The span that holds every entry found in only one of two ordered lists. An instant counts as one millisecond. */
function difference(before: readonly Entry[], after: readonly Entry[]): Span | undefined {
  let start = Infinity;
  let end = -Infinity;
  for (let b = 0, a = 0; b < before.length || a < after.length; ) {
    const order = b === before.length ? 1 : a === after.length ? -1 : byTime(before[b], after[a]);
    const entry = order < 0 ? before[b] : after[a];
    if (order !== 0 || before[b].amount !== entry.amount) {
      start = Math.min(start, entry.start);
      end = Math.max(end, entry.end, entry.start + 1);
    }
    if (order <= 0) b++;
    if (order >= 0) a++;
  }
  return start < end ? { start, end } : undefined;
}
