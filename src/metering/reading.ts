import type { Span } from './time.ts';
import type { Unit } from './units.ts';

export const READING_KINDS = ['counter', 'interval', 'rate', 'level'] as const;
export type ReadingKind = (typeof READING_KINDS)[number];

/** What a counter's source knows of a step: the counter started over from zero in it, or may be another one after it. */
export type Mark = 'restart' | 'switch';

export interface Sample {
  at: number;
  value: number;
  mark?: Mark;
}

export interface Interval extends Span {
  value: number;
}

/** Readings as a source gives them, in its own unit. */
export type Batch =
  | { kind: 'interval'; unit: Unit; readings: readonly Interval[] }
  | { kind: 'counter' | 'rate' | 'level'; unit: Unit; readings: readonly Sample[] };

/**
 * An amount, in millionths of the meter's unit, tied to a time. It is a stored reading (for a sample `start` equals
 * `end`, and a rate is its amount in one hour) or the usage over a span.
 */
export interface Entry extends Span {
  amount: number;
}
