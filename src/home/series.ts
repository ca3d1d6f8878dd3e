import type { Ledger } from '../ledger/ledger.ts';
import type { Meter } from '../metering/meter.ts';
import { QUARTER_HOUR, type Span } from '../metering/time.ts';
import { convert, MILLION, type Unit, unitFacts } from '../metering/units.ts';
import type { Measured } from './place.ts';

/** A value between each pair of neighbouring edges; null for a gap. */
export type Series = (number | null)[];

/** The edges of a span of whole quarter-hours. */
export function quarterEdges({ start, end }: Span): number[] {
  return Array.from({ length: (end - start) / QUARTER_HOUR + 1 }, (_, index) => start + index * QUARTER_HOUR);
}

/** Null only if both are. */
export function plus(a: number | null, b: number | null | undefined): number | null {
  return typeof b === 'number' ? (a ?? 0) + b : a;
}

export function totalOf(series: Readonly<Series>): number | null {
  return series.reduce<number | null>(plus, null);
}

export function added(all: readonly Series[], length: number): Series {
  if (all.length === 1) return all[0];
  const sums: Series = new Array(length).fill(null);
  for (const series of all) for (let index = 0; index < length; index++) sums[index] = plus(sums[index], series[index]);
  return sums;
}

/** The series of the meters that count, with its gaps filled from those that measure the same. */
export function seriesOf(thing: Measured, length: number, read: (meter: Meter) => Series): Series {
  let series: Series = new Array(length).fill(null);
  for (const set of thing) {
    const next = added(set.map(read), length);
    series = series.map((value, index) => value ?? next[index]);
    if (!series.includes(null)) break;
  }
  return series;
}

export function usageOf(ledger: Ledger, thing: Measured, edges: readonly number[], unit: Unit): Series {
  return seriesOf(thing, edges.length - 1, (meter) => {
    if (unitFacts(meter.unit).dimension !== unitFacts(unit).dimension) return edges.slice(1).map(() => null);
    const size = convert(1, meter.unit, unit) / MILLION;
    return ledger.amounts(meter, edges).map((amount) => (amount === null ? null : amount * size));
  });
}
