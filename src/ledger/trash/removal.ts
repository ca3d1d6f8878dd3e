import type { Meter } from '../../metering/meter.ts';
import type { Entry, ReadingKind } from '../../metering/reading.ts';
import { ALL_TIME, hull, overlaps, type Span } from '../../metering/time.ts';
import { VALIDATED_KINDS } from '../../metering/validation/finding.ts';
import { MeterReadings } from '../meter-readings.ts';
import { DELETION, HISTORY, removalOf } from '../recorder.ts';
import { byTime } from '../series.ts';
import type { RawRow } from './meter-rows.ts';
import type { TrashParts } from './parts.ts';
import type { Page, TrashItem } from './store.ts';

/**
 * One act of removing something from a meter, which becomes one item of the trash. It may take several transactions;
 * in each, what goes is stored in the item. An act that removes nothing leaves no item.
 */
export class Removal {
  private itemId: number | undefined;

  constructor(
    private readonly parts: TrashParts,
    private readonly meter: Meter,
    /** Whether recent usage that goes is set off against the live total. */
    private readonly isLive: boolean,
  ) {}

  /** Deletes some stored readings of one kind. */
  readings(kind: ReadingKind, entries: readonly Entry[]): void {
    if (entries.length === 0) return;
    const sorted = entries.toSorted(byTime);
    this.keepingVerdicts(sorted.reduce<Span>(hull, sorted[0]), () => {
      this.keep(kind, sorted);
      this.parts.recorder.edit(this.meter, kind, sorted.map(removalOf), this.isLive ? DELETION : HISTORY);
    });
  }

  /** Deletes the readings within a span, which becomes a gap. Returns how many. */
  span(span: Span): number {
    const erasures = (): Span[] =>
      new MeterReadings(this.parts.store, this.meter).series('erasure').startingIn(ALL_TIME);
    return this.keepingVerdicts(span, () => {
      const before = erasures();
      const count = this.parts.recorder.erase(this.meter, span, (kind, entries) => this.keep(kind, entries));
      const made = erasures().find((erasure) => !before.some((other) => byTime(erasure, other) === 0));
      if (made) {
        const item = this.item();
        item.details.erasure = { span: made, earlier: before.filter((other) => overlaps(other, made)) };
        item.details.span ??= made;
        this.parts.trash.items.put(item);
      }
      return count;
    });
  }

  /** Keeps the meter's rows of a table, which the caller is about to delete. With `only`, those with these values. */
  keepRows(table: string, only?: RawRow): void {
    this.parts.database.transaction(() => {
      for (const content of this.parts.rows.pages(table, this.meter.key, only))
        this.append({ form: 'rows', name: table, content });
    });
  }

  /** Removes the meter itself, with its rows in every table. */
  wholeMeter(): void {
    const { database, events, meters, rows, store, trash, extentOf } = this.parts;
    database.transaction(() => {
      const meter = meters.require(this.meter.id);
      events.emit('removing', meter);
      for (const table of rows.tables) this.keepRows(table);
      const item = this.item();
      const { id: _id, key: _key, ...definition } = meter;
      const extent = extentOf(meter);
      item.details.readings += new MeterReadings(store, meter).count();
      if (extent) item.details.span = hull(item.details.span, extent);
      trash.items.put({ ...item, kind: 'meter', details: { ...item.details, definition } });
      meters.discard(meter.id);
    });
  }

  private keep(kind: ReadingKind, entries: readonly Entry[]): void {
    if (entries.length === 0) return;
    const item = this.item();
    const { start, end } = entries.reduce<Span>(hull, item.details.span ?? entries[0]);
    Object.assign(item.details, { span: { start, end }, readings: item.details.readings + entries.length });
    const content = entries.map(({ start, end, amount }) => ({ start, end, amount }));
    this.parts.trash.append(item, { form: 'readings', name: kind, content });
  }

  /** A verdict ends with the reading that it is about, so it must come back with it. */
  private keepingVerdicts<Result>(span: Span, work: () => Result): Result {
    const { database } = this.parts;
    const near = database.sql<RawRow>(
      `SELECT * FROM verdicts WHERE meter = ? AND end >= ? AND start <= ? AND series IN (${VALIDATED_KINDS.map(() => '?')})`,
    );
    const verdicts = (): RawRow[] => near.all(this.meter.key, span.start, span.end, VALIDATED_KINDS);
    return database.transaction(() => {
      const before = verdicts();
      const result = work();
      const left = new Set(verdicts().map((row) => JSON.stringify(row)));
      const content = before.filter((row) => !left.has(JSON.stringify(row)));
      if (content.length > 0) this.append({ form: 'rows', name: 'verdicts', content });
      return result;
    });
  }

  private append(page: Page): void {
    this.parts.trash.append(this.item(), page);
  }

  /** It is read each time, since a rollback or the owner may have taken it away. */
  private item(): TrashItem {
    const { database, trash, now } = this.parts;
    const known = this.itemId === undefined ? undefined : trash.get(this.itemId);
    if (known) return known;
    const { id: meterId, key: meter, ...definition } = this.meter;
    const details = { meterId, definition, readings: 0, pages: 0, isLive: this.isLive };
    const item = trash.add({ meter, kind: 'readings', deletedAt: Math.round(now()), details });
    this.itemId = item.id;
    database.after({ rollback: () => (this.itemId = undefined) });
    return item;
  }
}
