import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { z } from 'zod';
import type { Ledger } from '../../ledger/ledger.ts';
import type { Table } from '../../ledger/table.ts';
import { HOUR, MINUTE, SECOND } from '../../metering/time.ts';
import type { IntegrationError } from '../../runtime/integration-error.ts';
import { asIntegrationError, backOff } from '../../runtime/poller.ts';
import type { Part, Runtime } from '../../runtime/runtime.ts';

export const DELIVERY_STATES = ['waiting', 'delivered', 'failed'] as const;

export type Delivery = z.infer<typeof storedDelivery>;
const storedDelivery = z.object({
  /** The queue's name, and the message's place in it. */
  queue: z.string(),
  position: z.number(),
  /** The same in every attempt, so that a receiver can drop a repeat. */
  id: z.string(),
  payload: z.record(z.string(), z.unknown()),
  state: z.enum(DELIVERY_STATES),
  queuedAt: z.number(),
  attempts: z.number(),
  attemptedAt: z.number().optional(),
  /** The result of the last attempt. */
  result: z.string().optional(),
});

export interface Recipient {
  /** How long a message is retried before it is dropped. */
  maxAge: number;
  longestPause: number;
  /** Throws `IntegrationError` if trying again may help. */
  send(delivery: Delivery, signal: AbortSignal): Promise<{ isAccepted: boolean; result: string }>;
  /** After each attempt. */
  attempted?(): void;
}

const MOST_WAITING = 1000;
const MOST_LOGGED = 100;
const WAITING = "WHERE queue = ? AND state = 'waiting'";

/**
 * Delivers messages to one recipient, in order and at least once, from a queue on disk. Only one is in memory at a
 * time.
 */
export class DeliveryQueue implements Part {
  /** Why the first message in the queue is still waiting. */
  failure: IntegrationError | undefined;
  nextAttempt: number | undefined;
  private readonly deliveries: Table<Delivery>;
  private readonly stopping = new AbortController();
  private nap = new AbortController();
  private failures = 0;
  private running: Promise<void> | undefined;

  constructor(
    private readonly name: string,
    private readonly recipient: Recipient,
    private readonly ledger: Ledger,
    private readonly runtime: Runtime,
  ) {
    this.deliveries = ledger.table('deliveries', storedDelivery);
  }

  get backlog(): number {
    return this.deliveries.count(WAITING, this.name);
  }

  start(): void {
    this.running = this.run();
  }

  async stop(): Promise<void> {
    this.stopping.abort();
    this.nap.abort();
    await this.running;
  }

  /** Takes part in the transaction around it. */
  enqueue(payload: Record<string, unknown>): Delivery {
    const delivery: Delivery = {
      queue: this.name,
      position: (this.log(1)[0]?.position ?? 0) + 1,
      id: randomUUID(),
      payload,
      state: 'waiting',
      queuedAt: this.runtime.now(),
      attempts: 0,
    };
    this.ledger.transaction(() => {
      this.deliveries.put(delivery);
      const first = this.backlog > MOST_WAITING && this.next();
      if (first) this.finish({ ...first, state: 'failed', result: `Dropped: ${MOST_WAITING} newer ones wait.` });
      this.ledger.database.after({ commit: () => this.failure || this.nap.abort() });
    });
    return delivery;
  }

  /** Retries now, ending any back-off. */
  retryNow(): void {
    this.failures = 0;
    this.nap.abort();
  }

  /** Newest first. */
  log(limit: number): Delivery[] {
    return this.deliveries.select('WHERE queue = ? ORDER BY position DESC LIMIT ?', this.name, limit);
  }

  forget(): void {
    this.deliveries.delete('WHERE queue = ?', this.name);
  }

  private next(): Delivery | undefined {
    return this.deliveries.first(`${WAITING} ORDER BY position`, this.name);
  }

  private async run(): Promise<void> {
    const { signal } = this.stopping;
    while (!signal.aborted) {
      this.nap = new AbortController();
      // A round throws only if the ledger cannot be written.
      const pause = await this.round(signal).catch((error: unknown) => {
        this.failure = asIntegrationError(error);
        return MINUTE;
      });
      if (signal.aborted) return;
      this.nextAttempt = this.failure && this.runtime.now() + pause;
      await sleep(pause, undefined, { signal: this.nap.signal }).catch(() => sleep(0));
    }
  }

  /** Returns the wait until the next round. */
  private async round(signal: AbortSignal): Promise<number> {
    const waiting = this.next();
    if (!waiting) {
      this.failure = undefined;
      return HOUR;
    }
    const now = this.runtime.now();
    if (now - waiting.queuedAt > this.recipient.maxAge) {
      this.finish({ ...waiting, state: 'failed', result: `Given up. ${waiting.result ?? ''}`.trim() });
      this.failure = undefined;
      this.recipient.attempted?.();
      return 0;
    }
    const attempt = { ...waiting, attempts: waiting.attempts + 1, attemptedAt: now };
    const outcome = await this.recipient.send(attempt, signal).catch(asIntegrationError);
    if (outcome instanceof Error) {
      if (signal.aborted) return 0;
      // Newer messages may have pushed it out of the queue meanwhile.
      if (this.next()?.id === waiting.id)
        this.deliveries.put({ ...attempt, result: this.runtime.log.scrub(outcome.message) });
      this.failure = outcome;
      this.recipient.attempted?.();
      const pause = backOff(++this.failures, SECOND, this.recipient.longestPause);
      return Math.min(HOUR, Math.max(pause, outcome.retryAfter ?? 0));
    }
    this.finish({ ...attempt, state: outcome.isAccepted ? 'delivered' : 'failed', result: outcome.result });
    [this.failure, this.failures] = [undefined, 0];
    this.recipient.attempted?.();
    return 0;
  }

  private finish(delivery: Delivery): void {
    this.ledger.transaction(() => {
      this.deliveries.put(delivery);
      this.deliveries.delete('WHERE queue = ? AND position <= ?', this.name, delivery.position - MOST_LOGGED);
    });
  }
}
