import { DAY, MINUTE } from '../time.ts';
import { assumedCost, COST, catchUpCost, DOUBTFUL, isResetTime, moduliAbove, useCost } from './costs.ts';
import { type Explanation, scaled } from './explanation.ts';
import type { Finding } from './finding.ts';
import { isLarge, lastDigitOf, meanOf, resolutionOf, risesOf } from './pace.ts';
import type { Step } from './step.ts';

/** One way to believe a reading that is no plain step from the last believed one. Undefined where it does not apply. */
export type Move = (step: Step) => Explanation | undefined;

/** The counter started over from zero, and has since counted what it shows. */
export const reset: Move = (step) => {
  const { reading, time, next, habits, profile, hint } = step;
  const isStated = hint?.says === 'restart';
  if (next < 0 || (step.rise >= 0 && !isStated)) return undefined;
  const isDaily = isResetTime(reading.start, time, habits.reset);
  // A logger that starts again misses a reading or two.
  const isExpected = isDaily || (profile.restartsAtZero && time >= 1.5 * step.rhythm);
  const event = isExpected ? COST.repeat / 2 : !habits.reset ? COST.reset : (habits.isDaily ? 2 : 1) * COST.repeat;
  // At a first reset, a count that is large for one step is more likely what a replacement came with.
  const amount = (habits.reset || isExpected ? 1 : 1.6) * assumedCost(step, next, time);
  const finding = step.finding('reset', { booking: 'spread', amount: next, isLarge: false });
  const changes = { habits: { ...habits, reset: reading.start, isDaily } };
  return step.found(isStated ? useCost(step, next, time) : event + amount, finding, changes);
};

/** The register was full and went on from zero; or a net one ran back past zero. */
export const rollover: Move = (step) => {
  const { from, reading, time, habits, profile } = step;
  const isForward = step.rise < 0;
  const top = isForward ? from.value : reading.amount;
  if (top <= 0 || (!isForward && !profile.isNet)) return undefined;
  let best = { cost: Infinity, modulus: 0, amount: 0 };
  for (const { modulus, odds } of moduliAbove(top, profile)) {
    const size = scaled(modulus, from.scale);
    const amount = step.rise + (isForward ? size : -size);
    const event = modulus === habits.modulus ? COST.repeat : COST.reset;
    const chance = chanceOfRollover(step, size, scaled(modulus - top, from.scale), odds);
    // Few registers are so small that they are full within days.
    const small = Math.min(3, 1.5 * Math.max(0, Math.log((7 * DAY * meanOf(step.pace)) / size)));
    const cost =
      Math.max(1, event + chance) + Math.max(habits.reset ? COST.repeat : 0, small) + assumedCost(step, amount, time);
    if (cost < best.cost) best = { cost, modulus, amount };
  }
  const finding = step.finding('rollover', { booking: 'spread', amount: best.amount, isLarge: false });
  return step.found(best.cost, finding, { habits: { ...habits, rollover: reading.start, modulus: best.modulus } });
};

/** A reset can come at any value. The less was `left` of a register of this size, the less a rollover is mere chance. */
function chanceOfRollover(
  { pace, profile, value, reading, time }: Step,
  size: number,
  left: number,
  odds: number,
): number {
  const resolution = resolutionOf(pace, profile, value);
  // A reset often shows exactly zero. A rollover seldom does, but from the register's last step.
  const atZero = reading.amount === 0 && left > 2 * resolution ? 10 : 1;
  const nearness = Math.max(left, meanOf(pace) * time, resolution) / size;
  return Math.max(odds > 15 ? -1.5 : -3, Math.log(odds * atZero * nearness));
}

/** The power of ten by which the reading would follow on from the last believed one, and what that costs. */
export function scaleChange(step: Step): { scale: number; amount: number; cost: number } | undefined {
  const { from, reading, value, time } = step;
  if (value <= 0 || reading.amount <= 0) return undefined;
  const scale = Math.round(Math.log10(value / reading.amount)) || 0;
  if (scale === from.scale || Math.abs(scale) > 6) return undefined;
  const rise = scaled(reading.amount, scale) - value;
  // A reading in a larger unit has lost its last digits.
  const lost = Math.max(scaled(lastDigitOf(reading.amount), scale), scaled(lastDigitOf(from.value), from.scale));
  const rounding = Math.min(lost, value / 1000);
  if (rise < -rounding && !step.profile.isNet) return undefined;
  const beyond = Math.max(0, Math.abs(rise) - rounding);
  // The smaller the step is beside the value, the less it is chance that the digits fit.
  const share = Math.max(beyond, rounding, meanOf(step.pace) * time) / value;
  const chance = Math.max(-3, 2.5 * Math.log(share / 0.01));
  // On a counter that holds only days of usage, ordinary steps and resets often change the number of digits.
  const isYoung = step.habits.reset > 0 || value < 3 * DAY * meanOf(step.pace);
  return {
    scale,
    amount: step.profile.isNet ? rise : Math.max(0, rise),
    cost: (isYoung ? Math.max(2, chance) : chance) + assumedCost(step, beyond, time),
  };
}

/** From now on the readings are off by a power of ten, or are right again. */
export const rescale: Move = (step) => {
  const change = scaleChange(step);
  if (!change) return undefined;
  const { scale, amount } = change;
  // If the pace so far is one that no home has, it is the old scale that was wrong.
  const isCorrection = scale > 0 && meanOf(step.pace) > 4 * step.profile.ordinaryRate;
  const cost =
    Math.max(COST.repeat, (scale === 0 ? COST.reset : COST.scale) + change.cost) + (isCorrection ? COST.higherBase : 0);
  return step.found(cost, step.finding('scale', { booking: 'spread', amount, scale, isLarge: scale !== 0 }));
};

/** The register stood still while usage went on, and has now caught up. */
export const catchUp: Move = (step) => {
  const { from, reading, rise, habits, hint } = step;
  const time = reading.start - from.roseAt;
  if (from.roseAt === from.at || step.useCost === 0 || (rise < 0 && !step.profile.isNet)) return undefined;
  const isRepeat = habits.catchUp > 0;
  // Zero is what a sender says before it has a value.
  const cost =
    catchUpCost(step, Math.abs(rise), time, habits.catchUp === from.roseAt) + (from.value === 0 ? COST.misread : 0);
  const fields: Partial<Finding> = { start: from.roseAt, booking: 'spread', amount: rise };
  const finding = step.finding('catch_up', isRepeat ? { ...fields, isLarge: false } : fields);
  const doubt = cost > DOUBTFUL && hint?.says !== 'real' ? step.doubtAbout(from.roseAt, cost) : from.doubt;
  return step.found(cost, finding, { habits: { ...habits, catchUp: reading.start }, doubt });
};

/** The counter counts on from another value, and what was used in this one step cannot be known. */
export const newBase: Move = (step) => {
  const { from, rise, hint, pace } = step;
  if (rise === 0) return undefined;
  if (hint?.says === 'switch') return step.found(COST.switch, step.finding('new_base', { scale: 0, isLarge: false }));
  // The owner says that the step is no usage. Whether the counter comes back is still open.
  if (hint?.says === 'glitch') return step.found(COST.rollback, step.finding('new_base', { scale: 0 }));
  // Zero is what a sender says before it has a value.
  if (from.value === 0 && risesOf(pace) === 0)
    return step.found(COST.rollback, step.finding('new_base', { isLarge: false }));
  const isNear = -rise < step.value / 2 && (risesOf(pace) === 0 || -rise < 40 * DAY * meanOf(pace));
  if (rise > 0 || step.profile.isNet || !isNear) {
    const cost = rise > 0 || step.profile.isNet ? COST.higherBase : COST.lowerBase;
    return step.found(cost + unrest(from), step.finding('new_base', { scale: 0 }));
  }
  const last = from.findings.at(-1);
  const goesOnFalling = !from.skip && from.calm === 0 && (last?.kind === 'rollback' || last?.kind === 'backwards');
  if (!last || !goesOnFalling || useCost(step, rise, step.time) > DOUBTFUL)
    return step.found(COST.rollback + unrest(from), step.finding('rollback'));
  const finding: Finding = { ...last, kind: 'backwards', end: step.reading.start, seen: step.reading.amount };
  // Only the owner can say that the meter is net, so they are asked early.
  finding.isLarge = isLarge(10 * (last.before - finding.seen), pace, step.profile);
  return step.found(COST.repeat, finding, { findings: [...from.findings.slice(0, -1), finding] });
};

/** A counter that has only just misread is more likely at it again than to have changed for good. */
function unrest({ last }: Explanation): number {
  return last === 'misread' || last === 'jitter' || last === 'rollback' ? 4 : 0;
}

/** A reading a little below the last believed one is noise, and the counter stays where it was. */
export const jitter: Move = (step) => {
  const { from, reading, rise, pace, profile } = step;
  const last = from.findings.at(-1);
  const goesOn = from.last === 'jitter' && last?.kind === 'jitter' && step.previous.amount < from.value;
  const resolution = resolutionOf(pace, profile, step.value);
  // A counter that has lately been off by a few digits is noisy in more than its last one.
  const isNoisy = from.last === 'jitter' || (step.habits.misread > 0 && Math.abs(step.habits.error) <= 10 * resolution);
  const slight = Math.max(resolution + 1, 5 * MINUTE * meanOf(pace));
  const noise = isNoisy ? Math.max(slight, 10 * resolution + 1) : slight;
  const isLow = rise < 0 && -rise <= noise && -rise < step.value / 4;
  if (profile.isNet || (!isLow && !(goesOn && rise >= 0))) return undefined;
  const amount = Math.max(0, rise);
  const finding = step.finding('jitter', { booking: 'level', amount, rest: amount, skipped: 1, isLarge: false });
  const findings = goesOn ? from.findings.slice(0, -1) : from.findings;
  if (goesOn) {
    const seen = Math.min(last.seen, reading.amount);
    Object.assign(finding, { start: last.start, seen, skipped: last.skipped + (isLow ? 1 : 0) });
  }
  const isSame = reading.amount === step.previous.amount;
  const cost = !isLow ? step.useCost : isSame ? 0 : -rise <= slight ? COST.jitter : COST.repeat;
  const value = isLow ? from.value : reading.amount;
  return step.found(cost, finding, { value, findings: [...findings, finding] });
};
