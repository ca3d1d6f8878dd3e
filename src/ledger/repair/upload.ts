import { open, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { RequestError } from '../../metering/request-error.ts';
import type { Backup, Backups } from '../backups.ts';
import { LEDGER_FILE } from '../database.ts';
import { MIGRATIONS } from '../migrations/index.ts';
import { inspect } from './copies.ts';

const SQLITE_HEADER = 'SQLite format 3\0';
/** An upload need not say how large it is, so the disk is looked at again after this many bytes. */
const ROOM_STEP = 10_000_000;

const refusal = (cause: string): RequestError => new RequestError(`${cause} Nothing was kept.`, 'body');

/** Keeps a backup that was downloaded earlier beside the others, if it is whole and this release can read it. */
export async function receiveBackup(backups: Backups, body: AsyncIterable<Buffer>): Promise<Backup> {
  const file = join(backups.workFolder('upload'), LEDGER_FILE);
  try {
    if ((await write(body, file, backups)) !== SQLITE_HEADER)
      throw refusal("This is not a backup from Meterhouse's Health page, whose name ends in .sqlite.");
    const { version = 0, damage } = await inspect(file);
    if (version > MIGRATIONS.length) throw refusal('This backup is from a newer release. Update Meterhouse first.');
    if (damage.length > 0) throw refusal(`This backup is damaged, or is another program's. ${damage[0].message}`);
    return backups.keep(file, 'uploaded');
  } finally {
    await rm(dirname(file), { recursive: true, force: true });
  }
}

/** Returns how the file starts. It stops at once if that is not as a backup does. */
async function write(body: AsyncIterable<Buffer>, path: string, backups: Backups): Promise<string> {
  const file = await open(path, 'wx', 0o600);
  try {
    let [room, start] = [0, ''];
    for await (const chunk of body) {
      start += chunk.toString('latin1', 0, SQLITE_HEADER.length - start.length);
      if (!SQLITE_HEADER.startsWith(start)) break;
      if (chunk.length > room) {
        backups.requireRoom(ROOM_STEP);
        room = ROOM_STEP;
      }
      room -= chunk.length;
      await file.appendFile(chunk);
    }
    return start;
  } finally {
    await file.close();
  }
}
