import { Hono } from 'hono';
import { allows } from '../../../access/access.ts';
import { html, page } from '../../../server/html.ts';
import { bearerToken, failureOf, readBody, type ServerEnv } from '../../../server/request.ts';
import type { EnergyIdContext } from '../context.ts';

/** Where a device's claim URL leads. The owner enters a token, so no cookie is involved and no other site can claim. */
export function claimPage({ access, devices, record, runtime }: EnergyIdContext): Hono<ServerEnv> {
  const app = new Hono<ServerEnv>();
  app.onError((error, context) => {
    const { status, message } = failureOf(error, runtime.log);
    return page(context, 'Nothing was claimed', html`<p role="alert">${message}</p>`, status);
  });
  app.on(['GET', 'POST'], '/claim/:code', async (context) => {
    const { hello, code } = devices.requireClaim(context.req.param('code'));
    const form = (alert?: string, status: 200 | 401 | 403 = 200): Promise<Response> =>
      page(
        context,
        'Claim this device?',
        html`<p><strong>${hello.deviceName}</strong>, with the code <strong>${code}</strong>, asks to upload meter readings.</p>
${alert && html`<p role="alert">${alert}</p>`}
<form method="post"><label>Meterhouse token <input name="token" type="password" autocomplete="off" autofocus></label>
<button>Claim</button></form>`,
        status,
      );
    if (context.req.method !== 'POST') return form();

    const entered = new URLSearchParams((await readBody(context)).toString()).get('token')?.trim();
    const grant = access.authenticate(entered ?? bearerToken(context));
    if (!grant) return form('That is not a valid Meterhouse token.', 401);
    if (!allows(grant, 'admin')) return form('Claiming needs a token with the scope "admin".', 403);
    const { name } = devices.accept(hello);
    return page(
      context,
      'Claimed',
      html`<p><strong>${name}</strong> may now upload to ${record.name}. You can close this page.</p>`,
    );
  });
  return app;
}
