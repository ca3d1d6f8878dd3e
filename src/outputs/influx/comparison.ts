import type { Ledger } from '../../ledger/ledger.ts';
import { isLevel, type Meter } from '../../metering/meter.ts';
import type { Entry } from '../../metering/reading.ts';
import { DAY, floorTo, HOUR, joinSpans, MINUTE, type Span, slices } from '../../metering/time.ts';
import { DatabaseMissing, isLasting } from './client.ts';
import { isFuller, overlapsAny, pointsOf, wholeHours } from './history.ts';
import type { Rounds } from './rounds.ts';
import type { Sender } from './sender.ts';
import type { Store } from './store.ts';
import type { Unsent } from './unsent.ts';
import type { Writer } from './writer.ts';

/** The whole history is compared at each start and this often. */
const WHOLE_EVERY = DAY;
/** Each meter's last two days are compared this often. A database that was emptied or put back lacks those. */
const RECENT_EVERY = 15 * MINUTE;

/** Whole UTC days of one meter. */
interface Item {
  key: number;
  days: Span;
  /** It differed, and has been sent again since. */
  isMended?: boolean;
}

/** A meter's day, as `"well" on 2026-06-01`. */
type DayName = string;

export interface Outcome {
  at: number;
  /** How many were compared, counted for each meter. */
  days: number;
  /** Days that differ although they were sent again. */
  wrong: DayName[];
  /** Days on which the server has usage for times of which the ledger knows nothing. */
  surplus: DayName[];
  /** Days on which the server has other values, which a later state of the ledger may have written. */
  newer: DayName[];
  /** Why the server could not be read. */
  unreadable?: string;
}

interface Run {
  isWhole: boolean;
  todo: Item[];
  outcome: Outcome;
  /** Each pass starts once the server shows what was written before it. */
  pass?: { isMended?: boolean; notBefore: number };
}

/** Compares the server's sums by day with the ledger's, a query at a time, and queues what the server lacks. */
export class Comparison {
  /** Of the last comparison of the whole history. */
  outcome: Outcome | undefined;
  private run: Run | undefined;
  private isWholeOwed = true;
  private lastRecent = 0;

  constructor(
    private readonly ledger: Ledger,
    private readonly now: () => number,
    private readonly unsent: Unsent,
    private readonly writer: Writer,
    private readonly sender: Sender,
    private readonly rounds: Rounds,
  ) {}

  /** Whether the whole history is still to be compared. */
  get isPending(): boolean {
    return this.isWholeOwed || this.run?.isWhole === true;
  }

  get isUnderWay(): boolean {
    return this.run !== undefined;
  }

  request(): void {
    this.run = undefined;
    this.isWholeOwed = true;
  }

  requestRecent(): void {
    this.lastRecent = 0;
  }

  /** Compares a little, if anything is due, and returns whether it did. Call it when nothing else can be sent. */
  async step(store: Store, signal: AbortSignal): Promise<boolean> {
    const run = this.run ?? this.begin(store);
    this.run = run;
    if (!run) return false;
    const [item] = run.todo;
    if (item && !mayStart(store, run, item)) return false;
    try {
      const meter = item && this.ledger.meters.withKey(item.key);
      const { damaged } = this.unsent;
      if (meter && !damaged.has(meter))
        await this.compare(store, run, item, meter, signal).catch((error: unknown) => damaged.note(meter, error));
      run.todo.shift();
    } catch (error) {
      if (!isLasting(error) || error instanceof DatabaseMissing) throw error;
      run.outcome.unreadable = error.message;
      run.todo = [];
    }
    if (run.todo.length > 0 || this.run !== run) return true;
    this.run = undefined;
    this.lastRecent = this.now();
    if (run.isWhole) this.conclude(run.outcome);
    return true;
  }

  private conclude(outcome: Outcome): void {
    this.outcome = { ...outcome, at: this.now() };
    if (outcome.unreadable) return;
    if (outcome.wrong.length === 0) this.writer.forget('other');
    if (outcome.newer.length === 0) this.rounds.trustLedger();
  }

  private begin(store: Store): Run | undefined {
    const now = this.now();
    const { at = 0, surplus = [], newer = [] } = this.outcome ?? {};
    // What only the server has is often made good soon, by a counter's next reading or a source's backlog.
    const every = surplus.length + newer.length > 0 ? HOUR : WHOLE_EVERY;
    const isWhole = this.isWholeOwed || Math.abs(now - at) >= every;
    if (!isWhole && Math.abs(now - this.lastRecent) < RECENT_EVERY) return undefined;
    this.isWholeOwed = false;
    const todo = this.ledger.meters.list().flatMap((meter) => {
      const extent = this.unsent.damaged.attempt(meter, () => this.ledger.extent(meter));
      if (!extent) return [];
      // A meter's days may start up to an hour before UTC's.
      const end = floorTo(extent.end + HOUR, DAY) + DAY;
      const start = Math.max(floorTo(extent.start, DAY), isWhole ? 0 : floorTo(extent.end, DAY) - DAY);
      return [...slices({ start, end }, store.window)].map((days) => ({ key: meter.key, days }));
    });
    return { isWhole, todo, outcome: { at: now, days: 0, wrong: [], surplus: [], newer: [] } };
  }

  private async compare(store: Store, run: Run, item: Item, meter: Meter, signal: AbortSignal): Promise<void> {
    // Days start with one of the meter's hours, which no point crosses.
    const shift = wholeHours(meter, item.days).start - item.days.start;
    const days = [...slices(item.days, DAY)].map(({ start, end }) => ({ start: start + shift, end: end + shift }));
    const sums = await store.sums(meter, { start: days[0].start, end: days[days.length - 1].end }, signal);
    for (const [index, day] of days.entries()) {
      if (day.end <= this.writer.expiredUpTo()) continue;
      if (!item.isMended) run.outcome.days++;
      if (sums[index] !== this.sumOf(meter, day))
        await this.examine(store, run, item, { meter, day, midnight: day.start - shift }, signal);
    }
  }

  /** Finds out why a day's sums differ, and acts on it. */
  private async examine(
    store: Store,
    run: Run,
    item: Item,
    { meter, day, midnight }: { meter: Meter; day: Span; midnight: number },
    signal: AbortSignal,
  ): Promise<void> {
    const held = await store.read(meter, day, signal);
    if (this.ledger.meters.get(meter.id) !== meter) return;
    const { missing, other, hasSurplus } = this.differences(store, meter, day, held);
    const { isBehind } = this.rounds.get();
    const wrong = isBehind ? missing : [...missing, ...other];
    const name = `"${meter.id}" on ${new Date(midnight).toISOString().slice(0, 10)}`;
    if (!run.isWhole) {
      if (wrong.length > 0 && !this.outcome?.wrong.includes(name)) this.request();
    } else if (wrong.length === 0) {
      if (other.length > 0) run.outcome.newer.push(name);
      else if (hasSurplus) run.outcome.surplus.push(name);
    } else if (item.isMended) run.outcome.wrong.push(name);
    else {
      this.unsent.add(meter, 'again', wrong);
      run.todo.push({ key: item.key, days: { start: midnight, end: midnight + DAY }, isMended: true });
    }
  }

  private sumOf(meter: Meter, day: Span): number {
    if (!isLevel(meter)) return this.ledger.total(meter, day) ?? 0;
    return pointsOf(this.ledger, meter, day).reduce((sum, { amount }) => sum + amount, 0);
  }

  /** Compares point by point, leaving out what is still to be sent and what the server's retention has dropped. */
  private differences(
    store: Store,
    meter: Meter,
    day: Span,
    held: readonly Entry[],
  ): { missing: Span[]; other: Span[]; hasSurplus: boolean } {
    const open = this.unsent.openMinutes(meter);
    // A change can move the edges of any point in its hours.
    const owed = this.unsent.of(meter).map((span) => (span.start < open.start ? wholeHours(meter, span) : span));
    const skipped = joinSpans([...owed, open, { start: -Infinity, end: this.writer.expiredUpTo() + 1 }]);
    const spanOf = ({ start, end }: Span): Span => ({ start, end: Math.max(end, start + MINUTE) });
    const counts = (point: Span): boolean =>
      point.start >= day.start && point.start < day.end && !overlapsAny(spanOf(point), skipped);
    const entries = pointsOf(this.ledger, meter, wholeHours(meter, day));
    const unmatched = new Map(held.filter(counts).map((point) => [point.start, point]));
    const [missing, other]: Span[][] = [[], []];
    let hasSurplus = false;
    for (const entry of entries.filter(counts)) {
      const point = unmatched.get(entry.start);
      unmatched.delete(entry.start);
      if (!point) missing.push(entry);
      else if (point.amount === entry.amount && point.end === entry.end) continue;
      else if (this.isSurplus(store, meter, point, entry)) hasSurplus = true;
      else other.push(entry);
    }
    for (const point of unmatched.values()) {
      if (point.amount === 0) continue;
      if (overlapsAny(spanOf(point), entries)) other.push(spanOf(point));
      else hasSurplus = true;
    }
    return { missing, other, hasSurplus };
  }

  /** Where the server does not overwrite, more than we wrote in a minute is a duplicate. */
  private isSurplus(store: Store, meter: Meter, held: Entry, own: Entry): boolean {
    return isFuller(this.ledger, meter, held, own) && (store.overwrites || !this.sender.hasWritten(meter.id, own));
  }
}

function mayStart(store: Store, run: Run, { isMended }: Item): boolean {
  if (!run.pass || run.pass.isMended !== isMended) run.pass = { isMended, notBefore: store.visibleAt() };
  return performance.now() >= run.pass.notBefore;
}
