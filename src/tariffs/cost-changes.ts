import { type Basis, billedExtent, NO_TIME } from '../metering/billing-basis.ts';
import { billingPeriodAt } from '../metering/billing-period.ts';
import { hasBank, hasPeriodTerms, hasTiers, hasTiersPerKw, type Tariff } from '../metering/tariff.ts';
import { floorTo, HOUR, hull, QUARTER_HOUR, type Span } from '../metering/time.ts';

/** Whether one billing period bears on the next. */
function reachesOn(tariff: Tariff): boolean {
  const { export_credit, minimum_bill, demand_charges } = tariff;
  return hasBank(tariff) || Boolean(export_credit?.carry_over ?? demand_charges) || minimum_bill?.per === 'year';
}

/** Until when costs can differ after a change of price that ends at an instant. */
export function laterCostsEnd({ versions, zone }: Basis, end: number): number {
  if (!versions.some(hasPeriodTerms)) return end;
  return versions.some(reachesOn) || end > Date.UTC(2200, 0) ? Infinity : billingPeriodAt(versions, end - 1, zone).end;
}

/** Tiers put later usage in another tier, and fixed charges apply to a gap once readings resume. */
function byTiersAndCharges({ versions, zone, extent }: Basis, span: Span, before: Span | undefined): Span[] {
  const after = extent === NO_TIME ? undefined : extent;
  const spans: Span[] = [];
  if (after && versions.some(hasTiers))
    spans.push({ start: span.end, end: Math.min(after.end, billingPeriodAt(versions, span.end - 1, zone).end) });
  if ((before ?? after) && versions.some(({ fixed_charges }) => fixed_charges?.length)) {
    const [was, is] = [before ?? span, after ?? span];
    spans.push({ start: Math.min(was.start, is.start), end: Math.max(was.start, is.start) });
    spans.push({ start: Math.min(was.end, is.end), end: Math.max(was.end, is.end) });
  }
  return spans;
}

/** Terms for a whole period change what follows, the rest of the hour, and what was settled at the last reading. */
function byPeriodTerms(basis: Basis, span: Span, before: Span | undefined): Span {
  const { versions, zone } = basis;
  const extent = billedExtent(basis) === NO_TIME ? span : billedExtent(basis);
  const lastRead = Math.min(before?.end ?? extent.end, extent.end);
  let start = Math.min(span.start, lastRead - 1);
  // Two terms reach back: tiers that grow with the peak, and a mean of several days' peaks that gains a day.
  const isSameQuarter = floorTo(start, QUARTER_HOUR) === floorTo(span.end - 1, QUARTER_HOUR);
  const averagesDays = versions.some(({ demand_charges }) => demand_charges?.some(({ highest = 1 }) => highest > 1));
  if (versions.some(hasTiersPerKw) || (averagesDays && !isSameQuarter))
    start = billingPeriodAt(versions, start, zone).start;
  const end = Math.min(hull(before, extent).end, laterCostsEnd(basis, span.end + HOUR));
  return { start: start - (zone.wallTime(start) % HOUR), end: Math.max(end, span.end) };
}

/**
 * The spans whose costs may differ after usage changed in a span: the meter's own usage, or that of a meter that shares
 * its bill. `before` is the meter's extent until then. Its own changed span alone is not among them.
 */
export function costsAffectedBy(basis: Basis, span: Span, before: Span | undefined, isOwn: boolean): Span[] {
  const { versions, importer } = basis;
  const isNetted = [...versions, ...(importer?.versions ?? [])].some(({ net_metering }) => net_metering);
  const spans = isOwn ? [] : [span];
  if (isOwn || isNetted) spans.push(...byTiersAndCharges(basis, span, before));
  if (isNetted || versions.some(hasPeriodTerms)) spans.push(byPeriodTerms(basis, span, before));
  return spans.filter(({ start, end }) => start < end && (!isOwn || start < span.start || end > span.end));
}
