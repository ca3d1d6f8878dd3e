import { z } from 'zod';
import { HOUR, SECOND } from '../../metering/time.ts';
import { type Answer, type FetchOptions, retryAfterOf } from '../../runtime/fetch.ts';
import { IntegrationError, RequestRefused } from '../../runtime/integration-error.ts';
import type { Runtime } from '../../runtime/runtime.ts';
import type { RequestBudget } from './budget.ts';
import type { Stored } from './stored.ts';

export const storedTokens = z.object({ access: z.string(), refresh: z.string().optional(), renewAt: z.number() });
export type Tokens = z.output<typeof storedTokens>;

export interface CloudRequest extends FetchOptions {
  url: string;
}

/** What differs between clouds that hand out bearer tokens. */
export interface CloudProtocol {
  /** The request for new tokens: with the refresh token if one is given, else with the owner's credentials. */
  tokenRequest(refresh: string | undefined): CloudRequest;
  tokensIn(answer: Answer, now: number): Tokens;
  /** The cloud's own words in an error. It may throw if there are none. */
  explanationIn(answer: Answer): string | undefined;
  /** What the owner should do about a refused login. */
  loginAdvice(status: number, explanation: string): string;
  /** Who shares the rate limit, as a sentence. */
  sharedLimit: string;
  /** The time until the rate limit starts over, where the cloud says so in a way of its own. */
  resetIn(answer: Answer, now: number): number | undefined;
}

/** Requests to one account in a cloud: logged in, counted against its budget, and with failures put in plain words. */
export class CloudSession {
  constructor(
    private readonly protocol: CloudProtocol,
    private readonly runtime: Runtime,
    private readonly budget: RequestBudget,
    private readonly tokens: Stored<Tokens>,
  ) {}

  /** Takes up to three requests: a refresh, a login and the request itself, which `build` makes from the access token. */
  async request(build: (access: string) => CloudRequest, signal: AbortSignal): Promise<Answer> {
    const kept = this.tokens.get();
    const isFresh = kept !== undefined && this.runtime.now() < kept.renewAt;
    for (const secret of [kept?.access, kept?.refresh]) this.runtime.log.conceal(secret);
    const tokens = isFresh ? kept : await this.renew(kept, signal);
    const request = build(tokens.access);
    const headers = { ...request.headers, Authorization: `Bearer ${tokens.access}` };
    const answer = await this.send({ ...request, headers }, signal);
    if (answer.status === 200) return answer;
    if (answer.status !== 401) throw new RequestRefused(`the cloud refused a request (${this.explain(answer)}).`);
    this.tokens.set({ ...tokens, renewAt: 0 });
    const message = 'the cloud no longer accepts its own token. A new one will be fetched.';
    throw new IntegrationError(message, 'retrying', isFresh ? SECOND : undefined);
  }

  private async renew(kept: Tokens | undefined, signal: AbortSignal): Promise<Tokens> {
    const answer = await this.send(this.protocol.tokenRequest(kept?.refresh), signal);
    if (answer.status === 200) {
      const tokens = this.protocol.tokensIn(answer, this.runtime.now());
      for (const secret of [tokens.access, tokens.refresh]) this.runtime.log.conceal(secret);
      // A refresh token may work only once, so the new one is stored before anything else happens.
      this.tokens.set(tokens);
      return tokens;
    }
    if (kept?.refresh) {
      this.tokens.set({ access: kept.access, renewAt: 0 });
      return this.renew(undefined, signal);
    }
    const explanation = this.explain(answer);
    const advice = this.protocol.loginAdvice(answer.status, explanation);
    throw new IntegrationError(`the cloud refused the login (${explanation}). ${advice}`, 'needs_attention');
  }

  /** Returns a success or a 4xx. Any other status is a failure, whatever was asked. */
  private async send({ url, ...options }: CloudRequest, signal: AbortSignal): Promise<Answer> {
    this.budget.spend();
    const answer = await this.runtime.fetch(url, { ...options, signal });
    const now = this.runtime.now();
    const reset = this.protocol.resetIn(answer, now) ?? 0;
    const wait = reset > 0 ? reset : retryAfterOf(answer, now);
    if (answer.status === 429) {
      const message = `rate-limited by the cloud. ${this.protocol.sharedLimit} No usage is lost.`;
      throw new IntegrationError(message, 'rate_limited', wait && Math.min(wait, HOUR));
    }
    if (answer.headers['ratelimit-remaining'] === '0' && wait) this.budget.pause(wait);
    if (answer.status === 200 || (answer.status >= 400 && answer.status < 500)) return answer;
    throw new IntegrationError(`the cloud answered with HTTP ${answer.status}.`);
  }

  private explain(answer: Answer): string {
    try {
      // Secrets that the cloud repeats are blanked first, since half of one would not be recognised.
      const words = this.runtime.log.scrub(this.protocol.explanationIn(answer) ?? '').slice(0, 200);
      return [`HTTP ${answer.status}`, words].filter(Boolean).join(': ');
    } catch {
      return `HTTP ${answer.status}`;
    }
  }
}
