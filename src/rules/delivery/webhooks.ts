import { createHmac, randomBytes } from 'node:crypto';
import { z } from 'zod';
import type { Settings } from '../../ledger/settings.ts';
import { RequestError } from '../../metering/request-error.ts';
import { DAY, MINUTE, SECOND } from '../../metering/time.ts';
import { retryAfterOf } from '../../runtime/fetch.ts';
import type { Status } from '../../runtime/health.ts';
import { IntegrationError } from '../../runtime/integration-error.ts';
import type { Part } from '../../runtime/runtime.ts';
import type { Services } from '../../services.ts';
import type { Notice } from '../notice.ts';
import { checkId } from '../rules.ts';
import { type Delivery, DeliveryQueue } from './queue.ts';

export type Webhook = z.infer<typeof storedWebhook>;
const storedWebhook = z.object({
  url: z.string(),
  secret: z.string(),
  /** The ids of the rules that call it; null for all. */
  rules: z.array(z.string()).nullable(),
  enabled: z.boolean(),
});

export const SECRET_PREFIX = 'whsec_';
const MOST_WEBHOOKS = 20;
/** Statuses that reject the message itself. A retry would fail again, and block the messages behind it. */
const FINAL_STATUSES = [400, 410, 413, 415, 422];

/** The headers of the Standard Webhooks scheme, which receivers have libraries for. */
function signedHeaders(secret: string, id: string, body: string, now: number): Record<string, string> {
  const timestamp = String(Math.floor(now / SECOND));
  const key = secret.startsWith(SECRET_PREFIX) ? Buffer.from(secret.slice(SECRET_PREFIX.length), 'base64') : secret;
  const signature = createHmac('sha256', key).update(`${id}.${timestamp}.${body}`).digest('base64');
  return { 'webhook-id': id, 'webhook-timestamp': timestamp, 'webhook-signature': `v1,${signature}` };
}

/** The outgoing webhooks. Each has a queue of its own, so a dead one holds up no other. */
export class Webhooks implements Part {
  private readonly settings: Settings<Webhook>;
  private readonly queues = new Map<string, DeliveryQueue>();
  private status: Status | undefined;

  constructor(private readonly services: Pick<Services, 'ledger' | 'runtime' | 'health' | 'entities'>) {
    this.settings = services.ledger.settings('rules/webhooks', storedWebhook);
  }

  start(): void {
    for (const [id, webhook] of this.list()) this.open(id, webhook);
  }

  async stop(): Promise<void> {
    await Promise.all([...this.queues.values()].map((queue) => queue.stop()));
  }

  list(): [id: string, webhook: Webhook][] {
    return this.settings.entries();
  }

  require(id: string): { webhook: Webhook; queue: DeliveryQueue } {
    const [webhook, queue] = [this.settings.get(id), this.queues.get(id)];
    if (!webhook || !queue) throw new RequestError(`There is no webhook "${id}".`, 'id', 'not_found');
    return { webhook, queue };
  }

  /** Without a secret, a webhook keeps the one it has, or gets one. */
  put(id: string, draft: Omit<Webhook, 'secret'> & { secret?: string }): void {
    checkId(id, 'webhook');
    const before = this.settings.get(id);
    if (!before && this.queues.size >= MOST_WEBHOOKS)
      throw new RequestError(`The limit of ${MOST_WEBHOOKS} webhooks is reached. Remove one first.`, 'id', 'conflict');
    const secret = draft.secret ?? before?.secret ?? SECRET_PREFIX + randomBytes(24).toString('base64');
    this.settings.set(id, { ...draft, secret });
    this.open(id, { ...draft, secret });
  }

  async remove(id: string): Promise<void> {
    const { queue } = this.require(id);
    await queue.stop();
    this.services.ledger.transaction(() => {
      this.settings.delete(id);
      queue.forget();
    });
    this.queues.delete(id);
    this.report();
  }

  /** Queues a notice for each webhook that wants it. */
  offer(notice: Notice & { site: string }): void {
    for (const [id, { enabled, rules }] of this.list())
      if (enabled && (rules?.includes(notice.rule) ?? true)) this.queues.get(id)?.enqueue({ ...notice });
  }

  private open(id: string, { url, secret }: Webhook): void {
    const { ledger, runtime, health, entities } = this.services;
    for (const hidden of [url, secret]) runtime.log.conceal(hidden);
    const known = this.queues.get(id);
    if (known) {
      known.retryNow();
      return;
    }
    const queue = new DeliveryQueue(
      `webhook/${id}`,
      {
        maxAge: 3 * DAY,
        longestPause: 10 * MINUTE,
        send: (delivery, signal) => this.send(id, delivery, signal),
        attempted: () => this.report(),
      },
      ledger,
      runtime,
    );
    this.queues.set(id, queue);
    if (!this.status) {
      const backlog = (): number => [...this.queues.values()].reduce((sum, one) => sum + one.backlog, 0);
      this.status = health.output('Webhooks', { backlog, backlogUnit: 'messages' });
      this.status.succeed();
      entities.devicesChanged();
    }
    queue.start();
  }

  private async send(
    id: string,
    delivery: Delivery,
    signal: AbortSignal,
  ): Promise<{ isAccepted: boolean; result: string }> {
    const { fetch, now } = this.services.runtime;
    const { url, secret } = this.require(id).webhook;
    const body = JSON.stringify(delivery.payload);
    const headers = { 'Content-Type': 'application/json', ...signedHeaders(secret, delivery.id, body, now()) };
    const answer = await fetch(url, { method: 'POST', headers, body, timeout: 10 * SECOND, maxBytes: 1e6, signal });
    const [isAccepted, result] = [answer.status >= 200 && answer.status < 300, `it answered HTTP ${answer.status}.`];
    if (isAccepted || FINAL_STATUSES.includes(answer.status)) return { isAccepted, result };
    throw new IntegrationError(result, 'retrying', retryAfterOf(answer, now()));
  }

  private report(): void {
    const [id, queue] = [...this.queues].find(([, one]) => one.failure) ?? [];
    if (queue?.failure) this.status?.fail(new IntegrationError(`"${id}": ${queue.failure.message} Its messages wait.`));
    else this.status?.succeed();
  }
}
