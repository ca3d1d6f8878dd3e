import { type Context, Hono } from 'hono';
import { RequestError } from '../../../metering/request-error.ts';
import { readJson, type ServerEnv } from '../../../server/request.ts';
import type { EnergyIdContext } from '../context.ts';
import { EnergyIdError, failure } from '../http.ts';
import { WIRE_METRICS } from '../wire.ts';
import { takePayload } from './payload.ts';
import type { Webhook } from './webhooks.ts';

const SERVICE = '/services/WebhookIn';

/** Incoming webhooks, version 1: the URL is the credential. */
export function webhookV1(services: EnergyIdContext): Hono<ServerEnv> {
  const { ledger, webhooks, throttle, runtime } = services;
  const notFound = (): EnergyIdError =>
    new EnergyIdError(404, 'The webhook URL does not exist or is no longer available.');
  const webhookAt = (context: Context): Webhook => {
    const webhook = webhooks.find(context.req.param('id') ?? '', context.req.param('secret') ?? '');
    if (!webhook) throw notFound();
    if (!webhooks.isWorking(webhook)) throw new EnergyIdError(403, 'The webhook has been disabled.');
    return webhook;
  };

  const app = new Hono<ServerEnv>();
  app.onError((error, context) => failure(context, error, runtime.log));
  app.get(`${SERVICE}/:id/:secret`, (context) => {
    const { name, allowedMetrics = WIRE_METRICS, allowedInterval } = webhookAt(context);
    const description = `The metrics and the shortest interval that the webhook "${name}" takes.`;
    return context.json({ displayName: 'Webhook policy', description, allowedMetrics, allowedInterval });
  });
  app.post(`${SERVICE}/:id/:secret`, async (context) => {
    const webhook = webhookAt(context);
    throttle.admit(webhook);
    try {
      const body = await readJson(context);
      return context.json(
        ledger.transaction(() => {
          const receipt = takePayload(services, webhook, body);
          const [first] = receipt.rejected;
          webhooks.noteUpload(webhook.id, first && `A data point was not stored. ${first.reason}`);
          return receipt;
        }),
      );
    } catch (error) {
      if (error instanceof RequestError) webhooks.noteUpload(webhook.id, `An upload was refused. ${error.message}`);
      throw error;
    }
  });
  app.all(`${SERVICE}/*`, () => {
    throw notFound();
  });
  return app;
}
