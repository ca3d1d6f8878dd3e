import { decodeJwt } from 'jose/jwt/decode';
import { HOUR, SECOND } from '../../metering/time.ts';
import { retryAfterOf } from '../../runtime/fetch.ts';
import { IntegrationError } from '../../runtime/integration-error.ts';
import { parseAnswer } from '../../runtime/validation.ts';
import type { CloudProtocol, CloudRequest } from '../../sources/kit/cloud-session.ts';
import type { AccountOptions } from './declaration.ts';
import { errorAnswer, tokenAnswer } from './wire.ts';

/** With a body it is a POST. */
export function jsonRequest(url: string, body?: unknown): CloudRequest {
  const headers = { 'Content-Type': 'application/json' };
  return body === undefined ? { url } : { url, method: 'POST', headers, body: JSON.stringify(body) };
}

/** The access token is the only place that gives the user's id, which every path needs. */
export function claimsOf(token: string): { userId: number; expiresAt: number } {
  try {
    const { user_id, exp = 0 } = decodeJwt(token);
    if (Number.isSafeInteger(Number(user_id))) return { userId: Number(user_id), expiresAt: exp * SECOND };
  } catch {
    // It is no JWT.
  }
  throw new IntegrationError('the cloud issued a token that cannot be decoded, so the user id is unknown.');
}

export function flumeProtocol({
  base_url,
  client_id,
  client_secret,
  username,
  password,
}: AccountOptions): CloudProtocol {
  return {
    tokenRequest: (refresh) =>
      jsonRequest(`${base_url}/oauth/token`, {
        client_id,
        client_secret,
        ...(refresh
          ? { grant_type: 'refresh_token', refresh_token: refresh }
          : { grant_type: 'password', username, password }),
      }),
    tokensIn(answer, now) {
      const [{ access_token: access, refresh_token: refresh, expires_in }] = parseAnswer(tokenAnswer, answer).data;
      const { expiresAt } = claimsOf(access);
      const life = expires_in === undefined ? expiresAt - now : expires_in * SECOND;
      return { access, refresh, renewAt: now + (life > 0 ? (life * 2) / 3 : HOUR) };
    },
    explanationIn(answer) {
      const { message, detailed } = parseAnswer(errorAnswer, answer);
      const [detail] = Array.isArray(detailed) ? detailed : [];
      return [message, typeof detail === 'string' ? detail : JSON.stringify(detail)].filter(Boolean).join(': ');
    },
    loginAdvice(_status, explanation) {
      if (explanation.includes('invalid_client')) return 'Check client_id and client_secret.';
      if (explanation.includes('unverified_user')) return "Finish the sign-up in Flume's app.";
      return 'Check username and password.';
    },
    sharedLimit: 'Other apps on this account share its 120 requests an hour.',
    resetIn: (answer, now) => retryAfterOf(answer, now) ?? Number(answer.headers['x-ratelimit-reset']) * SECOND - now,
  };
}
