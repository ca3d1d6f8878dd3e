import type { Context } from 'hono';
import type { Access } from '../../../access/access.ts';
import { basicLogin } from '../../../access/basic-login.ts';
import { type Consent, OAuth } from '../../../access/oauth.ts';
import { askConsent } from '../../../server/consent.ts';
import { bearerToken, parseJson, readBody, type ServerEnv } from '../../../server/request.ts';
import { NeurioError } from './errors.ts';
import { Parameters } from './parameters.ts';

const SCOPES = { read: { words: 'Read your electricity usage, tariff and appliances', needs: 'read' } } as const;
/** The lifetime that Neurio documents. Our tokens do not in fact expire, since most clients never renew theirs. */
const STATED_LIFE = 3600;

/** Neurio's OAuth. Nothing in its API writes, so whatever token logs in, the one that it gets can only read. */
export class Login {
  private readonly oauth: OAuth;

  constructor(
    private readonly access: Access,
    private readonly now: () => number,
  ) {
    this.oauth = new OAuth('neurio', access, now);
  }

  async hasValidToken(context: Context): Promise<boolean> {
    const token = bearerToken(context);
    return (this.access.authenticate(token) ?? (await this.oauth.verify(token))) !== undefined;
  }

  askConsent(context: Context<ServerEnv>): Promise<Response> {
    const { access, oauth } = this;
    return askConsent(context, { vendor: 'Neurio', access, oauth, scopes: SCOPES, defaultScopes: ['read'] });
  }

  async issueToken(context: Context<ServerEnv>): Promise<object> {
    const basic = basicLogin(context.req.header('authorization'));
    const parameters = new Parameters({
      ...context.req.query(),
      ...fieldsIn(await readBody(context)),
      ...(basic && { client_id: basic.username, client_secret: basic.password }),
    });
    const grantType = parameters.required('grant_type');
    const consent = await this.consentFor(grantType, parameters);
    // One client finds the token by a pattern that needs the first two in this order.
    return {
      access_token: await this.oauth.issue(consent),
      token_type: 'Bearer',
      expires_in: STATED_LIFE,
      created_at: `${new Date(this.now()).toISOString().slice(0, 19)}Z`,
      refresh_token: grantType === 'client_credentials' ? undefined : await this.oauth.issue(consent, 'refresh'),
    };
  }

  private async consentFor(grantType: string, parameters: Parameters): Promise<Consent> {
    if (grantType === 'client_credentials') {
      const grant = this.access.authenticate(parameters.required('client_secret'));
      if (!grant) throw new NeurioError(401, 'invalid_client', 'The client secret must be a Meterhouse token.');
      const clientId = parameters.optional('client_id')?.slice(0, 100) ?? '';
      return { grant: { id: grant.id, scope: 'read' }, clientId, scopes: ['read'] };
    }
    if (grantType === 'authorization_code') {
      const consent = this.oauth.redeemCode(parameters.required('code'), {
        clientId: parameters.required('client_id'),
        redirectUri: parameters.optional('redirect_uri'),
        verifier: parameters.optional('code_verifier'),
      });
      if (consent) return consent;
      throw new NeurioError(
        400,
        'invalid_grant',
        'The code is used, expired, or for another client_id or redirect_uri.',
      );
    }
    if (grantType === 'refresh_token') {
      const consent = await this.oauth.verify(parameters.required('refresh_token'), 'refresh');
      if (consent) return consent;
      throw new NeurioError(400, 'invalid_grant', 'The refresh token is not valid. Log in again.');
    }
    const message = 'Valid grant_type values are: client_credentials, authorization_code, refresh_token.';
    throw new NeurioError(400, 'unsupported_grant_type', message);
  }
}

/** A form, as documented, or JSON. One client sends neither, and puts everything in the query. */
function fieldsIn(body: Buffer): Record<string, string> {
  const text = body.toString().trim();
  if (!text.startsWith('{')) return Object.fromEntries(new URLSearchParams(text));
  return Object.fromEntries(Object.entries(parseJson(body) as object).filter(([, value]) => typeof value === 'string'));
}
