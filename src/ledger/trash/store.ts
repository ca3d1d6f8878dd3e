import { deflateRawSync, inflateRawSync } from 'node:zlib';
import { z } from 'zod';
import type { Entry } from '../../metering/reading.ts';
import { READING_KINDS, type ReadingKind } from '../../metering/reading.ts';
import type { Database } from '../database.ts';
import { storedDefinition } from '../meters.ts';
import { storedSpan } from '../schemas.ts';
import { DamagedValue } from '../storage-error.ts';
import { Table } from '../table.ts';
import type { RawRow } from './meter-rows.ts';

export const TRASH_KINDS = ['meter', 'readings'] as const;

export type TrashItem = z.infer<typeof itemRow>;
const itemRow = z.object({
  id: z.number(),
  /** The meter's key. */
  meter: z.number(),
  kind: z.enum(TRASH_KINDS),
  deletedAt: z.number(),
  details: z.object({
    /** The meter as it was then. The item's amounts are in this unit. */
    meterId: z.string(),
    definition: storedDefinition,
    readings: z.number(),
    span: storedSpan.optional(),
    /** The deletion was set off against the live total, so the restore must make up for that. */
    isLive: z.boolean().optional(),
    /** The gap that the deletion left, and the gaps that were there before it. */
    erasure: z.object({ span: storedSpan, earlier: z.array(storedSpan) }).optional(),
    /** How many pages it has, so that the loss of one is noticed. */
    pages: z.number(),
  }),
});

/** A part of an item: rows of the table `name`, or readings of the kind `name`. */
export type Page =
  { form: 'rows'; name: string; content: RawRow[] } | { form: 'readings'; name: ReadingKind; content: Entry[] };

const pageRow = z.object({
  item: z.number(),
  position: z.number(),
  form: z.enum(['rows', 'readings']),
  name: z.string(),
  content: z.instanceof(Uint8Array),
});

/** The trash's two tables. A page is deflated JSON, in which a blob is `{base64}`. */
export class TrashStore {
  readonly items: Table<TrashItem>;
  private readonly pages: Table<z.infer<typeof pageRow>>;

  constructor(private readonly database: Database) {
    this.items = new Table(database, 'trash', itemRow);
    this.pages = new Table(database, 'trash_pages', pageRow);
  }

  /** An id is never used twice. */
  add(draft: Omit<TrashItem, 'id'>): TrashItem {
    const last = this.database.sql<number>("SELECT seq FROM sqlite_sequence WHERE name = 'trash'").pluck().get();
    const item = { id: (last ?? 0) + 1, ...draft };
    this.items.put(item);
    return item;
  }

  get(id: number): TrashItem | undefined {
    return this.items.first('WHERE id = ?', id);
  }

  /** The item that holds a meter itself. */
  holding(meter: number): TrashItem | undefined {
    return this.items.first("WHERE meter = ? AND kind = 'meter'", meter);
  }

  /** Adds a page, and stores the item as it is now. */
  append(item: TrashItem, page: Page): void {
    const plain = page.form === 'rows' ? page.content.map((row) => mapValues(row, packBlob)) : page.content;
    const content = deflateRawSync(JSON.stringify(plain), { level: 1 });
    this.pages.put({ ...page, item: item.id, position: item.details.pages++, content });
    this.items.put(item);
  }

  /** An item's pages of one form, in the order of writing. One is in memory at a time. */
  *read<Form extends Page['form']>(item: TrashItem, form: Form): Generator<Extract<Page, { form: Form }>> {
    if (this.pages.count('WHERE item = ?', item.id) !== item.details.pages)
      throw new DamagedValue(`item ${item.id} of the trash`, 'a part of it is missing');
    for (let position = 0; position < item.details.pages; position++) {
      const page = this.pages.first('WHERE item = ? AND position = ?', item.id, position);
      if (page?.form !== form) continue;
      const plain: RawRow[] = JSON.parse(inflateRawSync(page.content).toString());
      const name = form === 'rows' ? page.name : z.enum(READING_KINDS).parse(page.name);
      const content = form === 'rows' ? plain.map((row) => mapValues(row, unpackBlob)) : plain;
      yield { form, name, content } as unknown as Extract<Page, { form: Form }>;
    }
  }
}

function mapValues(row: RawRow, change: (value: unknown) => unknown): RawRow {
  return Object.fromEntries(Object.entries(row).map(([column, value]) => [column, change(value)]));
}

function packBlob(value: unknown): unknown {
  return Buffer.isBuffer(value) ? { base64: value.toString('base64') } : value;
}

function unpackBlob(value: unknown): unknown {
  return typeof value === 'object' && value !== null
    ? Buffer.from((value as { base64: string }).base64, 'base64')
    : value;
}
