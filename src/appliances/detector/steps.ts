import { z } from 'zod';
import { SECOND } from '../../metering/time.ts';

/** What a load draws, or a whole house. */
export type Draw = z.infer<typeof storedDraw>;
export const storedDraw = z.object({
  /** In W. */
  power: z.number(),
  /** In var, where the sensor gives it. */
  reactive: z.number().optional(),
  /** In W on each phase, where the sensor gives them. */
  phases: z.array(z.number()).optional(),
});

export type PowerSample = z.infer<typeof storedPowerSample>;
const storedPowerSample = storedDraw.extend({
  at: z.number(),
});

/** A change from one steady level to another. Its draw is negative when something switched off. */
export type Step = z.infer<typeof storedStep>;
export const storedStep = storedPowerSample.extend({
  /** The uncertainty of the step's size that other loads cause, in W. */
  blur: z.number(),
  /** Whether the power shot well past its new level, as it does when a motor starts. */
  hasInrush: z.boolean(),
  /** The power of the house afterwards. */
  level: z.number(),
});

export type StepsState = z.infer<typeof storedStepsState>;
export const storedStepsState = z.object({
  /** The last samples of the latest steady level. */
  steady: z.array(storedPowerSample),
  blur: z.number(),
  /** The samples since that level ended. */
  moving: z.array(storedPowerSample),
  /** In W: the median change from one sample to the next, over the last hour or so. */
  jitter: z.number().default(0),
});

/** A motor's inrush and a magnetron's warm-up are over within this time. */
const SETTLING = 10 * SECOND;
/** A level is the mean of its last samples over this time, so that slow drift is not taken for a step. */
const LEVEL_MEMORY = 20 * SECOND;
/** If power has not settled after this long, the load fluctuates by nature, and its median is used as the level. */
const RESTLESS = 40 * SECOND;
/** Chargers, LED lamps and stand-by modes lie below this, in W, and cannot be told apart. */
const SMALLEST_STEP = 30;
/** In W. Above the first a small step needs more samples to be sure of. More than the second is a load at work. */
const [NOISY, MOST_JITTER] = [6, 20];
const JITTER_STEP = 0.03;
const SAMPLES_IN_NOISE = 5;
/** In W. More than a drum or a screen fluctuates by. */
const LARGE_STEP = 600;

/**
 * The noise to expect at a power: some watts from electronics, and about a percent from a heater as the mains voltage
 * varies. Some meters and some homes have more.
 */
function noiseAt(power: number, jitter: number): number {
  return Math.max(15, 2.5 * jitter) + 0.01 * power;
}

/** Moves the running median a little towards this change. */
function followJitter(state: StepsState, sample: PowerSample): void {
  const last = state.moving.at(-1) ?? state.steady.at(-1);
  if (!last) return;
  const nudge = Math.abs(sample.power - last.power) > state.jitter ? JITTER_STEP : -JITTER_STEP;
  state.jitter = Math.min(MOST_JITTER, Math.max(0, Math.round(100 * (state.jitter + nudge)) / 100));
}

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** Takes the next sample, and gives the step that it confirms, if any. */
export function findStep(state: StepsState, sample: PowerSample): Step | undefined {
  followJitter(state, sample);
  const { steady, moving, jitter } = state;
  const isNoisy = jitter > NOISY;
  if (moving.length === 0 && steady.length > 0) {
    const level = steady.reduce((sum, { power }) => sum + power, 0) / steady.length;
    if (Math.abs(sample.power - level) <= noiseAt(level, jitter)) {
      steady.push(sample);
      while (steady.length > (isNoisy ? 2 * SAMPLES_IN_NOISE : 2) && steady[0].at < sample.at - LEVEL_MEMORY) {
        steady.shift();
        state.blur = 0;
      }
      return undefined;
    }
  }

  moving.push(sample);
  const from = moving.findLastIndex(({ at }) => at <= sample.at - SETTLING);
  if (from < 0) return undefined;
  const isSmall = isNoisy && Math.abs(sample.power - (steady.at(-1)?.power ?? 0)) < LARGE_STEP / 2;
  if (isSmall && moving.length < SAMPLES_IN_NOISE) return undefined;
  const tail = moving.slice(isSmall ? Math.min(from, moving.length - SAMPLES_IN_NOISE) : from);
  const powers = tail.map(({ power }) => power);
  const isSettled = Math.max(...powers) - Math.min(...powers) <= 1.5 * noiseAt(sample.power, jitter);
  const level = isSettled ? tail : restlessLevel(moving);
  if (!level) return undefined;

  const after = middleOf(level);
  const blur = isSettled ? 0 : median(level.map(({ power }) => Math.abs(power - after.power))) * 2;
  const step = steady.length > 0 ? stepBetween(middleOf(steady), after, moving, blur + state.blur) : undefined;
  Object.assign(state, { steady: isSettled ? tail : [{ ...after, at: sample.at }], blur, moving: [] });
  return step;
}

/** The samples that stand for a level which does not settle. They begin after a large step, so as not to halve it. */
function restlessLevel(moving: readonly PowerSample[]): readonly PowerSample[] | undefined {
  const now = moving[moving.length - 1].at;
  if (now - moving[0].at < RESTLESS || moving.length < 3) return undefined;
  const jump = moving.findLastIndex(
    ({ power }, index) => index > 0 && Math.abs(power - moving[index - 1].power) > LARGE_STEP,
  );
  const since = moving.slice(Math.max(0, jump));
  if (since.length >= 3 && now - since[0].at >= RESTLESS / 2) return since;
  return now - moving[0].at >= 2 * RESTLESS ? moving : undefined;
}

function stepBetween(before: Draw, after: Draw, moving: readonly PowerSample[], blur: number): Step | undefined {
  const change = combine([after, before], ([a, b]) => a - b);
  if (Math.abs(change.power) < Math.max(SMALLEST_STEP, Math.min(blur, LARGE_STEP / 2))) return undefined;
  const crossing = moving.findIndex(({ power }) => (power - before.power) / change.power >= 0.5);
  const overshoot = moving[crossing].power - after.power;
  const hasInrush = change.power > 0 && blur === 0 && overshoot > 0.5 * change.power;
  return { ...change, at: moving[crossing].at, blur: Math.round(blur), hasInrush, level: after.power };
}

function middleOf(samples: readonly Draw[]): Draw {
  return combine(samples, median);
}

/** Applies `work` to each field that all the draws have, and rounds to a tenth of a watt. */
export function combine(draws: readonly Draw[], work: (values: number[]) => number): Draw {
  const of = (pick: (draw: Draw) => number | undefined): number =>
    Math.round(10 * work(draws.map((draw) => pick(draw) ?? 0))) / 10;
  const [{ phases }] = draws;
  const result: Draw = { power: of(({ power }) => power) };
  if (draws.every(({ reactive }) => reactive !== undefined)) result.reactive = of(({ reactive }) => reactive);
  if (phases && draws.every((draw) => draw.phases?.length === phases.length))
    result.phases = phases.map((_, index) => of((draw) => draw.phases?.[index]));
  return result;
}

/**
 * How much two loads differ in power factor and in the phases that they are wired to. Above 1 they are different loads.
 */
export function wiringDistance(a: Draw, b: Draw): number {
  const size = Math.max(a.power, b.power);
  const reactive = a.reactive === undefined || b.reactive === undefined ? 0 : Math.abs(a.reactive - b.reactive);
  const phases = a.phases?.map((power, index) => Math.abs(power - (b.phases?.[index] ?? power))) ?? [];
  // On a split-phase supply, a load on one leg differs from a load across both by half of its power.
  return Math.max(reactive / (20 + 0.2 * size), ...phases.map((difference) => difference / (20 + 0.3 * size)));
}
