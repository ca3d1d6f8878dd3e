import type { Entry } from '../reading.ts';
import { DAY } from '../time.ts';
import { DOUBTFUL, evidenceOfTime, type Judge, useCost } from './costs.ts';
import { type Doubt, type Explanation, type Habits, scaled } from './explanation.ts';
import { type Finding, type FindingKind, findingOf, type Hint, LOOK_BACK } from './finding.ts';
import { isLarge, learn, type Pace, SHORTEST_STEP } from './pace.ts';
import type { Profile } from './profile.ts';

/** How long a kind of event counts as one that this counter tends to show: a monthly reset is still remembered. */
const HABIT_TIME = 40 * DAY;
const MISREAD_HABIT_TIME = 7 * DAY;
/** A costlier explanation has this long, and this many rises, to prove what it has learnt. */
const TRIAL = { time: 2 * DAY, rises: 8 };
/** What a later step at a like rate adds to the evidence for a doubtful one. */
const LIKE_STEP = 4;
/** A lone jump that cost this much stays on the owner's list after it is booked. */
const NOTEWORTHY = 8;

/** One explanation meeting one more reading, with the ways to build the explanations that follow. */
export class Step implements Judge {
  readonly pace: Pace;
  /** The last believed value and the new one, in the explanation's scale. */
  readonly value: number;
  readonly next: number;
  readonly rise: number;
  /** Since the last believed reading. */
  readonly time: number;
  readonly habits: Habits;
  /** What it would cost to believe that the counter moved like this. */
  readonly useCost: number;

  constructor(
    readonly from: Explanation,
    readonly reading: Entry,
    /** The reading just before, believed or not. */
    readonly previous: Entry,
    readonly profile: Profile,
    readonly hint?: Hint,
    /** The length of the step before this one. */
    readonly rhythm = Infinity,
  ) {
    this.pace = from.pace;
    this.value = scaled(from.value, from.scale);
    this.next = scaled(reading.amount, from.scale);
    this.rise = this.next - this.value;
    this.time = reading.start - from.at;
    this.habits = recent(from.habits, reading.start);
    this.useCost = this.rise < 0 && !profile.isNet ? Infinity : useCost(this, this.rise, this.time);
  }

  /** A finding on the span from the last believed reading to this one. */
  finding(kind: FindingKind, fields: Partial<Finding> = {}): Finding {
    const { from, reading } = this;
    const seen = from.skip?.furthest ?? reading.amount;
    return findingOf(
      kind,
      { start: from.at, end: reading.start },
      {
        before: from.value,
        seen,
        skipped: from.skip?.count ?? 0,
        scale: from.scale,
        isLarge: isLarge(scaled(seen, from.scale) - this.value, this.pace, this.profile),
        ...fields,
      },
    );
  }

  /** The reading is believed, and the step is plain usage. */
  used(cost: number): Explanation {
    const { from, reading, rise } = this;
    const at = reading.start;
    const amount = Math.abs(rise);
    // Field by field, since this runs for every reading, and a spread takes several times as long.
    const next: Explanation = {
      cost: from.cost + cost,
      at,
      value: reading.amount,
      scale: from.scale,
      roseAt: from.roseAt,
      calm: Math.min(LOOK_BACK, from.calm + 1),
      last: from.calm < 10 ? from.last : undefined,
      keepUntil: from.keepUntil,
      keepFor: from.keepFor,
      pace: from.pace,
      beforePeak: from.beforePeak,
      habits: this.habits,
      skip: undefined,
      doubt: from.doubt,
      findings: from.findings,
    };
    if (amount > 0) {
      next.pace = learn(from.pace, this.profile, at, amount, this.time, at - from.roseAt);
      if (next.pace.latest.peak !== from.pace.latest.peak) next.beforePeak = { at, pace: from.pace };
      next.roseAt = at;
      next.keepFor = Math.max(0, from.keepFor - 1);
    }
    if (cost > 1) Object.assign(next, onTrial(at));
    else if (from.keepUntil < at) next.keepUntil = 0;
    if (cost > DOUBTFUL || from.doubt) this.weighDoubt(next, cost);
    return next;
  }

  /** The reading is believed, and a finding explains the way to it. */
  found(cost: number, finding: Finding, changes: Partial<Explanation> = {}): Explanation {
    const { from, reading } = this;
    const at = reading.start;
    const time = at - finding.start;
    const amount = Math.abs(finding.amount);
    return {
      ...from,
      cost: from.cost + cost,
      at,
      value: reading.amount,
      scale: finding.scale,
      roseAt: at,
      calm: 0,
      last: finding.kind,
      ...onTrial(at),
      pace: finding.kind === 'catch_up' ? learn(from.pace, this.profile, at, amount, time, time) : from.pace,
      habits: this.habits,
      skip: undefined,
      findings: [...from.findings, finding],
      ...changes,
    };
  }

  /** The doubt about a step that costs this much, on top of any that is open. */
  doubtAbout(since: number, cost: number): Doubt {
    const { from, reading, rise, time } = this;
    const { doubt } = from;
    return {
      since: doubt?.since ?? since,
      rate: Math.abs(rise) / Math.max(time, SHORTEST_STEP),
      needed: (doubt?.needed ?? 0) + Math.max(0, cost - DOUBTFUL),
      rises: 0,
      lastAt: reading.start,
    };
  }

  /**
   * Holds a doubtful step back, and lets it go on enough evidence. Further steps at a like rate are strong evidence, as
   * from a burst pipe; ordinary counting from the new value and the passing of time are weak.
   */
  private weighDoubt(next: Explanation, cost: number): void {
    const { from, reading, rise, time } = this;
    const isLike = from.doubt !== undefined && 3 * Math.abs(rise) >= from.doubt.rate * Math.max(time, SHORTEST_STEP);
    let doubt = from.doubt as Doubt;
    if (cost > DOUBTFUL || isLike) {
      doubt = this.doubtAbout(from.at, cost);
      if (isLike) doubt.needed -= LIKE_STEP;
      next.findings = this.withJump();
      next.calm = 0;
    } else if (rise !== 0) {
      doubt = { ...doubt, rises: doubt.rises + 1 };
    }
    const evidence = 0.75 * Math.log1p(doubt.rises) + evidenceOfTime(reading.start - doubt.lastAt);
    next.doubt = evidence >= doubt.needed ? undefined : doubt;
    if (next.doubt) return;
    const jumps = next.findings.filter((finding) => finding.kind === 'jump' && finding.start >= doubt.since);
    const isLone = !isLike && jumps.length === 1 && jumps[0].skipped === 0 && doubt.needed >= NOTEWORTHY - DOUBTFUL;
    if (!isLone) next.findings = next.findings.filter((finding) => !jumps.includes(finding));
  }

  /** The findings with this step as a jump, which joins one that ends where it starts. */
  private withJump(): Finding[] {
    const { from, reading, rise } = this;
    const last = from.findings.at(-1);
    if (!from.doubt || last?.kind !== 'jump' || last.end !== from.at)
      return [...from.findings, this.finding('jump', { booking: 'spread', amount: rise })];
    const joined = { end: reading.start, amount: last.amount + rise, seen: reading.amount, skipped: last.skipped + 1 };
    return [...from.findings.slice(0, -1), { ...last, ...joined }];
  }
}

function onTrial(at: number): Pick<Explanation, 'keepUntil' | 'keepFor'> {
  return { keepUntil: at + TRIAL.time, keepFor: TRIAL.rises };
}

function recent(habits: Habits, now: number): Habits {
  const { reset, misread, catchUp, rollover } = habits;
  const oldest = Math.min(reset || now, catchUp || now, rollover || now);
  if (now - oldest <= HABIT_TIME && now - (misread || now) <= MISREAD_HABIT_TIME) return habits;
  const kept = (at: number): number => (now - at > HABIT_TIME ? 0 : at);
  return {
    reset: kept(reset),
    isDaily: kept(reset) > 0 && habits.isDaily,
    misread: now - misread > MISREAD_HABIT_TIME ? 0 : misread,
    error: now - misread > MISREAD_HABIT_TIME ? 0 : habits.error,
    catchUp: kept(catchUp),
    rollover: kept(rollover),
    modulus: kept(rollover) && habits.modulus,
  };
}
