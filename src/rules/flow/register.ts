import type { Entry } from '../../metering/reading.ts';
import { MINUTE } from '../../metering/time.ts';

/** The step is learnt from this many of the newest rises. */
const RISES = 60;
/** What is seen this often is no accident. */
const ENOUGH = 3;
/** A rise may miss a whole number of steps by this share of a step, as it does after a conversion of units. */
const TOLERANCE = 0.06;
/** A rise of more steps than this says nothing of their size. */
const MOST_STEPS = 40;
/** No sender's pace lies between a quarter of an hour and an hour. A reading that took that long waited for a step. */
const BETWEEN_PACES = { min: 17 * MINUTE, max: 55 * MINUTE };

/** How a meter counts and reports. */
export interface Register {
  /** The least that it can rise by, in millionths of the meter's unit. Undefined if its readings do not show that. */
  step: number | undefined;
  /**
   * For a meter that reports only changes, how long before a reading its rise may have begun: a rise of one step, and
   * of several. Until then the register stood still. For any other meter this is Infinity.
   */
  delay: { ofOneStep: number; ofSeveral: number };
}

/** A rise of the register, in whole millionths of the meter's unit. */
interface Rise {
  amount: number;
  /** Whether the register stood still before it. */
  followsWait: boolean;
}

/**
 * What a meter's newest segments show of its register. Its step is the largest amount of which the rises are whole
 * multiples. `isFinal` is false if older segments could show more.
 */
export function learnRegister(segments: readonly Entry[]): Register & { isFinal: boolean } {
  const rises = risesOf(segments);
  let step = stepOf(rises.slice(-RISES));
  for (let count = RISES; step === 'too alike' && count < rises.length; count *= 4)
    step = stepOf(rises.slice(-4 * count));
  return {
    step: typeof step === 'number' ? step : undefined,
    delay: delayOf(segments),
    isFinal: rises.length >= RISES / 3 && step !== 'too alike',
  };
}

/** A meter that reports only changes never repeats a value. */
function delayOf(segments: readonly Entry[]): Register['delay'] {
  const newest = segments.slice(-RISES);
  if (newest.length < ENOUGH || newest.some(({ amount }) => amount === 0))
    return { ofOneStep: Infinity, ofSeveral: Infinity };
  const lengths = newest.map(lengthOf).sort((a, b) => a - b);
  const short = lengths[Math.floor(lengths.length / 10)];
  // If it is polled, and passed on when it has changed, it reports at multiples of the polling pace.
  const pace = short < BETWEEN_PACES.min ? commonStep(lengths, short, short / 6) : undefined;
  const usual = Math.max(short, MINUTE);
  return { ofOneStep: Math.max(pace ?? 0, MINUTE), ofSeveral: waitsForUse(segments, usual) ? usual : Infinity };
}

/** Whether much of the time lies in long readings with little flow. Where readings are merely lost, the flow is the same. */
function waitsForUse(segments: readonly Entry[], usualLength: number): boolean {
  const [long, brief] = [
    { time: 0, amount: 0 },
    { time: 0, amount: 0 },
  ];
  for (const segment of segments) {
    const sum = lengthOf(segment) > 2.5 * usualLength ? long : brief;
    sum.time += lengthOf(segment);
    sum.amount += segment.amount;
  }
  return long.time > brief.time / 4 && long.amount / long.time < brief.amount / brief.time / 4;
}

function lengthOf({ start, end }: Entry): number {
  return end - start;
}

function risesOf(segments: readonly Entry[]): Rise[] {
  const rises: Rise[] = [];
  segments.forEach(({ start, end, amount }, index) => {
    if (amount <= 0) return;
    const [before, length] = [segments[index - 1], end - start];
    const tookLong =
      (before !== undefined && length > 1.5 * (before.end - before.start)) ||
      (length > BETWEEN_PACES.min && length < BETWEEN_PACES.max);
    rises.push({ amount, followsWait: before?.amount === 0 || tookLong });
  });
  return rises;
}

/** The rises are `too alike` if they could come from registers of many steps, and `stepless` if they fit none. */
function stepOf(rises: readonly Rise[]): number | 'too alike' | 'stepless' {
  if (rises.length < ENOUGH) return 'too alike';
  const amounts = rises.map(({ amount }) => amount).sort((a, b) => a - b);
  const distinct = [...new Set(amounts)];
  const differences = [...new Set(distinct.slice(1).map((amount, index) => amount - distinct[index]))];
  // The step is one of the smallest rises or, if the register is read seldom, the difference between two rises.
  const candidates = [...distinct.slice(0, ENOUGH), ...differences.sort((a, b) => a - b).slice(0, RISES)];
  const isWaitedFor = (step: number): boolean =>
    rises.filter(({ amount, followsWait }) => followsWait && Math.round(amount / step) === 1).length >= ENOUGH;

  for (const candidate of candidates.sort((a, b) => b - a)) {
    const step = commonStep(amounts, candidate, TOLERANCE * candidate);
    if (step === undefined) continue;
    // Rounding blurs a step: a gallon is 4, 4, 3, 4 in whole litres.
    const [low, high] = distinct.map((amount) => Math.round(amount / step));
    const blurred = low >= 2 && high === low + 1 ? fitBlurred(amounts, step, low) : undefined;
    if (blurred && isWaitedFor(blurred)) return blurred;
    // Equal rises without a wait between them are a steady flow on any register.
    const others = amounts.filter((amount) => Math.round(amount / step) !== 1);
    return others.length >= ENOUGH || isWaitedFor(step) ? step : 'too alike';
  }
  return 'stepless';
}

/** The step that lies between `low` and `low + 1` times the last digit, if the amounts are rounded multiples of one. */
function fitBlurred(amounts: readonly number[], digit: number, low: number): number | undefined {
  const singles = amounts.filter((amount) => amount < (low + 1.5) * digit);
  return commonStep(amounts, singles.reduce((sum, amount) => sum + amount) / singles.length, digit);
}

/** The exact step, if all amounts (in rising order) but a stray one or two are multiples of about the guess. */
function commonStep(amounts: readonly number[], guess: number, tolerance: number): number | undefined {
  let [step, total, steps, fitting, strays] = [guess, 0, 0, 0, 0];
  for (const amount of amounts) {
    const multiple = Math.round(amount / step);
    if (multiple > MOST_STEPS) break;
    if (multiple === 0 || Math.abs(amount - multiple * step) >= tolerance) {
      if (++strays > Math.min(ENOUGH - 1, amounts.length / 10)) return undefined;
      continue;
    }
    total += amount;
    steps += multiple;
    if (++fitting >= ENOUGH && multiple > 1) step = total / steps;
  }
  return fitting >= ENOUGH && fitting > 4 * strays ? total / steps : undefined;
}
