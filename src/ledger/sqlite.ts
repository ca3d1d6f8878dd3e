import { createRequire } from 'node:module';
import type Sqlite from 'better-sqlite3';
import { StorageError } from './storage-error.ts';

/**
 * Two versions of one driver, the better first. 13 carries its binaries in its package, but crashes on Node 20. 12 runs
 * there, but aborts at random when it was compiled for Node 24.19 or later, so newer Nodes use it only where 13 has no
 * binary that loads.
 */
const PACKAGES = [...(Number.parseInt(process.versions.node, 10) >= 22 ? ['better-sqlite3-13'] : []), 'better-sqlite3'];

const load = createRequire(import.meta.url);
let chosen: string | undefined;

/** The file to require for the driver. A process must use just one: two copies of SQLite undo each other's file locks. */
export function sqliteDriver(): string {
  const faults: string[] = [];
  for (const name of PACKAGES) {
    if (chosen) break;
    try {
      new (load(name) as typeof Sqlite)(':memory:').close();
      chosen = load.resolve(name);
    } catch (error) {
      faults.push((error as Error).message.split('\n')[0]);
    }
  }
  if (chosen) return chosen;
  // Both packages are optional, so npm says nothing when one cannot be compiled.
  throw new StorageError(
    `SQLite cannot be loaded (${faults.join('; ')}). Use Node 22 or later, or install Python 3, make and g++. Then remove node_modules and install Meterhouse again.`,
  );
}

export function openSqlite(file: string, options?: Sqlite.Options): Sqlite.Database {
  return new (load(sqliteDriver()) as typeof Sqlite)(file, options);
}
