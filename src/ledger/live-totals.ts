import { z } from 'zod';
import { DAY, HOUR } from '../metering/time.ts';
import type { Database } from './database.ts';
import { Table } from './table.ts';

/** Usage older than this when it arrives is history, and stays out of the live total. */
export const LIVE_WINDOW = 2 * HOUR;
/** Usage that was measured live but could only be booked later still counts, if it is no longer and no older than this. */
export const LATE_WINDOW = DAY + LIVE_WINDOW;
/** A total cannot fall, so usage that is taken back is set off against what follows, for at most this long. */
const SET_OFF_TIME = DAY;

type Row = z.infer<typeof totalRow>;
const totalRow = z.object({ meter: z.number(), total: z.number(), excess: z.number(), excessSince: z.number() });

/** The totals that Home Assistant sees as states. It books a rise when it arrives, so they follow only the present. */
export class LiveTotals {
  private readonly table: Table<Row>;

  constructor(database: Database) {
    this.table = new Table(database, 'live_totals', totalRow);
  }

  get(meter: number): number {
    return this.row(meter).total;
  }

  add(meter: number, amount: number, now: number): void {
    if (amount === 0) return;
    const row = this.row(meter);
    const balance = amount - (now - row.excessSince > SET_OFF_TIME ? 0 : row.excess);
    this.table.put({
      meter,
      total: row.total + Math.max(0, balance),
      excess: Math.max(0, -balance),
      excessSince: amount < 0 ? now : row.excessSince,
    });
  }

  /**
   * Lifts a total to one that was published from another copy of the ledger. `counted` is usage that this total holds
   * already and that this ledger is yet to book, so it is set off.
   */
  raise(meter: number, total: number, counted: number, now: number): void {
    const row = this.row(meter);
    if (total > row.total) this.table.put({ meter, total, excess: counted, excessSince: now });
  }

  private row(meter: number): Row {
    return this.table.first('WHERE meter = ?', meter) ?? { meter, total: 0, excess: 0, excessSince: 0 };
  }
}
