import { z } from 'zod';
import type { Ledger } from '../../ledger/ledger.ts';
import type { Table } from '../../ledger/table.ts';
import { DAY, floorTo, MINUTE, type Span, slices } from '../../metering/time.ts';

/** Points of equal length at equal steps, all in minutes from UTC midnight. */
type Run = [first: number, step: number, count: number, length: number];

const storedRun: z.ZodType<Run> = z.tuple([z.number(), z.number(), z.number(), z.number()]);
/** `day` counts UTC days from 1970. A row outlives its meter, whose points must be voided when its id is used again. */
const dayRow = z.object({ follower: z.string(), meterId: z.string(), day: z.number(), runs: z.array(storedRun) });
const OF_METER = 'WHERE follower = ? AND meter_id = ?';

/** Stored in place of a point's length when its write may or may not have succeeded. */
export const UNSURE = -MINUTE;

/**
 * A record of the points that InfluxDB holds for each meter: the length of each, by its start. Points are never
 * deleted, so this is how one that a correction made obsolete is found and set to zero.
 */
export class Footprint {
  private readonly table: Table<z.infer<typeof dayRow>>;

  constructor(
    ledger: Ledger,
    private readonly follower: string,
  ) {
    this.table = ledger.table('influx_points', dayRow);
  }

  read(id: string, span: Span): Map<number, number> {
    const points = [...slices(span, DAY)].flatMap(({ start }) => this.day(id, floorTo(start, DAY)));
    return new Map(points.filter(([start]) => start >= span.start && start < span.end));
  }

  /** Replaces what is noted for a span. */
  write(id: string, span: Span, points: ReadonlyMap<number, number>): void {
    const all = [...points];
    for (const part of slices(span, DAY)) {
      const midnight = floorTo(part.start, DAY);
      const isInPart = ([start]: [number, number]): boolean => start >= part.start && start < part.end;
      const day = [...this.day(id, midnight).filter((point) => !isInPart(point)), ...all.filter(isInPart)];
      const runs: Run[] = [];
      for (const [start, length] of day.sort(([a], [b]) => a - b)) {
        const minute = (start - midnight) / MINUTE;
        const run = runs.at(-1);
        if (run?.[2] === 1) run[1] = minute - run[0];
        if (run && run[3] === length / MINUTE && run[0] + run[1] * run[2] === minute) run[2]++;
        else runs.push([minute, 0, 1, length / MINUTE]);
      }
      if (runs.length > 0) this.table.put({ follower: this.follower, meterId: id, day: midnight / DAY, runs });
      else this.table.delete(`${OF_METER} AND day = ?`, this.follower, id, midnight / DAY);
    }
  }

  /** The first so many days on which a meter has points. */
  days(id: string, limit: number): Span[] {
    const rows = this.table.select(`${OF_METER} ORDER BY day LIMIT ?`, this.follower, id, limit);
    return rows.map(({ day }) => ({ start: day * DAY, end: (day + 1) * DAY }));
  }

  /** From the first day on which a meter has points to the last. */
  extent(id: string): Span | undefined {
    const [first, last] = ['', 'DESC'].map((order) =>
      this.table.first(`${OF_METER} ORDER BY day ${order}`, this.follower, id),
    );
    return first && last && { start: first.day * DAY, end: (last.day + 1) * DAY };
  }

  private day(id: string, midnight: number): [start: number, length: number][] {
    const row = this.table.first(`${OF_METER} AND day = ?`, this.follower, id, midnight / DAY);
    return (row?.runs ?? []).flatMap(([first, step, count, length]) =>
      Array.from({ length: count }, (_, index): [number, number] => [
        midnight + (first + index * step) * MINUTE,
        length * MINUTE,
      ]),
    );
  }
}
