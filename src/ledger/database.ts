import { chmodSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import type Sqlite from 'better-sqlite3';
import { MIGRATIONS, type Migration } from './migrations/index.ts';
import { openSqlite } from './sqlite.ts';
import { DamagedLedger, DamagedValue, REPAIR_ADVICE, StorageError } from './storage-error.ts';

export const LEDGER_FILE = 'ledger.sqlite';
const LOCK_FILE = 'ledger.lock';

/** The ledger's SQLite file, held by this process alone. */
export class Database {
  private readonly statements = new Map<string, Sqlite.Statement>();
  private readonly run: (work: () => unknown) => unknown;
  private pending: { commit?: () => void; rollback?: () => void }[] = [];

  private constructor(
    readonly connection: Sqlite.Database,
    private readonly lock?: Sqlite.Database,
  ) {
    this.run = connection.transaction((work: () => unknown) => work());
  }

  /** `beforeMigration` is called when the file has an older format, and is still as it was. */
  static open(
    folder: string,
    migrations: readonly Migration[] = MIGRATIONS,
    beforeMigration?: (connection: Sqlite.Database) => void,
  ): Database {
    const lock = lockFolder(folder);
    let connection: Sqlite.Database | undefined;
    try {
      connection = openSqlite(join(folder, LEDGER_FILE));
      const database = new Database(connection, lock);
      migrate(database, migrations, beforeMigration);
      return database;
    } catch (error) {
      connection?.close();
      lock.close();
      throw explain(error, folder);
    }
  }

  /** An empty ledger that has no file. */
  static inMemory(migrations: readonly Migration[]): Database {
    const database = new Database(openSqlite(':memory:'));
    migrate(database, migrations);
    return database;
  }

  /** A prepared statement, kept for the next call. */
  sql<Row = unknown>(text: string): Sqlite.Statement<unknown[], Row> {
    let statement = this.statements.get(text);
    if (!statement) {
      statement = this.connection.prepare(text);
      this.statements.set(text, statement);
    }
    return statement as Sqlite.Statement<unknown[], Row>;
  }

  /** All of `work` is on disk when this returns, or none of it is. Calls may nest. */
  transaction<Result>(work: () => Result): Result {
    const mark = this.pending.length;
    let result: Result;
    try {
      result = this.run(work) as Result;
    } catch (error) {
      for (const { rollback } of this.pending.splice(mark).reverse()) rollback?.();
      throw error;
    }
    if (!this.connection.inTransaction) for (const { commit } of this.pending.splice(0)) tell(commit);
    return result;
  }

  /** Runs `work` in a transaction that is then rolled back, to see what it would do. */
  dryRun<Result>(work: () => Result): Result {
    const outcome: { result?: Result } = {};
    try {
      this.transaction(() => {
        outcome.result = work();
        throw outcome;
      });
    } catch (error) {
      if (error !== outcome) throw error;
    }
    return outcome.result as Result;
  }

  get isInTransaction(): boolean {
    return this.connection.inTransaction;
  }

  /** Ties something outside the file (a cache, a listener) to the fate of the open transaction. */
  after(outcome: { commit?: () => void; rollback?: () => void }): void {
    this.pending.push(outcome);
  }

  close(): void {
    this.connection.close();
    this.lock?.close();
  }
}

/** Holds the data folder until the result is closed. The system releases it however the process ends. */
export function lockFolder(folder: string): Sqlite.Database {
  let lock: Sqlite.Database | undefined;
  try {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    lock = openSqlite(join(folder, LOCK_FILE), { timeout: 0 });
    lock.pragma('journal_mode = MEMORY');
    lock.exec('BEGIN EXCLUSIVE');
    return lock;
  } catch (error) {
    lock?.close();
    throw explain(error, folder);
  }
}

/** What is on disk stays acknowledged and the other listeners are still told, so a listener's error is raised apart. */
function tell(commit: (() => void) | undefined): void {
  try {
    commit?.();
  } catch (error) {
    queueMicrotask(() => {
      throw error;
    });
  }
}

function migrate(
  database: Database,
  migrations: readonly Migration[],
  before?: (connection: Sqlite.Database) => void,
): void {
  const { connection } = database;
  const version = connection.pragma('user_version', { simple: true }) as number;
  if (version > migrations.length) {
    throw new StorageError(
      `${connection.name} has format version ${version}, and this Meterhouse knows up to ${migrations.length}. ` +
        'It was left untouched. Install the newer Meterhouse that wrote it.',
    );
  }
  // The file holds tokens. SQLite gives its log the same mode.
  if (version === 0 && !connection.memory) chmodSync(connection.name, 0o600);
  connection.pragma('journal_mode = WAL');
  connection.pragma('synchronous = FULL');
  connection.pragma('foreign_keys = ON');
  connection.pragma('cache_size = -4000');
  connection.pragma('journal_size_limit = 1000000');
  if (version === migrations.length) return;
  if (version > 0) before?.(connection);
  database.transaction(() => {
    for (const migration of migrations.slice(version)) {
      if (typeof migration === 'string') connection.exec(migration);
      else migration(database);
    }
    connection.pragma(`user_version = ${migrations.length}`);
  });
}

function explain(error: unknown, folder: string): unknown {
  const code = String((error as { code?: unknown }).code);
  if (code.startsWith('SQLITE_BUSY')) {
    return new StorageError(
      `Another Meterhouse is using ${folder}. Stop it, or choose another folder with --data.`,
      true,
    );
  }
  const fault = describeStorageFault(error);
  if (fault) return new (isDamage(error) ? DamagedLedger : StorageError)(`${folder}: ${fault}`);
  return /^E[A-Z]+$/.test(code) ? new StorageError(`${folder} cannot be used as the data folder (${code}).`) : error;
}

/** Whether an error is one that a repair can mend. A full disk, a lock and a newer format are not. */
export function isDamage(error: unknown): boolean {
  const { code, message } = (error ?? {}) as { code?: unknown; message?: unknown };
  // SQLite has no code of its own for a header that names a format it does not know.
  return (
    error instanceof DamagedLedger ||
    /^SQLITE_(CORRUPT|NOTADB)/.test(String(code)) ||
    message === 'unsupported file format'
  );
}

/** What is wrong with the disk or the file, in plain words; undefined for any other error. */
export function describeStorageFault(error: unknown): string | undefined {
  if (error instanceof DamagedValue) return error.message;
  const code = String((error as { code?: unknown } | undefined)?.code);
  if (/^(SQLITE_FULL|ENOSPC)/.test(code)) return 'the disk is full. Free some space.';
  if (/^(SQLITE_(READONLY|CANTOPEN|PERM)|EROFS|EACCES)/.test(code)) {
    return 'the data folder cannot be written to. Check its owner and permissions.';
  }
  if (isDamage(error) && !(error instanceof StorageError)) {
    return `${LEDGER_FILE} is damaged. ${REPAIR_ADVICE} To start anew from InfluxDB instead, move it aside and run "meterhouse restore".`;
  }
  return code.startsWith('SQLITE_IOERR')
    ? 'the disk reports an error. Check that it is not full or failing.'
    : undefined;
}
