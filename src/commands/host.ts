import { BackupHold } from '../addon/backup-hold.ts';
import { type Hub, type HubSettings, startHub } from '../hub.ts';
import { describeStorageFault, isDamage } from '../ledger/database.ts';
import { needsRepairAtStart, repairLedger } from '../ledger/repair/repair.ts';
import { describeReport } from '../ledger/repair/report.ts';
import { archiveOf } from '../maintenance/archive.ts';
import { messageOf, type Runtime } from '../runtime/runtime.ts';
import type { Restarter } from '../services.ts';

/** Keeps a hub running: repairs a ledger that cannot be opened, and restarts the hub around work on the ledger's file. */
export class Host implements Restarter {
  restartedAt: number | undefined;
  failure: string | undefined;
  /** Rejects if the hub does not come back from a restart. */
  readonly lost: Promise<never>;
  private giveUp: (error: unknown) => void = () => undefined;
  private running: { hub: Hub; hold?: BackupHold } | undefined;
  private restarting: Promise<unknown> = Promise.resolve();
  private isStopped = false;

  constructor(
    private settings: HubSettings,
    private readonly runtime: Runtime,
    /** Where the add-on's backup hooks call. */
    private readonly backupSocket?: string,
  ) {
    this.lost = new Promise((_, reject) => {
      this.giveUp = reject;
    });
  }

  async start(): Promise<Hub> {
    const { runtime, backupSocket } = this;
    const open = (): Promise<Hub> => startHub({ ...this.settings, restarter: this }, runtime);
    if (needsRepairAtStart(this.settings.folder)) {
      // The rest of such a ledger may still serve, so a repair that fails does not keep it from starting.
      await this.repair('a part of it cannot be read.').catch((error) => this.noteFailure(error));
    }
    const hub = await open().catch(async (error: unknown) => {
      if (!isDamage(error) || !(await this.repair(messageOf(error)))) throw error;
      return open();
    });
    // A port that the system chose stays the same after a restart.
    this.settings = { ...this.settings, port: Number(new URL(hub.url).port || 80) };
    this.running = { hub, hold: backupSocket ? new BackupHold(backupSocket, hub.ledger, runtime.log) : undefined };
    await this.running.hold?.start();
    return hub;
  }

  restart(work: () => Promise<void>): void {
    this.restarting = this.restarting
      .then(async () => {
        if (this.isStopped) return;
        await this.stopHub();
        this.failure = undefined;
        await work().catch((error) => this.noteFailure(error));
        this.restartedAt = this.runtime.now();
        if (!this.isStopped) await this.start();
      })
      .catch(this.giveUp);
  }

  async stop(): Promise<void> {
    this.isStopped = true;
    await this.restarting;
    await this.stopHub();
  }

  private async stopHub(): Promise<void> {
    const { running } = this;
    this.running = undefined;
    running?.hold?.stop();
    await running?.hub.stop();
  }

  private noteFailure(error: unknown): void {
    const { log } = this.runtime;
    this.failure = log.scrub(
      `it could not be replaced, and is as it was: ${describeStorageFault(error) ?? messageOf(error)}`,
    );
  }

  /** Returns whether anything was mended. */
  private async repair(cause: string): Promise<boolean> {
    const { folder, options } = this.settings;
    const { now, log } = this.runtime;
    const warn = (message: string): void => log.warn(message);
    warn(`Repairing the ledger: ${cause.replace(/ Repair it under .*/, '')}`);
    const report = await repairLedger(folder, { now, warn, fillArchive: archiveOf(options) });
    for (const line of report ? describeReport(report) : []) warn(line);
    return report !== undefined;
  }
}
