import { once } from 'node:events';
import { chmodSync, rmSync } from 'node:fs';
import { createServer, type Server } from 'node:net';
import type { Ledger } from '../ledger/ledger.ts';
import { HOUR } from '../metering/time.ts';
import type { Logger } from '../runtime/logger.ts';
import { messageOf, type Part } from '../runtime/runtime.ts';

/**
 * A hold that is never released, as when the Supervisor has crashed, ends after this. The write-ahead log grows
 * meanwhile.
 */
const LONGEST_HOLD = 6 * HOUR;

/**
 * Makes the data folder safe to copy while Meterhouse runs. During a hold SQLite makes no checkpoints, so the ledger's
 * file does not change and its write-ahead log only grows. The file plus any prefix of the log is a consistent ledger,
 * which opens as it would after a power cut. The alternative, a snapshot, would need the ledger's size again in free
 * space. The live file would also have to be excluded from backups, and a backup of a stopped add-on, for which no
 * hooks run, would then have no ledger. addon/backup.mjs sends `hold` or `release` to the socket, and gets `ok` or an
 * error message.
 */
export class BackupHold implements Part {
  private server: Server | undefined;
  private hold: { timer: NodeJS.Timeout; checkpointAt: unknown } | undefined;

  constructor(
    private readonly socket: string,
    private readonly ledger: Ledger,
    private readonly log: Logger,
  ) {}

  async start(): Promise<void> {
    rmSync(this.socket, { force: true });
    this.server = createServer((client) => {
      client.on('error', () => undefined).once('data', (request) => client.end(this.answer(String(request).trim())));
    });
    await once(this.server.listen(this.socket), 'listening');
    chmodSync(this.socket, 0o600);
  }

  stop(): void {
    this.server?.close();
    this.release();
  }

  private answer(request: string): string {
    try {
      if (request === 'hold') return this.begin();
      if (request !== 'release') return 'Expected "hold" or "release".';
      if (this.release()) return 'ok';
      return 'Meterhouse restarted during the backup, or it took over six hours. Make another.';
    } catch (error) {
      return `The ledger cannot be prepared for a backup: ${messageOf(error)}`;
    }
  }

  private begin(): string {
    const { connection } = this.ledger.database;
    this.release();
    // Empty the write-ahead log first. Otherwise the next write could restart it from the top while it is being copied.
    const [{ busy }] = connection.pragma('wal_checkpoint(TRUNCATE)') as { busy: number }[];
    if (busy) return 'Another program is reading the ledger. Try again when it has finished.';
    const checkpointAt = connection.pragma('wal_autocheckpoint', { simple: true });
    connection.pragma('wal_autocheckpoint = 0');
    this.hold = { timer: setTimeout(() => this.release(), LONGEST_HOLD), checkpointAt };
    this.log.info('A backup is being made. Metering goes on.');
    return 'ok';
  }

  /** False if there was no hold. */
  private release(): boolean {
    const { hold } = this;
    if (!hold) return false;
    this.hold = undefined;
    clearTimeout(hold.timer);
    this.ledger.database.connection.pragma(`wal_autocheckpoint = ${hold.checkpointAt}`);
    return true;
  }
}
