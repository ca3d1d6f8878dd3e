import { MINUTE, type Span } from '../../metering/time.ts';
import type { LoadCycle } from './cycles.ts';
import type { Minute } from './minutes.ts';
import { type Draw, wiringDistance } from './steps.ts';

/**
 * A front-loader's `drum`, a top-loader's `agitator`, a dishwasher's spells of heating, or one load that switches on and
 * off.
 */
export const PATTERNS = ['drum', 'agitator', 'heatings', 'switched'] as const;

/** One run of some appliance: cycles that belong together, before it is known which appliance made them. */
export interface Use extends Span {
  pattern: (typeof PATTERNS)[number];
  cycles: LoadCycle[];
  /** Cycles that were only a drum's or a pump's, and are counted in `motorEnergy`. */
  absorbed?: LoadCycle[];
  /** What a drum or a pump used beside the cycles, in Ws. */
  motorEnergy: number;
  /** In W: what stayed on between the cycles, such as a dryer's drum, or the pump of a dishwasher if its steps were seen. */
  motor?: number;
  /** Of a wash: the end of the swings that it was found in, which may be after its own. */
  swingsUntil?: number;
  /** A single heating cycle, which could be the first of a dishwasher's programme. */
  mayBeProgramme?: boolean;
  /** Part of a run of more cycles than any programme has. */
  isThermostat?: boolean;
  /** True once no later sample can change it. */
  isOver: boolean;
}

/** A step: its time, and its size in W. */
export type Edge = [at: number, power: number];

/** The recent cycles and minutes that the detector works on. */
export interface DetectorWindow {
  now: number;
  /** In order of their start, with those that are still open. */
  cycles: readonly LoadCycle[];
  minutes: readonly Minute[];
  /** The small steps, oldest first. */
  edges: readonly Edge[];
  /** The usual time between two samples. */
  spacing: number;
  /** The end of the last wash that is over. */
  washedUntil: number;
  /** The latest cycles of thermostats, so that their next few are not mistaken for a machine's programme. */
  thermostats: readonly LoadCycle[];
}

/** The longest pause within one use, such as a hob turned off for stirring, or a thermostat's short rest. */
export const SHORT_PAUSE = 3 * MINUTE;
/** Longer than a kettle takes. */
export const SHORTEST_HEATING = 4 * MINUTE;

export function lengthOf({ start, end }: Span): number {
  return end - start;
}

export function timeOnOf(cycles: readonly Span[]): number {
  return cycles.reduce((sum, cycle) => sum + lengthOf(cycle), 0);
}

/** Heating elements are made to a tolerance of a few percent, and the mains voltage adds as much again. */
export function isSameLoad(a: Draw, b: Draw, share: number): boolean {
  return Math.abs(a.power - b.power) <= 15 + share * a.power && wiringDistance(a, b) <= 1;
}

export function isResistive({ power, reactive = 0, hasInrush }: LoadCycle): boolean {
  return !hasInrush && Math.abs(reactive) < 0.2 * power;
}
