import { z } from 'zod';
import { DAY, HOUR, MINUTE, SECOND } from '../../metering/time.ts';
import { type EventFacts, storedEventFacts } from '../appliance.ts';
import { HEAVY } from './cycles.ts';
import { combine, type Draw, median, storedDraw, wiringDistance } from './steps.ts';
import { lengthOf, type Use } from './uses.ts';

/** The measured features of one use of an appliance. */
export type Traits = z.infer<typeof storedTraits>;
const storedTraits = storedDraw.extend({
  pattern: z.enum(['drum', 'heatings', 'switched']),
  /** The time in its cycles. */
  timeOn: z.number(),
  cycleCount: z.number(),
  /** 1 if it started as a motor does; in a profile, the share of uses that did. */
  inrush: z.number(),
});

/** The average traits of uses that look alike: an appliance, or a candidate for one. */
export type Profile = z.infer<typeof storedProfile>;
export const storedProfile = storedTraits.extend({
  id: z.string(),
  count: z.number(),
  /** The starts of its last uses, in order. */
  starts: z.array(z.number()),
  /** The share of its uses that came at a regular interval. */
  regularity: z.number(),
  /** Its energy in Ws, fading with time, as of its last start. */
  weight: z.number(),
  /** Only on a candidate: its events, held back until there are enough to call it an appliance. */
  waiting: z.array(storedEventFacts).optional(),
});

/** A profile averages over about this many uses, so that it adapts to the seasons and to an ageing compressor. */
const ADAPTATION = 20;
const STARTS_KEPT = 12;
const HALF_LIFE = 14 * DAY;

export function traitsOf({ pattern, cycles, motorEnergy, ...span }: Use): Traits {
  const timeOn = cycles.reduce((sum, cycle) => sum + lengthOf(cycle), 0);
  return {
    ...(cycles.length > 0 ? combine(cycles, median) : { power: Math.round((motorEnergy * SECOND) / lengthOf(span)) }),
    pattern,
    timeOn,
    cycleCount: cycles.length,
    inrush: cycles.some(({ hasInrush }) => hasInrush) ? 1 : 0,
  };
}

/**
 * How far a use is from a profile; up to 1 it may be that appliance. A use in progress is not penalised for being
 * short.
 */
export function distance(profile: Profile, traits: Draw & Pick<Traits, 'pattern' | 'timeOn'>, isOver = true): number {
  if (profile.pattern !== traits.pattern) return Infinity;
  // All washes match one profile: programmes differ too much to compare, and few homes have two machines.
  if (traits.pattern === 'drum') return 0;
  const isHeavy = profile.power >= HEAVY;
  // The tolerance on power. It varies with the square of the mains voltage, which moves by 3 or 4 %. A compressor's
  // also depends on its temperature.
  const share = isHeavy && profile.inrush < 0.1 ? 0.08 : 0.15;
  const size = Math.abs(traits.power - profile.power) / (8 + share * profile.power);
  // The tolerance on duration. People choose how long a heavy load runs, and differences below two minutes mean
  // nothing. A fridge's run time is steady, but longer after it has been filled.
  const counted = (time: number): number => Math.min(Math.max(time, 2 * MINUTE), 2 * HOUR);
  const growth = Math.log(counted(traits.timeOn) / counted(profile.timeOn));
  const length = (isOver ? Math.abs(growth) : Math.max(0, growth)) / Math.log(isHeavy || growth > 0 ? 3.5 : 2.5);
  const parts = [size, length, wiringDistance(profile, traits)];
  return Math.max(...parts) > 1 ? Infinity : Math.hypot(...parts) / Math.sqrt(parts.length);
}

/** The profile that a use fits best. Of two that fit, the one that is used more often is the likelier. */
export function closest(profiles: readonly Profile[], traits: Traits, isOver: boolean): Profile | undefined {
  let best: Profile | undefined;
  let least = Infinity;
  for (const profile of profiles) {
    const cost = distance(profile, traits, isOver) - 0.1 * Math.log(Math.min(profile.count, 100));
    if (cost < least) [best, least] = [profile, cost];
  }
  return best;
}

export function learn(profile: Profile, traits: Traits, { start, energy }: EventFacts): void {
  if (profile.starts.includes(start)) return;
  const share = 1 / Math.min(++profile.count, ADAPTATION);
  const toward = (usual: number, seen: number): number => usual + share * (seen - usual);
  profile.weight = Math.round(weightOf(profile, start) + energy);
  Object.assign(profile, traits, {
    ...combine([profile, traits], ([usual, seen]) => toward(usual, seen)),
    timeOn: Math.round(Math.exp(toward(Math.log(profile.timeOn + 1), Math.log(traits.timeOn + 1)))),
    cycleCount: Math.round(100 * toward(profile.cycleCount, traits.cycleCount)) / 100,
    inrush: Math.round(100 * toward(profile.inrush, traits.inrush)) / 100,
    starts: [...profile.starts, start].sort((a, b) => a - b).slice(-STARTS_KEPT),
  });
  // Regularity cannot be measured from the first three uses.
  const { regularity } = rhythmOf(profile);
  const drift = (regularity - profile.regularity) / Math.min(Math.max(1, profile.count - 3), ADAPTATION);
  profile.regularity = Math.round(100 * (profile.regularity + drift)) / 100;
}

/** Its energy, decayed to `now`, so that recent use counts most. */
export function weightOf({ weight, starts }: Profile, now: number): number {
  return weight * 0.5 ** (Math.max(0, now - (starts.at(-1) ?? now)) / HALF_LIFE);
}

/** Its usual time from start to start, and the share of its last uses that kept to it. */
export function rhythmOf({ starts }: Profile): { period: number; regularity: number } {
  const periods = starts.slice(1).map((start, index) => start - starts[index]);
  if (periods.length < 3) return { period: Infinity, regularity: 0 };
  const period = median(periods);
  // A thermostat also runs at night, so a load that is regular only by day does not count as regular.
  if (starts[starts.length - 1] - starts[0] > 2 * period * periods.length) return { period, regularity: 0 };
  const kept = periods.filter((each) => each > period / 1.5 && each < period * 1.5);
  return { period, regularity: kept.length / periods.length };
}
