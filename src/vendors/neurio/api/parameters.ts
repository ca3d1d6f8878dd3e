import { RequestError } from '../../../metering/request-error.ts';
import { parseDateTime } from '../../../metering/timestamps.ts';
import { isTimeZone, type Zone, zoneNamed } from '../../../metering/zone.ts';
import { missingParameter } from './errors.ts';

const LATEST = Date.UTC(2200, 0, 1);

/** A request's query, read as Neurio's cloud reads it. An empty value counts as absent. */
export class Parameters {
  constructor(private readonly query: Record<string, string>) {}

  optional(name: string): string | undefined {
    return this.query[name]?.trim() || undefined;
  }

  required(name: string): string {
    const text = this.optional(name);
    if (text === undefined) throw missingParameter(name);
    return text;
  }

  /** A time without an offset is in UTC. Without `fallback` the parameter is required. */
  instant(name: string, fallback?: number): number {
    if (fallback !== undefined && this.optional(name) === undefined) return fallback;
    const text = this.required(name);
    const parsed = parseDateTime(text) ?? parseDateTime(`${text}T00:00`);
    const instant = parsed ? parsed.wallTime - (parsed.offset ?? 0) : Number.NaN;
    if (instant >= 0 && instant < LATEST) return instant;
    throw new RequestError(`'${name}' must be an ISO 8601 time from 1970 to 2199, such as 2026-03-21T20:28:32Z.`, name);
  }

  whole(name: string, most: number, fallback: number): number {
    const text = this.optional(name);
    if (text === undefined) return fallback;
    if (/^\d+$/.test(text) && Number(text) >= 1 && Number(text) <= most) return Number(text);
    throw new RequestError(`'${name}' must be a whole number from 1 to ${most}.`, name);
  }

  watts(name: string, fallback: number): number {
    const text = this.optional(name);
    if (text === undefined) return fallback;
    if (/^\d+(\.\d+)?$/.test(text)) return Number(text);
    throw new RequestError(`'${name}' must be a number of watts, 0 or more.`, name);
  }

  choice<Value extends string>(name: string, values: readonly Value[], fallback: Value): Value {
    const text = this.optional(name) ?? fallback;
    const value = values.find((candidate) => candidate === text.toLowerCase());
    if (!value) throw new RequestError(`Valid ${name} values are: ${values.join(', ')}.`, name);
    return value;
  }

  zone(): Zone {
    const name = this.optional('timezone') ?? 'UTC';
    if (!isTimeZone(name)) throw new RequestError("'timezone' must be a name such as America/Vancouver.", 'timezone');
    return zoneNamed(name);
  }

  /** The page that is asked for. With `isOptional`, a request that names no paging gets every row. */
  page<Row>(rows: readonly Row[], { isOptional = false } = {}): readonly Row[] {
    if (isOptional && !this.optional('perPage') && !this.optional('page')) return rows;
    const [size, number] = [this.whole('perPage', 500, 10), this.whole('page', 100_000, 1)];
    return rows.slice((number - 1) * size, number * size);
  }
}
