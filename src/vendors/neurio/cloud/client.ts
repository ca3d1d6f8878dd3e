import { HOUR, SECOND, type Span } from '../../../metering/time.ts';
import type { Answer } from '../../../runtime/fetch.ts';
import type { Runtime } from '../../../runtime/runtime.ts';
import { parseAnswer } from '../../../runtime/validation.ts';
import type { RequestBudget } from '../../../sources/kit/budget.ts';
import { type CloudProtocol, CloudSession } from '../../../sources/kit/cloud-session.ts';
import { inMemory } from '../../../sources/kit/stored.ts';
import type { AccountOptions } from '../declaration.ts';
import {
  appliancesAnswer,
  type CloudEvent,
  type CloudSample,
  type CloudUser,
  errorAnswer,
  eventsAnswer,
  type ListedAppliance,
  type StatsRow,
  sampleAnswer,
  statsAnswer,
  tokenAnswer,
  userAnswer,
} from './wire.ts';

export type Grain = 'days' | 'hours' | 'minutes';

/** The most rows that Neurio puts on a page. */
export const PAGE_SIZE = 500;

const iso = (instant: number): string => new Date(instant).toISOString();

/** The routes of Neurio's cloud that the source reads. Each method is one request. */
export class NeurioClient {
  private readonly base: string;
  private readonly session: CloudSession;

  constructor(account: AccountOptions, runtime: Runtime, budget: RequestBudget) {
    // Neurio's document gives its address with the version.
    this.base = `${account.base_url.replace(/\/v1$/, '')}/v1`;
    this.session = new CloudSession(neurioProtocol(this.base, account), runtime, budget, inMemory());
  }

  async user(signal: AbortSignal): Promise<CloudUser> {
    return parseAnswer(userAnswer, await this.get('/users/current', {}, signal));
  }

  async lastSample(sensorId: string, signal: AbortSignal): Promise<CloudSample> {
    return parseAnswer(sampleAnswer, await this.get('/samples/live/last', { sensorId }, signal));
  }

  /** The span must fit on one page. */
  async stats(sensorId: string, granularity: Grain, { start, end }: Span, signal: AbortSignal): Promise<StatsRow[]> {
    const frequency = granularity === 'minutes' ? '5' : '1';
    const query = { sensorId, start: iso(start), end: iso(end), granularity, frequency, perPage: String(PAGE_SIZE) };
    return parseAnswer(statsAnswer, await this.get('/samples/stats', query, signal));
  }

  async appliances(locationId: string, signal: AbortSignal): Promise<ListedAppliance[]> {
    return parseAnswer(appliancesAnswer, await this.get('/appliances', { locationId }, signal));
  }

  /** Without `minPower` the cloud leaves out everything up to 400 W. */
  async events(locationId: string, { start, end }: Span, page: number, signal: AbortSignal): Promise<CloudEvent[]> {
    const paging = { perPage: String(PAGE_SIZE), page: String(page) };
    const query = { locationId, start: iso(start), end: iso(end), minPower: '0', ...paging };
    return parseAnswer(eventsAnswer, await this.get('/appliances/events', query, signal));
  }

  private get(path: string, query: Record<string, string>, signal: AbortSignal): Promise<Answer> {
    const search = String(new URLSearchParams(query));
    return this.session.request(() => ({ url: `${this.base}${path}${search && `?${search}`}` }), signal);
  }
}

function neurioProtocol(base: string, { client_id, client_secret }: AccountOptions): CloudProtocol {
  return {
    tokenRequest: () => ({
      url: `${base}/oauth2/token`,
      method: 'POST',
      headers: { 'Content-Type': 'application/x-www-form-urlencoded' },
      body: String(new URLSearchParams({ grant_type: 'client_credentials', client_id, client_secret })),
    }),
    tokensIn(answer, now) {
      const { access_token: access, expires_in = 0 } = parseAnswer(tokenAnswer, answer);
      return { access, renewAt: now + 0.9 * (expires_in > 0 ? expires_in * SECOND : HOUR) };
    },
    explanationIn(answer) {
      const { errors, message, error, code } = parseAnswer(errorAnswer, answer);
      return errors?.[0]?.message ?? message ?? error ?? code;
    },
    loginAdvice: (status) => `Check ${status === 404 ? 'base_url' : 'client_id and client_secret'}.`,
    sharedLimit: 'Other apps with this key share its 144 requests an hour.',
    // Milliseconds from now, not a point in time.
    resetIn: ({ status, headers, text }) =>
      Number(headers['ratelimit-reset'] ?? (status === 429 ? /(\d{1,9}) milliseconds/.exec(text)?.[1] : 0)),
  };
}
