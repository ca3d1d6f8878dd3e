import type { Entry } from '../metering/reading.ts';
import { MINUTE, SECOND } from '../metering/time.ts';
import { commonStep } from '../metering/validation/pace.ts';

/** A rise over this many of the register's steps is right to about a tenth. */
const ENOUGH_STEPS = 8;
/** Over less time, the moments at which the readings were taken are too unsure. */
const ENOUGH_TIME = 55 * SECOND;
/** A counter's only rise shows its rate if it took at least this long. */
const LONE_RISE_TIME = 5 * MINUTE;

/**
 * A counter's present rate in millionths a millisecond, from its latest steps (in order of time); undefined where they
 * cannot show it. A register counts in steps, so its last rise alone says little: it may be nothing, or far too much.
 * Below `negligible`, a rate that is too low to move the register counts as zero. `resolution` gives the register's step.
 */
export function counterRate(steps: readonly Entry[], negligible: number, resolution: () => number): number | undefined {
  const broken = steps.findLastIndex((step, index) => index > 0 && steps[index - 1].end !== step.start);
  const recent = steps.slice(Math.max(0, broken));
  const rises = recent.filter(({ amount }) => amount > 0);
  const end = recent[recent.length - 1].end;
  if (rises.length === 0) {
    const time = end - recent[0].start;
    return time >= ENOUGH_TIME && resolution() / time <= 3 * negligible ? 0 : undefined;
  }

  const size = rises.reduce((step, { amount }) => commonStep(step, amount), rises[0].amount);
  const still = end - rises[rises.length - 1].end;
  const rate = rateUpToLast(rises, size, recent.length === 1);
  // At that rate the register need not have moved again yet.
  if (rate !== undefined && rate * still < 2 * size) return rate;
  if (still < ENOUGH_TIME) return rate;
  const hasStopped = rate !== undefined && rate * still >= ENOUGH_STEPS * size;
  return hasStopped || size / still <= negligible ? 0 : undefined;
}

/** The mean rate over the last rises, as far back as it takes and as long as the usage went on. */
function rateUpToLast(rises: readonly Entry[], size: number, isOnlyStep: boolean): number | undefined {
  const { end } = rises[rises.length - 1];
  let [amount, count, longest, start] = [0, 0, 0, end];
  for (let index = rises.length - 1; index >= 0; index--) {
    const rise = rises[index];
    const pause = rise.start - (rises[index - 1]?.end ?? -Infinity);
    // A slow register pauses between single steps. Before a larger rise, or a far longer pause, the usage had stopped.
    const isFirst = pause > 0 && (index === 0 || rise.amount > 1.5 * size || (count > 0 && pause > 2 * longest));
    // When the register began to work towards a lone step is not known.
    if (isFirst && rise.amount < 1.5 * size && (rises[index + 1]?.start ?? rise.end) > rise.end) break;
    start = isFirst ? rise.start : rises[index - 1].end;
    [amount, count, longest] = [amount + rise.amount, count + 1, Math.max(longest, rise.end - start)];
    if (amount >= ENOUGH_STEPS * size && end - start >= ENOUGH_TIME) return amount / (end - start);
    if (isFirst) break;
  }
  // With few steps of the register it takes several rises, or one that is the mean over some minutes.
  const isLone = isOnlyStep && end - start >= LONE_RISE_TIME;
  return isLone || (count >= 2 && end - start >= 2 * ENOUGH_TIME) ? amount / (end - start) : undefined;
}
