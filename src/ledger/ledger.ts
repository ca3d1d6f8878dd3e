import { EventEmitter } from 'node:events';
import type { z } from 'zod';
import { LevelSummaries, type LevelSummary } from '../metering/levels.ts';
import type { Meter } from '../metering/meter.ts';
import { type Batch, type Entry, type Mark, READING_KINDS, type ReadingKind } from '../metering/reading.ts';
import { spreadAcross } from '../metering/spread.ts';
import {
  ALL_TIME,
  bisect,
  ceilTo,
  DAY,
  floorTo,
  hull,
  overlaps,
  QUARTER_HOUR,
  type Span,
  slices,
} from '../metering/time.ts';
import type { CounterValidator } from '../metering/validation/counter-validator.ts';
import { VALIDATED_KINDS } from '../metering/validation/finding.ts';
import { profileOf } from '../metering/validation/profile.ts';
import { isOutlier } from '../metering/validation/spike-validator.ts';
import { Anomalies } from './anomalies.ts';
import { Backups } from './backups.ts';
import { Calculations } from './calculated/calculations.ts';
import { ChangeFeed } from './change-feed.ts';
import { finish, finishGently, type Steps } from './check.ts';
import { Database } from './database.ts';
import type { LedgerEvents } from './events.ts';
import { FindingStore } from './finding-store.ts';
import { LiveTotals } from './live-totals.ts';
import { MeterReadings } from './meter-readings.ts';
import { Meters } from './meters.ts';
import { MIGRATIONS } from './migrations/index.ts';
import { type Receipt, Recorder, type RecordOptions } from './recorder.ts';
import { Revalidation } from './revalidation.ts';
import { Rollups } from './rollups.ts';
import { byTime, type Edit } from './series.ts';
import { MeterSettings, Settings } from './settings.ts';
import { Table } from './table.ts';
import { Trash } from './trash/trash.ts';

/** Readings are unpacked for at most this much time at once. */
const WINDOW = 32 * DAY;

/** What every meter measured. Amounts are whole millionths of the meter's unit; docs/ledger.md gives the rules. */
export class Ledger {
  readonly events = new EventEmitter<LedgerEvents>().setMaxListeners(0);
  readonly meters: Meters;
  readonly calculations: Calculations;
  readonly feed: ChangeFeed;
  readonly liveTotals: LiveTotals;
  readonly anomalies: Anomalies;
  readonly revalidation: Revalidation;
  readonly trash: Trash;
  private readonly store: FindingStore;
  private readonly rollups: Rollups;
  private readonly recorder: Recorder;

  private constructor(
    /** For parts with tables of their own. */
    readonly database: Database,
    now: () => number,
  ) {
    this.feed = new ChangeFeed(database);
    this.store = new FindingStore(database);
    const extentOf = (meter: Meter): Span | undefined => this.extent(meter);
    this.meters = new Meters(database, this.events, this.feed, {
      extentOf,
      revalidate: (meter) => this.revalidation.begin(meter),
      recalculateFrom: (part) => this.recalculateFrom(part),
      moveToTrash: (meter) => this.trash.removal(meter).wholeMeter(),
    });
    this.calculations = new Calculations(this.meters, this);
    this.rollups = new Rollups(database);
    this.liveTotals = new LiveTotals(database);
    const { events, store, meters, calculations, rollups, feed, liveTotals } = this;
    const parts = { database, store, events, meters, calculations, rollups, feed, liveTotals, now };
    this.recorder = new Recorder(parts);
    this.revalidation = new Revalidation(
      store,
      meters,
      this.recorder,
      (meter) => this.bookedSpan(meter),
      (meter) => events.emit('anomalies', meter),
      now,
    );
    this.anomalies = new Anomalies(store, this.recorder, events, now);
    this.trash = new Trash({ ...parts, recorder: this.recorder, extentOf });
  }

  /** A file of an older format is backed up before it is migrated. `warn` is told if there is no room for that. */
  static open(folder: string, now: () => number, warn: (message: string) => void = () => undefined): Ledger {
    const database = Database.open(folder, MIGRATIONS, (old) => new Backups(folder, now).beforeMigration(old, warn));
    return Ledger.on(database, now);
  }

  /** The ledger in a database that is open already. It closes the database if it cannot read the meters. */
  static on(database: Database, now: () => number): Ledger {
    try {
      return new Ledger(database, now);
    } catch (error) {
      database.close();
      throw error;
    }
  }

  close(): void {
    this.database.close();
  }

  /** Makes several writes one: a single sync to disk, and all or nothing. */
  transaction<Result>(work: () => Result): Result {
    return this.database.transaction(work);
  }

  settings<Value>(name: string, schema: z.ZodType<Value>): Settings<Value> {
    return new Settings(this.database, name, schema);
  }

  meterSettings<Value>(name: string, schema: z.ZodType<Value>): MeterSettings<Value> {
    return new MeterSettings(this.database, name, schema);
  }

  table<Row extends object>(name: string, schema: z.ZodType<Row>): Table<Row> {
    return new Table(this.database, name, schema);
  }

  /** Stores the good readings of a batch and reports the bad. They are on disk when this returns. */
  record(id: string, batch: Batch, options: RecordOptions = {}): Receipt {
    return this.recorder.record(id, batch, options);
  }

  /** Puts stored readings back as `readings` gave them, or takes them away (a null amount). Nothing is screened, and nothing goes to the trash. */
  amend(meter: Meter, kind: ReadingKind | 'erasure' | 'mark', edits: readonly Edit[]): void {
    this.recorder.edit(meter, kind, edits.toSorted(byTime), { isHistory: true });
  }

  /** Moves the readings within a span to the trash. It becomes a gap but for a longer interval over it. Returns how many. */
  erase(meter: Meter, span: Span): number {
    return this.trash.removal(meter, { isLive: true }).span(span);
  }

  /** Books a span of whole quarter-hours anew from the readings, as history. */
  rebook(meter: Meter, span: Span): void {
    this.transaction(() => this.recorder.rebook(meter, span));
  }

  /** The stored readings of one kind that start within the span. A calculated meter gives its usage as intervals. */
  readings(meter: Meter, kind: ReadingKind | 'erasure' | 'mark', span: Span): Entry[] {
    if (meter.terms && kind === 'interval')
      return this.segments(meter, span).filter(({ start }) => start >= span.start);
    return this.readingsOf(meter).series(kind).startingIn(span);
  }

  /** Up to so many stored readings of one kind that start before an instant: the newest, in order of time. */
  readingsBefore(meter: Meter, kind: ReadingKind, instant: number, count: number): Entry[] {
    const around = this.readingsOf(meter).series(kind).around({ start: instant, end: instant }, count);
    return around.filter(({ start }) => start < instant);
  }

  /** Tells validation what a source knows of its counter's step up to an instant. */
  mark(meter: Meter, at: number, mark: Mark): void {
    this.recorder.mark(meter, [{ at, mark }], { isHistory: true });
  }

  /** Takes an offset off a counter from its newest reading on, without a step being lost. */
  rebase(meter: Meter, offset: number): void {
    const [last] = this.readingsBefore(meter, 'counter', ALL_TIME.end, 1);
    if (!last || offset === 0) return;
    const at = last.start + 1;
    this.transaction(() => {
      this.mark(meter, at, 'switch');
      this.amend(meter, 'counter', [{ start: at, end: at, amount: Math.max(0, last.amount - offset) }]);
    });
  }

  /** Moves one reading to the trash. Unlike `erase` it leaves no gap: a counter's rise is then booked from the reading before. */
  deleteReading(meter: Meter, kind: ReadingKind, { start, end }: Span): void {
    const found = this.readings(meter, kind, { start, end: start + 1 }).filter((entry) => entry.end === end);
    this.trash.removal(meter, { isLive: true }).readings(kind, found);
  }

  /** The samples of a rate that start within the span, without those that validation leaves out. */
  rates(meter: Meter, span: Span): Entry[] {
    return this.readingsOf(meter).rates(span);
  }

  /** Whether validation would hold back a sample of a rate that came now, given as its amount in an hour. */
  doubtsRate(meter: Meter, perHour: number): boolean {
    const profile = profileOf(meter);
    if (!isOutlier(perHour, 0, profile, true)) return false;
    const peaks = VALIDATED_KINDS.map((kind) => this.readingsOf(meter).validation(kind).current().peak());
    const { start = 0, end = 0 } = this.extent(meter) ?? {};
    return isOutlier(perHour, Math.max(...peaks), profile, end - start >= DAY);
  }

  /** The step by which a meter's counter counts, as far as it has shown that. */
  resolution(meter: Meter): number {
    return (this.readingsOf(meter).validation('counter').current() as CounterValidator).resolution();
  }

  /** The counter reading from which a meter's next rise will be booked. */
  lastCount(meter: Meter): Entry | undefined {
    return this.readingsOf(meter).lastCount();
  }

  /** From the first reading to the last, of any kind or of one. */
  extent(meter: Meter, only?: ReadingKind): Span | undefined {
    if (meter.terms) return only && only !== 'interval' ? undefined : this.calculations.extent(meter);
    let extent: Span | undefined;
    for (const kind of only ? [only] : [...READING_KINDS, 'export' as const]) {
      const part = this.readingsOf(meter).series(kind).extent();
      if (part) extent = hull(extent, part);
    }
    return extent;
  }

  /** The time in which a meter has readings, with the whole days in which it has roll-ups. */
  bookedSpan(meter: Meter): Span | undefined {
    const [extent, days] = [this.extent(meter), this.rollups.days(meter.key)];
    return days ? hull(extent, days) : extent;
  }

  /** The usage that touches the span, at the grain it is known in. The outer segments may stick out. */
  segments(meter: Meter, span: Span): Entry[] {
    return meter.terms ? this.calculations.usageIn(meter, span).segments : this.readingsOf(meter).segments(span);
  }

  /** The usage between each pair of neighbouring edges, which rise; null for a gap. */
  amounts(meter: Meter, edges: readonly number[]): (number | null)[] {
    if (edges.length < 2) return [];
    const last = edges.length - 1;
    const [start, end] = [ceilTo(edges[0], QUARTER_HOUR), floorTo(edges[last], QUARTER_HOUR)];
    const rollUpsServe =
      start < end && edges.every((edge, index) => index === 0 || index === last || edge % QUARTER_HOUR === 0);
    if (!rollUpsServe) return this.amountsFromReadings(meter, edges);

    const amounts = this.rollups.amounts(meter.key, [start, ...edges.slice(1, last), end]);
    const addEnd = (bucket: number, from: number, to: number): void => {
      const [part] = from < to ? this.amountsFromReadings(meter, [from, to]) : [null];
      if (part !== null) amounts[bucket] = (amounts[bucket] ?? 0) + part;
    };
    addEnd(0, edges[0], start);
    addEnd(last - 1, end, edges[last]);
    return amounts;
  }

  /** The usage in a span; null if nothing is known of it. */
  total(meter: Meter, span: Span): number | null {
    return span.start < span.end ? this.amounts(meter, [span.start, span.end])[0] : null;
  }

  /** For a meter of levels, its samples between each pair of neighbouring edges, summarised; null for a gap. */
  levels(meter: Meter, edges: readonly number[]): (LevelSummary | null)[] {
    return finish(this.levelSteps(meter, edges));
  }

  /** The same for a span of any length. Levels have no roll-ups, so every sample is read. */
  levelsGently(meter: Meter, edges: readonly number[]): Promise<(LevelSummary | null)[]> {
    return finishGently(this.levelSteps(meter, edges));
  }

  private *levelSteps(meter: Meter, edges: readonly number[]): Steps<(LevelSummary | null)[]> {
    const levels = new LevelSummaries(edges);
    for (const window of this.windows(meter, edges)) {
      levels.add(this.readings(meter, 'level', window));
      yield;
    }
    return levels.summaries();
  }

  private recalculateFrom(part: Meter): void {
    for (const { id, name, metric, timezone } of this.calculations.dependantsOf(part)) {
      // One that has no unit yet takes the part's.
      this.revalidation.begin(this.meters.put(id, { name, metric, timezone }));
    }
  }

  private amountsFromReadings(meter: Meter, edges: readonly number[]): (number | null)[] {
    const amounts = new Array<number | null>(edges.length - 1).fill(null);
    for (const window of this.windows(meter, edges)) {
      const first = bisect(edges.length, (index) => edges[index] > window.start);
      const last = bisect(edges.length, (index) => edges[index] >= window.end);
      const within = [window.start].concat(edges.slice(first, last), window.end);
      spreadAcross(this.segments(meter, window), within).forEach((amount, index) => {
        if (amount !== null) amounts[first - 1 + index] = (amounts[first - 1 + index] ?? 0) + amount;
      });
    }
    return amounts;
  }

  private windows(meter: Meter, edges: readonly number[]): Iterable<Span> {
    const span = { start: edges[0], end: edges[edges.length - 1] };
    if (span.end - span.start <= WINDOW) return [span];
    const extent = this.extent(meter);
    return extent
      ? [...slices(span, WINDOW)].filter((window) => overlaps(window, { ...extent, end: extent.end + 1 }))
      : [];
  }

  private readingsOf(meter: Meter): MeterReadings {
    return new MeterReadings(this.store, meter);
  }
}
