import { type Context, Hono } from 'hono';
import { z } from 'zod';
import { allows } from '../../../access/access.ts';
import { basicLogin } from '../../../access/basic-login.ts';
import type { Consent, OAuth } from '../../../access/oauth.ts';
import { HOUR, SECOND } from '../../../metering/time.ts';
import { parseInput } from '../../../runtime/validation.ts';
import { askConsent, type ConsentTerms } from '../../../server/consent.ts';
import { failureOf, readJsonOrForm, type ServerEnv } from '../../../server/request.ts';
import type { EnergyIdContext } from '../context.ts';
import { originOf } from '../http.ts';
import { RECORD_NUMBER } from '../record.ts';
import { tidyName } from '../wire.ts';

const ACCESS_LIFE = HOUR;
const WEBHOOK = { words: 'Send meter readings through an incoming webhook', needs: 'write' } as const;

const SCOPES: ConsentTerms['scopes'] = {
  'profile:read': { words: 'See your profile', needs: 'read' },
  'profile:write': { words: 'See and change your profile', needs: 'write' },
  'records:read': { words: 'See your meters and their readings', needs: 'read' },
  'records:write': { words: 'See and change your meters and their readings', needs: 'write' },
  'groups:read': { words: 'See your groups', needs: 'read' },
  'groups:write': { words: 'See and change your groups', needs: 'write' },
  offline_access: { words: 'Keep its access while you are away', needs: 'read' },
  // EnergyID's requests use the first spelling, and its answers the second.
  'incoming-webhook': WEBHOOK,
  incoming_webhook: WEBHOOK,
};
const DEFAULT_SCOPES = ['profile:read', 'records:read', 'groups:read'];

const text = z.string().max(2000).optional();
const tokenRequest = z.object({
  grant_type: z.string(),
  client_id: z.string().max(200).optional(),
  client_secret: text,
  password: text,
  scope: text,
  code: text,
  code_verifier: text,
  redirect_uri: text,
  refresh_token: text,
});
type TokenRequest = z.infer<typeof tokenRequest>;

/** An error of RFC 6749, section 5.2. */
class OAuthError extends Error {
  constructor(
    readonly code: string,
    message: string,
  ) {
    super(message);
  }
}

/** A client may give its id and secret as Basic credentials. */
function basicClient(context: Context): Pick<TokenRequest, 'client_id' | 'client_secret'> {
  const basic = basicLogin(context.req.header('authorization'));
  return basic ? { client_id: basic.username.slice(0, 200), client_secret: basic.password } : {};
}

/** EnergyID's identity server. */
export function identityApi({ access, webhooks, record, runtime }: EnergyIdContext, oauth: OAuth): Hono<ServerEnv> {
  const logIn = (request: TokenRequest): Consent => {
    const grant = access.authenticateAny(request.password, request.client_secret);
    if (!grant) {
      const code = request.grant_type === 'password' ? 'invalid_grant' : 'invalid_client';
      throw new OAuthError(code, 'Give a Meterhouse token as the password or the client secret.');
    }
    const scopes = request.scope?.trim() ? request.scope.trim().split(/[\s,]+/) : DEFAULT_SCOPES;
    for (const name of scopes) {
      if (!Object.hasOwn(SCOPES, name)) throw new OAuthError('invalid_scope', `The scope "${name}" is unknown.`);
      if (!allows(grant, SCOPES[name].needs))
        throw new OAuthError('invalid_scope', `"${name}" needs a Meterhouse token with the scope "write".`);
    }
    return { grant, clientId: request.client_id ?? '', scopes };
  };

  const consentFor = async (request: TokenRequest): Promise<Consent> => {
    const { grant_type: type, client_id: clientId = '', code = '', redirect_uri: redirectUri = '' } = request;
    if (type === 'password' || type === 'client_credentials') return logIn(request);
    if (type === 'authorization_code') {
      const consent = oauth.redeemCode(code, { clientId, redirectUri, verifier: request.code_verifier });
      if (consent) return consent;
      throw new OAuthError(
        'invalid_grant',
        'The code is unknown, used or expired, or is for another client_id or redirect_uri.',
      );
    }
    if (type !== 'refresh_token') throw new OAuthError('unsupported_grant_type', 'That grant_type is not supported.');
    const consent = await oauth.verify(request.refresh_token, 'refresh');
    if (consent?.clientId === clientId) return consent;
    throw new OAuthError('invalid_grant', 'The refresh token is not valid, or is for another client_id.');
  };

  /** An app that logs in again gets the webhook it had, and so goes on feeding the same meters. */
  const webhookFor = ({ grant, clientId }: Consent, context: Context): Record<string, string> => {
    const webhook =
      webhooks.list().find(({ app }) => app?.client === clientId && app.grant === grant.id) ??
      webhooks.create(tidyName(clientId) || 'App', { client: clientId, grant: grant.id });
    return {
      record_name: record.name,
      record_number: RECORD_NUMBER,
      url: originOf(context) + webhooks.pathOf(webhook),
    };
  };

  const app = new Hono<ServerEnv>();
  app.onError((error, context) => {
    if (error instanceof OAuthError) return context.json({ error: error.code, error_description: error.message }, 400);
    const { status, message } = failureOf(error, runtime.log);
    return context.json(
      { error: status < 500 ? 'invalid_request' : 'server_error', error_description: message },
      status,
    );
  });
  app.on(['GET', 'POST'], '/connect/authorize', (context) =>
    askConsent(context, { vendor: 'EnergyID', access, oauth, scopes: SCOPES, defaultScopes: DEFAULT_SCOPES }),
  );
  app.post('/connect/token', async (context) => {
    const consent = await consentFor({
      ...basicClient(context),
      ...parseInput(tokenRequest, await readJsonOrForm(context)),
    });
    const scopes = consent.scopes.map((name) => name.replace('-', '_'));
    context.header('Cache-Control', 'no-store');
    return context.json({
      access_token: await oauth.issue(consent, 'access', ACCESS_LIFE),
      token_type: 'Bearer',
      expires_in: ACCESS_LIFE / SECOND,
      scope: scopes.join(' '),
      refresh_token: scopes.includes('offline_access') ? await oauth.issue(consent, 'refresh') : undefined,
      incoming_webhook: scopes.includes('incoming_webhook') ? webhookFor(consent, context) : undefined,
    });
  });
  return app;
}
