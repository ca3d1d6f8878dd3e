import type { Entry } from '../reading.ts';
import { COST, DOUBTFUL } from './costs.ts';
import { type Explanation, firstExplanation, isHabitual } from './explanation.ts';
import {
  type Finding,
  findingOf,
  type Hint,
  hintFinder,
  isSameFinding,
  NO_FINDINGS,
  type Validator,
} from './finding.ts';
import { afterSkip, lengthCost, reconsider, startSkip, waitingCost } from './misreads.ts';
import { catchUp, jitter, newBase, rescale, reset, rollover } from './moves.ts';
import { isLarge, peakOf, resolutionOf } from './pace.ts';
import type { Profile } from './profile.ts';
import { Step } from './step.ts';

/** An explanation that costs this much more than the best is dropped, and so are all but the cheapest few of those that
 * believe the newest reading, and of those that leave it out. */
const BEAM = { width: 22, size: 5 };
/** A step that costs less than this starts no other explanation. If the counter falls later, it is looked at again. */
const UNREMARKABLE = 0.5;

export interface CounterState {
  /** Cheapest first. */
  explanations: Explanation[];
}

/**
 * Finds the most plausible explanation of a counter's readings: a shortest path through them, whose moves are to use a
 * step, skip some readings, or assume an event such as a reset. It carries the few cheapest explanations along, and a
 * finding is final once they all agree on it. docs/validation.md explains it to owners.
 */
export class CounterValidator implements Validator<CounterState> {
  private explanations: Explanation[];
  private newest: number;
  private readonly hintOn: (from: number, to: number) => Hint | undefined;

  constructor(
    private readonly profile: Profile,
    hints: readonly Hint[],
    state: CounterState = { explanations: [] },
    /** The time of the last reading that the state has taken. */
    newest = 0,
  ) {
    this.explanations = state.explanations;
    this.newest = newest;
    this.hintOn = hintFinder(hints);
  }

  take(readings: readonly Entry[], index: number): readonly Finding[] {
    const reading = readings[index];
    this.newest = reading.start;
    if (this.explanations.length === 0) {
      this.explanations = [firstExplanation(reading.start, reading.amount)];
      return NO_FINDINGS;
    }
    const previous = readings[index - 1];
    const hint = this.hintOn(previous.start, reading.start);
    const rhythm = index > 1 ? previous.start - readings[index - 2].start : Infinity;
    const next: Explanation[] = [];
    for (const explanation of this.explanations) {
      const step = new Step(explanation, reading, previous, this.profile, hint, rhythm);
      for (const one of follow(step, readings, index)) if (one && one.cost < Infinity) next.push(one);
    }
    this.explanations = prune(next, reading.start);
    return this.takeAgreed();
  }

  open(): Finding[] {
    let best: Explanation | undefined;
    let lowest = Infinity;
    for (const explanation of this.explanations) {
      const cost = explanation.cost + waitingCost(explanation, this.newest);
      if (cost < lowest) [best, lowest] = [explanation, cost];
    }
    if (!best) return [];
    const { findings, doubt, skip, at, value, scale, pace, habits } = best;
    const open = findings.map((finding): Finding => {
      const isHeld = doubt && finding.start >= doubt.since && (finding.kind === 'jump' || finding.kind === 'catch_up');
      return isHeld ? { ...finding, kind: 'held', booking: 'gap', amount: 0 } : finding;
    });
    if (!skip) return open;
    const fields = { before: value, seen: skip.furthest, skipped: skip.count, scale };
    const large = !isHabitual(habits, skip.furthest - value) && isLarge(skip.furthest - value, pace, this.profile);
    return [...open, findingOf('held', { start: at, end: this.newest }, { ...fields, isLarge: large })];
  }

  peak(): number {
    return this.explanations.length > 0 ? peakOf(this.explanations[0].pace) : 0;
  }

  /** The step by which the register counts, as far as it has shown that. */
  resolution(): number {
    const [best] = this.explanations;
    return best ? resolutionOf(best.pace, this.profile, best.value) : this.profile.coarsestStep;
  }

  state(): CounterState {
    return { explanations: this.explanations };
  }

  /** Takes out the oldest findings on which all explanations agree, but for one that the next reading may extend. */
  private takeAgreed(): readonly Finding[] {
    const { explanations } = this;
    const { findings } = explanations[0];
    if (findings.length === 0) return NO_FINDINGS;
    const isFinal = (finding: Finding, index: number): boolean =>
      explanations.every(
        (other) =>
          index < other.findings.length &&
          isSameFinding(other.findings[index], finding) &&
          finding.end < other.at &&
          finding.end <= (other.doubt?.since ?? Infinity),
      );
    const open = findings.findIndex((finding, index) => !isFinal(finding, index));
    const agreed = open < 0 ? findings : findings.slice(0, open);
    if (agreed.length > 0) for (const other of explanations) other.findings = other.findings.slice(agreed.length);
    return agreed;
  }
}

/** Every explanation that follows from one, given one more reading. */
function follow(step: Step, readings: readonly Entry[], index: number): (Explanation | undefined)[] {
  const { from, hint, useCost, rise } = step;
  // While the counter is a little below its believed value, the way back up is part of that finding.
  const isLow = step.previous.amount < from.value;
  if (useCost === 0 && !from.skip && !hint && !isLow) return [step.used(0)];
  const second = rise < 0 && !step.profile.isNet && hint?.says !== 'real' ? reconsider(step, readings, index) : [];
  if (from.skip) return [...afterSkip(step, from.skip), ...second];
  if (hint?.says === 'real') return followAsReal(step, hint);
  const isRefused = hint?.says === 'glitch' && useCost > 0;
  const stated = hint?.says === 'restart' ? COST.higherBase : 0;
  const used =
    isRefused || useCost === Infinity ? undefined : isLow && useCost <= DOUBTFUL ? jitter(step) : step.used(useCost);
  if (used) used.cost += stated;
  if (useCost === 0 && !stated) return [used];
  if (useCost < UNREMARKABLE && !hint) return [used, catchUp(step)];
  const others = [used, startSkip(step), newBase(step), rescale(step), rise < 0 ? jitter(step) : undefined, ...second];
  if (hint?.says === 'glitch' || hint?.says === 'switch') return others;
  return [...others, catchUp(step), reset(step), rollover(step)];
}

/** The owner says that the counter really showed these readings. */
function followAsReal(step: Step, { about }: Hint): (Explanation | undefined)[] {
  const { rise, profile, useCost } = step;
  // Readings that were taken for a wrong scale are the right ones, so the jump to them is no usage.
  const digitsMoved = Math.abs(Math.log10(step.reading.amount / step.from.value)) > 0.5;
  if (about === 'scale' && digitsMoved) return [step.found(0, step.finding('new_base', { scale: 0, isLarge: false }))];
  if (rise < 0 && !profile.isNet) return [reset(step), rollover(step), newBase(step)];
  const caughtUp = catchUp(step);
  const isSpread = caughtUp && (about === 'catch_up' || caughtUp.cost - step.from.cost < useCost);
  // Without plain steps to its name, it cannot be taken back when the counter falls later.
  return [isSpread ? { ...caughtUp, cost: step.from.cost } : { ...step.used(0), calm: 0 }];
}

/** Keeps the explanations that may yet turn out the best, cheapest first, with the best so far at a cost of 0. */
function prune(candidates: Explanation[], now: number): Explanation[] {
  if (candidates.length === 1) {
    candidates[0].cost = 0;
    return candidates;
  }
  const leastCost = ({ cost, skip }: Explanation): number => cost + (skip ? lengthCost(skip) : 0);
  candidates.sort((a, b) => leastCost(a) - leastCost(b));
  const lowest = Math.min(...candidates.map((candidate) => candidate.cost + waitingCost(candidate, now)));
  const kept: Explanation[] = [];
  const isRising = ({ doubt, skip }: Explanation): boolean => !skip && doubt?.lastAt === now;
  for (const candidate of candidates) {
    candidate.cost -= lowest;
    // One explanation that believes the newest reading always stays, for when the counter never comes back. So does one
    // that believes a run of leaps, since a meter can really become many times faster.
    const isNeeded = isRising(candidate)
      ? !kept.some((other) => isRising(other) && peakOf(other.pace) >= peakOf(candidate.pace))
      : !candidate.skip && kept.every(({ skip }) => skip);
    const hasRoom =
      kept.filter(({ skip }) => !skip === !candidate.skip).length < BEAM.size && candidate.cost <= BEAM.width;
    if (isNeeded || (hasRoom && !kept.some((other) => outdoes(other, candidate, now)))) kept.push(candidate);
  }
  return kept;
}

/** Whether `a`, which is no costlier, will stay ahead of `b` whatever readings come. */
function outdoes(a: Explanation, b: Explanation, now: number): boolean {
  if (a.at !== b.at || a.value !== b.value || a.scale !== b.scale || !a.skip !== !b.skip) return false;
  if (b.keepUntil <= now && b.keepFor === 0) return true;
  const isFaster = peakOf(b.pace) > 1.5 * peakOf(a.pace);
  const hasHabit = (['reset', 'misread', 'catchUp', 'rollover'] as const).some(
    (habit) => b.habits[habit] > 0 && a.habits[habit] === 0,
  );
  const isFalling = b.calm === 0 && b.last !== a.last && (b.last === 'rollback' || b.last === 'backwards');
  return b.cost - a.cost >= (isFaster ? BEAM.width : hasHabit || isFalling ? COST.rollback : 0);
}
