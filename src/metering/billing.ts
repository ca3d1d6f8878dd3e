import { type Basis, billedExtent } from './billing-basis.ts';
import { type BillLine, type Charge, lastOf, lineOf, totalOf } from './billing-charges.ts';
import { withTierDemand } from './billing-demand.ts';
import { billingPeriodAt, common, intervalEdges } from './billing-period.ts';
import { keepCarry, openingOf, type Statement, statementOf } from './billing-statement.ts';
import { pricedSpansOf, stretchesOf, walk } from './billing-walk.ts';
import { bucketEdges } from './calendar.ts';
import { hasPeriodTerms, type Tariff, tidy } from './tariff.ts';
import { bisect, ceilTo, DAY, HOUR, QUARTER_HOUR, type Span, widenTo } from './time.ts';
import { MILLION } from './units.ts';

export { type BillLine, LINE_KINDS } from './billing-charges.ts';

/** A meter's own cost up to each cut, and how many of the buckets before it are known. */
interface RunningCost {
  cuts: readonly number[];
  costs: Float64Array;
  known: Uint32Array;
}

function runningCost(basis: Basis, period: Span, cuts: readonly number[]): RunningCost {
  const statement = statementOf(basis, period, cuts, { isBill: false });
  const { sheet, charges, foreign } = statement;
  keepCarry(basis, statement);
  const costs = totalOf(
    sheet,
    charges.filter((charge) => !foreign.has(charge)),
  );
  const known = new Uint32Array(cuts.length);
  for (let cut = 1; cut < cuts.length; cut++)
    known[cut] = known[cut - 1] + Number(sheet.known[cut] === 1 || Math.abs(costs[cut] - costs[cut - 1]) > 1e-9);
  return { cuts, costs, known };
}

/**
 * Running costs by the day or the hour that include the given cuts, from the memo. Those of a past period are kept
 * until it changes, and those of the present one until the next reading.
 */
function keptCost(basis: Basis, period: Span, cuts: readonly number[]): RunningCost | undefined {
  const { zone, versions, memo, now = 0, forecastFrom = Infinity } = basis;
  const extent = billedExtent(basis);
  const span = { start: openingOf(basis, period), end: Math.min(period.end, ceilTo(extent.end, QUARTER_HOUR)) };
  const isPast = period.end <= Math.min(extent.end, forecastFrom);
  const isWhole = versions.some(hasPeriodTerms);
  if (!memo || !(isPast || (forecastFrom === Infinity && (isWhole || cuts[0] === span.start)))) return undefined;
  const lieOn = (length: number): boolean =>
    cuts.every((cut) => cut === span.start || cut === span.end || zone.wallTime(cut) % length === 0);
  const isByDay = lieOn(DAY);
  if (!isByDay && !(isPast && (isWhole || versions.some(hasFinePrices)) && lieOn(HOUR))) return undefined;
  const key = [
    'costs',
    isByDay,
    Math.max(period.start, extent.start),
    ...(isPast ? [] : [extent.end, now >= period.end]),
  ];
  const kept = memo.get(key.join(), isPast ? period.end : Infinity, () =>
    runningCost(basis, period, isByDay ? bucketEdges(span, 'day', zone) : intervalEdges(span, HOUR, zone)),
  );
  // A clock that shifts by half an hour moves the hours off the kept ones.
  return cuts.every((cut) => kept.cuts[placeOf(kept.cuts, cut)] === cut) ? kept : undefined;
}

function runningCostAt(basis: Basis, period: Span, cuts: readonly number[]): RunningCost {
  const opening = openingOf(basis, period);
  const needsStart = cuts[0] > opening && basis.versions.some(hasPeriodTerms);
  return keptCost(basis, period, cuts) ?? runningCost(basis, period, needsStart ? [opening, ...cuts] : cuts);
}

function hasFinePrices({ price_entity, registers, net_metering }: Tariff): boolean {
  return (price_entity ?? registers ?? net_metering) !== undefined;
}

function placeOf(edges: readonly number[], instant: number): number {
  return bisect(edges.length, (index) => edges[index] >= instant);
}

/**
 * The cost with tax between each pair of neighbouring edges, unrounded; null where nothing is known. It is what that
 * time added to the bill so far, without the lines of other meters.
 */
export function costsBetween(basis: Basis, edges: readonly number[]): (number | null)[] {
  const { versions, zone } = basis;
  const costs = new Array<number | null>(edges.length - 1).fill(null);
  const asked = common({ start: edges[0], end: edges[edges.length - 1] }, widenTo(billedExtent(basis), QUARTER_HOUR));
  for (let start = Math.max(asked.start, versions[0]?.from ?? -Infinity); versions.length && start < asked.end; ) {
    const period = billingPeriodAt(versions, start, zone);
    const end = Math.min(period.end, asked.end);
    const first = placeOf(edges, start + 1);
    const cuts = [start].concat(edges.slice(first, placeOf(edges, end)), end);
    const running = runningCostAt(basis, period, cuts);
    for (let cut = 1, from = placeOf(running.cuts, start); cut < cuts.length; cut++) {
      const [to, bucket] = [placeOf(running.cuts, cuts[cut]), first + cut - 2];
      if (running.known[to] > running.known[from])
        costs[bucket] = (costs[bucket] ?? 0) + running.costs[to] - running.costs[from];
      from = to;
    }
    start = end;
  }
  return costs;
}

/** A billing period up to an instant, with rounded lines. */
export function billOf(basis: Basis, period: Span, until: number): Statement {
  const end = Math.min(period.end, until);
  return statementOf(basis, period, [Math.min(period.start, end), end], { isBill: true });
}

/** Whether a line says anything. Netting and adjustments make many that may stay empty. */
function isShown({ line, costs, quantities }: Charge, { netting }: Statement): boolean {
  if (line.start >= line.end) return false;
  if (lastOf(costs) !== 0) return true;
  const isOptional = line.kind === 'minimum' || (line.kind === 'credit' && !quantities);
  const isNetted = netting !== undefined && (line.kind === 'usage' || line.kind === 'credit');
  return !isOptional && !(isNetted && tidy(quantities ? lastOf(quantities) : 0) === 0);
}

export function linesIn(statement: Statement): BillLine[] {
  return statement.charges.filter((charge) => isShown(charge, statement)).map(lineOf);
}

/** The lines for a billing period, up to an instant. */
export function linesOf(basis: Basis, period: Span, until: number): BillLine[] {
  return linesIn(billOf(basis, period, until));
}

/** The usage in a span, in the meter's unit, that no price is known for, and that whose price is assumed. */
export function doubtfulIn(basis: Basis, span: Span): { unpriced: number; assumed: number } {
  let [left, assumed] = [(basis.amounts([span.start, span.end])[0] ?? 0) / MILLION, 0];
  for (const stretch of left > 0 ? stretchesOf(basis, span) : []) {
    const part = common(stretch, span);
    const { price_entity, day_type_entity, registers } = stretch.tariff;
    if (price_entity ?? day_type_entity ?? registers) {
      walk(basis, withTierDemand(basis, stretch), part, [], ({ quantity, price, priced }) => {
        if (price !== undefined) left -= quantity / stretch.scale;
        if (price !== undefined && priced.assumed) assumed += quantity / stretch.scale;
      });
    } else if (pricedSpansOf(basis, stretch, { start: part.start, end: part.start + 1 })[0].price !== undefined) {
      left -= (basis.amounts([part.start, part.end])[0] ?? 0) / MILLION;
    }
  }
  const rounded = (amount: number): number => Math.max(0, Math.round(amount * MILLION) / MILLION);
  return { unpriced: rounded(left), assumed: rounded(assumed) };
}
