import { once } from 'node:events';
import { InfluxDB, type IPoint } from 'influx';
import { SECOND } from '../../metering/time.ts';
import type { Options } from '../../options/schema.ts';
import { IntegrationError, networkError } from '../../runtime/integration-error.ts';
import { messageOf } from '../../runtime/runtime.ts';

export type InfluxOptions = Options['influxdb'] & { url: string };

export class DatabaseMissing extends IntegrationError {}

/** The server took what it could of a write and will never take the rest, such as points older than its retention. */
export class PointsDropped extends IntegrationError {}

/** InfluxDB through its 1.x API, which 2.x, 3 and Cloud also speak. */
export class InfluxClient {
  constructor(private readonly options: InfluxOptions) {}

  /** Creates the database if it is absent and we may. Returns true if it did. */
  async prepare(signal: AbortSignal): Promise<boolean> {
    const { database } = this.options;
    try {
      if ((await this.call(signal, (influx) => influx.getDatabaseNames())).includes(database)) return false;
      await this.call(signal, (influx) => influx.createDatabase(database));
      return true;
    } catch {
      // Tokens and non-admin users may be allowed neither to list nor to create databases. The first write will show
      // whether it exists.
      return false;
    }
  }

  /** Timestamps are in seconds. */
  write(points: IPoint[], signal: AbortSignal): Promise<void> {
    return this.call(signal, (influx) => influx.writePoints(points, { precision: 's' }));
  }

  /** Values go in as `$name` parameters, never into the text. Times come back in seconds. */
  async query<Row>(text: string, placeholders: Record<string, string>, signal: AbortSignal): Promise<Row[]> {
    type Series = { tags?: Record<string, string>; columns: string[]; values: unknown[][] };
    type Results = { results?: { error?: string; series?: Series[] }[] };
    const { results: [result] = [] }: Results = await this.call(signal, (influx) =>
      influx.queryRaw(text, { placeholders, precision: 's' }),
    );
    if (result?.error) throw this.explain(/database not found/.test(result.error) ? 404 : 400, result.error);
    return (result?.series ?? []).flatMap(({ tags, columns, values }) =>
      values.map(
        (row) => ({ ...tags, ...Object.fromEntries(columns.map((column, index) => [column, row[index]])) }) as Row,
      ),
    );
  }

  /** The server's version. */
  async ping(signal: AbortSignal): Promise<string> {
    const [host] = await this.call(signal, (influx) => influx.ping(5 * SECOND));
    if (!host.res)
      throw new IntegrationError('no answer from its host. Check the address and port, and that it is running.');
    return host.version ?? 'of an unknown version';
  }

  /**
   * A new client for each call. The library's pool would disable a failed host with a back-off of its own, on top of
   * ours.
   */
  private connect(signal: AbortSignal): InfluxDB {
    const { url, database, username, password, token } = this.options;
    const inUrl = new URL(url);
    const { protocol, hostname, port, pathname } = inUrl;
    const headers = token ? { Authorization: `Token ${token}` } : undefined;
    return new InfluxDB({
      database,
      // Null keeps the library from logging in as root:root, which would also replace the token's header.
      username: (token ? null : (username ?? (decodeURIComponent(inUrl.username) || null))) as string,
      password: password ?? decodeURIComponent(inUrl.password),
      pool: { maxRetries: 0, requestTimeout: 30 * SECOND },
      hosts: [
        {
          protocol: protocol === 'https:' ? 'https' : 'http',
          host: hostname,
          port: Number(port) || (protocol === 'https:' ? 443 : 80),
          path: pathname === '/' ? '' : pathname,
          options: { signal, ...(headers && { headers }) },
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
    try {
      const ended = once(deadline.signal, 'abort').then(() => Promise.reject(new Error('the answer broke off')));
      return await Promise.race([work(this.connect(deadline.signal)), ended]);
    } catch (error) {
      const { res, code } = error as { res?: { statusCode?: number }; code?: string };
      if (res?.statusCode)
        throw this.explain(res.statusCode, messageOf(error).replace(/^A \d+ .*? error occurred: /, ''));
      throw code ? networkError(error) : new IntegrationError(`the server failed to answer (${messageOf(error)}).`);
    } finally {
      clearTimeout(timer);
      signal.removeEventListener('abort', abort);
    }
  }

  private explain(status: number, answer: string): IntegrationError {
    const said = answer.trim().slice(0, 200);
    if (status === 401 || status === 403) {
      return new IntegrationError(
        `the server refused access (${said}). Check the credentials in the options, and their rights.`,
        'needs_attention',
      );
    }
    if (status === 404) {
      const advice = 'Create it (in 2.x and later, a bucket of that name), or check influxdb.url.';
      return new DatabaseMissing(
        `there is no database "${this.options.database}" that we may use. ${advice}`,
        'needs_attention',
      );
    }
    if (status === 429) return new IntegrationError('rate-limited by the server. Nothing is lost.', 'rate_limited');
    if (/retention (policy|period)/i.test(answer) && (status === 400 || status === 422) && !/not found/.test(answer)) {
      return new PointsDropped(`the server dropped points that are older than its retention (${said}).`);
    }
    return new IntegrationError(`the server refused a request (HTTP ${status}: ${said}).`, 'needs_attention');
  }
}
