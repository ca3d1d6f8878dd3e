import { z } from 'zod';
import type { Interval } from '../../../metering/reading.ts';
import { MINUTE, type Span } from '../../../metering/time.ts';
import { MinuteSums } from '../minute-sums.ts';
import type { Stored } from '../stored.ts';
import { DIRECTIONS, type Flow } from './device.ts';

export const storedCounters = z.object({ at: z.number(), forward: z.number(), reverse: z.number() });
export type CounterPair = z.output<typeof storedCounters>;

/** Totals that have fallen and stay low for this long have started over. Until then they may be a misread. */
const LONGEST_MISREAD = 3 * MINUTE;

/**
 * Turns a pair of running totals into the energy of each minute. Totals that count each phase by itself cannot be stored
 * as they are, since only their rises within one minute may be set off against each other.
 */
export class CounterMinutes {
  /** The last step that was not booked because the totals fell. */
  lost: Span | undefined;
  /** The last step that was too long to tell its minutes apart, and in which energy flowed both ways. */
  coarse: Span | undefined;
  private readonly sums = { forward: new MinuteSums(), reverse: new MinuteSums() };
  private held: (Span & { flow: Flow })[] = [];
  private last: CounterPair | undefined;
  private firstLow: CounterPair | undefined;

  /** `stored` has the totals up to which all is booked, so that an outage loses nothing. */
  constructor(private readonly stored: Stored<CounterPair | null>) {
    this.last = stored.get() ?? undefined;
  }

  see(totals: CounterPair): void {
    if (this.last && totals.at <= this.last.at) return;
    if (this.last && hasFallen(this.last, totals)) {
      if (!this.firstLow || hasFallen(this.firstLow, totals)) this.firstLow = totals;
      if (totals.at - this.firstLow.at < LONGEST_MISREAD) return;
      this.lost = { start: this.last.at, end: this.firstLow.at };
      this.last = this.firstLow;
    }
    const { last } = this;
    this.firstLow = undefined;
    this.last = totals;
    if (!last) return;
    const span = { start: last.at, end: totals.at };
    for (const side of DIRECTIONS) this.sums[side].add({ ...span, value: Math.max(0, totals[side] - last[side]) });
    if (span.end - span.start > 5 * MINUTE && DIRECTIONS.every((side) => totals[side] > last[side])) this.coarse = span;
    this.hold(this.sums.forward.due(), this.sums.reverse.due());
  }

  /** Hands the minutes that have ended to `store`; with `isAll`, also the one under way. Call it within a transaction. */
  book(store: (spans: (Span & { flow: Flow })[]) => void, isAll = false): void {
    if (isAll) this.hold(this.sums.forward.rest(), this.sums.reverse.rest());
    const { held, last } = this;
    if (!last || (held.length === 0 && this.stored.get())) return;
    store(held);
    // What is stored must end where the stored totals do, or a crash would lose the seconds between.
    const rest = { forward: this.sums.forward.peek(), reverse: this.sums.reverse.peek() };
    const at = Math.min(last.at, rest.forward.start);
    this.stored.set({ at, forward: last.forward - rest.forward.value, reverse: last.reverse - rest.reverse.value });
    this.held = [];
  }

  /** Drops the minutes up to an instant, which the device's own records cover. */
  forget(until: number): void {
    this.held = this.held.filter(({ start }) => start >= until);
    this.lost = this.coarse = undefined;
    if (this.stored.get()) this.stored.set(null);
  }

  private hold(forward: Interval[], reverse: Interval[]): void {
    for (const [index, { start, end, value }] of forward.entries())
      this.held.push({ start, end, flow: { forward: value, reverse: reverse[index].value } });
  }
}

/** By more than the error of adding floating-point numbers. */
function hasFallen(before: Flow, after: Flow): boolean {
  return DIRECTIONS.some((side) => after[side] < before[side] - 1e-9);
}
