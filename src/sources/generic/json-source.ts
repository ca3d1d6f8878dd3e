import type { SourceContext } from '../../context.ts';
import { MINUTE, SECOND } from '../../metering/time.ts';
import { retryAfterOf } from '../../runtime/fetch.ts';
import type { Status } from '../../runtime/health.ts';
import { HttpLogin } from '../../runtime/http-login.ts';
import { IntegrationError } from '../../runtime/integration-error.ts';
import { backOff, type Task } from '../../runtime/poller.ts';
import type { Runtime } from '../../runtime/runtime.ts';
import type { DriverContext, Message, ProbeContext } from '../kit/source-type.ts';
import type { JsonMeterOptions, JsonRequest } from './declaration.ts';
import { valuesOf } from './message.ts';
import { parseDocument } from './path.ts';
import { describeValue } from './value.ts';
import { ValueRecorder } from './value-recorder.ts';

/** Fetches JSON. Meters that read one URL at the same moment share a request, since small devices have few sockets. */
export class Documents {
  private readonly underWay = new Map<string, { document: Promise<unknown>; signal: AbortSignal }>();
  /** Kept, since a Digest login takes a second request the first time. */
  private readonly logins = new Map<string, HttpLogin>();

  constructor(private readonly context: { runtime: Runtime }) {}

  get(options: JsonRequest, signal: AbortSignal): Promise<unknown> {
    const key = JSON.stringify([options.url, options.username, options.password, options.token]);
    const shared = this.underWay.get(key);
    // The source that made the request may be stopped meanwhile, which is no failure of this one.
    if (shared)
      return shared.document.catch((error: unknown) =>
        shared.signal.aborted && !signal.aborted ? this.get(options, signal) : Promise.reject(error),
      );
    const document = this.fetch(options, this.loginFor(key, options), signal).finally(() => this.underWay.delete(key));
    this.underWay.set(key, { document, signal });
    return document;
  }

  private loginFor(key: string, { username, password, token }: JsonRequest): HttpLogin {
    const credentials =
      !token && (username ?? password) ? { username: username ?? '', password: password ?? '' } : undefined;
    const login = this.logins.get(key) ?? new HttpLogin(this.context.runtime.fetch, credentials, { basicFirst: true });
    this.logins.set(key, login);
    return login;
  }

  private async fetch({ url, token }: JsonRequest, login: HttpLogin, signal: AbortSignal): Promise<unknown> {
    const { now, log } = this.context.runtime;
    const { href, search } = new URL(url);
    // Tasmota takes its password in the query.
    log.conceal(search);
    const answer = await login.fetch(href, {
      headers: token ? { Authorization: `Bearer ${token}` } : {},
      timeout: 10 * SECOND,
      maxBytes: 2e6,
      signal,
    });
    const { status } = answer;
    if (status === 200) return parseDocument(answer.text);
    if (status === 429)
      throw new IntegrationError('it asks for fewer requests.', 'rate_limited', retryAfterOf(answer, now()));
    if (status === 401 || status === 403) {
      const advice = 'Check username and password, or token, and that its local API is on.';
      throw new IntegrationError(`it refused the request (HTTP ${status}). ${advice}`, 'needs_attention');
    }
    if (status >= 300 && status < 500) {
      const advice = status < 400 ? 'Give the URL that it redirects to.' : 'Check the URL.';
      throw new IntegrationError(`it answered with HTTP ${status}. ${advice}`, 'needs_attention');
    }
    throw new IntegrationError(`it answered with HTTP ${status}.`);
  }
}

/** Polls one value from a JSON URL. */
export class JsonSource implements Task {
  readonly status: Status;
  private readonly recorder: ValueRecorder;

  constructor(
    private readonly options: JsonMeterOptions,
    private readonly documents: Documents,
    private readonly context: SourceContext,
  ) {
    this.status = context.health.source('JSON', options.id);
    this.recorder = new ValueRecorder('json', options, this.status, context);
  }

  async poll(signal: AbortSignal): Promise<number> {
    try {
      this.recorder.offer(await this.documents.get(this.options, signal));
    } catch (error) {
      this.recorder.settle();
      throw error;
    }
    this.recorder.settle();
    this.recorder.reportSuccess();
    // Rounds fall on the same instants for all meters, so that they can share a request.
    const interval = this.options.interval * SECOND;
    const wait = interval - (this.context.runtime.now() % interval);
    return wait < interval / 10 ? wait + interval : wait;
  }

  retryDelay(failures: number, failure: IntegrationError): number {
    const first = Math.min(this.options.interval * SECOND, 30 * SECOND);
    return failure.state === 'rate_limited' ? backOff(failures, MINUTE, 30 * MINUTE) : backOff(failures, first, MINUTE);
  }

  finish(): void {
    this.recorder.flush();
  }
}

export function createTasks(options: JsonMeterOptions, context: DriverContext): Task[] {
  return [new JsonSource(options, context.sources.shared(Documents), context)];
}

export async function probe(options: JsonMeterOptions, context: ProbeContext): Promise<string> {
  return describeValue(await new Documents(context).get(options, context.signal), options, context);
}

export async function sample(request: Partial<JsonRequest>, context: ProbeContext): Promise<Message[]> {
  const document = await new Documents(context).get(request as JsonRequest, context.signal);
  return [{ values: valuesOf(document, context.runtime.now()) }];
}
