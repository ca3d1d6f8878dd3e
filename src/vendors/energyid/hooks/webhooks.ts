import { randomBytes, randomUUID, timingSafeEqual } from 'node:crypto';
import { z } from 'zod';
import type { Access } from '../../../access/access.ts';
import type { Ledger } from '../../../ledger/ledger.ts';
import type { Runtime } from '../../../runtime/runtime.ts';
import { INTERVALS, WIRE_METRICS } from '../wire.ts';
import { Senders, storedSender } from './sender.ts';

export type Webhook = z.infer<typeof storedWebhook>;
const storedWebhook = storedSender.extend({
  /** The secret in its URL is derived from this. */
  salt: z.string(),
  allowedInterval: z.enum(INTERVALS),
  /** All metrics are allowed if this is absent. */
  allowedMetrics: z.array(z.enum(WIRE_METRICS)).optional(),
  /** For one that an app got through OAuth: the app, and the grant with which the webhook ends. */
  app: z.object({ client: z.string(), grant: z.string() }).optional(),
});

/** The incoming webhooks of version 1. */
export class Webhooks extends Senders<Webhook> {
  constructor(
    ledger: Ledger,
    private readonly access: Access,
    runtime: Runtime,
  ) {
    super(ledger.settings('energyid/webhooks', storedWebhook), 'webhook', runtime);
  }

  create(name: string, app?: Webhook['app']): Webhook {
    const created = this.runtime.now();
    return this.renew({ id: randomUUID(), name, isEnabled: true, created, allowedInterval: 'PT5M', app });
  }

  /** Gives a webhook a new URL. Its meters stay. */
  renew(webhook: Omit<Webhook, 'salt'>): Webhook {
    return this.save({ ...webhook, salt: randomBytes(8).toString('hex') });
  }

  pathOf(webhook: Webhook): string {
    return `/services/WebhookIn/${webhook.id}/${this.secretOf(webhook)}`;
  }

  /** The webhook at a URL. */
  find(id: string, secret: string): Webhook | undefined {
    const webhook = this.get(id);
    const { access } = this;
    return webhook && timingSafeEqual(access.digest(secret), access.digest(this.secretOf(webhook)))
      ? webhook
      : undefined;
  }

  isWorking({ isEnabled, app }: Webhook): boolean {
    return isEnabled && (!app || this.access.grant(app.grant) !== undefined);
  }

  private secretOf({ id, salt }: Webhook): string {
    return this.access.digest(`energyid webhook ${id} ${salt}`).toString('hex', 0, 12);
  }
}
