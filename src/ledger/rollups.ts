import type { Entry } from '../metering/reading.ts';
import { spreadAcross } from '../metering/spread.ts';
import { DAY, floorTo, QUARTER_HOUR, type Span, slices } from '../metering/time.ts';
import type { Database } from './database.ts';
import { checkSeal, GAP, packQuarters, QUARTERS_A_DAY, unpackQuarters } from './packing.ts';

/** A gap if all of them are. */
function sumOf(quarters: Float64Array, from: number, to: number): number {
  let sum = GAP;
  for (let slot = from | 0; slot < to; slot++) if (quarters[slot] !== GAP) sum = Math.max(0, sum) + quarters[slot];
  return sum;
}

/** Usage by quarter-hour, one row for each UTC day. Any zone's hours, days and months are sums of these. */
export class Rollups {
  constructor(private readonly database: Database) {}

  /** Rewrites the quarter-hours of a span from its segments, and tells `changed` of each that now differs. */
  rewrite(
    meter: number,
    span: Span,
    segments: readonly Entry[],
    changed: (start: number, before: number, after: number) => void,
  ): void {
    for (const part of slices(span, DAY)) {
      const midnight = floorTo(part.start, DAY);
      const day = midnight / DAY;
      const row = this.database
        .sql<{ total: number; quarters: Buffer }>('SELECT total, quarters FROM days WHERE meter = ? AND day = ?')
        .get(meter, day);
      const quarters = row
        ? Array.from(unpackQuarters(row.quarters, row.total))
        : new Array<number>(QUARTERS_A_DAY).fill(GAP);
      const edges: number[] = [];
      for (let edge = part.start; edge <= part.end; edge += QUARTER_HOUR) edges.push(edge);

      let differs = false;
      spreadAcross(segments, edges).forEach((amount, index) => {
        const slot = (edges[index] - midnight) / QUARTER_HOUR;
        if (quarters[slot] === (amount ?? GAP)) return;
        changed(edges[index], Math.max(0, quarters[slot]), amount ?? 0);
        quarters[slot] = amount ?? GAP;
        differs = true;
      });
      if (differs) this.store(meter, day, quarters);
    }
  }

  /** The usage between each pair of neighbouring edges, which must all lie on quarter-hours. */
  amounts(meter: number, edges: readonly number[]): (number | null)[] {
    const amounts = new Array<number | null>(edges.length - 1).fill(null);
    const rows = this.database
      .sql<[number, number, Buffer]>(
        'SELECT day, total, quarters FROM days WHERE meter = ? AND day >= ? AND day < ? ORDER BY day',
      )
      .raw()
      .all(meter, Math.floor(edges[0] / DAY), Math.ceil(edges[edges.length - 1] / DAY));
    let bucket = 0;
    for (const [day, total, packed] of rows) {
      const midnight = day * DAY;
      while (edges[bucket + 1] <= midnight) bucket++;
      if (edges[bucket] <= midnight && edges[bucket + 1] >= midnight + DAY) {
        checkSeal(packed, total);
        amounts[bucket] = (amounts[bucket] ?? 0) + total;
        continue;
      }
      const quarters = unpackQuarters(packed, total);
      for (let index = bucket; index < amounts.length && edges[index] < midnight + DAY; index++) {
        const first = Math.max(0, (edges[index] - midnight) / QUARTER_HOUR);
        const sum = sumOf(quarters, first, Math.min(QUARTERS_A_DAY, (edges[index + 1] - midnight) / QUARTER_HOUR));
        if (sum !== GAP) amounts[index] = (amounts[index] ?? 0) + sum;
      }
    }
    return amounts;
  }

  /** From the first day that has any to the last. */
  days(meter: number): Span | undefined {
    const [first, last] = ['min', 'max'].map((end) =>
      this.database.sql<number | null>(`SELECT ${end}(day) FROM days WHERE meter = ?`).pluck().get(meter),
    );
    return first == null || last == null ? undefined : { start: first * DAY, end: (last + 1) * DAY };
  }

  private store(meter: number, day: number, quarters: readonly number[]): void {
    if (quarters.every((amount) => amount === GAP)) {
      this.database.sql('DELETE FROM days WHERE meter = ? AND day = ?').run(meter, day);
      return;
    }
    const total = quarters.reduce((sum, amount) => sum + Math.max(0, amount), 0);
    this.database
      .sql('INSERT OR REPLACE INTO days (meter, day, total, quarters) VALUES (?, ?, ?, ?)')
      .run(meter, day, total, packQuarters(quarters, total));
  }
}
