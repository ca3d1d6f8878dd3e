import {
  type Basis,
  countedBefore,
  ladderAt,
  pricedSpansOf,
  type Stretch,
  stretchesOf,
  timesDue,
  walk,
} from './billing-walk.ts';
import { bucketEdges } from './calendar.ts';
import { leviesOf, roundMoney, type Tariff, taxFactorOf, tidy } from './tariff.ts';
import { bisect, QUARTER_HOUR, type Span, widenTo } from './time.ts';
import { MILLION, type Unit } from './units.ts';

export const LINE_KINDS = ['usage', 'fixed', 'tax', 'credit'] as const;

export interface BillLine extends Span {
  kind: (typeof LINE_KINDS)[number];
  name: string;
  /** Counted from 1. */
  tier?: number;
  /** The name of a time-of-use period. */
  period?: string;
  quantity?: number;
  unit?: Unit;
  /** For each unit; the mean where it varied. */
  price?: number;
  /** Rounded to the currency's smallest coin. */
  cost: number;
}

/** What the next unit costs. */
export interface Price {
  currency: string;
  /** What the prices, `counted` and `limit` are in. */
  unit: Unit;
  /** As the tariff states it; undefined where it is not known. */
  beforeTax: number | undefined;
  withTax: number | undefined;
  /** `withTax` for one of the meter's own units: what to multiply usage by. */
  perMeterUnit: number | undefined;
  /** Its number from 1, what has counted towards it so far, and where it ends. */
  tier?: { number: number; counted: number; limit: number | undefined };
  /** The name of the time-of-use period. */
  period?: string;
  season?: string;
}

function common(a: Span, b: Span): Span {
  return { start: Math.max(a.start, b.start), end: Math.min(a.end, b.end) };
}

/**
 * The cost with tax between each pair of neighbouring edges, unrounded; null where nothing is known. `extent` is the
 * time from the meter's first reading to its last: fixed charges run through all of it.
 */
export function costsBetween(basis: Basis, edges: readonly number[], extent: Span): (number | null)[] {
  const costs = new Array<number | null>(edges.length - 1).fill(null);
  const asked = common({ start: edges[0], end: edges[edges.length - 1] }, widenTo(extent, QUARTER_HOUR));
  if (asked.start >= asked.end) return costs;
  const bucketOf = (instant: number): number => bisect(edges.length, (index) => edges[index] > instant) - 1;

  for (const stretch of stretchesOf(basis, asked)) {
    const { tariff, period } = stretch;
    const span = common(stretch, asked);
    const [levies, taxFactor] = [leviesOf(tariff), taxFactorOf(tariff)];
    let bucket = bucketOf(span.start);
    walk(basis, stretch, span, edges, ({ start, quantity, price }) => {
      while (edges[bucket + 1] <= start) bucket++;
      if (price !== undefined) costs[bucket] = (costs[bucket] ?? 0) + quantity * (price + levies) * taxFactor;
    });

    const charges = tariff.fixed_charges ?? [];
    const days = charges.length ? bucketEdges(common(span, extent), 'day', basis.zone) : [];
    for (let index = 1; index < days.length; index++) {
      const day = { start: days[index - 1], end: days[index] };
      const due = charges.reduce((sum, charge) => sum + charge.amount * timesDue(charge, day, period, basis.zone), 0);
      for (bucket = bucketOf(day.start); bucket < costs.length && edges[bucket] < day.end; bucket++) {
        const time = Math.min(edges[bucket + 1], day.end) - Math.max(edges[bucket], day.start);
        costs[bucket] = (costs[bucket] ?? 0) + (due * taxFactor * time) / (day.end - day.start);
      }
    }
  }
  return costs;
}

export function priceAt(basis: Basis, instant: number): Price | undefined {
  const moment = { start: instant, end: instant + 1 };
  const [stretch] = stretchesOf(basis, moment);
  if (!stretch) return undefined;
  const { tariff, season, scale } = stretch;
  let [{ price, period }] = pricedSpansOf(basis, stretch, moment);
  let tier: Price['tier'];
  const ladder = ladderAt(stretch, instant, basis.zone);
  if (ladder) {
    const counted = tidy(countedBefore(basis, stretch, ladder, instant));
    const index = ladder.rungs.findIndex(({ limit }) => tidy(limit) > counted);
    const rung = ladder.rungs[index];
    tier = { number: index + 1, counted, limit: rung.limit === Infinity ? undefined : tidy(rung.limit) };
    if (price !== undefined) price += rung.price;
  }
  const withTax = price === undefined ? undefined : (price + leviesOf(tariff)) * taxFactorOf(tariff);
  return {
    currency: tariff.currency,
    unit: tariff.unit ?? basis.unit,
    beforeTax: price === undefined ? undefined : tidy(price),
    withTax: withTax === undefined ? undefined : tidy(withTax),
    perMeterUnit: withTax === undefined ? undefined : tidy(withTax * scale),
    tier,
    period,
    season: season?.name,
  };
}

/** The usage in a span, in the meter's unit, that no price is known for. */
export function unpricedIn(basis: Basis, span: Span): number {
  let left = (basis.amounts([span.start, span.end])[0] ?? 0) / MILLION;
  for (const stretch of left > 0 ? stretchesOf(basis, span) : []) {
    const part = common(stretch, span);
    if (stretch.tariff.price_entity) {
      walk(basis, stretch, part, [], ({ quantity, price }) => {
        if (price !== undefined) left -= quantity / stretch.scale;
      });
    } else if (pricedSpansOf(basis, stretch, { start: part.start, end: part.start + 1 })[0].price !== undefined) {
      left -= (basis.amounts([part.start, part.end])[0] ?? 0) / MILLION;
    }
  }
  return Math.max(0, Math.round(left * MILLION) / MILLION);
}

/** The lines for a billing period, up to an instant. */
export function linesOf(basis: Basis, period: Span, until: number): BillLine[] {
  const billed = { start: period.start, end: Math.min(period.end, until) };
  const lines: BillLine[] = [];
  for (const stretch of stretchesOf(basis, billed, period)) {
    const span = common(stretch, billed);
    const usage = usageLines(basis, stretch, span);
    const quantity = usage.reduce((sum, line) => sum + (line.quantity ?? 0), 0);
    const fixed = (stretch.tariff.fixed_charges ?? []).map(({ name, amount, per }): BillLine => {
      const cost = amount * timesDue({ per }, span, period, basis.zone);
      return { ...span, kind: 'fixed', name, cost: roundMoney(cost, stretch.tariff.currency) };
    });
    lines.push(...withTaxes(stretch.tariff, span, quantity, stretch.tariff.unit ?? basis.unit, [...usage, ...fixed]));
  }
  return lines;
}

function usageLines(basis: Basis, stretch: Stretch, span: Span): BillLine[] {
  const { currency, unit = basis.unit } = stretch.tariff;
  const sums = new Map<string, { tier?: number; period?: string; quantity: number; cost: number; price: number }>();
  walk(basis, stretch, span, [], ({ priced: { period }, tier, quantity, price }) => {
    if (price === undefined) return;
    const name = [period, tier !== undefined && `Tier ${tier + 1}`, 'Usage'].filter(Boolean).join(' ');
    const sum = sums.get(name) ?? { tier: tier === undefined ? tier : tier + 1, period, quantity: 0, cost: 0, price };
    sum.quantity += quantity;
    sum.cost += quantity * price;
    sums.set(name, sum);
  });
  return [...sums].map(([name, { tier, period, quantity, cost, price }]) => ({
    ...span,
    kind: 'usage',
    name,
    tier,
    period,
    quantity: tidy(quantity),
    unit,
    price: tidy(quantity > 0 ? cost / quantity : price),
    cost: roundMoney(cost, currency),
  }));
}

/** Adds the levies, and then each percentage of the rounded lines before it. */
function withTaxes(
  { taxes = [], currency }: Tariff,
  span: Span,
  quantity: number,
  unit: Unit,
  charges: BillLine[],
): BillLine[] {
  const lines = [...charges];
  for (const { name, per_unit: price } of taxes) {
    if (price === undefined) continue;
    const cost = roundMoney(quantity * price, currency);
    lines.push({ ...span, kind: 'tax', name, quantity: tidy(quantity), unit, price, cost });
  }
  const taxed = lines.reduce((sum, line) => sum + line.cost, 0);
  for (const { name, percent } of taxes) {
    if (percent === undefined) continue;
    lines.push({ ...span, kind: 'tax', name, cost: roundMoney((taxed * percent) / 100, currency) });
  }
  return lines;
}
