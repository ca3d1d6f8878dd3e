import { z } from 'zod';
import { allows, type Grant } from '../../access/access.ts';
import { formatInstant } from '../../metering/timestamps.ts';
import { zoneNamed } from '../../metering/zone.ts';
import type { Services } from '../../services.ts';
import { DELIVERY_STATES, type Delivery } from '../delivery/queue.ts';
import { SECRET_PREFIX, type Webhooks } from '../delivery/webhooks.ts';
import { refuse } from '../kinds/kind.ts';
import type { Rules } from '../rules.ts';

const webhookBody = z.strictObject({
  url: z
    .string()
    .trim()
    .max(2000)
    .refine(
      (url) => /^https?:\/\//i.test(url) && URL.canParse(url),
      'expected a URL that starts with http:// or https://',
    )
    .transform((url) => new URL(url).href),
  secret: z
    .string()
    .min(16)
    .max(200)
    .refine(
      (secret) => !secret.startsWith(SECRET_PREFIX) || z.base64().safeParse(secret.slice(SECRET_PREFIX.length)).success,
      `expected base64 after "${SECRET_PREFIX}"`,
    )
    .optional()
    .describe('Signs each message. Without it the webhook keeps its secret, or gets one'),
  rules: z.array(z.string()).max(1000).nullable().default(null).describe('The rules that call it; null for all'),
  enabled: z.boolean().default(true),
});

const webhookReply = z
  .object({
    id: z.string(),
    host: z.string(),
    url: z.string().optional().describe('Shown to an admin only'),
    secret: z.string().optional().describe('Shown to an admin only'),
    rules: z.array(z.string()).nullable(),
    enabled: z.boolean(),
    backlog: z.int(),
    problem: z.string().nullable(),
    next_attempt: z.string().nullable(),
  })
  .meta({ id: 'AlertWebhook' });

const deliveryReply = z
  .object({
    id: z.string(),
    state: z.enum(DELIVERY_STATES),
    queued_at: z.string(),
    attempts: z.int(),
    attempted_at: z.string().nullable(),
    result: z.string().nullable(),
    payload: z.looseObject({}),
  })
  .meta({ id: 'Delivery' });

export const alertWebhooksReply = z.object({ webhooks: z.array(webhookReply) });

export const deliveriesReply = z.object({ deliveries: z.array(deliveryReply) });

export function webhookRoutes({ api, home, options, runtime }: Services, webhooks: Webhooks, rules: Rules): void {
  const time = (instant: number): string => formatInstant(instant, zoneNamed(home.timezone));
  const describe = (id: string, grant: Grant | undefined): z.input<typeof webhookReply> => {
    const { webhook, queue } = webhooks.require(id);
    const { url, secret, ...open } = webhook;
    return {
      id,
      host: new URL(url).host,
      ...(grant && allows(grant, 'admin') && { url, secret }),
      ...open,
      backlog: queue.backlog,
      problem: queue.failure ? runtime.log.scrub(queue.failure.message) : null,
      next_attempt: queue.failure && queue.nextAttempt ? time(queue.nextAttempt) : null,
    };
  };
  const describeDelivery = (delivery: Delivery): z.input<typeof deliveryReply> => {
    const { id, state, queuedAt, attempts, attemptedAt, result = null, payload } = delivery;
    const attempted_at = attemptedAt === undefined ? null : time(attemptedAt);
    return { id, state, queued_at: time(queuedAt), attempts, attempted_at, result, payload };
  };
  const path = '/alert-webhooks/{id}';

  api.route(
    {
      method: 'get',
      path: '/alert-webhooks',
      scope: 'read',
      summary: 'List the webhooks that rules call',
      reply: alertWebhooksReply,
    },
    ({ grant }) => ({ webhooks: webhooks.list().map(([id]) => describe(id, grant)) }),
  );

  api.route(
    { method: 'get', path, scope: 'read', summary: 'Get a webhook that rules call', reply: webhookReply },
    ({ params, grant }) => describe(params.id, grant),
  );

  api.route(
    {
      method: 'put',
      path,
      scope: 'admin',
      summary: 'Make or change a webhook that rules call',
      body: webhookBody,
      reply: webhookReply,
    },
    ({ params, body, grant }) => {
      const [, before] = webhooks.list().find(([id]) => id === params.id) ?? [];
      const unknown = body.rules?.findIndex((id) => !rules.get(id) && !before?.rules?.includes(id)) ?? -1;
      if (unknown >= 0) refuse(`rules[${unknown}]`, 'there is no such rule.');
      webhooks.put(params.id, body);
      return describe(params.id, grant);
    },
  );

  api.route(
    { method: 'delete', path, scope: 'admin', summary: 'Remove a webhook, with its queue and log' },
    async ({ params }) => {
      await webhooks.remove(params.id);
      return undefined;
    },
  );

  api.route(
    {
      method: 'post',
      path: `${path}/test`,
      scope: 'write',
      summary: 'Send a test message',
      description: 'It joins the queue, which is tried at once. The deliveries show what came of it.',
      reply: deliveryReply,
    },
    ({ params }) => {
      const { queue } = webhooks.require(params.id);
      const message = 'A test from Meterhouse.';
      const delivery = queue.enqueue({ event: 'test', site: options.site, at: time(runtime.now()), message });
      queue.retryNow();
      return describeDelivery(delivery);
    },
  );

  api.route(
    {
      method: 'get',
      path: `${path}/deliveries`,
      scope: 'read',
      summary: "Get a webhook's waiting and past messages, newest first",
      query: z.object({ limit: z.coerce.number().int().min(1).max(1100).default(100) }),
      reply: deliveriesReply,
    },
    ({ params, query }) => ({ deliveries: webhooks.require(params.id).queue.log(query.limit).map(describeDelivery) }),
  );
}
