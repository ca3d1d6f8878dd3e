import { type Basis, billedExtent } from './billing-basis.ts';
import { type Charge, chargeOf, type Sheet, spanOf } from './billing-charges.ts';
import { billedDemand, type Peak, peaksIn, resetsMonthly, termAt } from './billing-peaks.ts';
import { common, daysIn, monthAt, timesDueBy } from './billing-period.ts';
import { climb, type Stretch } from './billing-walk.ts';
import { bucketEdges } from './calendar.ts';
import { type DemandCharge, hasTiersPerKw, tidy } from './tariff.ts';
import type { Span } from './time.ts';
import type { Zone } from './zone.ts';

/** What a demand charge rests on, in one term. */
export interface Demand {
  charge: DemandCharge;
  term: Span;
  /** The intervals that make the peak, highest first. */
  peaks: Peak[];
  /** Their mean; null if none was measured. */
  kw: number | null;
  /** After the floor, the ratchet and the mean over months. */
  billedKw: number;
  /** How many of the earlier terms that count have no readings. */
  missing: number;
  /** An interval that may be part of a longer reading. */
  level: Peak | undefined;
  /** Its line on the bill. */
  billed: Charge;
}

/** What so many kW cost, each time that the charge falls due. */
function amountFor({ price = 0, tiers, steps }: DemandCharge, kw: number): number {
  if (steps) return steps.find(({ up_to = Infinity }) => kw < up_to)?.amount ?? 0;
  if (!tiers) return kw * price;
  let amount = 0;
  const rungs = tiers.map(({ up_to = Infinity, price }) => ({ limit: up_to, price }));
  climb(rungs, 0, kw, (tier, part) => {
    amount += part * rungs[tier].price;
  });
  return amount;
}

/** The parts of a span that lie in the months of a charge. */
function chargedParts({ months }: DemandCharge, span: Span, zone: Zone): Span[] {
  if (span.start >= span.end) return [];
  if (!months) return [span];
  const edges = bucketEdges(span, 'month', zone);
  return edges
    .slice(1)
    .map((end, index) => ({ start: edges[index], end }))
    .filter(({ start }) => months.includes(monthAt(start, zone)));
}

/**
 * How many times the charge has fallen due by each cut. A price per day or year runs with the days, like a fixed charge.
 * One for the month or the period is owed as soon as the peak is set.
 */
function timesDue(sheet: Sheet, charge: DemandCharge, parts: readonly Span[], term: Span): Float64Array {
  const { cuts, period, basis } = sheet;
  const { per } = charge;
  const times = new Float64Array(cuts.length);
  for (const part of parts) {
    if (per === 'day' || per === 'year') {
      timesDueBy(cuts, per, common(part, billedExtent(basis)), period, basis.zone).forEach((due, cut) => {
        times[cut] += due;
      });
      continue;
    }
    const isOwnTerm = resetsMonthly(charge) === (per === 'month');
    const [whole] = isOwnTerm
      ? [daysIn(part, basis.zone) / daysIn(term, basis.zone)]
      : timesDueBy([part.end], per, part, period, basis.zone);
    for (let cut = 0; cut < cuts.length; cut++) if (cuts[cut] > part.start) times[cut] += whole;
  }
  return times;
}

function demandIn(sheet: Sheet, stretch: Stretch, charge: DemandCharge, term: Span): Demand[] {
  const { basis, cuts, period } = sheet;
  const own = chargedParts(charge, common(stretch, term), basis.zone);
  if (own.length === 0 || own[0].start >= Math.min(sheet.measured.end, cuts[cuts.length - 1])) return [];
  if (own[own.length - 1].end <= sheet.measured.start) return [];
  // A month that began on the last bill: a higher peak now also raises what its earlier days cost.
  const began = Math.max(term.start, basis.versions[0].from ?? -Infinity);
  const isResumed = stretch.start === period.start && billedExtent(basis).start < period.start;
  const before = isResumed ? chargedParts(charge, { start: began, end: period.start }, basis.zone) : [];
  const times = timesDue(sheet, charge, [...before, ...own], term);

  const { days, rises, level } = peaksIn(basis, stretch.tariff, charge, term);
  const demand = billedDemand(basis, stretch.tariff, charge, term);
  const billedKw = new Float64Array(cuts.length);
  const amounts = new Float64Array(cuts.length);
  let [next, kw] = [0, demand.of(0)];
  let amount = amountFor(charge, kw);
  cuts.forEach((at, cut) => {
    for (; next < rises.length && rises[next].at < at; next++) {
      kw = demand.of(rises[next].kw);
      amount = amountFor(charge, kw);
    }
    [billedKw[cut], amounts[cut]] = [kw, amount * times[cut]];
  });

  const billedBefore = before.length ? amounts[0] : 0;
  const cost = amounts[cuts.length - 1] - billedBefore;
  const span = spanOf(sheet, { start: own[0].start, end: own[own.length - 1].end });
  const price = charge.steps || kw === 0 ? undefined : tidy(cost / kw);
  const line = { ...span, kind: 'demand', name: charge.name, unit: 'kW', price } as const;
  const billed = chargeOf(sheet, line, (cut) => amounts[cut] - billedBefore, billedKw);
  const peaks = days.slice(0, charge.highest ?? 1);
  const peak = rises[next - 1]?.kw ?? null;
  return [{ charge, term, peaks, kw: peak, billedKw: kw, missing: demand.missing, level, billed }];
}

/** Each of a stretch's demand charges, in each term that the stretch touches. */
export function demandsOf(sheet: Sheet, stretch: Stretch): Demand[] {
  const { basis, period } = sheet;
  return (stretch.tariff.demand_charges ?? []).flatMap((charge) => {
    if (!resetsMonthly(charge)) return demandIn(sheet, stretch, charge, period);
    const starts = bucketEdges(stretch, 'month', basis.zone).slice(0, -1);
    return starts.flatMap((start) => demandIn(sheet, stretch, charge, termAt(basis, charge, start)));
  });
}

/** The stretch with the demand that sizes its tiers: that of its first charge for all hours, as far as it is known. */
export function withTierDemand(basis: Basis, stretch: Stretch): Stretch {
  const { tariff, period } = stretch;
  if (!tariff.demand_charges || !hasTiersPerKw(tariff)) return stretch;
  const inForce = tariff.demand_charges.filter((one) => chargedParts(one, stretch, basis.zone).length > 0);
  const sizing = inForce.find(({ windows }) => !windows) ?? tariff.demand_charges[0];
  const charge = { ...sizing, months: undefined };
  const peak = peaksIn(basis, tariff, charge, period).rises.at(-1)?.kw ?? 0;
  return { ...stretch, kw: billedDemand(basis, tariff, charge, period).of(peak) };
}
