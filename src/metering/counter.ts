import { anchorsOf, LEAP, speed } from './counter-anchors.ts';
import type { Booking, Entry } from './reading.ts';
import { DAY, HOUR, MINUTE } from './time.ts';
import { type Dimension, MILLION, type Unit, unitFacts } from './units.ts';

/** What a large home can do, in base units. More than this is not refused, but needs a second reading to back it. */
const HOUSEHOLD: Partial<Record<Dimension, { hour: number; day: number }>> = {
  energy: { hour: 50, day: 200 },
  volume: { hour: 18_000, day: 20_000 },
};
const ANYTHING_ELSE = { hour: 100_000, day: 100_000 };

/** Where a 32-bit register wraps when it counts thousandths of the meter's unit (Wh, litres of gas) or whole ones. */
const WRAPS = [2 ** 32 * 1000, 2 ** 32 * MILLION];
/** How many non-zero readings a glitch may last. */
const LOOK_AHEAD = 200;
/** How many believed steps show what a counter is capable of: a day of hours. */
const MEMORY = 24;
/** A coarse register saves up for at most this long, at the top speed, before its last digit turns. */
const DIGIT_TIME = 2 * MINUTE;

interface Limits {
  topSpeed: number;
  /** The most that a counter which stood still may catch up in one step. */
  catchUp: number;
}

/** Books a counter's rises, and sees through its glitches, resets and wraps. docs/ledger.md gives the rules. */
export function counterBooking(unit: Unit): Booking {
  const { dimension, size } = unitFacts(unit);
  const { hour, day } = HOUSEHOLD[dimension] ?? ANYTHING_ELSE;
  const limits: Limits = { topSpeed: ((hour / size) * MILLION) / HOUR, catchUp: (day / size) * MILLION };
  return {
    holdsAnchor: (readings) => anchorsOf(readings, limits.topSpeed).length > 0,
    claims(readings) {
      const claims: Entry[] = [];
      const anchors = anchorsOf(readings, limits.topSpeed);
      let from = 0;
      for (const to of anchors) {
        if (to === from + 1) claims.push(rise(readings[from], readings[to]));
        else new Stretch(readings, to, true, limits, claims).bookFrom(from);
        from = to;
      }
      new Stretch(readings, readings.length - 1, false, limits, claims).bookFrom(from);
      return claims;
    },
  };
}

function rise(from: Entry, to: Entry): Entry {
  return { start: from.start, end: to.start, amount: to.amount - from.amount };
}

/** The readings up to the next anchor, or up to the end of the series. */
class Stretch {
  /** The speed of the last step that was believed. */
  private pace: number | undefined;
  /** Claims before this one are another stretch's, which may not have been loaded. */
  private readonly firstClaim: number;

  constructor(
    private readonly readings: readonly Entry[],
    private readonly last: number,
    private readonly endsAtAnchor: boolean,
    private readonly limits: Limits,
    private readonly claims: Entry[],
  ) {
    this.firstClaim = claims.length;
  }

  bookFrom(first: number): void {
    const { readings } = this;
    if (first > 0) this.pace = speed(readings[first - 1], readings[first]);
    let believed = first;
    for (let index = first + 1; index <= this.last; index++) {
      const from = readings[believed];
      // A zero after a count says nothing by itself; the next real value shows whether it was a reset.
      if (readings[index].amount === 0 && from.amount > 0) continue;
      const next = readings[index].amount >= from.amount ? this.judgeRise(from, index) : this.judgeFall(from, index);
      if (next !== undefined) index = believed = next;
    }
  }

  /** Each judge books what it believes and returns the reading to go on from, or undefined to pass this one over. */
  private judgeRise(from: Entry, index: number): number | undefined {
    const to = this.readings[index];
    if (to.amount === from.amount) return this.book(from, index);
    const next = this.nextCount(index);
    const current = speed(from, to);
    if (current <= this.limits.topSpeed) return this.isLoneSpike(from, to, next) ? undefined : this.book(from, index);

    const back = this.findCount(index, (later) => later.amount >= from.amount && later.amount < to.amount);
    if (back !== undefined) return undefined;
    const onward = next === undefined ? 0 : speed(to, this.readings[next]);
    if (current <= LEAP * Math.max(this.pace ?? 0, onward)) return this.book(from, index);

    const couldCatchUp = to.amount - from.amount <= this.limits.catchUp;
    if (next === undefined && !this.endsAtAnchor) {
      return this.pace === undefined && couldCatchUp ? this.book(from, index) : undefined;
    }
    // The leap has lasted. From zero, or this far, it is another counter's value and not usage.
    const isUsage = from.amount > 0 ? couldCatchUp : to.amount <= this.limits.topSpeed * DIGIT_TIME;
    return isUsage ? this.book(from, index) : index;
  }

  private isLoneSpike(from: Entry, to: Entry, next: number | undefined): boolean {
    if (next === undefined) return false;
    const { amount } = this.readings[next];
    if (amount < from.amount || amount >= to.amount || this.countsFromZero(next)) return false;
    const after = this.nextCount(next);
    return after === undefined || this.readings[after].amount < to.amount;
  }

  private judgeFall(from: Entry, index: number): number | undefined {
    const { readings } = this;
    const to = readings[index];
    const isDeep = to.amount < from.amount / 2 || this.countsFromZero(index);
    const back = this.findCount(index, (later) => later.amount >= from.amount);
    if (back !== undefined && (!isDeep || this.leapsBack(from, index, back))) return undefined;

    const moved = this.findCount(index, (later) => later.amount !== to.amount);
    const followsZero = readings[index - 1].amount === 0;
    const isConfirmed = moved === undefined ? this.endsAtAnchor || followsZero : readings[moved].amount > to.amount;
    if (!isConfirmed) return undefined;
    if (isDeep) this.bookRestart(from, index, moved === undefined ? 0 : speed(to, readings[moved]));
    this.pace = undefined;
    return index;
  }

  /** Whether the counter jumped back to its old value (a glitch), as opposed to counting up to it (a reset). */
  private leapsBack(from: Entry, index: number, back: number): boolean {
    const counts = this.readings.slice(index, back).filter((reading) => reading.amount > 0);
    const lastLow = counts[counts.length - 1];
    if (lastLow.amount >= from.amount / 2 || this.isInCharacter(lastLow, this.readings[back])) return false;
    const fastest = Math.max(0, ...counts.slice(1).map((reading, i) => speed(counts[i], reading)));
    return speed(lastLow, this.readings[back]) > LEAP * fastest;
  }

  /** A counter that starts anew each day may be past half of yesterday's count with its first step. */
  private countsFromZero(index: number): boolean {
    const before = this.readings[index - 1];
    return before.amount === 0 && this.isInCharacter(before, this.readings[index]);
  }

  /** Whether the counter has lately risen about this fast. The way back from a glitch is over twice its steady pace. */
  private isInCharacter(from: Entry, to: Entry): boolean {
    const current = speed(from, to);
    return (
      current <= this.limits.topSpeed &&
      this.claims
        .slice(Math.max(this.firstClaim, this.claims.length - MEMORY))
        .some(
          ({ start, end, amount }) => to.amount - from.amount <= 2 * amount && current <= (2 * amount) / (end - start),
        )
    );
  }

  /** Books what can be known of the step across a wrap or a reset. */
  private bookRestart(from: Entry, index: number, onward: number): void {
    const to = this.readings[index];
    const before = this.readings[index - 1];
    const usual = Math.max(this.pace ?? 0, onward);
    const isBelievable = ({ start, end, amount }: Entry): boolean => {
      const current = amount / (end - start);
      // Averages over days are steady: far more than usual is what a replacement meter came with.
      if (end - start > DAY && usual > 0) return current <= (LEAP / 2) * usual;
      if (current <= LEAP * usual) return true;
      return current <= this.limits.topSpeed && (amount <= this.limits.catchUp || usual === 0);
    };
    const wrap = WRAPS.find((modulus) => from.amount < modulus && from.amount >= 0.999 * modulus);
    const candidates = [
      ...(wrap ? [{ start: from.start, end: to.start, amount: wrap - from.amount + to.amount }] : []),
      { start: before.amount === 0 ? before.start : from.start, end: to.start, amount: to.amount },
      { start: from.start, end: to.start, amount: to.amount },
    ];
    const claim = candidates.find(isBelievable);
    if (claim) this.claims.push(claim);
  }

  private book(from: Entry, index: number): number {
    this.claims.push(rise(from, this.readings[index]));
    this.pace = speed(from, this.readings[index]);
    return index;
  }

  private nextCount(index: number): number | undefined {
    return this.findCount(index, () => true);
  }

  /** The first non-zero reading after `index` that matches. */
  private findCount(index: number, matches: (reading: Entry) => boolean): number | undefined {
    for (let later = index + 1, seen = 0; later <= this.last && seen < LOOK_AHEAD; later++) {
      if (this.readings[later].amount === 0) continue;
      if (matches(this.readings[later])) return later;
      seen++;
    }
    return undefined;
  }
}
