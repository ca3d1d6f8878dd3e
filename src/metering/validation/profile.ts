import type { Meter } from '../meter.ts';
import { metricFacts } from '../metrics.ts';
import { HOUR } from '../time.ts';
import { type Dimension, MILLION, unitFacts } from '../units.ts';

/** What is known of a meter before its first reading. Amounts are millionths of its unit, and rates those a millisecond. */
export interface Profile {
  /** The highest rate that is ordinary for its kind. A meter that keeps showing more teaches the validator so. */
  ordinaryRate: number;
  /** The owner's word that it cannot go faster than this. */
  maxRate: number;
  /** The largest step by which a register of its kind counts. */
  coarsestStep: number;
  /** Its counter runs backwards during export. */
  isNet: boolean;
  /** Its counter starts from zero whenever its logger does. */
  restartsAtZero: boolean;
  /** The size of the meter's unit in its dimension's base unit. */
  unitSize: number;
}

/** In base units (kWh, L, kg, km): what a large home uses in an hour at full draw, and a register's coarsest step. */
const KINDS: Partial<Record<Dimension | `${'gas' | 'heat' | 'fuel'} ${Dimension}`, [rate: number, step: number]>> = {
  energy: [35, 1],
  'heat energy': [50, 300],
  'gas energy': [100, 30],
  'fuel energy': [100, 30],
  volume: [3600, 3800],
  'gas volume': [10_000, 2900],
  mass: [1000, 10],
  distance: [1000, 2],
};
const ANYTHING_ELSE = [100_000, 1];

export function profileOf(meter: Pick<Meter, 'metric' | 'unit' | 'net' | 'maxRate' | 'restartsAtZero'>): Profile {
  const { dimension, size } = unitFacts(meter.unit);
  const kind = `${metricFacts(meter.metric).medium} ${dimension}` as keyof typeof KINDS;
  const [rate, step] = KINDS[kind] ?? KINDS[dimension] ?? ANYTHING_ELSE;
  const perMillisecond = (baseUnitsAnHour: number): number => ((baseUnitsAnHour / size) * MILLION) / HOUR;
  return {
    ordinaryRate: perMillisecond(meter.maxRate ?? rate),
    maxRate: perMillisecond(meter.maxRate ?? Infinity),
    coarsestStep: Math.max(1, step / size) * MILLION,
    isNet: meter.net === true,
    restartsAtZero: meter.restartsAtZero === true,
    unitSize: size,
  };
}

/** The most that a large home uses in a time: full draw for four hours, and a sixth of that from then on. */
export function ordinaryAmount({ ordinaryRate, maxRate }: Profile, time: number): number {
  return ordinaryRate * (maxRate < Infinity ? time : Math.min(time, 4 * HOUR + time / 6));
}
