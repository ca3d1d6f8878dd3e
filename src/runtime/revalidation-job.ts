import type { Ledger } from '../ledger/ledger.ts';
import { MINUTE } from '../metering/time.ts';
import type { Logger } from './logger.ts';
import { messageOf, type Part } from './runtime.ts';
import { yieldToEventLoop } from './yield.ts';

/** Validates meters' history anew in the background, after an upgrade or a change of their settings. */
export class RevalidationJob implements Part {
  private running: Promise<void> | undefined;
  private retry: NodeJS.Timeout | undefined;
  private isStopped = false;

  constructor(
    private readonly ledger: Ledger,
    private readonly log: Logger,
  ) {}

  start(): void {
    this.ledger.events.on('meter', () => this.wake()).on('removed', () => this.wake());
    this.wake();
  }

  async stop(): Promise<void> {
    this.isStopped = true;
    await this.running;
    clearTimeout(this.retry);
  }

  private wake(): void {
    if (this.running || this.isStopped) return;
    this.running = this.run().finally(() => {
      this.running = undefined;
    });
  }

  /** One meter that fails does not hold up the others. */
  private async run(): Promise<void> {
    const { revalidation } = this.ledger;
    const failed = new Set<number>();
    for (await yieldToEventLoop(); !this.isStopped; await yieldToEventLoop()) {
      const meter = revalidation.pending().find(({ key }) => !failed.has(key));
      if (!meter) break;
      try {
        if (!revalidation.step(meter)) this.log.info(`The history of "${meter.id}" has been validated anew.`);
      } catch (error) {
        failed.add(meter.key);
        this.log.warn(`The history of "${meter.id}" cannot be validated now, and will be later: ${messageOf(error)}`);
      }
    }
    clearTimeout(this.retry);
    if (failed.size > 0) this.retry = setTimeout(() => this.wake(), 10 * MINUTE);
  }
}
