import type { Context } from 'hono';
import { type Access, allows, type Scope } from '../access/access.ts';
import type { OAuth } from '../access/oauth.ts';
import { html, page } from './html.ts';
import { readBody, type ServerEnv } from './request.ts';

export interface ConsentTerms {
  /** The vendor's name, for the page. */
  vendor: string;
  access: Access;
  oauth: OAuth;
  /** The vendor's scopes: what each lets an app do, in words, and the Meterhouse scope that this takes. */
  scopes: Record<string, { words: string; needs: Scope }>;
  /** For a request that names none. */
  defaultScopes: string[];
}

const UNSAFE_SCHEMES = ['javascript:', 'data:', 'vbscript:', 'file:', 'blob:'];

/**
 * OAuth's authorization endpoint; route both GET and POST here. The owner consents by entering a Meterhouse token, so
 * no cookie is involved and no other site can consent for them. Apps are not registered, so the page shows the address
 * that it will redirect to.
 */
export async function askConsent(context: Context<ServerEnv>, terms: ConsentTerms): Promise<Response> {
  const {
    client_id: clientId,
    redirect_uri: redirectUri = '',
    response_type,
    scope,
    state,
    code_challenge,
    code_challenge_method,
  } = context.req.query();
  const scopes = scope?.trim() ? scope.trim().split(/[\s,]+/) : terms.defaultScopes;
  const unknown = scopes.find((name) => !Object.hasOwn(terms.scopes, name));
  const problem =
    (!clientId && 'client_id is missing.') ||
    ((!URL.canParse(redirectUri) || UNSAFE_SCHEMES.includes(new URL(redirectUri).protocol)) &&
      'redirect_uri is not a URL that an app can have.') ||
    (response_type !== 'code' && 'response_type must be "code".') ||
    (unknown !== undefined && `The scope "${unknown}" is unknown.`) ||
    (code_challenge !== undefined && code_challenge_method !== 'S256' && 'code_challenge_method must be "S256".');
  if (problem) return page(context, 'This request is not valid', html`<p role="alert">${problem}</p>`, 400);

  const target = new URL(redirectUri);
  const needs: Scope = scopes.some((name) => terms.scopes[name].needs !== 'read') ? 'write' : 'read';
  const form = (alert?: string): Promise<Response> =>
    page(
      context,
      'Allow this app?',
      html`<p>The app <strong>${clientId}</strong> asks, through the ${terms.vendor} API, to:</p>
<ul>${scopes.map((name) => html`<li>${terms.scopes[name].words}</li>`)}</ul>
<p>Its access goes to <strong>${target.host || target.protocol}</strong>, and lasts until you revoke the token that you enter here.</p>
${alert && html`<p role="alert">${alert}</p>`}
<form method="post"><label>Meterhouse token <input name="token" type="password" autocomplete="off" autofocus></label>
<button name="decision" value="allow">Allow</button><button name="decision" value="deny">Deny</button></form>`,
      alert ? 401 : 200,
    );
  if (context.req.method !== 'POST') return form();

  const fields = new URLSearchParams((await readBody(context)).toString());
  if (fields.get('decision') === 'deny') {
    target.searchParams.set('error', 'access_denied');
  } else {
    const grant = terms.access.authenticate(fields.get('token')?.trim());
    if (!grant) return form('That is not a valid Meterhouse token.');
    if (!allows(grant, needs)) return form(`This app needs a token with the scope "${needs}".`);
    const consent = { grant: { id: grant.id, scope: needs }, clientId, scopes };
    target.searchParams.set('code', terms.oauth.issueCode(consent, { redirectUri, challenge: code_challenge }));
  }
  if (state !== undefined) target.searchParams.set('state', state);
  return context.redirect(target.href, 302);
}
