import { EventEmitter } from 'node:events';
import type { Ledger } from '../ledger/ledger.ts';
import { type Shelf, sortable } from '../ledger/shelf.ts';
import type { Span } from '../metering/time.ts';

/** Whether anyone is home, now and in the past. */
export class Away {
  readonly events = new EventEmitter<{ change: [] }>();
  /** By their start. One that still lasts has no end. */
  private readonly shelf: Shelf<{ start: number; end?: number }>;

  constructor(
    ledger: Ledger,
    private readonly now: () => number,
  ) {
    this.shelf = ledger.shelf('rules/absences');
  }

  /** When the home was left; undefined while someone is in. */
  get since(): number | undefined {
    const last = this.last();
    return last?.end === undefined ? last?.start : undefined;
  }

  set(isAway: boolean): void {
    const { since } = this;
    if (isAway === (since !== undefined)) return;
    // Absences stay in order even if the clock is set back.
    const start = since ?? Math.max(this.now(), (this.last()?.end ?? 0) + 1);
    this.shelf.set(sortable(start), isAway ? { start } : { start, end: Math.max(start, this.now()) });
    this.events.emit('change');
  }

  /** Those that touch a span, in order. One that still lasts ends at infinity. */
  absences(span: Span): Span[] {
    return [
      ...this.shelf.between('', sortable(span.start), { limit: 1, fromEnd: true }),
      ...this.shelf.between(sortable(span.start), sortable(span.end + 1)),
    ]
      .map(([, { start, end = Infinity }]) => ({ start, end }))
      .filter(({ end }) => end >= span.start);
  }

  private last(): { start: number; end?: number } | undefined {
    return this.shelf.between('', ':', { limit: 1, fromEnd: true }).at(0)?.[1];
  }
}
