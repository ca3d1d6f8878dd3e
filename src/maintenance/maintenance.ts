import type { IncomingMessage } from 'node:http';
import { type Backup, type BackupKind, Backups, NoRoom, sizeOf } from '../ledger/backups.ts';
import { checkFile, type Damage } from '../ledger/check.ts';
import { describeStorageFault, isDamage } from '../ledger/database.ts';
import { isOnlyDerived } from '../ledger/layout.ts';
import { mendRollups, repairLedger } from '../ledger/repair/repair.ts';
import { describeReport, needsReading, type Report, reportsIn } from '../ledger/repair/report.ts';
import { finishRestore, prepareRestore } from '../ledger/repair/restore.ts';
import { receiveBackup } from '../ledger/repair/upload.ts';
import { REPAIR_ADVICE, StorageError } from '../ledger/storage-error.ts';
import { RequestError } from '../metering/request-error.ts';
import { DAY, HOUR, MINUTE, SECOND } from '../metering/time.ts';
import { IntegrationError } from '../runtime/integration-error.ts';
import { messageOf, type Part } from '../runtime/runtime.ts';
import type { Services } from '../services.ts';
import type { Alarm } from './alarm.ts';
import { addFromArchive, archiveOf } from './archive.ts';

/** Checking a large ledger takes minutes, so it waits until the machine has got over its start. */
const FIRST_ROUND = { small: 5 * SECOND, large: 15 * MINUTE, largeFrom: 20_000_000 };
/** A ledger is copied daily up to this size. A larger one is copied less often, down to weekly, to spare the card. */
const BYTES_A_DAY = 100_000_000;

export function backupInterval(bytes: number): number {
  return Math.min(7, Math.max(1, Math.ceil(bytes / BYTES_A_DAY))) * DAY;
}

/** Checks and backs up the ledger of a running hub, and has it repaired or restored. It does one thing at a time. */
export class Maintenance implements Part {
  readonly backups: Backups;
  damage: Damage[] = [];
  checkedAt: number | undefined;
  /** Why the last backup was not made. */
  backupFault: string | undefined;
  private queue: Promise<unknown> = Promise.resolve();
  private timer: NodeJS.Timeout | undefined;
  private triedAt: number | undefined;
  private isSuspect = false;
  private isRestarting = false;
  private readonly stopping = new AbortController();

  constructor(
    private readonly services: Services,
    private readonly alarm: Alarm,
  ) {
    this.backups = new Backups(services.folder, services.runtime.now);
  }

  start(): void {
    // What a repair or a restore that was cut short has left.
    this.backups.clearWork();
    this.show();
    const isLarge = sizeOf(this.services.ledger.database.connection) >= FIRST_ROUND.largeFrom;
    this.schedule(isLarge ? FIRST_ROUND.large : FIRST_ROUND.small);
  }

  async stop(): Promise<void> {
    this.stopping.abort(new StorageError('Meterhouse is stopping.'));
    clearTimeout(this.timer);
    await this.queue;
  }

  /** Something ran into damage, so the next check does not wait for its day. */
  suspect(): void {
    if (this.isSuspect || this.damage.length > 0) return;
    this.isSuspect = true;
    this.schedule(SECOND / 2);
  }

  /** Newest first. */
  reports(): Report[] {
    try {
      return reportsIn(this.services.ledger)
        .entries()
        .map(([, report]) => report)
        .reverse();
    } catch (error) {
      // The way to a repair must stay open when the settings are what is damaged.
      if (isDamage(error)) return [];
      throw error;
    }
  }

  markRead(): void {
    const reports = reportsIn(this.services.ledger);
    for (const [key, report] of reports.entries()) reports.set(key, { ...report, isRead: true });
    this.show();
  }

  check(): Promise<void> {
    return this.inTurn(() => this.runCheck());
  }

  backUp(): Promise<Backup> {
    return this.inTurn(() => this.makeBackup('manual'));
  }

  upload(request: IncomingMessage): Promise<Backup> {
    // The listener stops after this part, so a slow upload is ended here.
    const end = (): void => void request.destroy();
    this.stopping.signal.addEventListener('abort', end);
    return this.inTurn(() => receiveBackup(this.backups, request.iterator({ destroyOnReturn: false })))
      .catch((error: unknown) => {
        throw request.destroyed && !request.complete ? new RequestError('The file was cut short.', 'body') : error;
      })
      .finally(() => this.stopping.signal.removeEventListener('abort', end));
  }

  /** Returns whether a repair has begun, which is only when there is damage. */
  repair(): Promise<boolean> {
    return this.inTurn(async () => {
      await this.runCheck();
      if (this.damage.length > 0 && !this.isRestarting) this.beginRepair();
      return this.isRestarting;
    });
  }

  restore(id: string): Promise<void> {
    const { folder, ledger, runtime } = this.services;
    return this.inTurn(async () => {
      const backup = this.backup(id);
      if (backup.kind === 'damaged')
        throw new RequestError(
          'That is a damaged file, kept from before a repair. It cannot be restored.',
          'id',
          'conflict',
        );
      const prepared = await prepareRestore(this.backups, backup, sizeOf(ledger.database.connection));
      this.restartAround(() => finishRestore(folder, prepared, backup, runtime.now));
    });
  }

  restoreFromInflux(): Promise<Report> {
    const { folder, ledger, options, runtime } = this.services;
    return this.inTurn(async () => {
      const fill = archiveOf(options, this.stopping.signal);
      if (!fill) throw new RequestError('Restoring needs influxdb.url in the options.', undefined, 'conflict');
      return this.tell(await addFromArchive(ledger, folder, fill, runtime.now));
    });
  }

  backup(id: string): Backup {
    const backup = this.backups.list().find((each) => each.id === id);
    if (!backup) throw new RequestError('There is no such backup.', 'id', 'not_found');
    return backup;
  }

  /** Does what is due. */
  round(): Promise<void> {
    const { ledger, runtime } = this.services;
    // A clock that was set back must not put either off.
    const isOlder = (time: number | undefined, than: number): boolean =>
      Math.abs(runtime.now() - (time ?? -Infinity)) >= than;
    return this.inTurn(async () => {
      if (this.isSuspect || isOlder(this.checkedAt, DAY)) await this.runCheck();
      if (this.damage.length > 0 || ledger.meters.list().length === 0) return;
      const interval = backupInterval(sizeOf(ledger.database.connection));
      const dailies = this.backups.list().filter(({ kind }) => kind === 'daily');
      if (isOlder(dailies[0]?.madeAt, interval) && isOlder(this.triedAt, this.backupFault ? HOUR : interval)) {
        this.triedAt = runtime.now();
        await this.makeBackup('daily');
      }
    });
  }

  private schedule(delay: number): void {
    clearTimeout(this.timer);
    if (this.stopping.signal.aborted) return;
    this.timer = setTimeout(() => {
      this.round()
        .catch((error) => this.services.runtime.log.debug(`The ledger's upkeep was cut short: ${messageOf(error)}`))
        .finally(() => this.schedule(this.isSuspect ? MINUTE : 10 * MINUTE));
    }, delay).unref();
  }

  private inTurn<Result>(work: () => Promise<Result>): Promise<Result> {
    const result = this.queue.then(async () => {
      this.stopping.signal.throwIfAborted();
      if (this.isRestarting) throw new StorageError('The ledger is being replaced. Try again in a moment.');
      try {
        return await work();
      } finally {
        this.show();
      }
    });
    this.queue = result.catch(() => undefined);
    return result.catch((error: unknown) => {
      if (error instanceof IntegrationError)
        throw new RequestError(this.services.runtime.log.scrub(`InfluxDB: ${error.message}`), undefined, 'conflict');
      throw error instanceof StorageError ? new RequestError(error.message, undefined, 'conflict') : error;
    });
  }

  private async runCheck(): Promise<void> {
    const { ledger, runtime, restarter } = this.services;
    const { signal } = this.stopping;
    try {
      this.damage = await checkFile(ledger.database.connection, signal);
      // Readings that passed their seals are the truth, so roll-ups that differ from them are made anew.
      if (this.damage.length === 0) this.tell(await mendRollups(ledger, runtime.now, signal));
    } catch (error) {
      if (!isDamage(error)) {
        if (!signal.aborted)
          runtime.log.warn(`The ledger could not be checked: ${describeStorageFault(error) ?? messageOf(error)}`);
        throw error;
      }
      this.damage = [{ message: 'A part of it cannot be read.' }];
    } finally {
      this.isSuspect = false;
    }
    this.checkedAt = runtime.now();
    // Damage that comes back at once is the card's, and is left to the owner.
    const isRecurring = runtime.now() - (restarter?.restartedAt ?? -Infinity) < HOUR;
    if (restarter && isOnlyDerived(this.damage) && !isRecurring) this.beginRepair();
  }

  private async makeBackup(kind: BackupKind): Promise<Backup> {
    try {
      const backup = await this.backups.make(this.services.ledger.database.connection, kind, this.stopping.signal);
      this.backupFault = undefined;
      return backup;
    } catch (error) {
      if (isDamage(error)) this.suspect();
      else if (!this.stopping.signal.aborted)
        this.backupFault = error instanceof NoRoom ? error.message : (describeStorageFault(error) ?? messageOf(error));
      throw error;
    }
  }

  private beginRepair(): void {
    const { folder, options, runtime } = this.services;
    const warn = (message: string): void => runtime.log.warn(message);
    this.restartAround(() => repairLedger(folder, { now: runtime.now, warn, fillArchive: archiveOf(options) }));
  }

  private restartAround(work: () => Promise<Report | undefined>): void {
    const { restarter } = this.services;
    if (!restarter) throw new StorageError('This Meterhouse cannot restart itself. Stop it, and use its commands.');
    this.isRestarting = true;
    restarter.restart(async () => void this.tell(await work()));
  }

  private tell<Told extends Report | undefined>(report: Told): Told {
    for (const line of report ? describeReport(report) : []) this.services.runtime.log.warn(line);
    return report;
  }

  private show(): void {
    if (this.stopping.signal.aborted) return;
    const unread = this.reports().filter(needsReading);
    const problems = [
      this.damage.length > 0 &&
        `it is damaged. ${this.damage.map(({ message }) => message).join(' ')} ${REPAIR_ADVICE}`,
      this.services.restarter?.failure,
      unread.length > 0 && 'it was damaged, and has been repaired. Read under Health in the dashboard what that cost.',
      this.backupFault && `a backup was skipped. ${this.backupFault}`,
    ];
    this.alarm.show(problems.filter(Boolean).join(' Also, ') || undefined);
  }
}
