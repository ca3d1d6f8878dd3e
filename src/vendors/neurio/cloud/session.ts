import { HOUR, SECOND } from '../../../metering/time.ts';
import { type Answer, type FetchOptions, retryAfterOf } from '../../../runtime/fetch.ts';
import { IntegrationError } from '../../../runtime/integration-error.ts';
import type { Runtime } from '../../../runtime/runtime.ts';
import { parseAnswer } from '../../../runtime/validation.ts';
import type { RequestBudget } from '../../../sources/kit/budget.ts';
import type { AccountOptions } from '../declaration.ts';
import { errorAnswer, tokenAnswer } from './wire.ts';

/** The cloud understood a request and will not answer it as it stands. */
export class RequestRefused extends IntegrationError {}

/** 140 in any hour, of the 144 that Neurio allows a key. */
export const LIMITS = { burst: 25, steady: 115, period: HOUR };
/** A login and the request itself. */
export const MOST_REQUESTS_A_CALL = 2;

/** Requests with one key of Neurio's cloud: logged in, counted, and with failures put in plain words. */
export class NeurioSession {
  private token: { text: string; renewAt: number } | undefined;
  private spentUntil = 0;

  constructor(
    private readonly account: AccountOptions,
    private readonly runtime: Runtime,
    private readonly budget: RequestBudget,
  ) {}

  /** How long until so many requests may be made, by our count and by the cloud's, which includes other apps. */
  waitFor(requests: number): number {
    const now = this.runtime.now();
    this.spentUntil = Math.min(this.spentUntil, now + HOUR);
    return Math.max(this.budget.waitFor(requests), this.spentUntil - now);
  }

  /** `path` follows `/v1`. */
  async get(path: string, query: Record<string, string>, signal: AbortSignal): Promise<Answer> {
    const kept = this.token && this.runtime.now() < this.token.renewAt ? this.token.text : undefined;
    const headers = { Authorization: `Bearer ${kept ?? (await this.logIn(signal))}` };
    const search = String(new URLSearchParams(query));
    const answer = await this.send(search ? `${path}?${search}` : path, { headers, signal });
    if (answer.status === 200) return answer;
    if (answer.status !== 401) throw new RequestRefused(`the cloud refused a request (${explanationIn(answer)}).`);
    this.token = undefined;
    const message = 'the cloud no longer accepts its own token. A new one will be fetched.';
    throw new IntegrationError(message, 'retrying', kept ? SECOND : undefined);
  }

  private async logIn(signal: AbortSignal): Promise<string> {
    const { client_id, client_secret } = this.account;
    const answer = await this.send('/oauth2/token', {
      method: 'POST',
      headers: { 'Content-Type': 'application/x-www-form-urlencoded' },
      body: String(new URLSearchParams({ grant_type: 'client_credentials', client_id, client_secret })),
      signal,
    });
    if (answer.status !== 200) {
      const advice = answer.status === 404 ? 'base_url' : 'client_id and client_secret';
      const message = `the cloud refused the login (${explanationIn(answer)}). Check ${advice} in the options.`;
      throw new IntegrationError(message, 'needs_attention');
    }
    const { access_token: text, expires_in = 0 } = parseAnswer(tokenAnswer, answer);
    this.runtime.log.conceal(text);
    this.token = { text, renewAt: this.runtime.now() + 0.9 * (expires_in > 0 ? expires_in * SECOND : HOUR) };
    return text;
  }

  /** Returns a success or a 4xx; everything else is an error whatever was asked. */
  private async send(path: string, options: FetchOptions): Promise<Answer> {
    this.budget.spend();
    // Neurio's document gives its address with the version.
    const answer = await this.runtime.fetch(`${this.account.base_url.replace(/\/v1$/, '')}/v1${path}`, options);
    const now = this.runtime.now();
    // Milliseconds from now, not a point in time.
    const told = answer.status === 429 ? /(\d{1,9}) milliseconds/.exec(answer.text)?.[1] : undefined;
    const reset = Number(answer.headers['ratelimit-reset'] ?? told);
    const wait = reset > 0 ? reset : retryAfterOf(answer, now);
    if (answer.status === 429) {
      const message =
        'rate-limited by the cloud. Other apps with this key share its 144 requests an hour. No usage is lost.';
      throw new IntegrationError(message, 'rate_limited', wait && Math.min(wait, HOUR));
    }
    if (answer.headers['ratelimit-remaining'] === '0' && wait) this.spentUntil = now + wait;
    if (answer.status === 200 || (answer.status >= 400 && answer.status < 500)) return answer;
    throw new IntegrationError(`the cloud answered with HTTP ${answer.status}.`);
  }
}

function explanationIn(answer: Answer): string {
  try {
    const { errors, message, error, code } = parseAnswer(errorAnswer, answer);
    return [`HTTP ${answer.status}`, errors?.[0]?.message ?? message ?? error ?? code].filter(Boolean).join(': ');
  } catch {
    return `HTTP ${answer.status}`;
  }
}
