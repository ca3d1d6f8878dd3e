import type { EventEmitter } from 'node:events';
import type { Meter } from '../metering/meter.ts';
import {
  type Batch,
  type Entry,
  type Interval,
  READING_KINDS,
  type ReadingKind,
  type Sample,
} from '../metering/reading.ts';
import { ALL_TIME, DAY, joinSpans, overlaps, QUARTER_HOUR, type Span, slices, widenTo } from '../metering/time.ts';
import type { ValidatedKind } from '../metering/validation/finding.ts';
import { CalculatedBooking } from './calculated/booking.ts';
import type { Calculations } from './calculated/calculations.ts';
import { checkHasReadings } from './calculated/definition.ts';
import type { ChangeFeed } from './change-feed.ts';
import type { Database } from './database.ts';
import type { LedgerEvents } from './events.ts';
import type { FindingStore } from './finding-store.ts';
import { LATE_WINDOW, LIVE_WINDOW, type LiveTotals } from './live-totals.ts';
import { MeterReadings, reachOf } from './meter-readings.ts';
import type { Meters } from './meters.ts';
import type { Rollups } from './rollups.ts';
import { entriesOf, faultOf, type Rejection, unitFor } from './screening.ts';
import { byTime, type Edit, MARKS, type SeriesKind } from './series.ts';
import type { Revision } from './validation.ts';

export interface Receipt {
  accepted: number;
  rejected: Rejection[];
}

export interface RecordOptions {
  /** An import or a restore: it leaves the live total alone, however recent it is. */
  isHistory?: boolean;
  /** The present by the clock of a sensor that is read live, where that may differ from ours. */
  liveAt?: number;
}

export interface EditOptions extends RecordOptions {
  /** Rules take no notice of a deletion, but the live total must, or readings that are sent again would count twice. */
  isDeletion?: boolean;
  isVerdict?: boolean;
  /** Samples that come back from the trash do not close the gaps of other deletions. */
  keepsErasures?: boolean;
  /** For a net counter's export side, the time that counts for the live total of its import side. */
  liveSpans?: Span[];
}

export const HISTORY: EditOptions = { isHistory: true };
export const DELETION: EditOptions = { isHistory: true, isDeletion: true };

export interface RecorderParts {
  database: Database;
  store: FindingStore;
  events: EventEmitter<LedgerEvents>;
  meters: Meters;
  calculations: Calculations;
  rollups: Rollups;
  feed: ChangeFeed;
  liveTotals: LiveTotals;
  now: () => number;
}

/** Edits are worked in groups of at most this much time and this many, which bounds the memory they take. */
const GROUP_TIME = 31 * DAY;
const GROUP_SIZE = 20_000;

/** The one way into the ledger: readings, roll-ups, live total and change feed move together. */
export class Recorder {
  readonly calculated: CalculatedBooking;

  constructor(private readonly parts: RecorderParts) {
    this.calculated = new CalculatedBooking(parts, (meter, span, isHistory) =>
      this.announce(meter, span, { isHistory }),
    );
  }

  record(id: string, batch: Batch, options: RecordOptions): Receipt {
    const { meters, now } = this.parts;
    const known = meters.require(id);
    checkHasReadings(known);
    const unit = unitFor(known, batch);
    const isSigned = known.metric === 'electricity_import' && (batch.kind === 'interval' || batch.kind === 'rate');
    const maySign = isSigned || batch.kind === 'level' || (batch.kind === 'counter' && known.net === true);
    const rejected: Rejection[] = [];
    const present = now();
    const readings = (batch.readings as readonly (Sample | Interval)[]).filter((reading, index) => {
      const reason = faultOf(batch, reading, unit, present, maySign);
      if (reason) rejected.push({ index, reason });
      return !reason;
    });
    if (readings.length === 0) return { accepted: 0, rejected };

    this.calculated.after(() => {
      const { name, metric, timezone } = known;
      const meter = known.unitIsSettled ? known : meters.put(id, { name, metric, timezone, unit });
      const twin = isSigned
        ? this.exportTwinOf(
            meter,
            readings.some((reading) => reading.value < 0),
          )
        : undefined;
      const side = (sign: number): Batch =>
        ({
          ...batch,
          readings: readings.map((reading) => ({ ...reading, value: Math.max(0, sign * reading.value) })),
        }) as Batch;
      this.store(meter, twin ? side(1) : ({ ...batch, readings } as Batch), options);
      if (twin) this.store(twin, side(-1), options);
    });
    return { accepted: readings.length, rejected };
  }

  /** Applies edits, which are in order of time and without repeats. */
  edit(meter: Meter, kind: SeriesKind, edits: readonly Edit[], options: EditOptions): void {
    if (edits.length > 0) checkHasReadings(meter);
    const stored = new MeterReadings(this.parts.store, meter);
    this.calculated.after(() => {
      const refills = (kind === 'counter' || kind === 'rate') && !options.keepsErasures;
      const refilled = refills ? stored.refilledErasures(edits) : [];
      let liveChange = 0;
      for (const group of groupsOf(edits)) {
        const revision = stored.edit(kind, group);
        if (!revision) continue;
        if (kind === 'level') this.announce(meter, revision.span as Span, options);
        else liveChange += this.follow(meter, kind, revision, options, group[group.length - 1].end);
      }
      this.parts.liveTotals.add(meter.key, liveChange, this.parts.now());
      if (refilled.length > 0) this.edit(meter, 'erasure', refilled.map(removalOf), options);
    });
  }

  /** Stores the marks that some samples have. */
  mark(meter: Meter, samples: readonly Pick<Sample, 'at' | 'mark'>[], options: EditOptions): void {
    const marks = new Map<number, Edit>();
    for (const { at, mark } of samples)
      if (mark) marks.set(Math.round(at), { start: Math.round(at), end: Math.round(at), amount: MARKS.indexOf(mark) });
    if (marks.size > 0) this.edit(meter, 'mark', [...marks.values()].sort(byTime), options);
  }

  /** Runs `change`, which gives or takes back verdicts within a span, and books what follows from them. */
  decide(
    meter: Meter,
    kind: ValidatedKind,
    span: Span,
    change: () => void,
    options: EditOptions = { isVerdict: true },
  ): void {
    const { store, liveTotals, now } = this.parts;
    const stored = new MeterReadings(store, meter);
    this.calculated.after(() => {
      const revision = stored.validation(kind).across(span, change);
      revision.span &&= stored.bookedBy(kind, revision.span);
      liveTotals.add(meter.key, this.follow(meter, kind, revision, options, now()), now());
    });
  }

  /** Books a span of whole quarter-hours anew, as history. Returns the quarter-hours that changed. */
  rebook(meter: Meter, span: Span): { start: number; before: number; after: number }[] {
    const changes: { start: number; before: number; after: number }[] = [];
    this.calculated.after(() => {
      const segments = meter.terms
        ? this.calculated.segmentsToBook(meter, span)
        : new MeterReadings(this.parts.store, meter).segments(span);
      this.parts.rollups.rewrite(meter.key, span, segments, (start, before, after) => {
        changes.push({ start, before, after });
      });
      const changed = changes.map(({ start }) => ({ start, end: start + QUARTER_HOUR }));
      for (const part of joinSpans(changed)) {
        this.announce(meter, part, HISTORY);
        this.calculated.changed(meter, part, [], true);
      }
      if (!meter.terms) this.bookExport(meter, span, HISTORY);
    });
    return changes;
  }

  /** Brings roll-ups, outputs and the export side in line with changed claims. Returns the change of the live total. */
  private follow(meter: Meter, kind: SeriesKind, revision: Revision, options: EditOptions, editedAt: number): number {
    const { database, events, store, rollups } = this.parts;
    if (revision.gone.length + revision.come.length > 0)
      database.after({ commit: () => events.emit('anomalies', meter) });
    const claimed = revision.span;
    if (!claimed) return 0;
    const stored = new MeterReadings(store, meter);
    const live = options.liveSpans ?? this.liveSpans(meter, kind, revision, options, editedAt);
    const dependants = stored.withDependants(claimed);
    const near = widenTo(claimed, QUARTER_HOUR);
    // A coarse claim above that is already replaced, or whose remainder stays the same, is no news to outputs.
    let changed = { start: Math.max(dependants.start, near.start), end: Math.min(dependants.end, near.end) };
    let liveChange = 0;
    for (const part of partsOf(widenTo(dependants, QUARTER_HOUR))) {
      rollups.rewrite(meter.key, part, stored.segments(part), (start, before, after) => {
        if (live.some((span) => start < span.end && start + QUARTER_HOUR > span.start)) liveChange += after - before;
        if (start < near.start || start >= near.end) changed = dependants;
      });
    }
    this.announce(meter, changed, options);
    this.calculated.changed(meter, dependants, live, options.isHistory === true);
    if (meter.net && kind !== 'interval' && kind !== 'rate')
      for (const part of partsOf(claimed)) this.bookExport(meter, part, { ...options, liveSpans: live });
    return liveChange;
  }

  /**
   * The time whose usage counts for the live total: the last two hours, and up to a day's usage that was only known
   * late, because it was held back, caught up on, or sent as a rate that did not change.
   */
  private liveSpans(
    meter: Meter,
    kind: SeriesKind,
    revision: Revision,
    options: EditOptions,
    editedAt: number,
  ): Span[] {
    if (options.isHistory && !options.isDeletion) return [];
    const now = options.liveAt ?? this.parts.now();
    const recent = { start: now - LIVE_WINDOW, end: Infinity };
    if (editedAt < recent.start) return [recent];
    const { gone, come, span } = revision;
    const held = gone.filter((finding) => finding.kind === 'held');
    const late: Span[] = [...gone, ...come].filter(
      (finding) => options.isVerdict || finding.end > recent.start || held.some((span) => overlaps(span, finding)),
    );
    if (kind === 'rate' && meter.sendsOnChange && span) {
      const samples = new MeterReadings(this.parts.store, meter).series('rate').around(recent, 1);
      if (samples[0]) late.push({ start: samples[0].start, end: now });
    }
    return [recent, ...late.filter(({ start, end }) => end >= now - LATE_WINDOW && end - start <= LATE_WINDOW)];
  }

  private announce(meter: Meter, span: Span, { isHistory = false }: EditOptions): void {
    const { database, events, feed } = this.parts;
    feed.append(meter.key, span);
    database.after({ commit: () => events.emit('usage', meter, span, isHistory) });
  }

  /** Gives a meter's export side what its counter ran backwards in a span; nothing, if the meter is no longer net. */
  private bookExport(meter: Meter, span: Span, options: EditOptions): void {
    const { store } = this.parts;
    const steps = meter.net ? new MeterReadings(store, meter).counterSteps(span) : [];
    const twin = this.exportTwinOf(meter, steps.length > 0);
    if (!twin) return;
    const reach = reachOf(steps, span);
    const old = new MeterReadings(store, twin).series('export').around(reach, 1);
    const edits = new Map(
      old.filter((entry) => overlaps(entry, reach)).map((entry) => [`${entry.start} ${entry.end}`, removalOf(entry)]),
    );
    for (const { start, end, amount } of steps)
      edits.set(`${start} ${end}`, { start, end, amount: Math.max(0, -amount) });
    this.edit(twin, 'export', [...edits.values()].sort(byTime), options);
  }

  /** Deletes the readings within a span, and returns how many. `keep` is given them first. */
  erase(meter: Meter, span: Span, keep: (kind: ReadingKind, entries: Entry[]) => void): number {
    checkHasReadings(meter);
    const stored = new MeterReadings(this.parts.store, meter);
    return this.calculated.after(() => {
      // It ends with the newest sample, so that samples still to come count as usual.
      const newest = Math.max(
        ...(['counter', 'rate', 'export'] as const).map((kind) => stored.series(kind).extent()?.end ?? 0),
      );
      const end = Math.min(span.end, newest + 1);
      if (span.start < newest) this.edit(meter, 'erasure', [{ start: span.start, end, amount: 0 }], DELETION);
      let erased = 0;
      for (const kind of READING_KINDS) {
        const extent = stored.series(kind).extent();
        if (!extent) continue;
        // A sample on the span's start still closes the step before it.
        const start = Math.max(extent.start, span.start + (kind === 'counter' || kind === 'rate' ? 1 : 0));
        for (const part of slices({ start, end: Math.min(span.end, extent.end + 1) }, GROUP_TIME)) {
          const within = stored
            .series(kind)
            .startingIn(part)
            .filter((entry) => entry.end <= span.end);
          keep(kind, within);
          this.edit(meter, kind, within.map(removalOf), DELETION);
          erased += within.length;
        }
      }
      return erased;
    });
  }

  private store(meter: Meter, batch: Batch, options: RecordOptions): void {
    if (batch.kind === 'counter') this.mark(meter, batch.readings, options);
    this.edit(meter, batch.kind, entriesOf(batch, meter.unit), options);
    this.parts.database.after({
      commit: () => this.parts.events.emit('readings', meter, batch, options.isHistory === true),
    });
  }

  private exportTwinOf(meter: Meter, isNeeded: boolean): Meter | undefined {
    const { meters, store } = this.parts;
    const known = meters.exportSideOf(meter);
    if (known || !isNeeded) return known;
    const twin = meters.makeExportSide(meter);
    // The readings so far were net values too, none of them negative: an export of zero, not a gap.
    for (const kind of ['interval', 'rate'] as const) {
      const zeros = new MeterReadings(store, meter)
        .series(kind)
        .startingIn(ALL_TIME)
        .map((entry): Entry => ({ ...entry, amount: 0 }));
      this.edit(twin, kind, zeros, { isHistory: true });
    }
    return twin;
  }
}

/** A long span in parts, so that not all its readings are in memory at once. */
function partsOf(span: Span): Iterable<Span> {
  return span.end - span.start <= 2 * GROUP_TIME ? [span] : slices(span, GROUP_TIME);
}

export function removalOf({ start, end }: Span): Edit {
  return { start, end, amount: null };
}

function* groupsOf(edits: readonly Edit[]): Generator<readonly Edit[]> {
  for (let from = 0; from < edits.length; ) {
    let to = from + 1;
    while (to < edits.length && to - from < GROUP_SIZE && edits[to].start - edits[from].start < GROUP_TIME) to++;
    yield edits.slice(from, to);
    from = to;
  }
}
