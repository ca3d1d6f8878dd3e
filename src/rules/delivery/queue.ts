import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Ledger } from '../../ledger/ledger.ts';
import { type Settings, sortable } from '../../ledger/settings.ts';
import { HOUR, MINUTE, SECOND } from '../../metering/time.ts';
import type { IntegrationError } from '../../runtime/integration-error.ts';
import { asIntegrationError, backOff } from '../../runtime/poller.ts';
import type { Part, Runtime } from '../../runtime/runtime.ts';

export const DELIVERY_STATES = ['waiting', 'delivered', 'failed'] as const;

export interface Delivery {
  /** The same in every attempt, so that a receiver can drop a repeat. */
  id: string;
  payload: Record<string, unknown>;
  state: (typeof DELIVERY_STATES)[number];
  queuedAt: number;
  attempts: number;
  attemptedAt?: number;
  /** The result of the last attempt. */
  result?: string;
}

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
/** Sorts after every number. */
const END = ':';

/**
 * Delivers messages to one recipient, in order and at least once, from a queue on disk. Only one is in memory at a
 * time.
 */
export class DeliveryQueue implements Part {
  /** Why the first message in the queue is still waiting. */
  failure: IntegrationError | undefined;
  nextAttempt: number | undefined;
  private readonly queue: Settings<Delivery>;
  private readonly done: Settings<Delivery>;
  private readonly stopping = new AbortController();
  private nap = new AbortController();
  private failures = 0;
  private running: Promise<void> | undefined;

  constructor(
    name: string,
    private readonly recipient: Recipient,
    private readonly ledger: Ledger,
    private readonly runtime: Runtime,
  ) {
    this.queue = ledger.settings(`rules/queue/${name}`);
    this.done = ledger.settings(`rules/deliveries/${name}`);
  }

  get backlog(): number {
    const [first, last] = [edgeOf(this.queue, false), edgeOf(this.queue, true)];
    return first && last ? Number(last[0]) - Number(first[0]) + 1 : 0;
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
      id: randomUUID(),
      payload,
      state: 'waiting',
      queuedAt: this.runtime.now(),
      attempts: 0,
    };
    this.ledger.transaction(() => {
      const last = edgeOf(this.queue, true) ?? edgeOf(this.done, true);
      this.queue.set(sortable(Number(last?.[0] ?? 0) + 1), delivery);
      const first = this.backlog > MOST_WAITING && edgeOf(this.queue, false);
      if (first)
        this.finish(first[0], { ...first[1], state: 'failed', result: `Dropped: ${MOST_WAITING} newer ones wait.` });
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
    return [this.queue, this.done]
      .flatMap((settings) => settings.between('', END, { limit, fromEnd: true }))
      .slice(0, limit)
      .map(([, delivery]) => delivery);
  }

  forget(): void {
    this.queue.clear();
    this.done.clear();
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
    const first = edgeOf(this.queue, false);
    if (!first) {
      this.failure = undefined;
      return HOUR;
    }
    const [key, waiting] = first;
    const now = this.runtime.now();
    if (now - waiting.queuedAt > this.recipient.maxAge) {
      this.finish(key, { ...waiting, state: 'failed', result: `Given up. ${waiting.result ?? ''}`.trim() });
      this.failure = undefined;
      this.recipient.attempted?.();
      return 0;
    }
    const attempt = { ...waiting, attempts: waiting.attempts + 1, attemptedAt: now };
    const outcome = await this.recipient.send(attempt, signal).catch(asIntegrationError);
    if (outcome instanceof Error) {
      if (signal.aborted) return 0;
      if (this.queue.get(key)) this.queue.set(key, { ...attempt, result: this.runtime.log.scrub(outcome.message) });
      this.failure = outcome;
      this.recipient.attempted?.();
      const pause = backOff(++this.failures, SECOND, this.recipient.longestPause);
      return Math.min(HOUR, Math.max(pause, outcome.retryAfter ?? 0));
    }
    this.finish(key, { ...attempt, state: outcome.isAccepted ? 'delivered' : 'failed', result: outcome.result });
    [this.failure, this.failures] = [undefined, 0];
    this.recipient.attempted?.();
    return 0;
  }

  private finish(key: string, delivery: Delivery): void {
    this.ledger.transaction(() => {
      this.queue.delete(key);
      this.done.set(key, delivery);
      for (const [old] of this.done.between('', sortable(Math.max(0, Number(key) - MOST_LOGGED + 1))))
        this.done.delete(old);
    });
  }
}

function edgeOf(settings: Settings<Delivery>, fromEnd: boolean): [key: string, value: Delivery] | undefined {
  return settings.between('', END, { limit: 1, fromEnd }).at(0);
}
