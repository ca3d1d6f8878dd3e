import { DAY, MINUTE } from '../time.ts';
import { ordinaryAmount, type Profile } from './profile.ts';

/** What a meter did in the believed steps of one week. */
interface Week {
  /** Weeks since 1970. */
  number: number;
  /** The highest rate. */
  peak: number;
  /** The largest rise, and the step of which all rises are multiples. */
  largest: number;
  step: number;
  used: number;
  time: number;
  rises: number;
  /** The longest time without a rise. */
  standstill: number;
}

/** A meter's own recent behaviour: the last two weeks in which it moved. Treat it as a value; `learn` makes a new one. */
export interface Pace {
  latest: Week;
  earlier: Week;
}

const WEEK = 7 * DAY;
const IDLE: Week = { number: 0, peak: 0, largest: 0, step: 0, used: 0, time: 0, rises: 0, standstill: 0 };
export const NO_PACE: Pace = { latest: IDLE, earlier: IDLE };

/** Senders stamp a value up to this long after it was measured, so no step counts as shorter. */
export const SHORTEST_STEP = MINUTE;
/** One step raises the peak by at most this factor, so that a few impossible steps cannot vouch for each other. */
const FASTEST_LEARNING = 8;

/** The pace after a rise of `amount` at `at`, which took `time` and came `sinceRise` after the one before. */
export function learn(pace: Pace, profile: Profile, at: number, amount: number, time: number, sinceRise: number): Pace {
  const number = Math.floor(at / WEEK);
  const isNewWeek = number !== pace.latest.number;
  const week = isNewWeek ? IDLE : pace.latest;
  const length = Math.max(time, SHORTEST_STEP);
  const rate = Math.min(amount / length, FASTEST_LEARNING * Math.max(peakOf(pace), profile.ordinaryRate));
  return {
    earlier: isNewWeek ? pace.latest : pace.earlier,
    latest: {
      number,
      peak: Math.max(week.peak, rate),
      largest: Math.max(week.largest, rate * length),
      step: commonStep(week.step || amount, amount),
      used: week.used + rate * length,
      time: week.time + sinceRise,
      rises: week.rises + 1,
      standstill: Math.max(week.standstill, sinceRise),
    },
  };
}

export function peakOf({ latest, earlier }: Pace): number {
  return Math.max(latest.peak, earlier.peak);
}

export function meanOf({ latest, earlier }: Pace): number {
  return latest.rises === 0 ? 0 : (latest.used + earlier.used) / (latest.time + earlier.time);
}

/** How much time, and how many rises, the pace rests on. */
export function timeOf({ latest, earlier }: Pace): number {
  return latest.time + earlier.time;
}

export function risesOf({ latest, earlier }: Pace): number {
  return latest.rises + earlier.rises;
}

export function standstillOf({ latest, earlier }: Pace): number {
  return Math.max(latest.standstill, earlier.standstill);
}

/** The step by which the register counts: as its rises show it, or before any, the last digit of `value`. */
export function resolutionOf({ latest, earlier }: Pace, profile: Profile, value: number): number {
  const step = Math.min(latest.step || Infinity, earlier.step || Infinity);
  return Math.min(profile.coarsestStep, step < Infinity ? step : lastDigitOf(value));
}

/** The greatest common divisor of two rises, but for the rounding that a change of unit leaves. */
export function commonStep(a: number, b: number): number {
  const [small, large] = a < b ? [a, b] : [b, a];
  const rest = Math.min(large % small, small - (large % small));
  return rest <= Math.max(small / 50, large / small) ? small : commonStep(rest, small);
}

/** The place of a whole number's last digit that is not zero. Zero has no such limit. */
export function lastDigitOf(value: number): number {
  if (value === 0) return Infinity;
  let digit = 1;
  while (value % (digit * 10) === 0) digit *= 10;
  return digit;
}

/** The most that is in character for this meter in a time: twice its peak, which it does not keep up for long. */
export function usualAmount(pace: Pace, time: number): number {
  const largest = Math.max(pace.latest.largest, pace.earlier.largest);
  return Math.min(2 * peakOf(pace) * time, 2 * largest + 4 * meanOf(pace) * time);
}

/** Whether an amount is more than a usual day's usage. */
export function isLarge(amount: number, pace: Pace, profile: Profile): boolean {
  const day = risesOf(pace) > 0 ? meanOf(pace) * DAY : ordinaryAmount(profile, DAY) / 20;
  return Math.abs(amount) > Math.max(day, 2 * resolutionOf(pace, profile, 1));
}
