import { z } from 'zod';
import { SECOND, type Span } from '../../metering/time.ts';
import type { Answer } from '../../runtime/fetch.ts';
import { HttpLogin } from '../../runtime/http-login.ts';
import { RequestRefused } from '../../runtime/integration-error.ts';
import type { Runtime } from '../../runtime/runtime.ts';
import { numberIn, parseAnswer } from '../../runtime/validation.ts';
import { expectOk, jsonIn, maybeNumber } from '../kit/device/answers.ts';
import type { IotaWattOptions } from './declaration.ts';

const tableSchema = z.object({ data: z.array(z.array(z.unknown())), limit: maybeNumber });

export interface Query {
  names: string[];
  /** Without its decimals, a minute of a 20 W circuit reads 0. */
  unit: 'wh.d3' | 'watts.d1';
  span: Span;
  /** The length of a row. */
  step: number;
}

export interface Row extends Span {
  /** By name. The series that have no value for this row are left out. */
  values: Map<string, number>;
}

export class IotaWattApi {
  /** The logins that may still be right. A password is that of `user` or of `admin`. */
  private logins: HttpLogin[];

  constructor(
    private readonly options: IotaWattOptions,
    private readonly runtime: Runtime,
  ) {
    const { username, password } = options;
    const names = username ? [username] : ['user', 'admin'];
    const credentials = password === undefined ? [undefined] : names.map((name) => ({ username: name, password }));
    this.logins = credentials.map((each) => new HttpLogin(runtime.fetch, each));
  }

  async get(path: string, signal: AbortSignal, logins = this.logins): Promise<Answer> {
    const answer = await logins[0].fetch(this.options.host + path, { signal, timeout: 30 * SECOND, maxBytes: 4e6 });
    if (answer.status === 401 && logins.length > 1) return this.get(path, signal, logins.slice(1));
    if (answer.status === 200) this.logins = [logins[0]];
    const reason = answer.status === 400 && jsonIn(z.object({ error: z.string() }), answer.text)?.error;
    if (reason) throw new RequestRefused(`it refused a query (${reason.slice(0, 100)}).`);
    const advice =
      this.options.password === undefined
        ? 'it asks for a login. Enter the password of its "user" or "admin".'
        : 'it refused the login. Check the user name and the password.';
    return expectOk(answer, this.runtime.now(), advice);
  }

  async query({ names, unit, span, step }: Query, signal: AbortSignal): Promise<Row[]> {
    const select = ['time.utc.unix', ...names.map((name) => `${encodeURIComponent(name)}.${unit}`)].join(',');
    const rows: Row[] = [];
    for (let from = span.start; from < span.end; ) {
      const range = `begin=${from / SECOND}&end=${span.end / SECOND}&group=${groupOf(step)}`;
      const { data, limit } = parseAnswer(
        tableSchema,
        await this.get(`/query?select=[${select}]&${range}&format=json&header=yes`, signal),
      );
      for (const [time, ...cells] of data) {
        const start = (numberIn(time) ?? Number.NaN) * SECOND;
        if ((start - span.start) % step !== 0)
          throw new RequestRefused('it answered with other rows than were asked for.');
        const values = new Map<string, number>();
        for (const [index, name] of names.entries()) {
          const value = numberIn(cells[index]);
          if (value !== undefined) values.set(name, value);
        }
        if (values.size > 0 && start >= from && start < span.end)
          rows.push({ start, end: Math.min(start + step, span.end), values });
      }
      from = limit !== undefined && limit * SECOND > from ? limit * SECOND : span.end;
    }
    return rows;
  }
}

/** Days are not used, since the device counts those in its own time zone. */
function groupOf(step: number): string {
  const seconds = step / SECOND;
  return seconds % 3600 === 0 ? `${seconds / 3600}h` : seconds % 60 === 0 ? `${seconds / 60}m` : `${seconds}s`;
}
