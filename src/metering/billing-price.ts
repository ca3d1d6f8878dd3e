import { afterNetting, type Basis, mergeEdges } from './billing-basis.ts';
import { withTierDemand } from './billing-demand.ts';
import { statementOf } from './billing-statement.ts';
import { type Ladder, ladderAt, pricedSpansOf, type Stretch, stretchesOf } from './billing-walk.ts';
import { hasBank, type Tariff, taxFactorOf, tidy } from './tariff.ts';
import type { PricedSpan } from './tariff-schedule.ts';
import { bisect } from './time.ts';
import { MILLION, type Unit } from './units.ts';

/** What the next unit costs. */
export interface Price {
  currency: string;
  /** What the prices, `counted` and `limit` are in. */
  unit: Unit;
  /** As the tariff states it, with the grid fee; undefined where it is not known. */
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

/** A price, which includes its grid fee, with the levies and taxes on each part. */
export function priceWithTax(tariff: Tariff, priced: Pick<PricedSpan, 'fee'> & { price: number }): number {
  const { name: feeName, price: fee = 0 } = priced.fee ?? {};
  const added = (tariff.taxes ?? []).reduce(
    (sum, { name, per_unit = 0 }) => sum + per_unit * taxFactorOf(tariff, name),
    fee * taxFactorOf(tariff, feeName),
  );
  return (priced.price - fee) * taxFactorOf(tariff) + added;
}

/** What has counted towards a ladder before each of some instants in it, in the tariff's unit. */
function countedAt(basis: Basis, stretch: Stretch, ladder: Ladder, instants: readonly number[]): number[] {
  const isBanked = hasBank(stretch.tariff);
  const cuts = mergeEdges([isBanked ? stretch.period.start : ladder.start], instants);
  const counted = new Array<number>(cuts.length).fill(0);
  if (isBanked) {
    // With a bank, tiers count only the usage that is billed.
    const { charges, foreign } = statementOf(basis, stretch.period, cuts, { isBill: false });
    const tiered = charges.filter((one) => !foreign.has(one) && one.line.tier && one.line.start >= ladder.start);
    for (const { quantities } of tiered) for (const cut of counted.keys()) counted[cut] += quantities?.[cut] ?? 0;
  } else if (cuts.length > 1) {
    for (const [cut, amount] of afterNetting(basis).amounts(cuts).entries())
      counted[cut + 1] = counted[cut] + ((amount ?? 0) / MILLION) * stretch.scale;
  }
  return counted.slice(-instants.length).map(tidy);
}

function priceOf(
  basis: Basis,
  stretch: Stretch,
  priced: PricedSpan,
  ladder: Ladder | undefined,
  counted: number,
): Price {
  const { tariff, season, scale } = stretch;
  const rungs = ladder?.rungsAt(priced) ?? [];
  const place = rungs.findIndex(({ limit }) => tidy(limit) > counted);
  const rung = rungs.at(place);
  const price = priced.price === undefined ? undefined : priced.price + (rung?.price ?? 0);
  const withTax = price === undefined ? undefined : priceWithTax(tariff, { price, fee: priced.fee });
  return {
    currency: tariff.currency,
    unit: tariff.unit ?? basis.unit,
    beforeTax: price === undefined ? undefined : tidy(price),
    withTax: withTax === undefined ? undefined : tidy(withTax),
    perMeterUnit: withTax === undefined ? undefined : tidy(withTax * scale),
    tier: rung && { number: place + 1, counted, limit: rung.limit === Infinity ? undefined : tidy(rung.limit) },
    period: priced.period,
    season: season?.name,
  };
}

/** The price at each of some rising instants; undefined where no tariff applies. Many cost little more than one. */
export function pricesAt(basis: Basis, instants: readonly number[]): (Price | undefined)[] {
  const prices = instants.map((): Price | undefined => undefined);
  const placeOf = (instant: number): number => bisect(instants.length, (index) => instants[index] >= instant);
  for (const plain of stretchesOf(basis, { start: instants[0], end: instants[instants.length - 1] + 1 })) {
    const [first, last] = [placeOf(plain.start), placeOf(plain.end)];
    if (first === last) continue;
    const stretch = withTierDemand(basis, plain);
    const spans = pricedSpansOf(basis, stretch, { start: instants[first], end: instants[last - 1] + 1 });
    for (let from = first, span = 0; from < last; ) {
      const ladder = ladderAt(stretch, instants[from], basis.zone);
      const some = instants.slice(from, Math.min(last, placeOf(ladder?.end ?? Infinity)));
      const counted = ladder ? countedAt(basis, stretch, ladder, some) : [];
      for (const [index, instant] of some.entries()) {
        while (spans[span].end <= instant) span++;
        prices[from++] = priceOf(basis, stretch, spans[span], ladder, counted[index]);
      }
    }
  }
  return prices;
}
