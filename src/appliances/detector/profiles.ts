import { z } from 'zod';
import { DAY, HOUR, MINUTE, SECOND } from '../../metering/time.ts';
import { type EventFacts, storedEventFacts } from '../appliance.ts';
import { HEAVY } from './cycles.ts';
import { combine, median, storedDraw, wiringDistance } from './steps.ts';
import { lengthOf, PATTERNS, timeOnOf, type Use } from './use.ts';

/** The measured features of one use of an appliance. */
export type Traits = z.infer<typeof storedTraits>;
const storedTraits = storedDraw.extend({
  pattern: z.enum(PATTERNS),
  /** The time in its cycles. */
  timeOn: z.number(),
  cycleCount: z.number(),
  /** 1 if it started as a motor does; in a profile, the share of uses that did. */
  inrush: z.number(),
  /** The length of its first cycle, in which an oven heats up. */
  heatUp: z.number().optional(),
  /** The share of the time from its first cycle to its last that it was on. */
  duty: z.number().optional(),
  /** In W: see `Use`. */
  motor: z.number().optional(),
  /** The share by which its power fell in a cycle of a minute or more. */
  sag: z.number().optional(),
  /** Near 1 if it ran for a multiple of half a minute, as on a timer. Lengths that fall by chance average 0. */
  timed: z.number().optional(),
  /** In °C, outdoors: measured, or usual for the season. */
  temperature: z.number().optional(),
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
  /** The end of its last use. */
  lastEnd: z.number().optional(),
  /** The start of its first use. */
  firstStart: z.number().optional(),
  /** How many of its recent uses started in each two hours of the local day. */
  hours: z.array(z.number()).optional(),
  /** How often it ended just before another profile began, by that one's id. */
  precedes: z.record(z.string(), z.number()).optional(),
  /** When the owner switched it on to show it. How long it ran then says nothing. */
  taughtAt: z.number().optional(),
  /** Only on a candidate: its events, held back until there are enough to call it an appliance. */
  waiting: z.array(storedEventFacts).optional(),
});

/** A profile averages over about this many uses, so that it adapts to the seasons and to an ageing compressor. */
const ADAPTATION = 20;
const STARTS_KEPT = 12;
const HALF_LIFE = 14 * DAY;

/** The traits that a use may lack. A profile averages each over the uses that have it. */
const OCCASIONAL = ['heatUp', 'duty', 'motor', 'sag', 'timed', 'temperature'] as const;
const TIMER_STEP = 30 * SECOND;

/** `spacing` is the time between two samples. */
export function traitsOf({ pattern, cycles, motorEnergy, motor, ...span }: Use, spacing = Infinity): Traits {
  const timeOn = timeOnOf(cycles);
  const inrush = cycles.some(({ hasInrush }) => hasInrush) ? 1 : 0;
  const traits = { pattern, timeOn, cycleCount: cycles.length, inrush, motor };
  if (cycles.length === 0) return { ...traits, power: Math.round((motorEnergy * SECOND) / lengthOf(span)) };
  const sags = cycles.flatMap((cycle) => (lengthOf(cycle) >= MINUTE && cycle.sag !== undefined ? cycle.sag : []));
  // A magnetron takes a second or two to start, which the timer counts.
  const phases = cycles.map((cycle) => Math.cos((2 * Math.PI * (lengthOf(cycle) + SECOND)) / TIMER_STEP));
  const canTime = spacing <= 0.45 * TIMER_STEP && cycles.length <= 3;
  return {
    // A programme is known by its main heating. What dries afterwards may draw half as much.
    ...combine(
      pattern === 'heatings' ? cycles.toSorted((a, b) => lengthOf(b) - lengthOf(a)).slice(0, 1) : cycles,
      median,
    ),
    ...traits,
    heatUp: lengthOf(cycles[0]),
    duty: timeOn / Math.max(1, cycles[cycles.length - 1].end - cycles[0].start),
    // More than a magnetron's is another load's doing.
    sag: sags.length > 0 ? Math.min(0.06, Math.max(-0.06, median(sags))) : undefined,
    timed: canTime ? phases.reduce((sum, phase) => sum + phase) / phases.length : undefined,
  };
}

function hasMagnetron({ timed = 0, sag = 0, count, power }: Profile): boolean {
  return timed >= 0.3 && sag >= 0.005 && count >= 4 && power >= 2 * HEAVY && power <= 2000;
}

/** Whether a long use shows neither a microwave's timer nor the fall in power as its magnetron warms up. */
function lacksMagnetron({ timeOn, cycleCount, sag, timed }: Partial<Traits>): boolean {
  return (timeOn ?? 0) / (cycleCount ?? 1) >= 2.5 * MINUTE && (sag ?? 1) < 0.01 && (timed ?? 1) < 0.6;
}

/**
 * How far a use is from a profile; up to 1 it may be that appliance. A use in progress is not penalised for being
 * short.
 */
export function distance(
  profile: Profile,
  traits: Partial<Traits> & Pick<Traits, 'power' | 'pattern' | 'timeOn'>,
  isOver = true,
): number {
  if (profile.pattern !== traits.pattern) return Infinity;
  // All washes match one profile: programmes differ too much to compare, and few homes have two machines.
  if (traits.pattern === 'drum') return 0;
  if (isOver && hasMagnetron(profile) && lacksMagnetron(traits)) return Infinity;
  const isHeavy = profile.power >= HEAVY;
  // The tolerance on power. It varies with the square of the mains voltage, which moves by 3 or 4 %. A compressor's
  // also depends on its temperature.
  const isElement = isHeavy && profile.inrush < 0.1 && profile.pattern !== 'agitator' && !hasMagnetron(profile);
  // A dishwasher's pump switches with its element or not.
  const share = (isElement ? 0.08 : 0.15) + (profile.pattern === 'heatings' ? (profile.motor ?? 0) / profile.power : 0);
  const size = Math.abs(traits.power - profile.power) / (8 + share * profile.power);
  // The tolerance on duration. People choose how long a heavy load runs, and differences below two minutes mean
  // nothing. A fridge's run time is steady, but longer after it has been filled.
  const counted = (time: number): number => Math.min(Math.max(time, 2 * MINUTE), 2 * HOUR);
  const growth = Math.log(counted(traits.timeOn) / counted(profile.timeOn));
  const length = (isOver ? Math.abs(growth) : Math.max(0, growth)) / Math.log(isHeavy || growth > 0 ? 3.5 : 2.5);
  const isLengthKnown = profile.taughtAt === undefined || profile.count >= 3;
  const parts = [size, isLengthKnown ? length : 0, wiringDistance(profile, traits)];
  if (isOver && isLengthKnown && profile.pattern === 'switched' && cycleDistance(profile, traits) > 1) return Infinity;
  return Math.max(...parts) > 1 ? Infinity : Math.hypot(...parts) / Math.sqrt(parts.length);
}

/** An iron's or a hob's many bursts are not a kettle's one run, and an oven is not a dryer, though their power is the same. */
function cycleDistance(profile: Profile, { cycleCount = profile.cycleCount, motor }: Partial<Traits>): number {
  const bursts = Math.abs(Math.log(Math.min(cycleCount, 8) / Math.min(profile.cycleCount, 8))) / Math.log(3.5);
  return Math.max(bursts, Math.abs((motor ?? profile.motor ?? 0) - (profile.motor ?? motor ?? 0)) / 250);
}

/** The profile that a use fits best. Of two that fit, the one that is used more often is the likelier. */
export function closest(profiles: readonly Profile[], traits: Traits, isOver: boolean): Profile | undefined {
  let best: Profile | undefined;
  let least = Infinity;
  for (const profile of profiles) {
    const timer = hasMagnetron(profile) ? 0.4 * (traits.timed ?? 0) : 0;
    // What the owner has shown counts as well used.
    const uses = Math.min(profile.count + (profile.taughtAt === undefined ? 0 : 20), 100);
    const cost = distance(profile, traits, isOver) - 0.1 * Math.log(uses) - timer;
    if (cost < least) [best, least] = [profile, cost];
  }
  return best;
}

/** `hour` is the local hour of the use's start. */
export function learn(profile: Profile, traits: Traits, { start, end, energy }: EventFacts, hour: number): void {
  if (profile.starts.includes(start) || start <= (profile.taughtAt ?? -Infinity)) return;
  const share = 1 / Math.min(++profile.count, ADAPTATION);
  const toward = (usual: number, seen: number): number => usual + share * (seen - usual);
  profile.weight = Math.round(weightOf(profile, start) + energy);
  const occasional = OCCASIONAL.map((trait) => {
    const [usual, seen] = [profile[trait] ?? traits[trait], traits[trait] ?? profile[trait]];
    return [trait, usual === undefined || seen === undefined ? undefined : Number(toward(usual, seen).toPrecision(3))];
  });
  const hours = profile.hours ?? Array<number>(12).fill(0);
  hours[hour >> 1]++;
  Object.assign(profile, traits, Object.fromEntries(occasional), {
    hours: Math.max(...hours) > 20 ? hours.map((count) => Math.floor(0.8 * count)) : hours,
    firstStart: Math.min(profile.firstStart ?? start, start),
    lastEnd: Math.max(profile.lastEnd ?? end, end),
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

/** The share of its uses that started between two even hours of the local day; `to` may be past midnight. */
export function shareBetween({ hours = [] }: Profile, from: number, to: number): number {
  const within = hours.filter((_, index) => (2 * index - from + 24) % 24 < (to - from + 24) % 24);
  const sum = (counts: number[]): number => counts.reduce((all, count) => all + count, 0);
  return sum(within) / Math.max(1, sum(hours));
}
