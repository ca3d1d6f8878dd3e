import { chmodSync, copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { type Backup, type Backups, moveDurably, removeLog } from '../backups.ts';
import { checkFile, type Damage } from '../check.ts';
import { Database, isDamage, LEDGER_FILE } from '../database.ts';
import { MIGRATIONS } from '../migrations/index.ts';
import { openSqlite } from '../sqlite.ts';
import { DamagedLedger } from '../storage-error.ts';

/** Checks a ledger's file that nothing has open. Closing it also moves its write-ahead log into it. */
export async function inspect(file: string): Promise<{ version: number | undefined; damage: Damage[] }> {
  const connection = openSqlite(file);
  let version: number | undefined;
  try {
    version = connection.pragma('user_version', { simple: true }) as number;
    if (version <= 0) return { version: undefined, damage: [{ message: 'The file holds no ledger.' }] };
    return { version, damage: version > MIGRATIONS.length ? [] : await checkFile(connection) };
  } catch (error) {
    if (!isDamage(error)) throw error;
    return { version, damage: [{ message: 'The file cannot be opened.' }] };
  } finally {
    connection.close();
  }
}

/** A verified copy of a backup to work with, migrated to a format version. */
export async function openBackup(backups: Backups, backup: Backup, version = MIGRATIONS.length): Promise<Database> {
  const folder = backups.workFolder('backup');
  const file = join(folder, LEDGER_FILE);
  copyFileSync(backup.file, file);
  chmodSync(file, 0o600);
  const { damage } = await inspect(file);
  if (damage.length > 0) throw new DamagedLedger(`The backup ${backup.id} is damaged. ${damage[0].message}`);
  return Database.open(folder, MIGRATIONS.slice(0, version));
}

/** Puts a ledger that was built aside, and is closed, in the place of the data folder's. */
export function putInPlace(built: string, folder: string): void {
  const file = join(folder, LEDGER_FILE);
  removeLog(file);
  moveDurably(built, file);
}
