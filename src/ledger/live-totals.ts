import { DAY, HOUR } from '../metering/time.ts';
import type { Database } from './database.ts';

/** Usage older than this when it arrives is history, and stays out of the live total. */
export const LIVE_WINDOW = 2 * HOUR;
/** Usage that was measured live but could only be booked later still counts, if it is no longer and no older than this. */
export const LATE_WINDOW = DAY + LIVE_WINDOW;
/** A total cannot fall, so usage that is taken back is set off against what follows, for at most this long. */
const SET_OFF_TIME = DAY;

interface Row {
  total: number;
  excess: number;
  since: number;
}

/** The totals that Home Assistant sees as states. It books a rise when it arrives, so they follow only the present. */
export class LiveTotals {
  constructor(private readonly database: Database) {}

  get(meter: number): number {
    return this.row(meter).total;
  }

  add(meter: number, amount: number, now: number): void {
    if (amount === 0) return;
    const row = this.row(meter);
    const balance = amount - (now - row.since > SET_OFF_TIME ? 0 : row.excess);
    this.database
      .sql('INSERT OR REPLACE INTO live_totals (meter, total, excess, excess_since) VALUES (?, ?, ?, ?)')
      .run(meter, row.total + Math.max(0, balance), Math.max(0, -balance), amount < 0 ? now : row.since);
  }

  private row(meter: number): Row {
    const statement = this.database.sql<Row>(
      'SELECT total, excess, excess_since AS since FROM live_totals WHERE meter = ?',
    );
    return statement.get(meter) ?? { total: 0, excess: 0, since: 0 };
  }
}
