import type { Basis, Memo } from './billing-basis.ts';
import { billedDemand, peaksIn, termAt, windowOf } from './billing-peaks.ts';
import { bucketAt } from './calendar.ts';
import { sumOf } from './sum.ts';
import { type DemandCharge, type Tariff, tidy, versionIndexAt } from './tariff.ts';
import { MINUTE } from './time.ts';

/** What is watched on a meter without a demand charge: the highest quarter-hour of the billing period. */
const PLAIN: DemandCharge = { name: '', minutes: 15, per: 'billing_period' };

/** Tells how much power an interval may draw before a demand charge rises. */
export class PeakWatch {
  /** Of an interval. Where the charges differ in it, those with the shortest are watched. */
  readonly length: number;
  private readonly tariff: Pick<Tariff, 'holidays' | 'demand_charges'>;
  private readonly charges: { charge: DemandCharge; counts(at: number): boolean }[];

  /** It goes by the version in force at `instant`. The peaks of earlier days are kept in `memo`. */
  constructor(
    private readonly basis: Basis,
    instant: number,
    private readonly memo: Memo,
  ) {
    this.tariff = basis.versions[versionIndexAt(basis.versions, instant)] ?? {};
    const all = this.tariff.demand_charges ?? [PLAIN];
    const minutes = Math.min(...all.map((charge) => charge.minutes));
    this.length = minutes * MINUTE;
    this.charges = all
      .filter((charge) => charge.minutes === minutes)
      .map((charge) => ({ charge, counts: windowOf(charge, this.tariff, basis.zone) }));
  }

  /** In kW, for the interval that starts at an instant; Infinity if it counts for no charge. */
  toBeat(start: number): number {
    const counting = this.charges.filter(({ counts }) => counts(start));
    return tidy(Math.min(...counting.map(({ charge }) => this.toRaise(charge, start))));
  }

  private toRaise(charge: DemandCharge, start: number): number {
    const { basis, tariff } = this;
    const { highest = 1, steps } = charge;
    const midnight = bucketAt(start, 'day', basis.zone).start;
    const peaksOf = (from: number, end: number): number[] =>
      peaksIn({ ...basis, memo: undefined }, tariff, charge, { start: from, end }).days.map(({ kw }) => kw);
    const { others, floor } = this.memo.get(JSON.stringify([charge, tariff.holidays]), midnight, () => {
      const term = termAt(basis, charge, start);
      return {
        others: peaksOf(term.start, midnight).slice(0, highest),
        floor: billedDemand(basis, tariff, charge, term).floor,
      };
    });
    const [today] = peaksOf(midnight, start);
    const top = [...others, ...(today === undefined ? [] : [today])].sort((a, b) => b - a).slice(0, highest);
    const mean = top.length ? sumOf(top) / top.length : 0;
    // Up to the floor, or within a step, a higher peak costs no more.
    const present = Math.max(mean, floor);
    const free = steps ? (steps.find(({ up_to = Infinity }) => present < up_to)?.up_to ?? Infinity) : present;
    const kept = others.slice(0, highest - 1);
    return free * (kept.length + 1) - sumOf(kept);
  }
}
