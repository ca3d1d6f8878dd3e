import { EventEmitter } from 'node:events';
import { z } from 'zod';
import type { Ledger } from '../ledger/ledger.ts';
import type { Table } from '../ledger/table.ts';
import type { Span } from '../metering/time.ts';

/** A time in away mode. It has no end while it lasts. */
type Absence = z.infer<typeof storedAbsence>;
const storedAbsence = z.object({
  start: z.number(),
  end: z.number().optional(),
});

/** Whether anyone is home, now and in the past. */
export class Away {
  readonly events = new EventEmitter<{ change: [] }>();
  private readonly table: Table<Absence>;
  private last: Absence | undefined;

  constructor(
    ledger: Ledger,
    private readonly now: () => number,
  ) {
    this.table = ledger.table('absences', storedAbsence);
    this.last = this.table.first('ORDER BY start DESC');
  }

  /** When the home was left; undefined while someone is in. */
  get since(): number | undefined {
    return this.last?.end === undefined ? this.last?.start : undefined;
  }

  set(isAway: boolean): void {
    const { since } = this;
    if (isAway === (since !== undefined)) return;
    // Absences stay in order even if the clock is set back.
    const start = since ?? Math.max(this.now(), (this.last?.end ?? 0) + 1);
    const absence = isAway ? { start } : { start, end: Math.max(start, this.now()) };
    this.table.put(absence);
    this.last = absence;
    this.events.emit('change');
  }

  /** Those that touch a span, in order. One that still lasts ends at infinity. */
  absences(span: Span): Span[] {
    if (!this.last || (this.last.end ?? Infinity) < span.start) return [];
    const from = this.table.first('WHERE start < ? ORDER BY start DESC', span.start)?.start ?? span.start;
    return this.table
      .select('WHERE start >= ? AND start <= ? ORDER BY start', from, span.end)
      .map(({ start, end = Infinity }) => ({ start, end }))
      .filter(({ end }) => end >= span.start);
  }
}
