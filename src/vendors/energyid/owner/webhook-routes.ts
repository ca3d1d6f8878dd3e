import type { Context } from 'hono';
import { z } from 'zod';
import { nameField } from '../../../server/fields.ts';
import type { OwnApi } from '../../../server/own-api.ts';
import type { EnergyIdContext } from '../context.ts';
import type { Webhook } from '../hooks/webhooks.ts';
import { originOf } from '../http.ts';
import { INTERVALS, WIRE_METRICS } from '../wire.ts';
import { describeSender, senderChanges, senderReply, withChanges } from './senders.ts';

const policy = z.object({
  allowed_interval: z.enum(INTERVALS).describe('The shortest interval between data points'),
  allowed_metrics: z.array(z.enum(WIRE_METRICS)).nullable().describe("By EnergyID's names; null for all"),
});

const webhookChanges = senderChanges.extend(policy.partial().shape);

export const webhookReply = senderReply
  .extend({
    ...policy.shape,
    url: z.string().describe('Whoever knows it can upload. Its host is the one that this request was sent to'),
    path: z.string().describe('The path of the URL, for a caller that came through a proxy'),
    app: z.string().nullable().describe('The client id of the app that got it through OAuth'),
  })
  .meta({ id: 'Webhook' });

export const webhooksReply = z.object({ webhooks: z.array(webhookReply) });

/** The owner's routes for incoming webhooks. All need `admin`, since each answer holds a credential. */
export function webhookRoutes(api: OwnApi, { ledger, webhooks, keys }: EnergyIdContext): void {
  const describe = (webhook: Webhook, context: Context): z.infer<typeof webhookReply> => ({
    ...describeSender(webhook, ledger.meters.list()),
    enabled: webhooks.isWorking(webhook),
    url: originOf(context) + webhooks.pathOf(webhook),
    path: webhooks.pathOf(webhook),
    allowed_interval: webhook.allowedInterval,
    allowed_metrics: webhook.allowedMetrics ?? null,
    app: webhook.app?.client ?? null,
  });
  const change = (webhook: Webhook, changes: z.infer<typeof webhookChanges>): Webhook => {
    const { allowed_interval: interval = webhook.allowedInterval, allowed_metrics: metrics = webhook.allowedMetrics } =
      changes;
    return webhooks.save({
      ...withChanges(webhook, changes),
      allowedInterval: interval,
      allowedMetrics: metrics ?? undefined,
    });
  };
  const one = { path: '/webhooks/{id}', scope: 'admin', reply: webhookReply } as const;

  api.route(
    {
      method: 'get',
      path: '/webhooks',
      scope: 'admin',
      summary: 'List the incoming webhooks',
      reply: webhooksReply,
    },
    ({ context }) => ({ webhooks: webhooks.list().map((webhook) => describe(webhook, context)) }),
  );
  api.route(
    {
      method: 'post',
      path: '/webhooks',
      scope: 'admin',
      summary: 'Make an EnergyID-style incoming webhook',
      body: webhookChanges.extend({ name: nameField }),
      reply: webhookReply,
    },
    ({ body, context }) =>
      describe(
        ledger.transaction(() => change(webhooks.create(body.name), body)),
        context,
      ),
  );
  api.route({ ...one, method: 'get', summary: 'Get an incoming webhook' }, ({ params, context }) =>
    describe(webhooks.require(params.id), context),
  );
  api.route(
    { ...one, method: 'patch', summary: 'Change an incoming webhook', body: webhookChanges },
    ({ params, body, context }) => describe(change(webhooks.require(params.id), body), context),
  );
  api.route(
    {
      ...one,
      method: 'post',
      path: '/webhooks/{id}/renew',
      summary: 'Give an incoming webhook a new URL, and end the old one',
    },
    ({ params, context }) => describe(webhooks.renew(webhooks.require(params.id)), context),
  );
  api.route(
    { method: 'delete', path: one.path, scope: 'admin', summary: 'Remove an incoming webhook. Its meters stay' },
    ({ params }) => {
      ledger.transaction(() => {
        keys.forget(webhooks.require(params.id).id);
        webhooks.remove(params.id);
      });
      return undefined;
    },
  );
}
