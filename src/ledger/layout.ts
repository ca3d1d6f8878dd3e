import type Sqlite from 'better-sqlite3';
import { checkSeal, unpackEntries } from './packing.ts';
import { checksumOf } from './table.ts';

/** A row as SQLite has it, by column. */
export type RawRow = Record<string, unknown>;

export interface ForeignKey {
  parent: string;
  from: string[];
  to: string[];
}

/** What SQLite's schema says of a table, so that it can be checked and copied without knowing what it means. */
export interface TableLayout {
  name: string;
  columns: string[];
  /** The columns in the order in which a record on disk has them. */
  stored: string[];
  hasRowid: boolean;
  /** The column that is another name for the rowid, if any. */
  rowidAlias: string | undefined;
  /** The columns that tell one row from another. */
  key: string[];
  /** For a table in order of rowid, a unique index: a second list of its rows. */
  index: { name: string; columns: string[] } | undefined;
  foreignKeys: ForeignKey[];
}

/** These follow from the readings and the verdicts, so damage to them loses nothing. */
export const DERIVED_TABLES = ['days', 'findings', 'checkpoints'];

export function isOnlyDerived(damage: readonly { table?: string }[]): boolean {
  return damage.length > 0 && damage.every(({ table = '' }) => DERIVED_TABLES.includes(table));
}

/** Every table, in the order in which they were made: parents before their children. */
export function layoutsOf(connection: Sqlite.Database): TableLayout[] {
  const names = (sql: string, ...parameters: unknown[]): string[] =>
    connection
      .prepare<unknown[], string>(sql)
      .pluck()
      .all(...parameters);
  const primaryKeyOf = (table: string): string[] =>
    names('SELECT name FROM pragma_table_info(?) WHERE pk > 0 ORDER BY pk', table);
  const foreignKeysOf = (table: string): ForeignKey[] =>
    names('SELECT DISTINCT id FROM pragma_foreign_key_list(?)', table).map((id) => {
      const [[parent], from, to] = ['table', 'from', 'to'].map((field) =>
        names(`SELECT "${field}" FROM pragma_foreign_key_list(?) WHERE id = ? ORDER BY seq`, table, id),
      );
      return { parent, from, to: to[0] === null ? primaryKeyOf(parent) : to };
    });

  return names("SELECT name FROM sqlite_schema WHERE type = 'table' AND name NOT GLOB 'sqlite_*' ORDER BY rowid").map(
    (name) => {
      const columns = names('SELECT name FROM pragma_table_info(?)', name);
      const primary = primaryKeyOf(name);
      const hasRowid = names('SELECT name FROM pragma_table_list(?) WHERE wr', name).length === 0;
      const [primaryIndex] = names("SELECT name FROM pragma_index_list(?) WHERE origin = 'pk'", name);
      const [unique = undefined] = hasRowid
        ? names(`SELECT name FROM pragma_index_list(?) WHERE "unique" AND NOT partial ORDER BY origin != 'pk'`, name)
        : [];
      const index = unique
        ? { name: unique, columns: names('SELECT name FROM pragma_index_info(?)', unique) }
        : undefined;
      return {
        name,
        columns,
        stored: hasRowid ? columns : [...primary, ...columns.filter((column) => !primary.includes(column))],
        hasRowid,
        rowidAlias: hasRowid && !primaryIndex ? primary[0] : undefined,
        key: primary.length > 0 ? primary : (index?.columns ?? columns),
        index,
        foreignKeys: foreignKeysOf(name),
      };
    },
  );
}

/** Column names for SQL. */
export function listOf(columns: readonly string[]): string {
  return columns.map((column) => `"${column}"`).join(', ');
}

export function placesFor(columns: readonly unknown[]): string {
  return columns.map(() => '?').join(', ');
}

/** Whether a row is as it was written, as far as its checksum or seal can tell. */
export function isSound({ name, columns }: TableLayout, row: RawRow): boolean {
  if (columns.includes('checksum'))
    return row.checksum === checksumOf(columns.filter((column) => column !== 'checksum').map((column) => row[column]));
  try {
    if (name === 'days') checkSeal(row.quarters as Buffer, row.total as number);
    if (name === 'changes') return Number.isInteger(row.start) && (row.end as number) > (row.start as number);
    if (name !== 'chunks') return true;
    const entries = unpackEntries(row.packed as Buffer, row.first as number, row.count as number);
    return row.reach === entries.reduce((reach, { end }) => Math.max(reach, end), 0);
  } catch {
    return false;
  }
}
