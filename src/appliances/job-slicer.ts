import type { Logger } from '../runtime/logger.ts';
import { messageOf } from '../runtime/runtime.ts';

/** Work that can be long, such as days of history. */
export interface Job {
  /** Works while `hasTime` holds, and says whether there is more to do. */
  work(hasTime: () => boolean): boolean;
}

/** In ms: the longest that a job keeps requests and polls waiting. */
const SLICE = 40;

/** Runs long jobs in short slices, so that requests and polls are served in between. */
export class JobSlicer {
  private readonly due = new Set<Job>();
  private running: Promise<void> | undefined;
  private isStopped = false;
  private lastFailure = '';

  constructor(private readonly log: Logger) {}

  add(job: Job): void {
    if (this.isStopped) return;
    this.due.add(job);
    this.running ??= this.run();
  }

  cancel(job: Job): void {
    this.due.delete(job);
  }

  /** Resolves once nothing is due, or after so many ms. */
  async caughtUp(timeout: number): Promise<void> {
    if (!this.running) return;
    let timer: NodeJS.Timeout | undefined;
    await Promise.race([this.running, new Promise((resolve) => (timer = setTimeout(resolve, timeout)))]);
    clearTimeout(timer);
  }

  stop(): void {
    this.isStopped = true;
    this.due.clear();
  }

  /** A failure is logged and not thrown: the job is tried again when it is next added. */
  attempt<Result>(work: () => Result): Result | undefined {
    try {
      return work();
    } catch (error) {
      const failure = messageOf(error);
      if (failure !== this.lastFailure) this.log.warn(`Appliance events could not be stored: ${failure}. Retrying.`);
      this.lastFailure = failure;
      return undefined;
    }
  }

  private async run(): Promise<void> {
    // Jobs are added by listeners, which must be quick.
    await Promise.resolve();
    for (const job of this.due) {
      this.due.delete(job);
      const until = performance.now() + SLICE;
      if (this.attempt(() => job.work(() => performance.now() < until))) this.due.add(job);
      if (this.due.size > 0) await new Promise(setImmediate);
    }
    this.running = undefined;
  }
}
