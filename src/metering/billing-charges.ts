import type { Basis } from './billing-basis.ts';
import { common, timesDueBy } from './billing-period.ts';
import { type Stretch, type Use, walk } from './billing-walk.ts';
import { roundMoney, type Tariff, tidy } from './tariff.ts';
import type { Span } from './time.ts';
import type { Unit } from './units.ts';

export const LINE_KINDS = ['usage', 'grid_fee', 'demand', 'fixed', 'minimum', 'tax', 'credit'] as const;

export interface BillLine extends Span {
  kind: (typeof LINE_KINDS)[number];
  name: string;
  /** Counted from 1. */
  tier?: number;
  /** The name of a time-of-use period or a register. */
  period?: string;
  /** The id of the extra meter that the line is for. */
  meter?: string;
  quantity?: number;
  unit?: Unit;
  /** For each unit; the mean where it varied. */
  price?: number;
  /** Rounded to the currency's smallest coin. */
  cost: number;
}

/**
 * A bill's line as it grows through the period: its running totals at each of a sheet's cuts. A bill shows the last of
 * them, and a row of usage is the difference between two. That is why they agree.
 */
export interface Charge {
  line: Omit<BillLine, 'cost'>;
  costs: Float64Array;
  quantities?: Float64Array;
}

/** One billing period, being worked out. */
export interface Sheet {
  basis: Basis;
  period: Span;
  /** The instants for which running totals are wanted. They are zero at the first. */
  cuts: readonly number[];
  /** The part of the period between the first reading and the last. */
  measured: Span;
  /** For each cut, 1 if anything is known of the time since the one before. */
  known: Uint8Array;
  /** The place of the first cut at which the period is over and what falls due at its end is booked; else Infinity. */
  settledAt: number;
  /** For a bill, the currency whose coins each line is rounded to. Rows are not rounded. */
  roundTo?: string;
}

/** A charge whose running total is a function of the cut's place. */
export function chargeOf(
  sheet: Sheet,
  line: Charge['line'],
  costAt: (cut: number) => number,
  quantities?: Float64Array,
): Charge {
  const costs = new Float64Array(sheet.cuts.length);
  for (let cut = 1; cut < costs.length; cut++)
    costs[cut] = sheet.roundTo ? roundMoney(costAt(cut), sheet.roundTo) : costAt(cut);
  return { line, costs, quantities };
}

export function totalOf(sheet: Sheet, charges: readonly Charge[]): Float64Array {
  const total = new Float64Array(sheet.cuts.length);
  for (const { costs } of charges) for (let cut = 1; cut < total.length; cut++) total[cut] += costs[cut];
  return total;
}

export function lastOf(totals: Float64Array): number {
  return totals[totals.length - 1];
}

export function lineOf({ line, costs, quantities }: Charge): BillLine {
  return { ...line, ...(quantities && { quantity: tidy(lastOf(quantities)) }), cost: lastOf(costs) };
}

/** The start and end that a stretch's lines show. */
export function spanOf({ cuts }: Sheet, { start, end }: Span): Span {
  return { start, end: Math.min(end, cuts[cuts.length - 1]) };
}

/** Quantities and their costs, collected by bucket. */
export class Tally {
  readonly quantities: Float64Array;
  readonly costs: Float64Array;

  constructor(
    { cuts }: Sheet,
    /** Shown where nothing was used. */
    private readonly firstPrice = 0,
  ) {
    this.quantities = new Float64Array(cuts.length);
    this.costs = new Float64Array(cuts.length);
  }

  add(bucket: number, quantity: number, price: number): void {
    this.quantities[bucket + 1] += quantity;
    this.costs[bucket + 1] += quantity * price;
  }

  /** Turns what was added into running totals. */
  accumulate(): this {
    for (let cut = 1; cut < this.costs.length; cut++) {
      this.quantities[cut] += this.quantities[cut - 1];
      this.costs[cut] += this.costs[cut - 1];
    }
    return this;
  }

  toCharge(sheet: Sheet, stretch: Stretch, line: Pick<BillLine, 'kind' | 'name' | 'tier' | 'period'>): Charge {
    const quantity = lastOf(this.quantities);
    const price = tidy(quantity ? lastOf(this.costs) / quantity : this.firstPrice);
    const unit = stretch.tariff.unit ?? sheet.basis.unit;
    return chargeOf(
      sheet,
      { ...spanOf(sheet, stretch), ...line, unit, price },
      (cut) => this.costs[cut],
      this.quantities,
    );
  }
}

export function usageLine(period: string | undefined, tier: number | undefined): Parameters<Tally['toCharge']>[2] {
  const name = [period, tier !== undefined && `Tier ${tier + 1}`, 'Usage'].filter(Boolean).join(' ');
  return { kind: 'usage', name, tier: tier === undefined ? tier : tier + 1, period };
}

/** Tells of the usage in a stretch that has a price, and returns the charges for its grid fees. */
export function walkPriced(sheet: Sheet, stretch: Stretch, tell: (use: Use, price: number) => void): Charge[] {
  const { basis, cuts, known } = sheet;
  const fees = new Map<string, Tally>();
  walk(basis, stretch, common(stretch, { start: cuts[0], end: cuts[cuts.length - 1] }), cuts, (use) => {
    const { fee } = use.priced;
    if (use.price === undefined) return;
    known[use.bucket + 1] = 1;
    tell(use, use.price - (fee?.price ?? 0));
    if (!fee) return;
    if (!fees.has(fee.name)) fees.set(fee.name, new Tally(sheet, fee.price));
    fees.get(fee.name)?.add(use.bucket, use.quantity, fee.price);
  });
  return [...fees].map(([name, tally]) => tally.accumulate().toCharge(sheet, stretch, { kind: 'grid_fee', name }));
}

/** A charge for each tier of each time-of-use period, in order of first use, and then the grid fees. */
export function usageCharges(sheet: Sheet, stretch: Stretch): Charge[] {
  const byPeriod = new Map<string | undefined, Tally[]>();
  const lines: { tally: Tally; period?: string; tier?: number }[] = [];
  const fees = walkPriced(sheet, stretch, ({ bucket, priced: { period }, tier, quantity }, price) => {
    let tallies = byPeriod.get(period);
    if (!tallies) {
      tallies = [];
      byPeriod.set(period, tallies);
    }
    const place = tier === undefined ? 0 : tier + 1;
    if (!tallies[place]) {
      tallies[place] = new Tally(sheet, price);
      lines.push({ tally: tallies[place], period, tier });
    }
    tallies[place].add(bucket, quantity, price);
  });
  const usage = lines.map(({ tally, period, tier }) =>
    tally.accumulate().toCharge(sheet, stretch, usageLine(period, tier)),
  );
  return [...usage, ...fees];
}

export function fixedCharges(sheet: Sheet, stretch: Stretch): Charge[] {
  const { cuts, period, known, basis } = sheet;
  const span = common(common(stretch, sheet.measured), { start: cuts[0], end: cuts[cuts.length - 1] });
  const charges = span.start < span.end ? (stretch.tariff.fixed_charges ?? []) : [];
  for (let cut = 1; charges.length && cut < cuts.length; cut++)
    if (cuts[cut] > span.start && cuts[cut - 1] < span.end) known[cut] = 1;
  return charges.map(({ name, amount, per }) => {
    const times = timesDueBy(cuts, per, span, period, basis.zone);
    return chargeOf(sheet, { ...span, kind: 'fixed', name }, (cut) => amount * times[cut]);
  });
}

/** The levies on a stretch's usage, and then each percentage of the charges and levies. */
export function taxCharges(sheet: Sheet, stretch: Stretch, charges: readonly Charge[]): Charge[] {
  const { taxes = [], unit = sheet.basis.unit }: Tariff = stretch.tariff;
  if (taxes.length === 0) return [];
  const span = spanOf(sheet, stretch);
  const used = new Float64Array(sheet.cuts.length);
  for (const { line, quantities } of charges)
    if (line.kind === 'usage' && quantities) for (let cut = 1; cut < used.length; cut++) used[cut] += quantities[cut];

  const levies = taxes.flatMap(({ name, per_unit: price }) =>
    price === undefined
      ? []
      : [chargeOf(sheet, { ...span, kind: 'tax', name, unit, price }, (cut) => used[cut] * price, used)],
  );
  const shares: Charge[] = [];
  for (const { name, percent, compound, excludes } of taxes) {
    if (percent === undefined) continue;
    const taxed = [...charges, ...levies, ...(compound ? shares : [])].filter(
      ({ line }) => line.kind === 'usage' || !excludes?.includes(line.name),
    );
    const base = totalOf(sheet, taxed);
    shares.push(chargeOf(sheet, { ...span, kind: 'tax', name }, (cut) => (base[cut] * percent) / 100));
  }
  return [...levies, ...shares];
}
