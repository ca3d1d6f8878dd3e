import { randomUUID } from 'node:crypto';
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { once } from 'node:events';
import type { ClientRequest, IncomingMessage } from 'node:http';
import { InfluxDB, type IPoint } from 'influx';
import { SECOND } from '../../metering/time.ts';
import type { Options } from '../../options/schema.ts';
import { type Answer, nodeFetch, retryAfterOf } from '../../runtime/fetch.ts';
import { IntegrationError, networkError } from '../../runtime/integration-error.ts';
import { messageOf } from '../../runtime/runtime.ts';

export type InfluxOptions = Options['influxdb'] & { url: string };

export class DatabaseMissing extends IntegrationError {}

/** A point with its time in milliseconds. */
export type Point = IPoint & { timestamp: number };

/** The server will not take some point of a write, or a write of this size. It may have taken the other points. */
export class PointsRefused extends IntegrationError {
  constructor(
    /** The server's own words. */
    readonly said: string,
    readonly isTooOld: boolean,
  ) {
    super(`the server refused a request (${said}).`, 'needs_attention');
  }
}

/** The server answers every query with its list of databases, as VictoriaMetrics does. */
export class NoInfluxQL extends IntegrationError {}

/** True for a failure that trying again will not mend, such as a user who may only write. */
export function isLasting(error: unknown): error is IntegrationError {
  return error instanceof IntegrationError && error.state === 'needs_attention';
}

const RESPONSES = 'http.client.response.finish';

/** InfluxDB through its 1.x API, which 2.x, 3 and Cloud also speak. */
export class InfluxClient {
  constructor(readonly options: InfluxOptions) {}

  /** Creates the database if it is absent and we may. Returns true if it did. */
  async prepare(signal: AbortSignal): Promise<boolean> {
    const { database } = this.options;
    try {
      if ((await this.call(signal, (influx) => influx.getDatabaseNames())).includes(database)) return false;
      await this.call(signal, (influx) => influx.createDatabase(database));
      return true;
    } catch (error) {
      if (!isLasting(error)) throw error;
      // Tokens and non-admin users may be allowed neither to list nor to create databases. The first write will show
      // whether it exists.
      return false;
    }
  }

  write(points: readonly Point[], signal: AbortSignal): Promise<void> {
    const isWhole = points.every(({ timestamp }) => timestamp % SECOND === 0);
    const stamped = points.map((point) => ({ ...point, timestamp: point.timestamp / (isWhole ? SECOND : 1) }));
    return this.call(signal, (influx) => influx.writePoints(stamped, { precision: isWhole ? 's' : 'ms' }));
  }

  /** Values go in as `$name` parameters, never into the text. Times come back in milliseconds. */
  async query<Row>(text: string, placeholders: Record<string, string>, signal: AbortSignal): Promise<Row[]> {
    type Series = { tags?: Record<string, string>; columns?: string[]; values?: unknown[][] };
    type Results = { results?: { error?: string; series?: Series[] }[] };
    const { results: [result] = [] }: Results = await this.call(signal, (influx) =>
      influx.queryRaw(text, { placeholders, precision: 'ms' }),
    );
    if (result?.error) throw this.explain(/database not found/.test(result.error) ? 404 : 400, result.error);
    return (result?.series ?? []).flatMap(({ tags, columns, values = [] }) => {
      if (!columns?.includes('time')) throw new NoInfluxQL('the server does not answer InfluxQL.', 'needs_attention');
      return values.map(
        (row) => ({ ...tags, ...Object.fromEntries(columns.map((column, index) => [column, row[index]])) }) as Row,
      );
    });
  }

  /** The server's version and build, as far as its headers give them. */
  async ping(signal: AbortSignal): Promise<{ version?: string; build?: string }> {
    const [{ res, version }] = await this.call(signal, (influx) => influx.ping(5 * SECOND));
    if (!res)
      throw new IntegrationError('no answer from its host. Check the address and port, and that it is running.');
    if (res.statusCode === 429) throw this.explain(429, '', retryAfterOf(res, Date.now()));
    return { version, build: res.headers['x-influxdb-build']?.toString() };
  }

  /** The text at a path that the library does not know. */
  async get(path: string, signal: AbortSignal): Promise<string> {
    const { origin, pathname } = new URL(this.options.url);
    const answer: Answer = await nodeFetch(origin + pathname.replace(/\/$/, '') + path, {
      headers: this.login(),
      signal,
    });
    if (answer.status < 300) return answer.text;
    if (answer.status === 404)
      throw new IntegrationError(`the server has no ${path.split('?')[0]}.`, 'needs_attention');
    throw this.explain(answer.status, answer.text, retryAfterOf(answer, Date.now()));
  }

  private login(): Record<string, string> {
    const { url, username, password, token } = this.options;
    if (token) return { Authorization: `Token ${token}` };
    const inUrl = new URL(url);
    const name = username ?? decodeURIComponent(inUrl.username);
    const pair = `${name}:${password ?? decodeURIComponent(inUrl.password)}`;
    return name ? { Authorization: `Basic ${Buffer.from(pair).toString('base64')}` } : {};
  }

  /**
   * A new client for each call. The library's pool would disable a failed host with a back-off of its own, on top of
   * ours.
   */
  private connect(signal: AbortSignal, requestId: string): InfluxDB {
    const { protocol, hostname, port, pathname } = new URL(this.options.url);
    return new InfluxDB({
      database: this.options.database,
      // Null keeps the library from logging in as root:root, which would replace our own header.
      username: null as unknown as string,
      pool: { maxRetries: 0, requestTimeout: 30 * SECOND },
      hosts: [
        {
          protocol: protocol === 'https:' ? 'https' : 'http',
          host: hostname,
          port: Number(port) || (protocol === 'https:' ? 443 : 80),
          path: pathname === '/' ? '' : pathname,
          options: { signal, headers: { ...this.login(), 'Request-Id': requestId } },
        },
      ],
    });
  }

  /** The library never settles a call whose answer breaks off half-way, so each gets a deadline of its own. */
  private async call<Result>(signal: AbortSignal, work: (influx: InfluxDB) => Promise<Result>): Promise<Result> {
    signal.throwIfAborted();
    const deadline = new AbortController();
    const abort = (): void => deadline.abort();
    const timer = setTimeout(abort, 60 * SECOND);
    signal.addEventListener('abort', abort);
    // The library drops the headers of a 5xx answer, so Retry-After is read from Node's own report of the answer.
    const requestId = randomUUID();
    let retryAfter: number | undefined;
    const onResponse = (message: unknown): void => {
      const { request, response } = message as { request: ClientRequest; response: IncomingMessage };
      if (request.getHeader('Request-Id') === requestId) retryAfter = retryAfterOf(response, Date.now());
    };
    subscribe(RESPONSES, onResponse);
    try {
      const ended = once(deadline.signal, 'abort').then(() => Promise.reject(new Error('the answer broke off')));
      return await Promise.race([work(this.connect(deadline.signal, requestId)), ended]);
    } catch (error) {
      const { res, code } = error as { res?: { statusCode?: number }; code?: string };
      if (res?.statusCode)
        throw this.explain(res.statusCode, messageOf(error).replace(/^A \d+ .*? error occurred: /, ''), retryAfter);
      if (code) throw networkError(error);
      throw new IntegrationError(`the server failed to answer (${messageOf(error)}).`, 'retrying', retryAfter);
    } finally {
      clearTimeout(timer);
      unsubscribe(RESPONSES, onResponse);
      signal.removeEventListener('abort', abort);
    }
  }

  private explain(status: number, answer: string, retryAfter?: number): IntegrationError {
    const said = answer.trim().slice(0, 200);
    if (status === 429)
      return new IntegrationError('rate-limited by the server. Nothing is lost.', 'rate_limited', retryAfter);
    if (status >= 500) return new IntegrationError(`the server failed to answer (${said}).`, 'retrying', retryAfter);
    if (/dbrp/i.test(answer)) {
      const advice = `Map the database "${this.options.database}" to its bucket with a default DBRP mapping.`;
      return new DatabaseMissing(`the server has no bucket for us (${said}). ${advice}`, 'needs_attention');
    }
    const isAboutPoints = [400, 403, 413, 422].includes(status) && !/not found/.test(answer);
    const isTooOld = /retention/i.test(answer);
    if (isAboutPoints && (isTooOld || status !== 403)) return new PointsRefused(`HTTP ${status}: ${said}`, isTooOld);
    if (status === 401 || status === 403) {
      return new IntegrationError(
        `the server refused access (${said}). Check the credentials in the options, and their rights.`,
        'needs_attention',
      );
    }
    if (status === 404) {
      const advice =
        'Create it (in 2.x and later, a bucket of that name; in Cloud, with a DBRP mapping), or check influxdb.url.';
      return new DatabaseMissing(
        `there is no database "${this.options.database}" that we may use. ${advice}`,
        'needs_attention',
      );
    }
    return new IntegrationError(`the server refused a request (HTTP ${status}: ${said}).`, 'needs_attention');
  }
}
