import { afterNetting, type Basis, billedExtent, remembered } from './billing-basis.ts';
import {
  type Charge,
  chargeOf,
  fixedCharges,
  type Sheet,
  taxCharges,
  totalOf,
  usageCharges,
} from './billing-charges.ts';
import { capOf, creditAdjustments, creditTaken, minimumBy, minimumCharge, type YearSoFar } from './billing-credit.ts';
import { type Demand, demandsOf, withTierDemand } from './billing-demand.ts';
import { type Bank, type Netting, netUsage, openingBank } from './billing-netting.ts';
import { billingPeriodAt, closesYear, common } from './billing-period.ts';
import { type Stretch, stretchesOf } from './billing-walk.ts';
import { hasBank, type NetMetering, type Tariff, taxFactorOf, versionIndexAt } from './tariff.ts';
import { bisect, floorTo, QUARTER_HOUR, type Span } from './time.ts';

/** What one billing period hands to the next. */
interface Carry {
  bank?: Bank;
  /** Money that export earned and no bill has taken yet. */
  credit?: number;
  year?: YearSoFar;
}

/** A billing period, worked out. */
export interface Statement {
  sheet: Sheet;
  /** In the order of a bill. */
  charges: Charge[];
  /** Those of them that are the costs of other meters: the export's credit and extra meters. */
  foreign: ReadonlySet<Charge>;
  demands: Demand[];
  netting: Netting | undefined;
  carry: Carry;
}

/** The instant from which a period's running totals count. */
export function openingOf(basis: Basis, period: Span): number {
  const first = floorTo(billedExtent(basis).start, QUARTER_HOUR);
  return Math.max(period.start, first, basis.versions[0]?.from ?? -Infinity);
}

function carriesOver({ export_credit, minimum_bill }: Tariff): boolean {
  return Boolean(export_credit?.carry_over) || minimum_bill?.per === 'year';
}

/** What the time before a period left to it. */
function carryInto(basis: Basis, { start }: Span): Carry {
  const { versions, zone } = basis;
  if (start <= Math.max(billedExtent(basis).start, versions[0].from ?? -Infinity)) return {};
  const previous = billingPeriodAt(versions, start - 1, zone);
  const tariffs = [...stretchesOf(basis, { start: previous.start, end: start }, previous)].map(({ tariff }) => tariff);
  if (!tariffs.some(carriesOver)) {
    const terms = tariffs.findLast(hasBank)?.net_metering;
    if (!terms || (previous.end === start && closesYear(previous, terms.true_up_month ?? 12, zone))) return {};
  }
  // Credit is carried to the cent, as the bill before shows it.
  const isBill = tariffs.some(({ export_credit }) => export_credit?.carry_over);
  const cuts = [openingOf(basis, previous), start];
  return remembered(basis, `carry ${start}`, start, () => statementOf(basis, previous, cuts, { isBill }).carry);
}

/** Spares the next period working out this one again. Carried credit needs a bill's rounded lines, and is not kept. */
export function keepCarry(basis: Basis, { sheet: { period, cuts }, carry }: Statement): void {
  const isWhole = cuts[0] === openingOf(basis, period) && cuts[cuts.length - 1] === period.end;
  if (isWhole && (carry.bank ?? carry.year) && !basis.versions.some(({ export_credit }) => export_credit?.carry_over))
    remembered(basis, `carry ${period.end}`, period.end, () => carry);
}

/** The bank that a period starts with: the last period's, or the owner's figure if this is the first to have one. */
function bankFor(basis: Basis, first: Stretch, carry: Carry): Bank | undefined {
  const { versions } = basis;
  const isFirst =
    first.start <= billedExtent(basis).start || !hasBank(versions[versionIndexAt(versions, first.start - 1)]);
  return carry.bank ?? (isFirst ? openingBank(first.tariff.net_metering as NetMetering) : undefined);
}

function asCredit({ line, costs, quantities }: Charge): Charge {
  const name = line.kind === 'usage' ? line.name.replace(/Usage$/, 'Export Credit') : `${line.name} (export)`;
  return {
    line: { ...line, kind: 'credit', name, price: line.price && -line.price },
    costs: costs.map((cost) => -cost || 0),
    quantities,
  };
}

/** The charges of the other meters on a bill, each under its own tariff but over this meter's period. */
function foreignCharges(
  basis: Basis,
  sheet: Sheet,
  stretches: readonly Stretch[],
): Record<'credits' | 'extras', Charge[]> {
  const chargesOf = (other: Basis): Charge[] =>
    other.versions[0]?.currency === basis.versions[0].currency
      ? statementOf(other, sheet.period, sheet.cuts, { isBill: sheet.roundTo !== undefined }).charges
      : [];
  const isBanked = stretches.every(({ tariff }) => hasBank(tariff));
  const exported = basis.exported ? chargesOf({ ...basis.exported, importer: basis }) : [];
  const ids = new Set(stretches.flatMap(({ tariff }) => tariff.extra_meters?.map(({ meter }) => meter) ?? []));
  return {
    credits: exported.filter(({ line }) => !isBanked || line.kind !== 'usage').map(asCredit),
    extras: [...ids].flatMap((meter) => {
      const other = basis.others?.get(meter);
      return (other ? chargesOf(other) : []).map((charge) => ({
        ...charge,
        line: { ...charge.line, meter, name: `${other?.name ?? meter}: ${charge.line.name}` },
      }));
    }),
  };
}

/** Each stretch's charges before tax. The first stretch also takes those that belong to the whole period. */
type Groups = Map<Stretch, Charge[]>;

function withTaxes(sheet: Sheet, groups: Groups, relief: readonly Charge[] = []): Charge[] {
  return [...groups].flatMap(([stretch, charges], index) => [
    ...charges,
    ...taxCharges(sheet, stretch, index === 0 ? [...charges, ...relief] : charges),
  ]);
}

/** Applies the minimum bill, the taxes and the cap on credit, in that order. */
function settle(
  sheet: Sheet,
  groups: Groups,
  { credits, extras }: Record<'credits' | 'extras', Charge[]>,
  before: Carry,
): { charges: Charge[]; carry: Carry } {
  const stretches = [...groups.keys()];
  const terms = stretches.find(({ tariff }) => tariff.export_credit)?.tariff.export_credit ?? {};
  const [cap, brought] = [capOf(terms), before.credit ?? 0];
  const own = [...groups.values()].flat();
  const charged = totalOf(sheet, [...own, ...extras.filter(({ line }) => line.kind !== 'tax')]);
  const least = minimumBy(sheet, stretches);
  const available = totalOf(sheet, credits).map((credit) => brought - credit);
  const energy = totalOf(
    sheet,
    own.filter(({ line }) => line.kind === 'usage'),
  );
  const room = { energy: (cut: number) => energy[cut], bill: (cut: number) => charged[cut] - least[cut] };
  let taken = creditTaken(available, typeof cap === 'string' ? room[cap] : () => cap ?? Infinity);

  let year: YearSoFar | undefined;
  if (stretches.some(({ tariff }) => tariff.minimum_bill)) {
    const minimum = minimumCharge(sheet, stretches, least, (cut) => charged[cut] - taken[cut], before.year);
    groups.get(stretches[0])?.push(minimum.charge);
    year = minimum.year;
  }
  const relief = chargeOf(sheet, { ...sheet.period, kind: 'credit', name: '' }, (cut) => -taken[cut]);
  const taxed = withTaxes(sheet, groups, terms.before_tax ? [relief] : []);
  if (cap === 'bill' && !terms.before_tax) {
    const total = totalOf(sheet, [...taxed, ...extras]);
    const factor = taxFactorOf(stretches[0].tariff);
    taken = creditTaken(available, (cut) => total[cut] - least[cut] * factor);
  }
  const { charges, carried } = creditAdjustments(sheet, terms, credits, brought, taken);
  return { charges: [...taxed, ...extras, ...credits, ...charges], carry: { credit: carried, year } };
}

/**
 * Works out a billing period up to each of some instants. Under terms for the whole period, the first of them must be
 * its opening. Only a bill has rounded lines, and it alone always has those of other meters.
 */
export function statementOf(
  basis: Basis,
  period: Span,
  cuts: readonly number[],
  { isBill }: { isBill: boolean },
): Statement {
  const extent = billedExtent(basis);
  const measured = common(period, extent);
  const isOver = period.end <= Math.max(extent.end, basis.now ?? -Infinity) && measured.start < measured.end;
  const sheet: Sheet = {
    basis: afterNetting(basis),
    period,
    cuts,
    measured,
    known: new Uint8Array(cuts.length),
    settledAt: isOver ? bisect(cuts.length, (cut) => cuts[cut] >= measured.end) : Infinity,
    roundTo: isBill ? basis.versions[0]?.currency : undefined,
  };
  const stretches = [...stretchesOf(basis, period, period)].map((stretch) => withTierDemand(basis, stretch));
  if (stretches.length === 0)
    return { sheet, charges: [], foreign: new Set(), demands: [], netting: undefined, carry: {} };

  const before = carryInto(basis, period);
  const banked = stretches.filter(({ tariff }) => hasBank(tariff));
  const netting = banked.length ? netUsage(sheet, banked, bankFor(basis, banked[0], before)) : undefined;
  const demands: Demand[] = [];
  const groups: Groups = new Map();
  for (const stretch of stretches) {
    // Demand is what was drawn, whatever was exported in the same hour.
    const own = demandsOf({ ...sheet, basis }, stretch);
    demands.push(...own);
    const usage = netting?.charges.get(stretch) ?? usageCharges(sheet, stretch);
    groups.set(stretch, [...usage, ...own.map(({ billed }) => billed), ...fixedCharges(sheet, stretch)]);
  }

  const isShared = before.credit || stretches.some(({ tariff }) => tariff.minimum_bill ?? tariff.export_credit);
  const others = isBill || isShared ? foreignCharges(basis, sheet, stretches) : { credits: [], extras: [] };
  const foreign = [...others.extras, ...others.credits];
  const { charges, carry } = isShared
    ? settle(sheet, groups, others, before)
    : { charges: [...withTaxes(sheet, groups), ...foreign], carry: {} };
  return {
    sheet,
    charges: [...charges, ...(netting?.trueUp ?? [])],
    foreign: new Set(foreign),
    demands,
    netting,
    carry: { ...carry, bank: netting?.bank },
  };
}
