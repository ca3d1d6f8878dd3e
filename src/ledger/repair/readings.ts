import { isLevel, type Meter } from '../../metering/meter.ts';
import { type Entry, READING_KINDS, type ReadingKind } from '../../metering/reading.ts';
import {
  ALL_TIME,
  DAY,
  hull,
  joinSpans,
  overlaps,
  QUARTER_HOUR,
  type Span,
  slices,
  withoutSpans,
} from '../../metering/time.ts';
import type { Database } from '../database.ts';
import { daysOf, isSameAmount, quarterEdges } from '../derived.ts';
import type { Ledger } from '../ledger.ts';
import { KIND_CODES, Series, type SeriesKind } from '../series.ts';
import type { Note } from './report.ts';
import type { TableLoss } from './salvage.ts';

/** Readings are copied for so much time at once. */
const BATCH = 31 * DAY;
const KINDS = Object.keys(KIND_CODES) as SeriesKind[];

/** A span in which the readings of one kind were in a chunk that cannot be read. */
export interface Gap extends Span {
  kind: SeriesKind;
}

export function gapsOf(target: Database, backup: Database | undefined, meter: Meter, { missing }: TableLoss): Gap[] {
  if (meter.formula) return [];
  const chunksIn = (database: Database | undefined, kind: SeriesKind): Span[] =>
    database
      ?.sql<Span>(
        'SELECT first AS start, reach + (kind != 1) AS end FROM chunks WHERE meter = ? AND kind = ? ORDER BY first',
      )
      .all(meter.key, KIND_CODES[kind]) ?? [];
  if (!missing) {
    // The index is gone too, so readings may be missing wherever no chunk is left.
    const used = KINDS.filter((kind) => chunksIn(target, kind).length + chunksIn(backup, kind).length > 0);
    return (used.length > 0 ? used : (['interval'] as const)).flatMap((kind) =>
      withoutSpans([ALL_TIME], joinSpans(chunksIn(target, kind))).map((span) => ({ ...span, kind })),
    );
  }
  return KINDS.flatMap((kind) => {
    const left = chunksIn(target, kind);
    const spans = missing
      .filter((entry) => entry.meter === meter.key && entry.kind === KIND_CODES[kind])
      .map(({ first }) => ({
        start: Number(first),
        end: left.find(({ start }) => start > Number(first))?.start ?? ALL_TIME.end,
      }));
    return joinSpans(spans).map((span) => ({ ...span, kind }));
  });
}

export interface ReadingSources {
  backup: Database | undefined;
  /** The spans in which the meter changed after the backup was made. */
  changed: Span[];
  /** Whether the table of roll-ups was read whole, so that a quarter-hour without usage had none. */
  areRollupsWhole: boolean;
}

/**
 * Mends one meter's lost readings. The backup gives what it has. The roll-ups, which were read from the damaged file,
 * then show where the usage is not yet what it was: there InfluxDB's minutes go in, or else the roll-ups themselves.
 * They also show what the backup has that was corrected or deleted since, and that is taken out again.
 */
export class ReadingRepair {
  private readonly notes: Note[] = [];
  private readonly days: Span | undefined;
  private readonly rollups: (number | null)[];
  private readonly newer: Span[];
  /** Where the meter's last change ended. Usage that is put back must not reach past it. */
  private readonly lastChange: number;

  /** To be made before the roll-ups are rebuilt. */
  constructor(
    private readonly ledger: Ledger,
    readonly meter: Meter,
    private readonly gaps: readonly Gap[],
    private readonly sources: ReadingSources,
  ) {
    this.days = isLevel(meter) ? undefined : daysOf(ledger, meter);
    this.rollups = this.days ? ledger.amounts(meter, quarterEdges(this.days)) : [];
    this.newer = joinSpans(gaps.flatMap((gap) => within(sources.changed, gap)));
    this.lastChange = sources.changed.at(-1)?.end ?? Infinity;
  }

  fillFromBackup(): void {
    const { ledger, meter, sources } = this;
    const taken: Span[] = [];
    for (const gap of this.gaps) {
      const from = sources.backup && new Series(sources.backup, meter.key, gap.kind);
      const extent = from?.extent();
      if (!from || !extent) continue;
      let span: Span | undefined;
      for (const part of within([...slices({ start: extent.start, end: extent.end + 1 }, BATCH)], gap)) {
        const entries = from.startingIn(part);
        if (entries.length === 0) continue;
        new Series(ledger.database, meter.key, gap.kind).edit(entries);
        span = entries.reduce<Span | undefined>(hull, span);
      }
      if (span) taken.push(span);
    }
    for (const span of taken) ledger.feed.append(meter.key, { start: span.start, end: span.end + 1 });
    for (const span of this.newer) ledger.feed.append(meter.key, span);
    this.note('from_backup', taken);
  }

  /** Whether anything was stored in the gaps after the backup. */
  get lacksReadings(): boolean {
    return this.newer.length > 0;
  }

  /** To be called once the roll-ups are rebuilt. `archive` is what InfluxDB holds. */
  fillTheRest(archive: Ledger | undefined): Note[] {
    const { ledger, meter } = this;
    const twin = archive?.meters.get(meter.id);
    const archived =
      archive && twin?.unit === meter.unit && twin.metric === meter.metric ? { archive, twin } : undefined;
    const differing = this.differences();
    const unwitnessed = isLevel(meter) || !this.sources.areRollupsWhole ? withoutSpans(this.newer, differing) : [];
    const fromArchive = archived ? this.fillFromArchive(archived.archive, archived.twin, differing, unwitnessed) : [];

    this.layRollups(this.differences());
    const outdated = this.differences();
    // First only what the change feed points at, and the whole quarter-hour if that was not enough.
    for (const span of outdated.flatMap((quarters) => within(this.newer, quarters))) this.takeOut(span);
    this.layRollups(this.differences());
    for (const span of this.differences()) this.takeOut(span);
    this.layRollups(this.differences());
    // A counter's rise is still booked across a deleted span if the record of the deletion is what was lost.
    for (const span of this.differences((amount) => amount === null))
      ledger.amend(meter, 'erasure', [{ ...span, amount: 0 }]);

    const wrong = this.differences();
    const lost = joinSpans([...wrong, ...withoutSpans(unwitnessed, fromArchive)]);
    this.note('from_influxdb', fromArchive);
    this.note('coarser', withoutSpans(joinSpans([...this.newer, ...outdated]), joinSpans([...lost, ...fromArchive])));
    this.note('lost', lost);
    return this.notes;
  }

  private fillFromArchive(archive: Ledger, twin: Meter, differing: Span[], unwitnessed: Span[]): Span[] {
    const { ledger, meter } = this;
    const kind = isLevel(meter) ? 'level' : 'interval';
    const filled: Span[] = [];
    for (const span of joinSpans([...differing, ...unwitnessed])) {
      for (const part of slices(span, BATCH)) {
        const entries = archive
          .readings(twin, kind, part)
          .filter((entry) => entry.end <= span.end && (kind === 'level' || this.isArchiveRight(archive, twin, entry)));
        if (entries.length === 0) continue;
        ledger.amend(meter, kind, entries);
        filled.push(...(kind === 'level' ? [entries.reduce<Span>(hull, entries[0])] : entries));
      }
    }
    return joinSpans(filled);
  }

  /** InfluxDB may have been behind. Its point is good if its quarter-hour adds up to the roll-up, or there is none. */
  private isArchiveRight(archive: Ledger, twin: Meter, { start }: Entry): boolean {
    const quarter = start - (start % QUARTER_HOUR);
    const known = this.rollupAt(quarter);
    return (
      known === undefined || isSameAmount(known, archive.total(twin, { start: quarter, end: quarter + QUARTER_HOUR }))
    );
  }

  /** Undefined where the damaged file does not tell. */
  private rollupAt(quarter: number): number | null | undefined {
    const amount = this.days ? (this.rollups[(quarter - this.days.start) / QUARTER_HOUR] ?? null) : null;
    return amount === null && !this.sources.areRollupsWhole ? undefined : amount;
  }

  /** The spans in which the usage is not what the damaged file's roll-ups say. */
  private differences(counts: (amount: number | null) => boolean = () => true): Span[] {
    const present = isLevel(this.meter) ? undefined : daysOf(this.ledger, this.meter);
    const span = present ? hull(this.days, present) : this.days;
    if (!span) return [];
    const edges = quarterEdges(span);
    return joinSpans(
      this.ledger.amounts(this.meter, edges).flatMap((amount, index) => {
        const known = this.rollupAt(edges[index]);
        const differs = known !== undefined && counts(known) && !isSameAmount(known, amount);
        return differs ? { start: edges[index], end: edges[index + 1] } : [];
      }),
    );
  }

  private layRollups(spans: readonly Span[]): void {
    const entries = spans.flatMap((span) =>
      [...slices(span, QUARTER_HOUR)].flatMap(({ start, end }): Entry[] => {
        const amount = this.rollupAt(start);
        return amount == null
          ? []
          : [{ start, end: this.lastChange > start ? Math.min(end, this.lastChange) : end, amount }];
      }),
    );
    if (entries.length > 0) this.ledger.amend(this.meter, 'interval', entries);
  }

  /** Removes the readings in a span that the backup gave. */
  private takeOut(span: Span): void {
    const { ledger, meter } = this;
    for (const gap of this.gaps) {
      const kind = gap.kind as ReadingKind;
      if (!READING_KINDS.includes(kind)) continue;
      // A sample on the span's start still closes the step before it.
      const inside = { start: span.start + (kind === 'interval' ? 0 : 1), end: span.end };
      const entries = within([inside], gap).flatMap((part) => ledger.readings(meter, kind, part));
      if (entries.length > 0)
        ledger.amend(
          meter,
          kind,
          entries.map((entry) => ({ ...entry, amount: null })),
        );
    }
  }

  private note(outcome: Note['outcome'], spans: readonly Span[]): void {
    const merged: Span[] = [];
    for (const { start, end } of spans.toSorted((a, b) => a.start - b.start)) {
      const last = merged.at(-1);
      // Samples are instants, and a list of each would say no more than their span.
      if (last && start - last.end < DAY) last.end = Math.max(last.end, end);
      else merged.push({ start, end });
    }
    for (const span of merged) this.notes.push({ outcome, what: 'readings', meter: this.meter.id, span });
  }
}

/** The parts of some spans that lie within another. */
function within(spans: readonly Span[], bounds: Span): Span[] {
  return spans
    .filter((span) => overlaps(span, bounds))
    .map(({ start, end }) => ({ start: Math.max(start, bounds.start), end: Math.min(end, bounds.end) }));
}
