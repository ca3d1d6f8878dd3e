import type { Meter } from '../../metering/meter.ts';
import { RequestError } from '../../metering/request-error.ts';
import { DAY } from '../../metering/time.ts';
import { changedRow, MeterRows, type RawRow } from './meter-rows.ts';
import type { LedgerParts, TrashParts } from './parts.ts';
import { Removal } from './removal.ts';
import { MeterRestore } from './restore-meter.ts';
import { areAlike, restoreReadings, restoreVerdict } from './restore-readings.ts';
import { type TrashItem, TrashStore } from './store.ts';

export const TRASH_TIME = 30 * DAY;

/** Removed meters and deleted readings, for 30 days. docs/storage.md gives the rules of a restore. */
export class Trash {
  private readonly parts: TrashParts;

  constructor(ledger: LedgerParts) {
    this.parts = { ...ledger, trash: new TrashStore(ledger.database), rows: new MeterRows(ledger.database) };
  }

  /** Starts an item. With `isLive`, recent usage that goes is set off against the live total. */
  removal(meter: Meter, { isLive = false } = {}): Removal {
    return new Removal(this.parts, meter, isLive);
  }

  /** Newest first. */
  list(): TrashItem[] {
    const { trash, now } = this.parts;
    return trash.items.select('WHERE deleted_at > ? ORDER BY id DESC', now() - TRASH_TIME);
  }

  require(id: string): TrashItem {
    const { trash, now } = this.parts;
    const item = /^\d{1,15}$/.test(id) ? trash.get(Number(id)) : undefined;
    if (item && item.deletedAt > now() - TRASH_TIME) return item;
    throw new RequestError(`The trash has no item "${id}". It keeps each for 30 days.`, 'id', 'not_found');
  }

  /** Brings an item back whole, or changes nothing. Returns its meter. */
  restore(id: string): Meter {
    const { database, trash } = this.parts;
    const item = this.require(id);
    return database.transaction(() => {
      const meter = item.kind === 'meter' ? new MeterRestore(this.parts, item).run() : this.restoreInto(item);
      trash.items.delete('WHERE id = ?', item.id);
      return meter;
    });
  }

  /** Deletes an item for good. A meter takes the items of its readings along, which have nowhere to go back to. */
  delete(id: string): void {
    const { id: number, kind, meter } = this.require(id);
    if (kind === 'meter') this.parts.trash.items.delete('WHERE meter = ?', meter);
    else this.parts.trash.items.delete('WHERE id = ?', number);
  }

  empty(): void {
    this.parts.trash.items.delete('');
  }

  /** Frees the room of the items that have expired. */
  expire(): void {
    this.parts.trash.items.delete('WHERE deleted_at <= ?', this.parts.now() - TRASH_TIME);
  }

  private restoreInto(item: TrashItem): Meter {
    const { database, events, trash, rows } = this.parts;
    const meter = this.meterOf(item);
    restoreReadings(this.parts, item, meter);
    for (const { name: table, content } of trash.read(item, 'rows')) {
      const owner: RawRow = Object.fromEntries(rows.meterColumns(table).map((column) => [column, meter.key]));
      for (const row of content) {
        if (table === 'verdicts') restoreVerdict(this.parts, meter, row);
        else rows.insert(table, changedRow(table, row, owner));
      }
    }
    database.after({ commit: () => events.emit('restored', meter) });
    return meter;
  }

  /** The meter that an item's readings go back to. */
  private meterOf({ meter: key, details: { meterId, definition } }: TrashItem): Meter {
    const { meters, trash } = this.parts;
    const meter = meters.withKey(key);
    const refuse = (reason: string): never => {
      throw new RequestError(`These readings cannot come back: ${reason}`, 'id', 'conflict');
    };
    if (!meter) {
      const holder = trash.holding(key);
      return refuse(holder ? `the meter "${meterId}" is in the trash. Restore it first.` : `"${meterId}" is gone.`);
    }
    if (!areAlike(meter, definition))
      refuse(`they are in ${definition.unit}, and "${meter.id}" is in ${meter.unit} now. Change it back first.`);
    if (meter.unitIsSettled) return meter;
    return meters.put(meter.id, { name: meter.name, metric: meter.metric, timezone: meter.timezone, unit: meter.unit });
  }
}
