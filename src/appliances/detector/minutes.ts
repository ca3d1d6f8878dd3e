import { z } from 'zod';
import { floorTo, HOUR, MINUTE } from '../../metering/time.ts';
import { median, type PowerSample } from './steps.ts';

/**
 * A summary of one minute, for patterns that no single step shows: a pump's steady draw, or a drum turning back and
 * forth.
 */
export type Minute = [start: number, level: number, swings: number, ripple: number, reach: number];

export const [START, LEVEL, SWINGS, RIPPLE, REACH] = [0, 1, 2, 3, 4] as const;

export type MinutesState = z.infer<typeof storedMinutesState>;
export const storedMinutesState = z.object({
  /** Oldest first. `level` is the median power, `ripple` the mean above the trough, `reach` the largest swing. */
  past: z.array(z.tuple([z.number(), z.number(), z.number(), z.number(), z.number()])),
  start: z.number(),
  powers: z.array(z.number()),
  swings: z.number(),
  reach: z.number(),
  /** The last turning point, and the furthest that the power has moved from it since. */
  turn: z.number(),
  extreme: z.number(),
});

/**
 * How long minutes are kept: longer than any programme of a washing machine or dishwasher, plus the wait to confirm its
 * end.
 */
export const MEMORY = 6 * HOUR;
/** A drum's motor draws between these, in W. Screens and computers mostly flicker by less, hobs and irons by more. */
const SMALLEST_SWING = 50;
const LARGEST_SWING = 800;

/** Takes the next sample, and says whether it closed a minute. */
export function countMinute(state: MinutesState, { at, power }: PowerSample): boolean {
  const isOver = at >= state.start + MINUTE;
  if (isOver) {
    const { past, powers } = state;
    if (powers.length > 0) {
      const trough = Math.min(...powers);
      const ripple = powers.reduce((sum, each) => sum + (each - trough < LARGEST_SWING ? each - trough : 0), 0);
      past.push([
        state.start,
        Math.round(median(powers)),
        state.swings,
        Math.round(ripple / powers.length),
        state.reach,
      ]);
    }
    while (past.length > 0 && past[0][START] < at - MEMORY) past.shift();
    Object.assign(state, { start: floorTo(at, MINUTE), powers: [], swings: 0, reach: 0 });
  }
  state.powers.push(power);

  const travel = state.extreme - state.turn;
  const back = travel >= 0 ? state.extreme - power : power - state.extreme;
  if (back < 0) state.extreme = power;
  else if (back >= SMALLEST_SWING + 0.02 * power) {
    if (Math.abs(travel) <= LARGEST_SWING) {
      state.swings++;
      state.reach = Math.max(state.reach, Math.round(Math.abs(travel)));
    }
    [state.turn, state.extreme] = [state.extreme, power];
  }
  return isOver;
}

/** The lowest power of the house in recent minutes. */
export function floorOf(minutes: readonly Minute[]): number {
  return minutes.length === 0 ? 0 : minutes.reduce((least, minute) => Math.min(least, minute[LEVEL]), Infinity);
}

export function minutesIn(minutes: readonly Minute[], start: number, end: number): Minute[] {
  return minutes.filter((minute) => minute[START] >= start && minute[START] + MINUTE <= end);
}

/** The level that the given share of a span's minutes stayed below. Undefined if it has no whole minute. */
export function levelIn(minutes: readonly Minute[], start: number, end: number, share: number): number | undefined {
  const levels = minutesIn(minutes, start, end).map((minute) => minute[LEVEL]);
  return levels.sort((a, b) => a - b)[Math.floor(share * levels.length)];
}

/**
 * How far a load reaches beyond `from`, backwards (-1) or forwards (1), given that the house draws at least `level` while
 * it runs. It may rest for up to `rest`. Undefined if the house has not fallen below that level for longer within `limit`.
 */
export function reachOf(
  minutes: readonly Minute[],
  { from, direction, limit }: { from: number; direction: 1 | -1; limit: number },
  level: number,
  rest: number,
): number | undefined {
  const beyond =
    direction > 0
      ? minutesIn(minutes, from, from + limit + rest)
      : minutesIn(minutes, from - limit - rest, from).reverse();
  let reach = from;
  for (const minute of beyond) {
    const far = minute[START] + (direction > 0 ? MINUTE : 0);
    if (minute[LEVEL] >= level) reach = far;
    else if (Math.abs(far - reach) > rest) return reach;
  }
  return undefined;
}
