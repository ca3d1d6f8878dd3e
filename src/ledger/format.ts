import type Sqlite from 'better-sqlite3';
import { Database } from './database.ts';
import { MIGRATIONS } from './migrations/index.ts';

/** A table or an index. */
export interface SchemaEntry {
  name: string;
  rootpage: number;
  sql: string | null;
}

export function schemaOf(connection: Sqlite.Database): SchemaEntry[] {
  return connection.prepare<[], SchemaEntry>('SELECT name, rootpage, sql FROM sqlite_schema').all();
}

const schemas = new Map<number, SchemaEntry[]>();

/** The schema that the migrations give a format version. */
export function schemaOfVersion(version: number): SchemaEntry[] {
  let schema = schemas.get(version);
  if (!schema) {
    const blank = Database.inMemory(MIGRATIONS.slice(0, version));
    schema = schemaOf(blank.connection);
    blank.close();
    schemas.set(version, schema);
  }
  return schema;
}

/** How many entries of one schema another lacks, or defines otherwise. */
export function countMissing(entries: readonly SchemaEntry[], from: readonly SchemaEntry[]): number {
  const textOf = ({ name, sql }: SchemaEntry): string => `${name} ${String(sql).replace(/\s/g, '')}`;
  const present = new Set(from.map(textOf));
  return entries.filter((entry) => !present.has(textOf(entry))).length;
}

/** A flipped bit can rename a column, and SQLite sees nothing wrong with that. */
export function hasWholeSchema(connection: Sqlite.Database): boolean {
  const version = connection.pragma('user_version', { simple: true }) as number;
  return countMissing(schemaOfVersion(version), schemaOf(connection)) === 0;
}
