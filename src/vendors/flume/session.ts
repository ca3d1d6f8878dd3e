import { decodeJwt } from 'jose/jwt/decode';
import { HOUR, SECOND } from '../../metering/time.ts';
import { type Answer, retryAfterOf } from '../../runtime/fetch.ts';
import { IntegrationError } from '../../runtime/integration-error.ts';
import type { Runtime } from '../../runtime/runtime.ts';
import { parseAnswer } from '../../runtime/validation.ts';
import type { Memory, RequestBudget } from '../../sources/kit/budget.ts';
import type { AccountOptions } from './declaration.ts';
import { errorAnswer, tokenAnswer } from './wire.ts';

export interface Tokens {
  access: string;
  refresh: string | undefined;
  userId: number;
  renewAt: number;
}

/** The cloud understood a request and will not answer it as it stands. */
export class RequestRefused extends IntegrationError {}

/** A refresh, a login and the request itself. */
export const MOST_REQUESTS_A_CALL = 3;

/** Requests to one Flume account: logged in, counted, and with failures put in plain words. */
export class FlumeSession {
  constructor(
    private readonly account: AccountOptions,
    private readonly runtime: Runtime,
    private readonly budget: RequestBudget,
    private readonly memory: Memory<Tokens>,
  ) {}

  /** `path` follows `/users/{id}`. With a body it is a POST. */
  async call(path: string, body: unknown, signal: AbortSignal): Promise<Answer> {
    const kept = this.memory.get();
    const isFresh = kept !== undefined && this.runtime.now() < kept.renewAt;
    const tokens = isFresh ? kept : await this.renew(kept, signal);
    this.runtime.log.conceal(tokens.access);
    const answer = await this.send(`/users/${tokens.userId}${path}`, body, signal, {
      Authorization: `Bearer ${tokens.access}`,
    });
    if (answer.status === 200) return answer;
    if (answer.status !== 401)
      throw new RequestRefused(`the cloud refused a request (HTTP ${answer.status}: ${explanationIn(answer)}).`);
    this.memory.set({ ...tokens, renewAt: 0 });
    throw new IntegrationError(
      'the cloud no longer accepts its own token. A new one will be fetched.',
      'retrying',
      isFresh ? SECOND : undefined,
    );
  }

  private async renew(kept: Tokens | undefined, signal: AbortSignal): Promise<Tokens> {
    const { client_id, client_secret, username, password } = this.account;
    const grant = (fields: Record<string, string>): Promise<Answer> =>
      this.send('/oauth/token', { client_id, client_secret, ...fields }, signal);
    if (kept?.refresh) {
      const answer = await grant({ grant_type: 'refresh_token', refresh_token: kept.refresh });
      if (answer.status === 200) return this.keep(answer);
      this.memory.set({ ...kept, refresh: undefined, renewAt: 0 });
    }
    const answer = await grant({ grant_type: 'password', username, password });
    if (answer.status === 200) return this.keep(answer);
    const explanation = explanationIn(answer);
    const advice = explanation.includes('invalid_client')
      ? 'Check client_id and client_secret in the options.'
      : explanation.includes('unverified_user')
        ? "Finish the sign-up in Flume's app."
        : 'Check username and password in the options.';
    throw new IntegrationError(`the cloud refused the login (${explanation}). ${advice}`, 'needs_attention');
  }

  /** A refresh token works once, so the new one is on disk before anything else happens. */
  private keep(answer: Answer): Tokens {
    const [{ access_token: access, refresh_token: refresh, expires_in }] = parseAnswer(tokenAnswer, answer).data;
    this.runtime.log.conceal(refresh);
    const claims = claimsOf(access);
    const userId = Number(claims?.user_id);
    if (!claims || !Number.isSafeInteger(userId))
      throw new IntegrationError('the cloud issued a token that cannot be decoded, so the user id is unknown.');
    const now = this.runtime.now();
    const life = expires_in === undefined ? (claims.exp ?? 0) * SECOND - now : expires_in * SECOND;
    const tokens = { access, refresh, userId, renewAt: now + (life > 0 ? (life * 2) / 3 : HOUR) };
    this.memory.set(tokens);
    return tokens;
  }

  /** Returns a success or a 4xx; everything else is an error whatever was asked. */
  private async send(
    path: string,
    body: unknown,
    signal: AbortSignal,
    headers: Record<string, string> = {},
  ): Promise<Answer> {
    this.budget.spend();
    const post =
      body === undefined
        ? { headers }
        : { method: 'POST', body: JSON.stringify(body), headers: { ...headers, 'Content-Type': 'application/json' } };
    const answer = await this.runtime.fetch(this.account.base_url + path, { ...post, signal });
    if (answer.status === 429) {
      const now = this.runtime.now();
      const untilReset = Number(answer.headers['x-ratelimit-reset']) * SECOND - now;
      const wait = retryAfterOf(answer, now) ?? (untilReset > 0 ? untilReset : undefined);
      const message =
        'rate-limited by the cloud. Other apps on this account share its 120 requests an hour. No usage is lost.';
      throw new IntegrationError(message, 'rate_limited', wait && Math.min(wait, HOUR));
    }
    if (answer.status === 200 || (answer.status >= 400 && answer.status < 500)) return answer;
    throw new IntegrationError(`the cloud answered with HTTP ${answer.status}.`);
  }
}

function claimsOf(token: string): { user_id?: unknown; exp?: number } | undefined {
  try {
    return decodeJwt(token);
  } catch {
    return undefined;
  }
}

function explanationIn(answer: Answer): string {
  try {
    const { message, detailed } = parseAnswer(errorAnswer, answer);
    const [detail] = Array.isArray(detailed) ? detailed : [];
    const words = [message, typeof detail === 'string' ? detail : JSON.stringify(detail)].filter(Boolean);
    return words.join(': ').slice(0, 200) || `HTTP ${answer.status}`;
  } catch {
    return `HTTP ${answer.status}`;
  }
}
