import { DAY, HOUR, MINUTE } from '../time.ts';
import { MILLION } from '../units.ts';
import { meanOf, type Pace, resolutionOf, risesOf, SHORTEST_STEP, standstillOf, timeOf, usualAmount } from './pace.ts';
import { ordinaryAmount, type Profile } from './profile.ts';

/**
 * What it costs an explanation to assume each event. Costs are on a logarithmic scale, like the odds against the event,
 * so they add up, and the explanation with the lowest sum is the most plausible.
 */
export const COST = {
  jitter: 1,
  /** An event of a kind that this counter has lately shown. */
  repeat: 2,
  misread: 5,
  reset: 5.5,
  catchUp: 5.5,
  scale: 7.5,
  rollback: 8,
  lowerBase: 9,
  higherBase: 13,
  /** A new base where the source says that another counter may have taken over. */
  switch: 2.5,
  /** Among misreads: each further fall, each further leap, and each rise that the true counter did not make. */
  innerFall: 4,
  innerLeap: 2,
  innerRise: 3.5,
} as const;

/** A step that costs more than this is doubtful, since a misread would explain it better. */
export const DOUBTFUL = COST.misread;
/** What a step costs at most while it is only out of character for the meter, and ordinary for its kind. */
const OUT_OF_CHARACTER = 3;
/** What each factor of e (2.7) costs by which a step exceeds both the meter's own pace and that of its kind. */
const BEYOND_ORDINARY = 5;

/** A meter's pace, with what it takes to judge a step against it. */
export interface Judge {
  pace: Pace;
  profile: Profile;
  /** The counter's last believed value. */
  value: number;
}

function excess(amount: number, allowed: number): number {
  return amount > allowed ? Math.log(amount / allowed) : 0;
}

/** By how much, as logarithms, an amount exceeds what is usual for the meter and ordinary for its kind. */
function excesses({ pace, profile, value }: Judge, amount: number, time: number): [own: number, kind: number] {
  const length = Math.max(time, SHORTEST_STEP);
  // The register may have been about to turn when the step began.
  const least = Math.abs(amount) - resolutionOf(pace, profile, value || 1);
  if (least <= 0) return [0, 0];
  if (least > profile.maxRate * length) return [Infinity, Infinity];
  // A meter that has not moved yet may be stale, and has shown nothing that speaks against a high rate.
  if (risesOf(pace) === 0) return [0, 0.6 * excess(least, ordinaryAmount(profile, length + 10 * MINUTE))];
  const own = excess(least, usualAmount(pace, length));
  return [own, own && Math.min(own, excess(least, ordinaryAmount(profile, length)))];
}

/** The cost of believing that the counter rose by an amount in a time. */
export function useCost(judge: Judge, amount: number, time: number): number {
  const [own, kind] = excesses(judge, amount, time);
  // Several times a large home's full draw is the less likely the longer it is kept up.
  const endurance = 4 * Math.max(0, kind - Math.LN2) * Math.min(1, time / (HOUR / 2));
  return Math.min(OUT_OF_CHARACTER, own) + BEYOND_ORDINARY * kind + (own > 0 && kind < Infinity ? endurance : 0);
}

/** The same for an amount that is assumed, as across a reset. It must suit the meter itself, not only its kind. */
export function assumedCost(judge: Judge, amount: number, time: number): number {
  const [own, kind] = excesses(judge, amount, time);
  // Averages over days are steady, so far more than usual is what a replacement meter came with.
  return (time > DAY ? 4 : 2.5) * own + BEYOND_ORDINARY * kind;
}

/**
 * The cost of believing that a register stood still for a time while usage went on, and then caught up by an amount.
 * `isRhythm` says that its last rise was a catch-up too.
 */
export function catchUpCost({ pace, profile }: Judge, amount: number, time: number, isRhythm: boolean): number {
  if (amount > profile.maxRate * time + profile.coarsestStep) return Infinity;
  const beyondKind = excess(amount, ordinaryAmount(profile, time));
  if (risesOf(pace) === 0) return COST.catchUp - 1.5 + 0.6 * BEYOND_ORDINARY * beyondKind;
  const expected = meanOf(pace) * time;
  const own = excess(amount, 3 * expected);
  // A mean of less than a day may be the night's.
  const surprise = (timeOf(pace) < DAY ? 2 : 3.5) * own + BEYOND_ORDINARY * Math.min(own, beyondKind);
  if (isRhythm) return surprise;
  const isUnheardOf =
    time > Math.max(2.5 * standstillOf(pace), HOUR / 2) && risesOf(pace) >= 3 && amount > expected / 3;
  if (!isUnheardOf) return COST.catchUp + surprise;
  return (own === 0 ? COST.repeat / 4 : OUT_OF_CHARACTER) + surprise;
}

/** How much it speaks for a high reading that it has stood for a time: a little soon, and enough for most within a day. */
export function evidenceOfTime(time: number): number {
  return Math.max(0.8 * Math.sqrt(time / HOUR), time / (4 * HOUR));
}

/** Whether a step that ends at `at` spans the time of day at which the counter was last reset, a day or more ago. */
export function isResetTime(at: number, time: number, lastReset: number): boolean {
  return lastReset > 0 && at - lastReset > DAY / 2 && (at - lastReset + HOUR) % DAY <= time + 2 * HOUR;
}

/** Registers of these many bits are common. */
const USUAL_BITS = [15, 16, 20, 24, 31, 32];

/**
 * The values just above `value` at which a register may wrap. `odds` grow with the number of such values, since one of
 * many is more often close by chance.
 */
export function moduliAbove(value: number, { unitSize }: Profile): { modulus: number; odds: number }[] {
  const moduli = [{ modulus: 10 ** (Math.floor(Math.log10(value)) + 1), odds: 10 }];
  const wattSecond = MILLION / 3.6e6 / unitSize;
  for (const count of [wattSecond, 1, 10, 100, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9]) {
    const bits = Math.floor(Math.log2(value / count)) + 1;
    // Most registers count whole units or thousandths: kWh or Wh.
    const [isUsualSize, isUsualCount] = [USUAL_BITS.includes(bits), count === 1e3 || count === 1e6];
    if (isUsualSize || (bits >= 8 && count >= 1e3 && count <= 1e6))
      moduli.push({ modulus: Math.round(2 ** bits * count), odds: (isUsualSize ? 15 : 45) * (isUsualCount ? 1 : 4) });
  }
  return moduli.filter(({ modulus }) => modulus > value);
}
