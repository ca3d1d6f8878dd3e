import { EventEmitter } from 'node:events';
import type { Ledger } from '../ledger/ledger.ts';
import { type Settings, sortable } from '../ledger/settings.ts';
import type { Span } from '../metering/time.ts';

/** A time in away mode. It has no end while it lasts. */
interface Absence {
  start: number;
  end?: number;
}

/** Whether anyone is home, now and in the past. */
export class Away {
  readonly events = new EventEmitter<{ change: [] }>();
  /** By their start. */
  private readonly settings: Settings<Absence>;
  private last: Absence | undefined;

  constructor(
    ledger: Ledger,
    private readonly now: () => number,
  ) {
    this.settings = ledger.settings('rules/absences');
    this.last = this.settings.between('', ':', { limit: 1, fromEnd: true }).at(0)?.[1];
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
    this.settings.set(sortable(start), absence);
    this.last = absence;
    this.events.emit('change');
  }

  /** Those that touch a span, in order. One that still lasts ends at infinity. */
  absences(span: Span): Span[] {
    if (!this.last || (this.last.end ?? Infinity) < span.start) return [];
    return [
      ...this.settings.between('', sortable(span.start), { limit: 1, fromEnd: true }),
      ...this.settings.between(sortable(span.start), sortable(span.end + 1)),
    ]
      .map(([, { start, end = Infinity }]) => ({ start, end }))
      .filter(({ end }) => end >= span.start);
  }
}
