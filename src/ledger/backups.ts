import {
  chmodSync,
  closeSync,
  copyFileSync,
  existsSync,
  fsyncSync,
  mkdirSync,
  openSync,
  readdirSync,
  renameSync,
  rmSync,
  statfsSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import type Sqlite from 'better-sqlite3';
import { checkFile, checkFileNow, type Damage } from './check.ts';
import { openSqlite } from './sqlite.ts';
import { DamagedLedger, REPAIR_ADVICE, StorageError } from './storage-error.ts';

export const BACKUP_FOLDER = 'backups';

/** How many of each kind are kept. `replaced` is a ledger from before a restore, and `damaged` one from before a repair. */
const KEPT = { daily: 3, manual: 2, migration: 1, replaced: 2, damaged: 2, uploaded: 1 };
export type BackupKind = keyof typeof KEPT;
export const BACKUP_KINDS = Object.keys(KEPT) as [BackupKind, ...BackupKind[]];

/** A copy must leave this much room for the ledger to go on. */
const RESERVE = 50_000_000;
const NAME = new RegExp(
  `^((\\d{4}-\\d\\d-\\d\\dT\\d\\d)(\\d\\d)(\\d\\d\\.\\d{3}Z)-(${BACKUP_KINDS.join('|')}))\\.sqlite$`,
);

export interface Backup {
  id: string;
  kind: BackupKind;
  madeAt: number;
  bytes: number;
  file: string;
}

export class NoRoom extends StorageError {}

/** The copies of the ledger in the data folder. A copy gets its name only once it is whole, verified and on disk. */
export class Backups {
  readonly folder: string;

  constructor(
    private readonly dataFolder: string,
    private readonly now: () => number,
  ) {
    this.folder = join(dataFolder, BACKUP_FOLDER);
  }

  /** Newest first. */
  list(): Backup[] {
    const names = existsSync(this.folder) ? readdirSync(this.folder) : [];
    return names
      .sort()
      .reverse()
      .flatMap((name) => {
        const [, id, hour, minute, second, kind] = NAME.exec(name) ?? [];
        if (!id) return [];
        const file = join(this.folder, name);
        const madeAt = Date.parse(`${hour}:${minute}:${second}`);
        return { id, kind: kind as BackupKind, madeAt, bytes: statSync(file).size, file };
      });
  }

  /** Copies a ledger while it is in use. One that turns out damaged is dropped, and so pushes no good one out. */
  async make(connection: Sqlite.Database, kind: BackupKind, signal?: AbortSignal): Promise<Backup> {
    const draft = this.draft(sizeOf(connection));
    try {
      const progress = (): number => {
        signal?.throwIfAborted();
        return 100;
      };
      await connection.backup(draft, { progress });
      const copy = openCopy(draft);
      refuseDamage(await checkFile(copy, signal).finally(() => copy.close()));
      return this.keep(draft, kind);
    } finally {
      removeDatabase(draft);
    }
  }

  /** A migration is one transaction, so it can go ahead without a backup when there is no room for one. */
  beforeMigration(connection: Sqlite.Database, warn: (message: string) => void): void {
    let draft: string | undefined;
    let copy: Sqlite.Database | undefined;
    try {
      draft = this.draft(2 * sizeOf(connection));
      connection.prepare('VACUUM INTO ?').run(draft);
      copy = openCopy(draft);
      refuseDamage(checkFileNow(copy));
      this.keep(draft, 'migration');
    } catch (error) {
      if (!(error instanceof NoRoom)) throw error;
      warn(`The ledger is upgraded without a backup. ${error.message}`);
    } finally {
      copy?.close();
      if (draft) removeDatabase(draft);
    }
  }

  /** Keeps a ledger's file that is closed, as it is. */
  keepFile(file: string, kind: 'replaced' | 'damaged'): Backup {
    const draft = this.draft(statSync(file).size);
    copyFileSync(file, draft);
    return this.keep(draft, kind);
  }

  /** An empty folder for a ledger that is being built. */
  workFolder(name: string): string {
    const folder = join(this.folder, 'work', name);
    rmSync(folder, { recursive: true, force: true });
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    return folder;
  }

  clearWork(): void {
    rmSync(join(this.folder, 'work'), { recursive: true, force: true });
  }

  requireRoom(bytes: number): void {
    const { bavail, bsize } = statfsSync(this.dataFolder);
    const [free, needed] = [bavail * bsize, bytes + RESERVE];
    if (free < needed)
      throw new NoRoom(
        `The disk has ${Math.floor(free / 1e6)} MB free, and ${Math.ceil(needed / 1e6)} MB is needed. Free some space.`,
      );
  }

  /** An empty file that only its owner can read, since the ledger holds tokens. */
  private draft(bytes: number): string {
    this.requireRoom(bytes);
    mkdirSync(this.folder, { recursive: true, mode: 0o700 });
    const draft = join(this.folder, 'draft');
    removeDatabase(draft);
    writeFileSync(draft, '', { mode: 0o600 });
    return draft;
  }

  /** Moves a file that is whole, and on the same disk, in among the backups. */
  keep(draft: string, kind: BackupKind): Backup {
    // Names keep their order when the clock is set back, so that the newest copy is never taken for the oldest.
    const madeAt = Math.max(Math.floor(this.now()), (this.list()[0]?.madeAt ?? 0) + 1);
    const id = `${new Date(madeAt).toISOString().replaceAll(':', '')}-${kind}`;
    moveDurably(draft, join(this.folder, `${id}.sqlite`));
    const [newest, ...older] = this.list().filter((backup) => backup.kind === kind);
    for (const { file } of older.slice(KEPT[kind] - 1)) rmSync(file);
    return newest;
  }
}

export function sizeOf(connection: Sqlite.Database): number {
  const [pages, bytes] = ['page_count', 'page_size'].map((name) => connection.pragma(name, { simple: true }) as number);
  return pages * bytes;
}

/** A copy is one file, without a write-ahead log. */
function openCopy(file: string): Sqlite.Database {
  const copy = openSqlite(file);
  try {
    copy.pragma('journal_mode = DELETE');
    return copy;
  } catch (error) {
    copy.close();
    throw error;
  }
}

function refuseDamage(found: readonly Damage[]): void {
  if (found.length === 0) return;
  const faults = found.map(({ message }) => message).join(' ');
  throw new DamagedLedger(`No backup was made, because the ledger is damaged. ${faults} ${REPAIR_ADVICE}`);
}

export function removeLog(file: string): void {
  for (const ending of ['-wal', '-shm', '-journal']) rmSync(file + ending, { force: true });
}

function removeDatabase(file: string): void {
  rmSync(file, { force: true });
  removeLog(file);
}

/** After a power cut `to` is the old file or the new one, whole. */
export function moveDurably(from: string, to: string): void {
  const sync = (path: string): void => {
    const descriptor = openSync(path, 'r');
    try {
      fsyncSync(descriptor);
    } finally {
      closeSync(descriptor);
    }
  };
  chmodSync(from, 0o600);
  sync(from);
  renameSync(from, to);
  sync(dirname(to));
}
