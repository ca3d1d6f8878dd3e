import { z } from 'zod';
import type { Ledger } from '../ledger/ledger.ts';
import { packEntries, unpackEntries } from '../ledger/packing.ts';
import { storedSpan } from '../ledger/schemas.ts';
import { byTime } from '../ledger/series.ts';
import type { Table } from '../ledger/table.ts';
import type { Removal } from '../ledger/trash/removal.ts';
import type { Meter } from '../metering/meter.ts';
import { type Entry, READING_KINDS, type ReadingKind } from '../metering/reading.ts';
import { DAY, type Span } from '../metering/time.ts';
import { MILLION } from '../metering/units.ts';
import type { Costs } from '../tariffs/costs.ts';

/** The time that one page of the journal covers. It is part of the stored keys: never change it. */
export const PAGE_TIME = 8 * DAY;

/** Where an import writes: a meter's readings of one kind, its stated costs, or its bills. */
export type Store = z.infer<typeof storedStore>;
const storedStore = z.enum([...READING_KINDS, 'cost', 'bill']);

/** A reading or a cost in millionths, or a bill as JSON. */
export type Item = z.infer<typeof storedItem>;
const storedItem = storedSpan.extend({
  amount: z.union([z.number(), z.string()]),
});

/** The items of one meter and store that start within one page's time. */
export interface Place {
  meter: Meter;
  store: Store;
  start: number;
  currency?: string;
}

/** Bills as they are. Numbers are packed as the ledger packs readings: the first start, the count, and base64. */
type Packed = z.infer<typeof storedItems>;
const storedItems = z.union([
  z.object({ first: z.number(), count: z.number(), packed: z.string() }),
  z.array(storedItem),
]);

const pageRow = z.object({
  meter: z.number(),
  store: storedStore,
  start: z.number(),
  import: z.number(),
  written: storedItems,
  /** The items that these spans held before the import. */
  replaced: storedItems,
});
const AT_PLACE = 'WHERE meter = ? AND store = ? AND start = ?';

function pack(items: Item[]): Packed {
  if (typeof items[0]?.amount !== 'number') return items;
  return { first: items[0].start, count: items.length, packed: packEntries(items as Entry[]).toString('base64') };
}

function unpack(items: Packed): Item[] {
  return Array.isArray(items) ? items : unpackEntries(Buffer.from(items.packed, 'base64'), items.first, items.count);
}

/** Looks up items by span. Both they and the questions are in order of time. */
export function finderIn(items: readonly Item[]): (span: Span) => Item | undefined {
  let index = 0;
  return (span) => {
    while (index < items.length && byTime(items[index], span) < 0) index++;
    return index < items.length && byTime(items[index], span) === 0 ? items[index] : undefined;
  };
}

/** Writes an import's items, and records enough to undo imports in any order. Call it within a ledger transaction. */
export class Journal {
  private readonly pages: Table<z.infer<typeof pageRow>>;

  constructor(
    private readonly ledger: Ledger,
    private readonly costs: Costs,
  ) {
    this.pages = ledger.table('import_pages', pageRow);
  }

  read({ meter, store, start }: Place): Item[] {
    const span = { start, end: start + PAGE_TIME };
    if (store === 'cost')
      return this.costs.stated
        .read(meter, span)
        .map(({ start, end, cost }) => ({ start, end, amount: Math.round(cost * MILLION) }));
    if (store === 'bill')
      return this.costs.utilityBills
        .read(meter, span)
        .map((bill) => ({ start: bill.start, end: bill.end, amount: JSON.stringify(bill) }));
    return this.ledger.readings(meter, store, span);
  }

  write(id: number, place: Place, items: Item[]): void {
    const before = finderIn(this.read(place));
    const replaced = items.map(before);
    this.pages.put({
      meter: place.meter.key,
      store: place.store,
      start: place.start,
      import: id,
      written: pack(items),
      replaced: pack(replaced.filter((item) => item !== undefined)),
    });
    this.change(
      place,
      items.filter((item, index) => item.amount !== replaced[index]?.amount),
      [],
    );
  }

  /** The places that an import has written to and that are not yet rolled back. `meter` is the meter's key. */
  placesOf(id: number): { meter: number; store: Store; start: number }[] {
    const text = 'SELECT meter, store, start FROM import_pages WHERE import = ? ORDER BY meter, store, start';
    return this.ledger.database.sql<z.infer<typeof pageRow>>(text).all(id);
  }

  /** Starts the trash's item for what undoing an import takes from a meter. Costs and bills are kept at once. */
  removalFrom(meter: Meter, stores: readonly Store[]): Removal {
    const removal = this.ledger.trash.removal(meter);
    if (stores.includes('cost')) this.costs.stated.keepIn(removal);
    if (stores.includes('bill')) this.costs.utilityBills.keepIn(removal);
    return removal;
  }

  /**
   * Undoes one page of an import, and returns how many items it went through. Anything written since by something else
   * stays. With `removal`, what is taken away goes to the trash.
   */
  rollBack(id: number, place: Place, removal?: Removal): number {
    const key = [place.meter.key, place.store, place.start, id];
    const page = this.pages.first(`${AT_PLACE} AND import = ?`, ...key);
    if (!page) return 0;
    const replaced = unpack(page.replaced);
    let ours = unpack(page.written);
    const count = ours.length;
    // If a later import wrote the same span, its value stays, and it inherits the value to restore when it is undone
    // itself.
    for (const later of this.pages.select(`${AT_PLACE} AND import > ? ORDER BY import`, ...key)) {
      const [inOurs, inReplaced, inLater] = [ours, replaced, unpack(later.written)].map(finderIn);
      const inherited = unpack(later.replaced).map((item) =>
        inOurs(item)?.amount === item.amount ? inReplaced(item) : item,
      );
      this.pages.put({ ...later, replaced: pack(inherited.filter((item) => item !== undefined)) });
      ours = ours.filter((item) => !inLater(item));
    }
    const stored = finderIn(this.read(place));
    const standing = ours.filter((item) => stored(item)?.amount === item.amount);
    const earlier = standing.map(finderIn(replaced));
    const added = standing.filter((_, index) => !earlier[index]);
    const isTrashed = removal !== undefined && place.store !== 'cost' && place.store !== 'bill';
    if (isTrashed) removal.readings(place.store as ReadingKind, added as Entry[]);
    this.change(
      place,
      earlier.filter((item) => item !== undefined),
      isTrashed ? [] : added,
    );
    this.pages.delete(`${AT_PLACE} AND import = ?`, ...key);
    return count;
  }

  private change({ meter, store, currency }: Place, puts: Item[], removals: Span[]): void {
    const { stated, utilityBills } = this.costs;
    if (store === 'cost') {
      const money = currency ?? (stated.currency(meter) as string);
      stated.put(
        meter,
        puts.map(({ start, end, amount }) => ({ start, end, cost: Number(amount) / MILLION, currency: money })),
      );
      stated.remove(meter, removals);
    } else if (store === 'bill') {
      // `put` checks each bill.
      utilityBills.put(
        meter,
        puts.map(({ amount }) => JSON.parse(String(amount))),
      );
      utilityBills.remove(meter, removals);
    } else if (puts.length + removals.length > 0) {
      this.ledger.amend(meter, store, [
        ...(puts as Entry[]),
        ...removals.map(({ start, end }) => ({ start, end, amount: null })),
      ]);
    }
  }
}
