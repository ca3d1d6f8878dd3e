import type { Entry } from '../reading.ts';
import { DAY, HOUR } from '../time.ts';
import { COST, DOUBTFUL, evidenceOfTime, useCost } from './costs.ts';
import { type Explanation, isHabitual, type Skip, scaled } from './explanation.ts';
import { type Finding, LOOK_BACK } from './finding.ts';
import { newBase, rescale, reset, rollover, scaleChange } from './moves.ts';
import { meanOf, resolutionOf } from './pace.ts';
import { Step } from './step.ts';

/** Readings that count on for this long, and this often, are the counter's own. A value that is stuck can wait for ever. */
const LONGEST_MISREAD = { time: 7 * DAY, changes: 12 };
/** Misreads that have gone on for more readings than this give no cause to doubt the readings before them. */
const LONGEST_RECONSIDERED = 8;
/** How much each further leap, and each ordinary rise, speaks against the counter ever coming back. */
const LEAP_WAIT = 3;
const RISE_WAIT = 4.5;
/** A step among misreads that costs less than this is an ordinary rise. */
const ORDINARY = 2;

/** The reading is the first of some misreads. */
export function startSkip(step: Step): Explanation {
  const { from, reading, rise, habits } = step;
  const change = scaleChange(step);
  const skip: Skip = {
    count: 1,
    entry: rise,
    entryCost: Math.min(step.useCost, COST.higherBase),
    scale: change && change.cost < ORDINARY ? change.scale : from.scale,
    furthest: reading.amount,
    rise: 0,
    rises: 0,
    jumps: 0,
    wild: 0,
    fits: 0,
    lastFit: step.value,
    // A step that would be believed at once is not held back only because this counter has misread before.
    wait: habits.misread && step.useCost <= DOUBTFUL ? COST.misread : 0,
  };
  return { ...from, cost: from.cost + entryCostOf(step), habits, skip };
}

function entryCostOf({ habits }: Step): number {
  return habits.misread ? COST.repeat : COST.misread;
}

/** The explanations that follow from one that is leaving readings out: the counter is back, or is still off. */
export function afterSkip(step: Step, skipped: Skip): (Explanation | undefined)[] {
  const { hint } = step;
  const { skip, inner, innerCost } = withInnerStep(step, skipped);
  const isJump = innerCost >= ORDINARY;
  const mayEnd = step.useCost < Infinity && canEnd(step, skip, inner, innerCost);
  const back = mayEnd ? comeBack(step, skip, innerCost) : undefined;
  const moves = !isJump ? [] : hint?.says === 'glitch' ? [newBase] : [newBase, reset, rollover, rescale];
  const ends = moves.map((move) => move(step));
  for (const end of ends)
    if (end) end.cost += lengthCost(skip) + COST.repeat * Math.min(3, skip.rises) + LEAP_WAIT * skip.jumps;
  const isOver = step.time > LONGEST_MISREAD.time && skip.rises + skip.jumps >= LONGEST_MISREAD.changes;
  if (isOver || hint?.says === 'real') return [back, ...ends, undefined];
  return [back, ...ends, goOn(step, skip, inner, isJump, back !== undefined && isJump && step.useCost === 0)];
}

/** Misreads end in a jump, or by passing the old value. Time alone does not make a jump that stays into usage. */
function canEnd({ from, previous, profile, value }: Step, skip: Skip, inner: number, innerCost: number): boolean {
  const isJump = innerCost >= ORDINARY;
  if (profile.isNet) return isJump && (inner * skip.entry < 0 || skip.jumps > 0);
  if (scaled(previous.amount, from.scale) < value) return true;
  if (skip.entry < 0) return isJump || (innerCost > 0 && inner >= -skip.entry);
  // The true counter can overtake a value that is stuck too high.
  return inner < 0 || (isJump && skip.count > 1 && skip.rises + skip.jumps === 0 && skip.entryCost > DOUBTFUL);
}

/** Readings that count on at face value only happened to look like a wrong scale. */
function withInnerStep(step: Step, skip: Skip): { skip: Skip; inner: number; innerCost: number } {
  const [inner, innerCost] = innerStep(step, skip.scale);
  if (skip.scale === 0 || innerCost < ORDINARY) return { skip, inner, innerCost };
  const [plain, plainCost] = innerStep(step, 0);
  if (plainCost >= ORDINARY) return { skip, inner, innerCost };
  return { skip: { ...skip, scale: 0, jumps: skip.jumps + skip.rises }, inner: plain, innerCost: plainCost };
}

/** The step between two readings that are both left out, and what it would cost as usage. */
function innerStep(step: Step, scale: number): [rise: number, cost: number] {
  const { reading, previous, profile } = step;
  const rise = scaled(reading.amount, scale) - scaled(previous.amount, scale);
  return [rise, rise < 0 && !profile.isNet ? Infinity : useCost(step, rise, reading.start - previous.start)];
}

function goOn(step: Step, skip: Skip, inner: number, isJump: boolean, fits: boolean): Explanation {
  const { from, reading, previous } = step;
  const next = { ...skip, count: skip.count + 1, fits: 0 };
  // Leaving out good readings is as much to assume as a new misread: two in a row, or one between any two bad ones.
  let cost =
    skip.fits > 0 && !isJump
      ? COST.misread * order(skip)
      : skip.fits === 2 && step.rise * inner > 0
        ? COST.repeat + 0.1
        : 0;
  if (fits) {
    const sinceFit = step.next - skip.lastFit;
    next.fits = sinceFit >= 0 && useCost(step, sinceFit, 3 * (reading.start - previous.start)) === 0 ? 2 : 1;
    next.lastFit = step.next;
  }
  if (Math.abs(reading.amount - from.value) > Math.abs(skip.furthest - from.value)) next.furthest = reading.amount;
  if (isJump) {
    next.jumps++;
    if (inner > 0 || useCost(step, inner, reading.start - previous.start) >= ORDINARY) next.wild++;
    cost += (inner < 0 ? COST.innerFall : COST.innerLeap) * order(next);
    const isOnItsWayBack = inner * step.rise < 0;
    next.wait += isOnItsWayBack ? 0 : LEAP_WAIT;
  } else if (inner !== 0) {
    next.rise += inner;
    next.rises++;
    next.wait += RISE_WAIT;
  }
  return { ...from, cost: from.cost + cost, habits: step.habits, skip: next };
}

/**
 * From 1 for misreads that mostly count or stand still, to 0 for a value that keeps jumping or finds its way back in many
 * steps. The second is one fault and not many, and what looks like counting in it is chance.
 */
function order({ count, jumps }: Skip): number {
  return jumps === 0 ? 1 : Math.min(1, Math.max(0, (1.5 * (count - jumps)) / jumps - 0.5));
}

/** Misreads that keep changing are rarer than one that sticks. */
export function lengthCost({ rises }: Skip): number {
  return Math.min(2.5, 0.8 * Math.log1p(rises));
}

/** The counter is back, and what it rose across the misreads is usage. `exitCost` is that of believing the step back. */
function comeBack(step: Step, skip: Skip, exitCost: number): Explanation {
  const { from, reading, previous, rise, profile } = step;
  const rest = rise - skip.rise;
  const cost = step.useCost + lengthCost(skip) + unexplainedCost(step, skip) + mismatchCost(step, skip, exitCost);
  const follows = skip.rises > 0 && skip.jumps === 0 && (rest >= 0 || profile.isNet);
  const keepsShape = follows && useCost(step, rest, 2 * (reading.start - previous.start)) < ORDINARY;
  const fields: Partial<Finding> = keepsShape ? { booking: 'follow', rest } : { booking: 'spread' };
  const kind = skip.scale === from.scale ? 'misread' : 'scale';
  const finding = step.finding(kind, { ...fields, amount: rise, innerScale: skip.scale });
  const error = skip.furthest - from.value;
  if (isHabitual(step.habits, error)) finding.isLarge = false;
  return step.found(cost, finding, { habits: { ...step.habits, misread: reading.start, error } });
}

/** The cost of what misreads that end here would leave unexplained. */
function unexplainedCost(step: Step, skip: Skip): number {
  const { from, previous, pace, profile, value } = step;
  const rest = step.rise - skip.rise;
  let cost = 0;
  // Rises that the true counter did not make are each a further misread. After a reset or a rollback they are usage.
  if (rest < -(resolutionOf(pace, profile, value) + 1) / 2 && !profile.isNet)
    cost += Math.min(10, (skip.wild > skip.rises / 2 ? order(skip) : COST.innerRise) * skip.rises);
  // The way back must undo the way out. As far as it does not, a jump still needs explaining.
  const hidden = skip.rises === 0 ? 2 * meanOf(pace) * step.time : 0;
  const remains = Math.min(1, Math.max(0, Math.abs(rest) - hidden) / Math.abs(skip.entry));
  if (skip.entry > 0 || profile.isNet) return cost + remains * skip.entryCost;
  if (skip.rises === 0) return cost;
  if (scaled(previous.amount, from.scale) >= value) cost += remains * COST.higherBase;
  // A young counter that counts on from near zero has been reset.
  const isYoung = skip.furthest < from.value / 2 && value < 3 * DAY * meanOf(pace);
  return cost + (isYoung ? COST.repeat : 0);
}

/** Negative where the way back lands so close to where the counter should be that it is hardly chance. */
function mismatchCost(step: Step, skip: Skip, exitCost: number): number {
  const { from, reading, previous, pace } = step;
  const off = Math.abs(skip.jumps > 0 ? step.rise : step.rise - skip.rise);
  const usual = 2 * meanOf(pace) * (reading.start - previous.start);
  const jump = Math.abs(skip.entry < 0 ? step.next - scaled(previous.amount, from.scale) : skip.entry);
  const mismatch = Math.log((Math.max(off, usual) + 1) / (jump + 1));
  const isSimple = skip.rises + skip.jumps === 0;
  // Zero is where every reset goes, so to come back to it proves nothing.
  if (from.value === 0) return COST.repeat;
  if (isSimple && off === 0) return -2;
  // Two ordinary steps that cancel are easily a coincidence, unless they do so closely and soon.
  if ((skip.entry > 0 ? skip.entryCost : exitCost) === 0)
    return mismatch < -2.3 && skip.count <= 20 ? 0 : Math.min(2, skip.rises);
  return Math.max(skip.jumps > 0 && skip.entry < 0 ? -4 : -2, Math.min(isSimple ? 0 : 1.5, mismatch));
}

/**
 * The counter fell, so perhaps it is the readings before that were too high, though they looked ordinary. Takes back the
 * explanation's last plain steps, to the last reading that the new one suits and to the last rise as large as the fall.
 */
export function reconsider(step: Step, readings: readonly Entry[], index: number): Explanation[] {
  const { from, reading } = step;
  const fall = from.value - reading.amount;
  const starts = new Set<number>();
  const believed = index - 1 - (from.skip?.count ?? 0);
  if (index - believed > LONGEST_RECONSIDERED) return [];
  for (let first = believed; first > Math.max(believed - from.calm, index - LOOK_BACK); first--) {
    const before = readings[first - 1].amount;
    if (before > reading.amount) continue;
    if (starts.size === 0) starts.add(first);
    if (readings[first].amount - before < fall) continue;
    starts.add(first);
    break;
  }
  const paid = from.skip ? entryCostOf(step) : 0;
  return [...starts].flatMap((first) => {
    const { start: at, amount: value } = readings[first - 1];
    const stepTo = (explanation: Explanation, to: number): Step =>
      new Step(explanation, readings[to], readings[to - 1], step.profile);
    const pace = from.beforePeak && from.beforePeak.at > at ? from.beforePeak.pace : from.pace;
    let skipping: Explanation | undefined = startSkip(
      stepTo({ ...from, at, value, pace, cost: from.cost - paid, skip: undefined }, first),
    );
    for (let to = first + 1; to < index && skipping?.skip; to++)
      skipping = afterSkip(stepTo(skipping, to), skipping.skip).at(-1);
    return skipping?.skip ? [comeBack(stepTo(skipping, index), skipping.skip, 0)] : [];
  });
}

/** What it costs to say, for now, that the counter is still off. It grows as long as the counter does not come back. */
export function waitingCost(explanation: Explanation, now: number): number {
  const { skip } = explanation;
  if (!skip || skip.count === 1) return skip?.wait ?? 0;
  const time = now - explanation.at;
  // A sender that has no value says 0 for hours, and that time is a gap and not a time without usage.
  return skip.wait + (skip.entry > 0 ? evidenceOfTime(time) : time / (6 * HOUR));
}
