import { DAY, HOUR, MINUTE, SECOND, type Span } from '../../metering/time.ts';

// A leak is a flow that never falls below some rate, and so moves the register at least once in `step / rate`. Other
// use only adds steps. The search follows a ladder of such rates at once, and drops each when the register falls
// behind it. A busy home can keep a rate going too, so one that has lasted the rule's time is a leak only if
// - the readings are fine enough to have shown an ordinary stop (`unbroken`), or
// - it has been the only flow for a while (`steady`), or
// - it has lasted a whole day, or a third of one as most of the water, or
// - it is far above what the meter usually measures (a burst).
// Amounts are in litres and rates in L/min. test/real/leaks.test.ts tries the figures below on real household use.

/** The search goes down to this rate, as far as the wait for a step stays between the two lengths below. */
const SMALLEST_LEAK = 0.2;
/** Nearly a minute, since senders keep their rhythm only roughly. A shorter stop is no standstill. */
const SHORTEST_STANDSTILL = 54 * SECOND;
const LONGEST_STANDSTILL = 50 * MINUTE;
/** Where the step is unknown, any flow counts. */
const ANY_FLOW = 0.001;
/** Each rate of the ladder is this many times the one below. */
const RUNG = 2 ** (1 / 6);
/** A leak is over when the flow has fallen to half of it, which is this many rungs down. */
const HALF = 6;

/** The lengths below are for a rule of this length or more. A shorter rule shortens them in proportion. */
const USUAL_RULE = 2 * HOUR;
/** Ordinary use does not go on for two hours without a stop of this length. */
const ORDINARY_STOP = 2.25 * MINUTE;
/** A flow is steady up to this many times its rate. */
const STEADY_UP_TO = 1.2;
/** For how many steps or readings it must be steady: the first if they are sharp, the sum if they blur each other. */
const STEADY_FOR = { sharp: 6, blurred: 7 };
/** The share of a day's water that a leak must make up: up to the first for slow steps, plus up to the second for blur. */
const SHARE_OF_A_DAY = { slow: 0.16, blurred: 0.3 };
/** The share that takes the place of the first of those after a third of a day. */
const MOST_OF_THE_WATER = 2 / 3;
/** A burst stays above twice the meter's mean flow plus a margin. */
const BURST_MARGIN = 2;
/** On any meter, a flow is a burst from this rate on: the first where it is seen every 5 minutes, else the second. */
const SURE_BURST = { fine: 10, coarse: 30 };

/** The longest that it takes to find a leak, where the rule itself is shorter. */
export const LONGEST_SEARCH = DAY;

/** The usage between two readings. */
export interface Usage extends Span {
  litres: number;
  /** How exactly its time is known: its length, or less for a meter that reports only changes. */
  pace: number;
  /** The meter's mean flow in the days before. */
  usualRate: number;
  /** False in a rest or pause: it can then show a standstill, but its flow does not count. */
  isWatched: boolean;
}

/** How long a register must stand still to rule out every leak that is looked for. */
export function standstillFor(step: number): number {
  return Math.min(LONGEST_STANDSTILL, Math.max(MINUTE, (step / SMALLEST_LEAK) * MINUTE));
}

/** One rate of the ladder, and what speaks for a leak of that size since the flow was last below it. */
class Candidate {
  /** Undefined while the flow is below this rate. */
  since: number | undefined;
  /** The watched time since then, and the water in it. */
  length = 0;
  litres = 0;
  /** The same time, but less where the readings could hide an ordinary stop. */
  unbroken = 0;
  /** How much of the steady time that proves a leak has been seen, from 0 to 1: at present, and at most. */
  steady = 0;
  steadiest = 0;
  /** How far the register is behind this rate, and ahead of the fastest flow that is still steady. */
  behind = 0;
  ahead = 0;
  /** How far the register may lag without the flow having been less. */
  readonly slack: number;

  constructor(
    readonly rate: number,
    step: number,
  ) {
    this.slack = Math.max(step, (rate * SHORTEST_STANDSTILL) / MINUTE);
  }

  reset(): void {
    this.since = undefined;
    this.length = this.litres = this.unbroken = this.steady = this.steadiest = this.behind = this.ahead = 0;
  }
}

/** Goes through one meter's usage in order of time, and finds its leaks. */
export class LeakSearch {
  /** The longest that the flow has counted as unbroken, at any rate, until a leak is found. */
  progress = 0;
  private leak: { rung: number; foundAt: number } | undefined;
  private stillFor = 0;
  private readonly ladder: Candidate[] = [];
  private readonly scale: number;

  constructor(
    /** For how long the flow must have lasted. */
    private readonly needed: number,
    /** The register's step, or 0 if that is unknown. */
    private readonly step: number,
  ) {
    this.scale = Math.min(1, needed / USUAL_RULE);
    const lowest = step > 0 ? (step * MINUTE) / standstillFor(step) : ANY_FLOW;
    for (let rate = Math.max(lowest, ANY_FLOW); rate < RUNG * Math.max(SURE_BURST.coarse, step); rate *= RUNG)
      this.ladder.push(new Candidate(rate, step));
  }

  get hasLeak(): boolean {
    return this.leak !== undefined;
  }

  /** Starts over, as after a time without readings. */
  reset(): void {
    this.dropFrom(0);
    this.stillFor = 0;
  }

  /** Says so if the usage shows a standstill, or at least the end of the leak that was found. */
  add(usage: Usage): 'standstill' | 'leak ended' | undefined {
    this.stillFor = usage.litres > 0 ? 0 : this.stillFor + usage.end - usage.start;
    const lowest = this.ladder[0];
    if (usage.litres === 0 && lowest.since === undefined)
      return (this.stillFor / MINUTE) * lowest.rate >= lowest.slack ? 'standstill' : undefined;

    const firstDropped = this.ladder.findIndex((candidate) => !this.keepsUp(candidate, usage));
    const running = firstDropped < 0 ? this.ladder.length : firstDropped;
    if (running === 0 || (this.leak && running <= this.leak.rung - HALF)) {
      this.dropFrom(0);
      return running === 0 ? 'standstill' : 'leak ended';
    }
    this.dropFrom(running);
    for (let rung = 0; rung < running; rung++) this.ladder[rung].since ??= usage.start;
    if (usage.isWatched) this.count(usage, running);
    return undefined;
  }

  /** Drops the rates from one rung up. */
  private dropFrom(first: number): void {
    this.ladder[first]?.reset();
    // The rates that are being followed are always the lowest ones.
    for (let rung = first + 1; this.ladder[rung]?.since !== undefined; rung++) this.ladder[rung].reset();
    if (first === 0) [this.leak, this.progress] = [undefined, 0];
  }

  private count(usage: Usage, running: number): void {
    this.progress = 0;
    // Once a leak is found, all that is left to learn is whether it is larger.
    for (let rung = this.leak ? this.leak.rung + 1 : 0; rung < running; rung++) {
      const candidate = this.ladder[rung];
      const progress = this.weigh(candidate, usage);
      this.progress = Math.max(this.progress, progress);
      // A faster flow that began later, such as a garden hose, is not the leak, and its end is not the leak's.
      const isTheLeak = !this.leak || (rung > this.leak.rung && (candidate.since ?? 0) < this.leak.foundAt);
      if (progress >= this.needed && usage.litres > 0 && isTheLeak)
        this.leak = { rung, foundAt: this.leak?.foundAt ?? usage.end };
    }
  }

  /** Whether the register is less than a step behind what a leak of this size would have made it show. */
  private keepsUp(candidate: Candidate, { start, end, litres }: Usage): boolean {
    if (candidate.since === undefined && litres === 0) return false;
    candidate.behind = Math.max(0, candidate.behind + (candidate.rate * (end - start)) / MINUTE - litres);
    return candidate.behind < candidate.slack * (1 - 1e-9);
  }

  /** Adds watched usage to what speaks for a leak, and returns for how long the flow now counts as unbroken. */
  private weigh(candidate: Candidate, { start, end, litres, pace, usualRate }: Usage): number {
    const { rate, slack } = candidate;
    const length = end - start;
    const wait = (this.step / rate) * MINUTE;
    // A stop shorter than this would not show.
    const hidden = Math.max(pace, wait, MINUTE);
    // Where steps and readings come about equally often, very different flows give the same readings.
    const blur = Math.min(pace, wait) / hidden;
    candidate.length += length;
    candidate.litres += litres;
    candidate.unbroken += length / Math.max(1, this.scale * (hidden / ORDINARY_STOP) ** 2);

    const ahead = Math.max(0, candidate.ahead + litres - (STEADY_UP_TO * rate * length) / MINUTE);
    const steadyFor = this.scale * hidden * (STEADY_FOR.sharp + blur * STEADY_FOR.blurred);
    candidate.ahead = Math.min(ahead, 0.999 * slack);
    candidate.steady = ahead < slack ? candidate.steady + length / steadyFor : 0;
    if (litres > 0) candidate.steadiest = Math.max(candidate.steadiest, candidate.steady);

    const share = (rate * candidate.length) / MINUTE / candidate.litres;
    const leastShare = (wait / LONGEST_STANDSTILL) * SHARE_OF_A_DAY.slow + blur * SHARE_OF_A_DAY.blurred;
    const days = candidate.length / (this.scale * LONGEST_SEARCH);
    const isLasting =
      (days >= 1 && share >= leastShare) ||
      (days >= 1 / 3 && share >= MOST_OF_THE_WATER + blur * SHARE_OF_A_DAY.blurred);
    const sureBurst = hidden < 6 * MINUTE ? SURE_BURST.fine : SURE_BURST.coarse;
    const isBurst = rate >= Math.min(sureBurst, 2 * usualRate + BURST_MARGIN);
    const certainty = isBurst || isLasting ? 1 : Math.min(1, candidate.steadiest);
    // A burst that began within a reading counts from that reading's start, though it shows less than the full rate.
    const lasted = Math.min(candidate.length + (isBurst ? pace : 0), this.ladder[0].length);
    return Math.min(this.needed, Math.max(candidate.unbroken, Math.min(lasted, certainty * this.needed)));
  }
}
