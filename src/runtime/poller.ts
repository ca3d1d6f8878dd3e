import { setTimeout as sleep } from 'node:timers/promises';
import { describeStorageFault } from '../ledger/database.ts';
import { DAY } from '../metering/time.ts';
import type { Status } from './health.ts';
import { IntegrationError } from './integration-error.ts';
import { messageOf, type Part } from './runtime.ts';

export interface Task {
  readonly status: Status;
  /**
   * Polls once, and returns the wait until the next poll. Calls `status.succeed()` if the other side was seen to work.
   */
  poll(signal: AbortSignal): Promise<number>;
  /** The wait after a failure, unless the other side named one. `failures` counts this one. */
  retryDelay(failures: number, failure: IntegrationError): number;
  /** Runs once the last round has ended. */
  finish?(): void | Promise<void>;
}

/** `first`, then twice as long with each failure, up to `longest`. */
export function backOff(failures: number, first: number, longest: number): number {
  return Math.min(longest, first * 2 ** (failures - 1));
}

export function asIntegrationError(error: unknown): IntegrationError {
  if (error instanceof IntegrationError) return error;
  const fault = describeStorageFault(error);
  return new IntegrationError(
    fault ? `nothing can be stored: ${fault}` : `unexpected error: ${messageOf(error)}.`,
    'needs_attention',
  );
}

/**
 * Polls one task in a loop, one round at a time. An error that it throws goes to its own health status and affects no
 * other task.
 */
export class Poller implements Part {
  private readonly stopping = new AbortController();
  private nap = new AbortController();
  private isBackingOff = false;
  private running: Promise<void> | undefined;

  constructor(private readonly task: Task) {}

  start(): void {
    this.running = this.run();
  }

  async stop(): Promise<void> {
    this.stopping.abort();
    this.nap.abort();
    await this.running;
    await this.task.finish?.();
  }

  /** Asks for a round now, or straight after the current one. A back-off is not cut short. */
  wake(): void {
    if (!this.isBackingOff) this.nap.abort();
  }

  /** One round. Returns the wait until the next. */
  async round(): Promise<number> {
    const { task } = this;
    try {
      this.isBackingOff = false;
      return await task.poll(this.stopping.signal);
    } catch (error) {
      if (this.stopping.signal.aborted) return 0;
      const failure = asIntegrationError(error);
      const delay = Math.min(DAY, failure.retryAfter ?? task.retryDelay(task.status.failures + 1, failure));
      this.isBackingOff = true;
      this.nap = new AbortController();
      task.status.fail(failure, delay);
      return delay;
    }
  }

  private async run(): Promise<void> {
    while (!this.stopping.signal.aborted) {
      if (this.nap.signal.aborted) this.nap = new AbortController();
      const delay = await this.round();
      if (this.stopping.signal.aborted) return;
      // The second wait lets sockets be served between rounds that follow each other at once.
      await sleep(Math.min(DAY, Math.max(0, delay)), undefined, { signal: this.nap.signal }).catch(() => sleep(0));
    }
  }
}
