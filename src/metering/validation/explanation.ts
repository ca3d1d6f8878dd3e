import type { Finding } from './finding.ts';
import { NO_PACE, type Pace } from './pace.ts';

/** The readings that an explanation has been leaving out since its last believed one. */
export interface Skip {
  count: number;
  /** The step into the first of them, and what believing that step would have cost. */
  entry: number;
  entryCost: number;
  /** The power of ten by which they would suit the believed reading, if they look like a wrong scale. */
  scale: number;
  /** The one that is furthest off. */
  furthest: number;
  /** The sum and number of the ordinary rises among them, which may be real usage on a wrong base. */
  rise: number;
  rises: number;
  /** The number of falls and leaps among them. */
  jumps: number;
  /** The same without the falls that are as slow as usage, like those of a counter that runs backwards. */
  wild: number;
  /** 1 if the last of them would have suited the believed reading; 2 if it also follows on from `lastFit`. */
  fits: number;
  /** The last value that would have. */
  lastFit: number;
  /** How much the readings have spoken against the counter ever coming back. */
  wait: number;
}

/** A doubtful step, which is held back until later readings confirm it. */
export interface Doubt {
  /** The findings from this instant on that are `jump`s or `catch_up`s are held back. */
  since: number;
  rate: number;
  /** The evidence that it needs, in the units of a cost. */
  needed: number;
  /** The ordinary rises since. */
  rises: number;
  lastAt: number;
}

/** When each event that tends to repeat last happened; 0 if not lately. */
export interface Habits {
  reset: number;
  misread: number;
  catchUp: number;
  rollover: number;
  /** Whether the last reset came at the same time of day as the one before. */
  isDaily: boolean;
  /** By how much the last misread was off. */
  error: number;
  /** The value at which the counter last wrapped. */
  modulus: number;
}

/** One way to account for all of a counter's readings so far. It is plain data, and is never changed once made. */
export interface Explanation {
  /** Relative to the best explanation. */
  cost: number;
  /** The last believed reading, as it came. */
  at: number;
  value: number;
  /** The power of ten by which readings are multiplied. */
  scale: number;
  /** When the counter last rose, or the last finding ended. */
  roseAt: number;
  /** The plain steps since the last finding, up to `LOOK_BACK`. */
  calm: number;
  /** Its kind, while `calm` is small. */
  last?: Finding['kind'];
  /** Until then, and for so many more rises, it is kept for what it has learnt even if another is cheaper. */
  keepUntil: number;
  keepFor: number;
  pace: Pace;
  /** The pace before the step that last raised its peak, for when that step is taken back. */
  beforePeak?: { at: number; pace: Pace };
  habits: Habits;
  skip?: Skip;
  doubt?: Doubt;
  /** Those that are not final yet, in order of time. */
  findings: readonly Finding[];
}

export function firstExplanation(at: number, value: number): Explanation {
  return {
    cost: 0,
    at,
    value,
    scale: 0,
    roseAt: at,
    calm: 0,
    last: undefined,
    keepUntil: 0,
    keepFor: 0,
    pace: NO_PACE,
    beforePeak: undefined,
    habits: { reset: 0, misread: 0, catchUp: 0, rollover: 0, isDaily: false, error: 0, modulus: 0 },
    skip: undefined,
    doubt: undefined,
    findings: [],
  };
}

/** Whether the counter has lately been off by about this much, and come back. */
export function isHabitual({ misread, error: last }: Habits, error: number): boolean {
  return misread > 0 && error / last > 1 / 3 && error / last < 3;
}

/** A reading multiplied by a power of ten. */
export function scaled(value: number, scale: number): number {
  return scale === 0 ? value : Math.round(scale > 0 ? value * 10 ** scale : value / 10 ** -scale);
}
