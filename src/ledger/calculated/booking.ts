import type { Meter } from '../../metering/meter.ts';
import type { Entry } from '../../metering/reading.ts';
import { RequestError } from '../../metering/request-error.ts';
import { DAY, hull, joinSpans, overlaps, QUARTER_HOUR, type Span, slices, widenTo } from '../../metering/time.ts';
import { findingOf } from '../../metering/validation/finding.ts';
import { ordinaryAmount, profileOf } from '../../metering/validation/profile.ts';
import { OF_SERIES } from '../finding-store.ts';
import type { RecorderParts } from '../recorder.ts';
import { isOneDirection } from './calculations.ts';

/** What has changed in a calculated meter's parts. */
interface Change {
  spans: Span[];
  /** The time that counts for the live total. */
  live: Span[];
  isHistory: boolean;
}

/** So much time is worked out at once, which bounds the memory that it takes. */
const SLICE = 7 * DAY;
/** Less than this, in millionths, is rounding and not worth an anomaly. */
const ROUNDING = 100;

/** Keeps the roll-ups, live totals and anomalies of calculated meters in step with their parts, in the same transaction. */
export class CalculatedBooking {
  private readonly due = new Map<string, Change>();
  private isOpen = false;

  constructor(
    private readonly parts: RecorderParts,
    private readonly announce: (meter: Meter, span: Span, isHistory: boolean) => void,
  ) {}

  /**
   * Runs a write in a transaction, and then books what follows from it. Waiting until then keeps the live total from
   * taking in the import side of a reading whose export side is yet to be stored.
   */
  after<Result>(write: () => Result): Result {
    const { database, meters } = this.parts;
    if (this.isOpen) return database.transaction(write);
    // It is over before the commit, since a listener to that may write again.
    return database.transaction(() => {
      this.isOpen = true;
      try {
        const result = write();
        // A map's loop also reaches the entries that are added on the way.
        for (const [id, change] of this.due) {
          this.due.delete(id);
          this.follow(meters.require(id), change);
        }
        return result;
      } finally {
        this.isOpen = false;
        this.due.clear();
      }
    });
  }

  /** Notes that a meter's usage has changed within a span. Call it within `after`. */
  changed(part: Meter, span: Span, live: readonly Span[], isHistory: boolean): void {
    for (const { id } of this.parts.calculations.dependantsOf(part)) {
      const before = this.due.get(id);
      this.due.set(id, {
        spans: [...(before?.spans ?? []), span],
        live: joinSpans([...(before?.live ?? []), ...live]),
        isHistory: isHistory && before?.isHistory !== false,
      });
    }
  }

  /** The usage to roll up for a span. What comes out negative goes to the export side, or becomes an anomaly. */
  segmentsToBook(meter: Meter, span: Span): Entry[] {
    const { segments, negative } = this.parts.calculations.usageIn(meter, span);
    const hasNegative = negative.some(({ amount }) => amount >= ROUNDING);
    const isExpected =
      meter.metric === 'electricity_import' ? !hasNegative || this.ensureExportSide(meter) : isOneDirection(meter);
    const days = widenTo(span, DAY);
    const isListed = (): boolean =>
      this.parts.store.overlapping(meter.key, 'formula', days).some(({ kind }) => kind === 'negative');
    if ((hasNegative && !isExpected) || isListed())
      for (const day of slices(days, DAY)) this.noteNegative(meter, day, isExpected && isOneDirection(meter));
    return segments;
  }

  /** Starts a meter's anomalies anew, with one if it lacks a part. */
  noteMissingParts(meter: Meter): void {
    const { calculations, database, events, store, now } = this.parts;
    store.findings.delete(OF_SERIES, meter.key, 'formula');
    if (calculations.partsOf(meter).some((part) => !part.meter)) {
      const at = Math.round(now());
      const finding = findingOf('missing_part', { start: at - 1, end: at }, { isLarge: true });
      store.findings.put({ ...finding, meter: meter.key, series: 'formula', settled: at });
    }
    database.after({ commit: () => events.emit('anomalies', meter) });
  }

  private follow(meter: Meter, { spans, live, isHistory }: Change): void {
    const { calculations, liveTotals, rollups, now } = this.parts;
    let liveChange = 0;
    for (const span of joinSpans(joinSpans(spans).map((changed) => calculations.affectedBy(meter, changed)))) {
      let isNews = false;
      for (const slice of slices(widenTo(span, QUARTER_HOUR), SLICE)) {
        const segments = this.segmentsToBook(meter, slice);
        isNews ||= segments.some((segment) => overlaps(segment, span));
        rollups.rewrite(meter.key, slice, segments, (start, before, after) => {
          isNews = true;
          if (live.some((part) => overlaps(part, { start, end: start + QUARTER_HOUR }))) liveChange += after - before;
        });
      }
      // It is no news while another part has yet to report.
      if (!isNews) continue;
      this.announce(meter, span, isHistory);
      this.changed(meter, span, live, isHistory);
    }
    liveTotals.add(meter.key, liveChange, now());
  }

  /** Returns false if there can be none, as when a part of the formula is calculated from it. */
  private ensureExportSide(meter: Meter): boolean {
    const { meters } = this.parts;
    try {
      return (meters.exportSideOf(meter) ?? meters.makeExportSide(meter)).formula !== undefined;
    } catch (error) {
      if (error instanceof RequestError) return false;
      throw error;
    }
  }

  /** A day has at most one such anomaly, from its first negative window to its last. */
  private noteNegative(meter: Meter, day: Span, isExpected: boolean): void {
    const { calculations, database, events, store, now } = this.parts;
    const { segments, negative } = calculations.usageIn(meter, day);
    const windows = isExpected ? [] : negative.filter(({ start }) => start >= day.start);
    const [seen, booked] = [windows, segments].map((list) => list.reduce((sum, { amount }) => sum + amount, 0));
    const listed = store.overlapping(meter.key, 'formula', day).find(({ kind }) => kind === 'negative');
    if (listed?.seen === seen) return;
    if (listed)
      store.findings.delete(`${OF_SERIES} AND end = ? AND kind = 'negative'`, meter.key, 'formula', listed.end);
    if (seen >= ROUNDING) {
      const { start, end } = windows.reduce<Span>(hull, windows[0]);
      const isLarge = seen > Math.max(booked, ordinaryAmount(profileOf(meter), DAY) / 500);
      const finding = findingOf('negative', { start, end: Math.min(end, day.end) }, { seen, isLarge });
      store.findings.put({ ...finding, meter: meter.key, series: 'formula', settled: Math.round(now()) });
    }
    database.after({ commit: () => events.emit('anomalies', meter) });
  }
}
