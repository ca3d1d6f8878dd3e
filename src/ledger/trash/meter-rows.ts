import type { Database } from '../database.ts';
import { DamagedValue } from '../storage-error.ts';
import { checksumOf } from '../table.ts';

/** A row as SQLite holds it, by column name and in the table's order, with its checksum. */
export type RawRow = Record<string, unknown>;

interface Link {
  table: string;
  from: string;
}

/** Rows are read so many at a time, which bounds the memory that a meter of any age takes. */
const PAGE_ROWS = 128;

/** The rows that belong to a meter in any table, found by following the schema's foreign keys. */
export class MeterRows {
  /** By table, parents first: the condition that a row belongs to the meter `@meter`. */
  private readonly conditions = new Map<string, string>([['meters', 'key = @meter']]);

  constructor(private readonly database: Database) {
    const names = database.sql<string>("SELECT name FROM sqlite_schema WHERE type = 'table'").pluck().all();
    // A table is made after those that it refers to, unless a migration has rebuilt one; hence the rounds.
    for (let known = 0; known < this.conditions.size; ) {
      known = this.conditions.size;
      for (const name of names) {
        const paths = this.linksOf(name).flatMap((link) => this.pathThrough(link) ?? []);
        if (paths.length > 0) this.conditions.set(name, paths.join(' OR '));
      }
    }
  }

  /** Every table that a meter's removal takes rows from, each after those that it refers to. */
  get tables(): string[] {
    return [...this.conditions.keys()].slice(1);
  }

  /** The columns of a table that hold a meter's key. */
  meterColumns(table: string): string[] {
    return this.linksOf(table).flatMap((link) => (link.table === 'meters' ? link.from : []));
  }

  /** A meter's rows in a table, a page at a time. With `only`, those that have these values. */
  *pages(table: string, meter: number, only: RawRow = {}): Generator<RawRow[]> {
    const key = this.keyOf(table);
    const filters = Object.keys(only).map((column) => ` AND ${column} = @${column}`);
    const select = `SELECT * FROM ${table} WHERE (${this.conditions.get(table)})${filters.join('')}`;
    const after = `AND (${key}) > (${key.map(() => '?')})`;
    const order = `ORDER BY ${key} LIMIT ${PAGE_ROWS}`;
    let page = this.database.sql<RawRow>(`${select} ${order}`).all({ ...only, meter });
    while (page.length > 0) {
      const last = key.map((column) => page[page.length - 1][column]);
      yield page;
      page = this.database.sql<RawRow>(`${select} ${after} ${order}`).all(last, { ...only, meter });
    }
  }

  /** Stores a row as it is. It is `taken` if another has its key, and an `orphan` if a row that it refers to is gone. */
  insert(table: string, row: RawRow, onConflict: 'keep' | 'replace' = 'keep'): 'stored' | 'taken' | 'orphan' {
    const columns = Object.keys(row);
    const action =
      onConflict === 'keep' ? 'NOTHING' : `UPDATE SET (${columns}) = (${columns.map((name) => `excluded.${name}`)})`;
    const text = `INSERT INTO ${table} (${columns}) VALUES (${columns.map(() => '?')}) ON CONFLICT DO ${action}`;
    try {
      return this.database.sql(text).run(Object.values(row)).changes > 0 ? 'stored' : 'taken';
    } catch (error) {
      if ((error as { code?: unknown }).code === 'SQLITE_CONSTRAINT_FOREIGNKEY') return 'orphan';
      throw error;
    }
  }

  private linksOf(table: string): Link[] {
    return this.database.sql<Link>('SELECT "table", "from" FROM pragma_foreign_key_list(?)').all(table);
  }

  private pathThrough({ table, from }: Link): string | undefined {
    if (table === 'meters') return `${from} = @meter`;
    const parents = this.conditions.get(table);
    return parents && `${from} IN (SELECT ${this.keyOf(table)} FROM ${table} WHERE ${parents})`;
  }

  /** The primary key, or else a unique index. */
  private keyOf(table: string): string[] {
    const names = (text: string): string[] => this.database.sql<string>(text).pluck().all(table);
    const primary = names('SELECT name FROM pragma_table_info(?) WHERE pk > 0 ORDER BY pk');
    if (primary.length > 0) return primary;
    return names(
      'SELECT name FROM pragma_index_info((SELECT name FROM pragma_index_list(?) WHERE "unique")) ORDER BY seqno',
    );
  }
}

/** A row with some values changed. Damage is not given a new checksum. */
export function changedRow(table: string, { checksum, ...row }: RawRow, changes: RawRow): RawRow {
  const changed = { ...row, ...changes };
  if (checksum === undefined) return changed;
  if (checksum !== checksumOf(Object.values(row)))
    throw new DamagedValue(`a row of "${table}"`, 'it fails its checksum');
  return { ...changed, checksum: checksumOf(Object.values(changed)) };
}
