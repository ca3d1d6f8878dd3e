import { type Meter, slugOf } from '../../metering/meter.ts';
import { READING_KINDS } from '../../metering/reading.ts';
import { RequestError } from '../../metering/request-error.ts';
import {
  ALL_TIME,
  ceilTo,
  DAY,
  floorTo,
  joinSpans,
  QUARTER_HOUR,
  type Span,
  withoutSpans,
} from '../../metering/time.ts';
import { convert } from '../../metering/units.ts';
import { LIVE_WINDOW } from '../live-totals.ts';
import { MeterReadings } from '../meter-readings.ts';
import { isExportTwin } from '../meters.ts';
import { HISTORY } from '../recorder.ts';
import { changedRow, type RawRow } from './meter-rows.ts';
import type { TrashParts } from './parts.ts';
import { areAlike, inUnit, restoreReadings, restoreVerdict } from './restore-readings.ts';
import type { TrashItem } from './store.ts';

/** A successor's rows in these are not moved as they are: they hold its readings, or follow from them. */
const BOOKED = ['chunks', 'days', 'findings', 'checkpoints', 'verdicts', 'revalidations', 'changes', 'live_totals'];

/**
 * Brings a meter back from the trash, under its key and its id. Its successor, the meter that was made in its place
 * since, is merged into it. Run it in a transaction.
 */
export class MeterRestore {
  private meter: Meter;
  /** Rows whose key another meter's row has taken since. */
  private readonly clashes: [table: string, row: RawRow][] = [];
  /** What outputs had yet to hear of when the meter went. */
  private changed: Span[] = [];
  private readonly verdicts: RawRow[] = [];

  constructor(
    private readonly parts: TrashParts,
    private readonly item: TrashItem,
  ) {
    this.meter = { ...item.details.definition, id: item.details.meterId, key: item.meter };
  }

  run(): Meter {
    const { database, events, feed, meters, extentOf } = this.parts;
    // A repair can take the meter from a backup, and leave its item in the trash.
    if (meters.withKey(this.meter.key))
      throw new RequestError(`"${this.meter.id}" is back already, from a backup. Remove it first.`, 'id', 'conflict');
    // First of all events, so that listeners know the meter before they hear of its usage.
    database.after({ commit: () => events.emit('restored', this.meter) });
    meters.reserve(this.meter.key);
    this.insertRows();
    events.emit('restoring', this.meter);
    const successor = this.findSuccessor();
    if (successor) this.adoptDefinition(successor);
    restoreReadings(this.parts, this.item, this.meter);
    for (const row of this.verdicts) restoreVerdict(this.parts, this.meter, row);
    if (successor) {
      events.emit('merging', this.meter, successor);
      this.continueLiveTotal(successor, () => this.takeReadings(successor));
      this.takeRows(successor);
      meters.discard(successor.id);
    }
    for (const [table, row] of this.clashes) this.settle(table, row);
    meters.reinstate(this.meter);

    const extent = extentOf(this.meter);
    const whole = extent && { start: extent.start, end: extent.end + 1 };
    for (const span of joinSpans([...this.changed, ...(whole ? [whole] : [])])) feed.append(this.meter.key, span);
    if (whole) database.after({ commit: () => events.emit('usage', this.meter, whole, true) });
    return this.meter;
  }

  private insertRows(): void {
    const { trash, rows } = this.parts;
    let hasOwnRows = false;
    for (const { name: table, content } of trash.read(this.item, 'rows')) {
      // An import's undo first takes readings with their verdicts, and then the empty meter.
      hasOwnRows ||= table === 'chunks';
      if (table === 'changes') {
        this.changed = joinSpans([...this.changed, ...(content as unknown as Span[])]);
      } else if (table === 'verdicts' && !hasOwnRows) {
        this.verdicts.push(...content);
      } else {
        for (const row of content) {
          const outcome = rows.insert(table, row);
          if (outcome === 'taken' && 'id' in row && rows.meterColumns(table).length > 0)
            this.clashes.push([table, row]);
          if (outcome === 'orphan') this.handOn(table, row);
        }
      }
    }
  }

  /** A row that ties two meters waits for the other, if that is in the trash too. */
  private handOn(table: string, row: RawRow): void {
    const { trash, rows } = this.parts;
    const other = rows.meterColumns(table).find((column) => row[column] !== this.meter.key);
    const item = other && trash.holding(Number(row[other]));
    if (item) trash.append(item, { form: 'rows', name: table, content: [row] });
  }

  /** The meter that the same source feeds now, or that was made by hand under the same id and for the same metric. */
  private findSuccessor(): Meter | undefined {
    const { meters, extentOf } = this.parts;
    const { id, origin, metric } = this.meter;
    const namesake = meters.lookalikeOf(id);
    const isRemade = namesake?.id === id && !namesake.origin && namesake.metric === metric;
    const successor = origin ? meters.withOrigin(origin) : isRemade ? namesake : undefined;
    const refuse = (other: Meter, reason: string): never => {
      const advice = `Remove "${other.id}" first; it goes to the trash too.`;
      throw new RequestError(`"${id}" cannot come back: ${reason}. ${advice}`, 'id', 'conflict');
    };
    if (namesake && namesake !== successor) refuse(namesake, `another meter, "${namesake.name}", has its id now`);
    const hasCounted = successor && (extentOf(successor) || this.parts.liveTotals.get(successor.key) > 0);
    if (successor && hasCounted && this.meter.unitIsSettled && !areAlike(this.meter, successor))
      refuse(successor, `it is in ${this.meter.unit}, and the meter that took its place is in ${successor.unit}`);
    return successor;
  }

  /** The name and settings are the owner's from before. What the source says of itself is the newest. */
  private adoptDefinition(successor: Meter): void {
    const { meter } = this;
    const { source = meter.source, device = meter.device, signals = meter.signals } = successor;
    this.meter = { ...meter, source, device, signals };
    if (meter.unitIsSettled || !successor.unitIsSettled) return;
    const metric = areAlike(meter, successor) ? meter.metric : successor.metric;
    Object.assign(this.meter, { metric, unit: successor.unit, unitIsSettled: true });
  }

  /** Adds what the successor counted live, but not what it only fetched again. Neither meter's total falls. */
  private continueLiveTotal(successor: Meter, merge: () => void): void {
    const { liveTotals, rollups, now } = this.parts;
    const { key, unit } = this.meter;
    const edges = [floorTo(this.item.deletedAt - LIVE_WINDOW, QUARTER_HOUR), ceilTo(now() + DAY, QUARTER_HOUR)];
    const usage = (): number => rollups.amounts(key, edges)[0] ?? 0;
    const before = usage();
    merge();
    const counted = liveTotals.get(successor.key);
    if (counted === 0) return;
    const since = Math.round(convert(counted, successor.unit, unit));
    liveTotals.add(key, Math.max(0, Math.min(since, usage() - before), since - liveTotals.get(key)), now());
  }

  /** As with any reading that is sent again, the later one wins. */
  private takeReadings(successor: Meter): void {
    const { store, recorder, rows, extentOf } = this.parts;
    const { meter, item } = this;
    const from = new MeterReadings(store, successor);
    const ownTime = { start: ALL_TIME.start, end: extentOf(meter)?.end ?? ALL_TIME.start };
    for (const kind of ['mark', ...READING_KINDS, 'export'] as const) {
      for (const [batch, first] of from.series(kind).batchesAfter(-Infinity, 1)) {
        // A new export side is given zeros for all the past, which nobody measured.
        const entries = batch
          .slice(first)
          .filter(({ start, amount }) => !isExportTwin(meter) || amount !== 0 || start >= item.deletedAt);
        recorder.edit(meter, kind, kind === 'mark' ? entries : inUnit(entries, successor.unit, meter.unit), HISTORY);
      }
    }
    for (const gap of withoutSpans(from.series('erasure').startingIn(ALL_TIME), [ownTime]))
      recorder.edit(meter, 'erasure', [gap], HISTORY);
    for (const page of rows.pages('verdicts', successor.key))
      for (const row of page) restoreVerdict(this.parts, meter, row);
  }

  /** Moves all else that the successor has. Of two settings the meter's own stays, since it fits its history. */
  private takeRows(successor: Meter): void {
    const { rows, trash } = this.parts;
    const { meter } = this;
    for (const table of rows.tables) {
      const columns = rows.meterColumns(table);
      // An import's pages hold amounts in the meter's unit.
      const isMoved = !BOOKED.includes(table) && (table !== 'import_pages' || meter.unit === successor.unit);
      if (!isMoved || columns.length === 0) continue;
      for (const row of flat(rows.pages(table, successor.key))) {
        const keys = columns.filter((column) => row[column] === successor.key).map((column) => [column, meter.key]);
        const moved = changedRow(table, row, Object.fromEntries(keys));
        rows.insert(table, moved, table === 'meter_settings' ? 'keep' : 'replace');
      }
    }
    for (const other of trash.items.select('WHERE meter = ?', successor.key))
      trash.items.put({ ...other, meter: meter.key });
  }

  /** Rules and appliances have ids that are unique in the whole home. */
  private settle(table: string, row: RawRow): void {
    const { database, rows } = this.parts;
    if (rows.insert(table, row) !== 'taken') return;
    const holder = database.sql<RawRow>(`SELECT * FROM ${table} WHERE id = ?`).get(row.id) as RawRow;
    const isRepeat =
      table === 'rules'
        ? holder.definition === row.definition && holder.open === '[]'
        : holder.meter_key === this.meter.key && holder.named_by !== 'owner';
    if (isRepeat) rows.insert(table, row, 'replace');
    else if (table === 'rules') this.renameRule(row);
  }

  private renameRule(rule: RawRow): void {
    const { database, rows } = this.parts;
    const taken = new Set(database.sql<string>('SELECT id FROM rules').pluck().all().map(slugOf));
    let number = 2;
    while (taken.has(slugOf(`${rule.id}_${number}`))) number++;
    const id = `${rule.id}_${number}`;
    rows.insert('rules', changedRow('rules', rule, { id }));
    for (const alert of flat(rows.pages('alerts', this.meter.key, { rule: rule.id })))
      if (Number(alert.at) <= this.item.deletedAt)
        rows.insert('alerts', changedRow('alerts', alert, { rule: id }), 'replace');
  }
}

function* flat<Value>(pages: Iterable<Value[]>): Generator<Value> {
  for (const page of pages) yield* page;
}
