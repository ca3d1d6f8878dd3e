import type { Ledger } from '../../../ledger/ledger.ts';
import type { Meter } from '../../../metering/meter.ts';
import type { Metric } from '../../../metering/metrics.ts';
import { fromMillionths } from '../../../metering/units.ts';
import { energyIdOf, type HomeRecord } from '../record.ts';
import { UNITS, type WireUnit, wireUnitOf } from '../wire.ts';

/** A value for each row: null where nothing was measured, NaN where something was measured but cannot be converted. */
export type Values = (number | null)[];

/** A value for each of a dataset's dimensions. */
export type Labels = Record<string, string>;

/** One meter's contribution to a dataset. */
export interface Term {
  meter: Meter;
  labels: Labels;
  values: Values;
  /** Why some of its values are not known, and what the owner can do. */
  warning?: string;
}

export type LabelsByMetric = Partial<Record<Metric, Labels>>;

export function sumOf(terms: readonly Term[], rows: number): Values {
  const sums: Values = new Array(rows).fill(null);
  for (const { values } of terms) {
    values.forEach((value, row) => {
      if (value !== null) sums[row] = (sums[row] ?? 0) + value;
    });
  }
  return sums;
}

export function mapValues(terms: readonly Term[], change: (value: number, row: number) => number | null): Term[] {
  return terms.map((term) => ({
    ...term,
    values: term.values.map((value, row) => (value === null ? null : change(value, row))),
  }));
}

export function scaled(term: Term, factor: number | undefined, warning: string): Term {
  const [result] = mapValues([term], (value) => (value === 0 ? 0 : value * (factor ?? Number.NaN)));
  return factor === undefined && result.values.includes(Number.NaN)
    ? { ...result, warning: term.warning ?? warning }
    : result;
}

/** The usage of the record's meters between some edges, as terms. */
export class Flows {
  readonly rows: number;

  constructor(
    private readonly ledger: Ledger,
    readonly record: HomeRecord,
    private readonly edges: readonly number[],
  ) {
    this.rows = Math.max(0, edges.length - 1);
  }

  /** A term for each meter of these metrics. */
  of(metrics: LabelsByMetric, unit: WireUnit): Term[] {
    return this.record.meters().flatMap((meter): Term[] => {
      const labels = metrics[meter.metric];
      if (!labels || !this.record.isInReports(meter)) return [];
      const own = wireUnitOf(meter);
      const values = this.ledger
        .amounts(meter, this.edges)
        .map((amount) => (amount === null ? null : fromMillionths(amount, meter.unit, UNITS[own])));
      const term = { meter, labels: { ...labels, meter: energyIdOf(meter) ?? '' }, values };
      if (own === unit) return [term];
      const conversion = this.record.conversions.find((entry) => entry.metric === meter.metric && entry.unit === own);
      return [
        scaled(term, conversion?.factor, `"${meter.name}" is in ${own}. Set its conversion to ${unit} on the record.`),
      ];
    });
  }
}
