import { counterBooking } from '../metering/counter.ts';
import type { Meter } from '../metering/meter.ts';
import { byPrecedence, overlay } from '../metering/overlay.ts';
import { rateBooking } from '../metering/rate.ts';
import type { Booking, Entry } from '../metering/reading.ts';
import { ALL_TIME, hull, overlaps, type Span } from '../metering/time.ts';
import type { Database } from './database.ts';
import { applyEdits, byTime, type Edit, Series, type SeriesKind } from './series.ts';

/**
 * One meter's readings, and the usage that follows from them. Usage is a function of the stored readings alone, which
 * is why their order of arrival cannot matter.
 */
export class MeterReadings {
  private readonly bookings: Record<'counter' | 'rate', Booking>;

  constructor(
    private readonly database: Database,
    private readonly meter: Meter,
  ) {
    this.bookings = { counter: counterBooking(meter.unit), rate: rateBooking };
  }

  series(kind: SeriesKind): Series {
    return new Series(this.database, this.meter.key, kind);
  }

  /** The usage that touches the span, as segments in order that do not overlap. The outer ones may stick out. */
  segments(span: Span): Entry[] {
    // A coarse claim's remainder depends on all the finer ones beneath it, also those outside the span.
    const { claims } = this.follow(span, 'finer');
    return overlay(claims).filter((segment) => overlaps(segment, span));
  }

  /** The span widened by the coarser claims whose remainder depends on it. */
  withDependants(span: Span): Span {
    return this.follow(span, 'coarser').span;
  }

  /** The counter reading from which the next rise will be booked: not a glitch, and not one before a deleted span. */
  lastCount(): Entry | undefined {
    const series = this.series('counter');
    const newest = series.extent()?.end;
    if (newest === undefined) return undefined;
    const { claims, holdsAnchor } = this.bookings.counter;
    const readings = series.around({ start: newest, end: newest + 1 }, holdsAnchor);
    const at = claims(readings).at(-1)?.end ?? readings[0].start;
    const isCutOff = (this.series('erasure').extent()?.end ?? 0) > at;
    return isCutOff ? undefined : readings.findLast((reading) => reading.start === at);
  }

  /** Stores edits (in order, without repeats) and returns the span in which the claims changed, if they did. */
  edit(kind: SeriesKind, edits: readonly Edit[]): Span | undefined {
    const series = this.series(kind);
    const starts = { start: edits[0].start, end: edits[edits.length - 1].start + 1 };
    const booking = kind === 'counter' || kind === 'rate' ? this.bookings[kind] : undefined;
    const before = booking ? series.around(starts, booking.holdsAnchor) : series.startingIn(starts);
    const after = applyEdits(before, edits);
    const edited = difference(before, after);
    if (!edited) return undefined;
    series.edit(edits);
    if (kind === 'erasure') return this.sampledClaims(edited).reduce<Span>(hull, edited);
    return booking ? difference(booking.claims(before), booking.claims(after)) : edited;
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

  private claims(span: Span): Entry[] {
    const sampled = this.sampledClaims(span);
    const erasures = sampled.length > 0 ? this.series('erasure').startingIn(ALL_TIME) : [];
    const standing = sampled.filter((claim) => !erasures.some((erasure) => overlaps(claim, erasure)));
    // On the very same span a stated amount beats a counter's rise, and that beats a rate's estimate.
    return this.series('interval').overlapping(span).concat(standing);
  }

  private sampledClaims(span: Span): Entry[] {
    const booked = (kind: 'counter' | 'rate'): Entry[] => {
      const { claims, holdsAnchor } = this.bookings[kind];
      return claims(this.series(kind).around(span, holdsAnchor)).filter((claim) => overlaps(claim, span));
    };
    return booked('counter').concat(booked('rate'));
  }

  /** Widens a span along chains of overlapping claims that get ever finer, or ever coarser. */
  private follow(span: Span, towards: 'finer' | 'coarser'): { span: Span; claims: Entry[] } {
    const sign = towards === 'finer' ? -1 : 1;
    for (let loaded = span; ; ) {
      const claims = this.claims(loaded);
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
