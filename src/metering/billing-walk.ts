import { billingPeriodAt, daysIn } from './billing-period.ts';
import { bucketAt, bucketEdges } from './calendar.ts';
import { type FixedCharge, type Season, type Tariff, termsOf, unitsBilled, versionIndexAt } from './tariff.ts';
import { type PricedSpan, type PricePoint, pricedSpans, seasonAt } from './tariff-schedule.ts';
import { bisect, type Span } from './time.ts';
import { MILLION, type Unit } from './units.ts';
import type { Zone } from './zone.ts';

/** All that a meter's costs follow from. */
export interface Basis {
  /** In order of time. */
  versions: readonly Tariff[];
  zone: Zone;
  unit: Unit;
  /** As the ledger's: millionths of `unit` between neighbouring edges, null for a gap. */
  amounts(edges: readonly number[]): (number | null)[];
  /** The prices of the tariff's entity for each of its units: those in the span and the last one before. */
  prices(tariff: Tariff, span: Span): PricePoint[];
}

/** A span within one billing period, under one version and season. A bill gives each its own lines. */
export interface Stretch extends Span {
  period: Span;
  tariff: Tariff;
  season: Season | undefined;
  /** The tariff's units in one of the meter's. */
  scale: number;
}

/** What was used while one price held. */
export interface Use {
  start: number;
  priced: PricedSpan;
  /** In the tariff's unit. */
  quantity: number;
  /** Counted from 0; undefined without tiers. */
  tier: number | undefined;
  /** Before tax; undefined where it is not known. */
  price: number | undefined;
}

/** A stretch's tiers with their limits as they count, and the span that they count over. */
export interface Ladder extends Span {
  rungs: { limit: number; price: number }[];
}

/** The whole stretches that touch a span. With `period`, that is the billing period throughout. */
export function* stretchesOf(basis: Basis, span: Span, period?: Span): Generator<Stretch> {
  const { versions, zone } = basis;
  for (let reached = Math.max(span.start, versions[0]?.from ?? -Infinity); versions.length && reached < span.end; ) {
    const whole = period ?? billingPeriodAt(versions, reached, zone);
    for (let start = Math.max(whole.start, versions[0].from ?? -Infinity); start < Math.min(whole.end, span.end); ) {
      const index = versionIndexAt(versions, start);
      const tariff = versions[index];
      const { season, end: seasonEnd } = seasonAt(tariff, start, zone);
      const end = Math.min(whole.end, versions[index + 1]?.from ?? Infinity, seasonEnd);
      const scale = unitsBilled(tariff, basis.unit);
      if (end > span.start && scale !== undefined) yield { start, end, period: whole, tariff, season, scale };
      start = end;
    }
    reached = whole.end;
  }
}

export function ladderAt(stretch: Stretch, instant: number, zone: Zone): Ladder | undefined {
  const { tariff, season, period } = stretch;
  const { tiers } = termsOf(tariff, season);
  if (!tiers) return undefined;
  // A count for the period runs on through a price change. Daily allowances are settled apart on either side of it.
  const { start, end } =
    tariff.tiers_per === 'single_day' ? bucketAt(instant, 'day', zone) : tariff.tiers_per === 'day' ? stretch : period;
  const days = tariff.tiers_per === 'day' ? daysIn(stretch, zone) : 1;
  const rungs = tiers.map(({ up_to = Infinity, price }) => ({ limit: up_to * days, price }));
  return { start, end, rungs };
}

/** What has counted towards a ladder before an instant, in the tariff's unit. */
export function countedBefore(basis: Basis, stretch: Stretch, ladder: Ladder, instant: number): number {
  return ladder.start < instant ? ((basis.amounts([ladder.start, instant])[0] ?? 0) / MILLION) * stretch.scale : 0;
}

export function pricedSpansOf(basis: Basis, { tariff, season }: Stretch, span: Span): PricedSpan[] {
  return pricedSpans(tariff, season, span, basis.zone, tariff.price_entity ? basis.prices(tariff, span) : []);
}

/**
 * Tells of all measured usage in a part of a stretch, in order, never across one of `cuts`. Tiers depend only on what
 * was used before, so however the time is cut, the costs add up to the same.
 */
export function walk(
  basis: Basis,
  stretch: Stretch,
  span: Span,
  cuts: readonly number[],
  tell: (use: Use) => void,
): void {
  const { zone } = basis;
  const spans = pricedSpansOf(basis, stretch, span);
  const inside = cuts.slice(
    bisect(cuts.length, (index) => cuts[index] > span.start),
    bisect(cuts.length, (index) => cuts[index] >= span.end),
  );
  const days = stretch.tariff.tiers_per === 'single_day' ? bucketEdges(span, 'day', zone) : [];
  const edges = [...new Set([span.start, ...spans.map(({ end }) => end), ...inside, ...days])].sort((a, b) => a - b);

  let ladder = ladderAt(stretch, span.start, zone);
  let counted = ladder ? countedBefore(basis, stretch, ladder, span.start) : 0;
  let place = 0;
  basis.amounts(edges).forEach((amount, index) => {
    if (amount === null) return;
    const start = edges[index];
    while (spans[place].end <= start) place++;
    const priced = spans[place];
    let left = (amount / MILLION) * stretch.scale;
    if (ladder && start >= ladder.end) [ladder, counted] = [ladderAt(stretch, start, zone), 0];
    if (!ladder) tell({ start, priced, quantity: left, tier: undefined, price: priced.price });
    for (const [tier, rung] of ladder?.rungs.entries() ?? []) {
      if (rung.limit <= counted) continue;
      const quantity = Math.min(left, rung.limit - counted);
      tell({
        start,
        priced,
        quantity,
        tier,
        price: priced.price === undefined ? undefined : priced.price + rung.price,
      });
      counted += quantity;
      left -= quantity;
      if (left <= 0) break;
    }
  });
}

/** How many times a fixed charge falls due in a part of a billing period. Every day of its term bears the same. */
export function timesDue({ per }: Pick<FixedCharge, 'per'>, span: Span, period: Span, zone: Zone): number {
  if (per === 'day') return daysIn(span, zone);
  let times = 0;
  for (let start = span.start; start < span.end; ) {
    const term = per === 'billing_period' ? period : bucketAt(start, per, zone);
    const end = Math.min(span.end, term.end);
    times += daysIn({ start, end }, zone) / daysIn(term, zone);
    start = end;
  }
  return times;
}
