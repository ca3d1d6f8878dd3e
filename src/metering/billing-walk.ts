import { amountsOf, type Basis, mergeEdges } from './billing-basis.ts';
import { billingPeriodAt, daysIn, intervalEdges } from './billing-period.ts';
import { bucketAt, bucketEdges } from './calendar.ts';
import { hasTiers, type Season, type Tariff, type Tier, termsOf, unitsBilled, versionIndexAt } from './tariff.ts';
import { atDayStarts, type DayTypePoint, type PricedSpan, pricedSpans, seasonAt } from './tariff-schedule.ts';
import { bisect, DAY, floorTo, QUARTER_HOUR, type Span, widenTo } from './time.ts';
import { MILLION } from './units.ts';
import type { Zone } from './zone.ts';

/** A span within one billing period, under one version and season. A bill gives each its own lines. */
export interface Stretch extends Span {
  period: Span;
  tariff: Tariff;
  season: Season | undefined;
  /** The tariff's units in one of the meter's. */
  scale: number;
  /** The billed demand, where a tier's limit depends on it. */
  kw?: number;
}

/** What was used while one price held. */
export interface Use {
  /** The place of the last cut at or before it. */
  bucket: number;
  priced: PricedSpan;
  /** In the tariff's unit. */
  quantity: number;
  /** Counted from 0; undefined without tiers. */
  tier: number | undefined;
  /** Before tax, with the grid fee; undefined where it is not known. */
  price: number | undefined;
}

/** A tier with its limit as it counts. */
export interface Rung {
  limit: number;
  price: number;
}

/** The span that a stretch's tiers count over. */
export interface Ladder extends Span {
  /** The tiers that hold at a price; undefined if it has none. */
  rungsAt(priced: Pick<PricedSpan, 'tiers'>): Rung[] | undefined;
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
  const { tariff, season, period, kw = 0 } = stretch;
  if (!hasTiers(tariff)) return undefined;
  // A count for the period runs on through a price change. Daily allowances are settled apart on either side of it.
  const { start, end } =
    tariff.tiers_per === 'single_day' ? bucketAt(instant, 'day', zone) : tariff.tiers_per === 'day' ? stretch : period;
  const days = tariff.tiers_per === 'day' ? daysIn(stretch, zone) : 1;
  const rungOf = ({ up_to = Infinity, up_to_per_kw, price }: Tier): Rung => ({
    limit: Math.min(up_to, up_to_per_kw === undefined ? Infinity : up_to_per_kw * kw) * days,
    price,
  });
  const made = new Map<Tier[], Rung[]>();
  const rungsAt: Ladder['rungsAt'] = ({ tiers = termsOf(tariff, season).tiers }) => {
    if (tiers && !made.has(tiers)) made.set(tiers, tiers.map(rungOf));
    return tiers && made.get(tiers);
  };
  return { start, end, rungsAt };
}

/** Shares a quantity among tiers, after so much has been counted. */
export function climb(
  rungs: readonly Rung[],
  counted: number,
  quantity: number,
  tell: (tier: number, part: number) => void,
): void {
  for (let tier = 0, reached = counted, left = quantity; tier < rungs.length; tier++) {
    if (rungs[tier].limit <= reached) continue;
    const part = Math.min(left, rungs[tier].limit - reached);
    tell(tier, part);
    reached += part;
    left -= part;
    if (left <= 0) return;
  }
}

/** What has counted towards a ladder before an instant, in the tariff's unit. */
function countedBefore(basis: Basis, stretch: Stretch, ladder: Ladder, instant: number): number {
  return ladder.start < instant ? ((basis.amounts([ladder.start, instant])[0] ?? 0) / MILLION) * stretch.scale : 0;
}

function dayTypesIn(basis: Basis, tariff: Tariff, span: Span): DayTypePoint[] {
  if (!tariff.day_type_entity || !basis.dayTypes) return [];
  if (!tariff.day_type_starts) return basis.dayTypes(tariff, span);
  const around = basis.dayTypes(tariff, { start: span.start - DAY, end: span.end + DAY });
  return atDayStarts(around, tariff.day_type_starts, basis.zone);
}

function ownSpans(basis: Basis, { tariff, season }: Pick<Stretch, 'tariff' | 'season'>, span: Span): PricedSpan[] {
  const points = tariff.price_entity ? basis.prices(tariff, span) : [];
  return pricedSpans(tariff, season, span, basis.zone, points, dayTypesIn(basis, tariff, span));
}

/** A register's usage in the unit of the meter that it is part of, and its prices. */
interface PricedRegister {
  amounts: Basis['amounts'];
  spansIn(span: Span): PricedSpan[];
}

function registersOf(basis: Basis, { tariff, season }: Stretch): PricedRegister[] {
  return (tariff.registers ?? []).flatMap(({ meter, name, price, price_entity }) => {
    const register = basis.others?.get(meter);
    if (!register) return [];
    const own = { ...tariff, price: price ?? termsOf(tariff, season).price, price_entity };
    const period = name ?? register.name ?? meter;
    const spansIn = (span: Span): PricedSpan[] =>
      ownSpans(basis, { tariff: own, season: undefined }, span).map((priced) => ({ ...priced, period }));
    return [{ amounts: amountsOf(register, basis.unit), spansIn }];
  });
}

/** Each quarter-hour has the price of the register that counted most in it, or else of the one that counted last. */
function spansByRegister(registers: readonly PricedRegister[], span: Span, zone: Zone): PricedSpan[] {
  const edges = intervalEdges(widenTo({ start: span.start - DAY, end: span.end }, QUARTER_HOUR), QUARTER_HOUR, zone);
  const amounts = registers.map((register) => register.amounts(edges));
  const runs: (Span & { place: number; isMeasured: boolean })[] = [];
  for (let index = 0, place = 0; index < edges.length - 1; index++) {
    const counted = amounts.map((list) => list[index] ?? -1);
    const most = Math.max(...counted);
    if (most > 0) place = counted.indexOf(most);
    if (edges[index] < floorTo(span.start, QUARTER_HOUR)) continue;
    const [last, end, isMeasured] = [runs.at(-1), Math.min(span.end, edges[index + 1]), most >= 0];
    if (last?.place === place && last.isMeasured === isMeasured) last.end = end;
    else runs.push({ start: Math.max(span.start, edges[index]), end, place, isMeasured });
  }
  return runs.flatMap((run) =>
    registers[run.place].spansIn(run).map((priced) => (run.isMeasured ? priced : { ...priced, assumed: 'fallback' })),
  );
}

export function pricedSpansOf(basis: Basis, stretch: Stretch, span: Span): PricedSpan[] {
  const registers = registersOf(basis, stretch);
  return registers.length ? spansByRegister(registers, span, basis.zone) : ownSpans(basis, stretch, span);
}

/**
 * Tells of all measured usage in a part of a stretch, never across one of `cuts`. Tiers depend only on what was used
 * before, so however the time is cut, the costs add up to the same.
 */
export function walk(
  basis: Basis,
  stretch: Stretch,
  span: Span,
  cuts: readonly number[],
  tell: (use: Use) => void,
): void {
  if (span.start >= span.end) return;
  const registers = registersOf(basis, stretch);
  for (const { amounts, spansIn } of registers) walkSpans({ ...basis, amounts }, stretch, spansIn(span), cuts, tell);
  const outsideRegisters: Basis['amounts'] = (edges) => {
    const parts = registers.map(({ amounts }) => amounts(edges));
    return basis
      .amounts(edges)
      .map((amount, index) => (amount && parts.reduce((left, part) => left - (part[index] ?? 0), amount)) || null);
  };
  const rest = registers.length ? { ...basis, amounts: outsideRegisters } : basis;
  walkSpans(rest, stretch, ownSpans(basis, stretch, span), cuts, tell);
}

function walkSpans(
  basis: Basis,
  stretch: Stretch,
  spans: readonly PricedSpan[],
  cuts: readonly number[],
  tell: (use: Use) => void,
): void {
  const { zone } = basis;
  const span = { start: spans[0].start, end: spans[spans.length - 1].end };
  const firstInside = bisect(cuts.length, (index) => cuts[index] > span.start);
  const inside = cuts.slice(
    firstInside,
    bisect(cuts.length, (index) => cuts[index] >= span.end),
  );
  const days = stretch.tariff.tiers_per === 'single_day' ? bucketEdges(span, 'day', zone) : [span.start];
  const edges = mergeEdges(
    mergeEdges(days, inside),
    spans.map(({ end }) => end),
  );

  let ladder = ladderAt(stretch, span.start, zone);
  let counted = ladder ? countedBefore(basis, stretch, ladder, span.start) : 0;
  let [place, bucket] = [0, firstInside - 1];
  basis.amounts(edges).forEach((amount, index) => {
    if (amount === null) return;
    const start = edges[index];
    while (spans[place].end <= start) place++;
    while (cuts[bucket + 1] <= start) bucket++;
    const priced = spans[place];
    const { price } = priced;
    const quantity = (amount / MILLION) * stretch.scale;
    if (ladder && start >= ladder.end) [ladder, counted] = [ladderAt(stretch, start, zone), 0];
    const rungs = ladder?.rungsAt(priced);
    if (!rungs) tell({ bucket, priced, quantity, tier: undefined, price });
    else
      climb(rungs, counted, quantity, (tier, part) =>
        tell({ bucket, priced, quantity: part, tier, price: price === undefined ? price : price + rungs[tier].price }),
      );
    counted += quantity;
  });
}
