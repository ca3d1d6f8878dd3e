import type { Entry } from '../../metering/reading.ts';
import { DAY, floorTo, MINUTE, SECOND, type Span, slices } from '../../metering/time.ts';
import { toMillionths } from '../../metering/units.ts';
import { DatabaseMissing, type InfluxClient, type Point } from './client.ts';
import { measurementOf, type SeriesName } from './schema.ts';

/** Every time that a point of ours can have. */
export const ANY_TIME: Span = { start: 0, end: Date.UTC(2200, 0, 1) };

/** A point as the server gives it. */
export interface Row {
  time: number;
  value: number;
  seconds: number;
}

/** What the server holds for one start: a point, with the differences that were written after it added up. */
export interface Held extends Entry {
  /** The time of the last of them. */
  latest: number;
}

export function during({ start, end }: Span): string {
  return `time >= ${start}ms AND time < ${end}ms`;
}

/** One site's history on a server that speaks InfluxQL. */
export class Store {
  constructor(
    protected readonly client: InfluxClient,
    protected readonly site: string,
    readonly kind: 'overwriting' | 'influxdb3' | 'victoriametrics',
    /** For the owner: `InfluxDB 1.6.7`. */
    readonly name: string,
  ) {}

  /** Whether a later point replaces one of the same time. If not, a correction is written as a difference. */
  get overwrites(): boolean {
    return this.kind === 'overwriting';
  }

  /** The most time that one query for points covers. InfluxDB 3 Core refuses more than about three days. */
  get window(): number {
    return (this.kind === 'influxdb3' ? 2 : 16) * DAY;
  }

  write(points: readonly Point[], signal: AbortSignal): Promise<void> {
    return this.client.write(points, signal);
  }

  /** Waits until `read` shows every write whose outcome is not known. */
  async settle(_signal: AbortSignal): Promise<void> {}

  /** When, by `performance.now()`, the server itself shows all that it has kept of the writes so far. */
  visibleAt(): number {
    return 0;
  }

  /** What is held for each start within a span of whole minutes, in order of time. */
  async read(series: SeriesName, span: Span, signal: AbortSignal): Promise<Held[]> {
    const held = new Map<number, Held>();
    for (const window of slices(span, this.window)) {
      for (const { time, value, seconds } of await this.rows(series, window, signal)) {
        const start = floorTo(time, MINUTE);
        const point = held.get(start) ?? { start, end: start, amount: 0, latest: time };
        point.end += seconds * SECOND;
        point.amount += toMillionths(value, series.unit, series.unit);
        point.latest = Math.max(point.latest, time);
        held.set(start, point);
      }
    }
    return [...held.values()].sort((a, b) => a.start - b.start);
  }

  /** `SUM(value)` in millionths for each 24 hours of a span. */
  async sums(series: SeriesName, span: Span, signal: AbortSignal): Promise<number[]> {
    const sums = new Array<number>(Math.ceil((span.end - span.start) / DAY)).fill(0);
    const add = (time: number, amount: number): void => {
      sums[Math.floor((time - span.start) / DAY)] += amount;
    };
    if (this.overwrites) {
      const byDay = `GROUP BY time(1d, ${(span.start % DAY) / MINUTE}m) fill(0)`;
      for (const { time, sum } of await this.select<{ time: number; sum: number }>(
        'SUM("value")',
        series,
        span,
        byDay,
        signal,
      ))
        add(time, toMillionths(sum, series.unit, series.unit));
    } else for (const { start, amount } of await this.read(series, span, signal)) add(start, amount);
    return sums;
  }

  /** The highest `round` in the measurement `meter`. Where queries must be short, the highest of the last two weeks. */
  async lastRound(now: number, signal: AbortSignal): Promise<number> {
    const fortnight = { start: now - 14 * DAY, end: now + MINUTE };
    for (const window of this.overwrites ? [ANY_TIME] : [...slices(fortnight, this.window)].reverse()) {
      const rows = await this.client.query<{ round: number | null }>(
        `SELECT "round" FROM "meter" WHERE "site" = $site AND ${during(window)} GROUP BY "meter" ORDER BY time DESC LIMIT 1`,
        { site: this.site },
        signal,
      );
      if (rows.length > 0) return Math.max(...rows.map(({ round }) => round ?? 0));
    }
    return 0;
  }

  /** The start of the first or last point within a span. Only for a server that takes a query of any length. */
  async outermost(
    series: SeriesName,
    span: Span,
    order: 'ASC' | 'DESC',
    signal: AbortSignal,
  ): Promise<number | undefined> {
    return (await this.select<Row>('"seconds"', series, span, `ORDER BY time ${order} LIMIT 1`, signal)).at(0)?.time;
  }

  /** Spans to read one by one for a meter's whole history. `likely` is searched where the server cannot be asked. */
  async *windowsWithPoints(series: SeriesName, likely: Span, signal: AbortSignal): AsyncGenerator<Span> {
    if (!this.overwrites) return yield* slices({ ...likely, start: floorTo(likely.start, this.window) }, this.window);
    for (let from = 0; ; ) {
      const next = await this.outermost(series, { ...ANY_TIME, start: from }, 'ASC', signal);
      if (next === undefined) return;
      from = floorTo(next, this.window) + this.window;
      yield { start: from - this.window, end: from };
    }
  }

  protected rows(series: SeriesName, span: Span, signal: AbortSignal): Promise<Row[]> {
    return this.select<Row>('"value", "seconds"', series, span, '', signal).catch((error: unknown) => {
      // InfluxDB 3 makes a database at the first write.
      if (error instanceof DatabaseMissing && !this.overwrites) return [];
      throw error;
    });
  }

  private select<Result>(
    fields: string,
    series: SeriesName,
    span: Span,
    rest: string,
    signal: AbortSignal,
  ): Promise<Result[]> {
    const { id, metric, unit } = series;
    return this.client.query<Result>(
      `SELECT ${fields} FROM "${measurementOf(series)}"
       WHERE "site" = $site AND "meter" = $id AND "metric" = $metric AND "unit" = $unit AND ${during(span)} ${rest}`,
      { site: this.site, id, metric, unit },
      signal,
    );
  }
}
