import { amountsOf } from './billing-basis.ts';
import { type Charge, chargeOf, lastOf, type Sheet, spanOf, Tally, usageLine, walkPriced } from './billing-charges.ts';
import { closesYear, common } from './billing-period.ts';
import { climb, type Ladder, ladderAt, type Rung, type Stretch, walk } from './billing-walk.ts';
import { sumOf } from './sum.ts';
import { hasBank, leviesOf, type NetMetering, termsOf, tidy, versionIndexAt } from './tariff.ts';
import type { PricedSpan } from './tariff-schedule.ts';

/** What net metering hands from one billing period to the next. Quantities are in the tariff's unit. */
export interface Bank {
  /** The surplus, by the name of the time-of-use period that it is kept for; '' outside any. */
  surplus: ReadonlyMap<string, number>;
  /** What the year's bills have charged so far, levies included, and a later surplus can still take back. */
  paid: { quantity: number; cost: number };
}

/** A period's account in kWh. */
export interface Netting {
  imported: number;
  exported: number;
  bankBefore: number;
  /** Before any true-up. */
  bankAfter: number;
  isTrueUp: boolean;
}

export interface NettedUsage extends Netting {
  /** Each stretch's charges for usage and grid fees. */
  charges: Map<Stretch, Charge[]>;
  /** Paid after the minimum bill, without tax. */
  trueUp: Charge[];
  /** For the next period; none after a true-up. */
  bank: Bank | undefined;
}

/** One time-of-use period in one stretch. */
interface Cell {
  name: string;
  rungs: Rung[] | undefined;
  imported: Tally;
  exported: Tally;
  /** By tier. They hold running totals from the start. */
  billed: Tally[];
  /** What is left to pay for, at the cut being worked on. */
  due: number;
}

interface Group {
  stretch: Stretch;
  ladder: Ladder | undefined;
  cells: Cell[];
  fees: Charge[];
}

function groupOf(sheet: Sheet, stretch: Stretch): Group {
  const { basis, cuts, known } = sheet;
  const ladder = ladderAt(stretch, stretch.start, basis.zone);
  const cells: Cell[] = [];
  const cellAt = (priced: PricedSpan): Cell => {
    const name = priced.period ?? '';
    let cell = cells.find((one) => one.name === name);
    if (!cell) {
      const rungs = ladder?.rungsAt(priced);
      const price = (priced.price ?? 0) - (priced.fee?.price ?? 0);
      const billed = (rungs ?? [{ price: 0 }]).map((rung) => new Tally(sheet, price + rung.price));
      cell = { name, rungs, imported: new Tally(sheet), exported: new Tally(sheet), billed, due: 0 };
      cells.push(cell);
    }
    return cell;
  };
  const fees = walkPriced(sheet, stretch, ({ bucket, priced, quantity }) =>
    cellAt(priced).imported.add(bucket, quantity, (priced.price ?? 0) - (priced.fee?.price ?? 0)),
  );
  if (basis.exported) {
    // Only its time-of-use period matters, so no entity's prices are read.
    const exported = { ...basis, amounts: amountsOf(basis.exported, basis.unit), others: undefined, prices: () => [] };
    const span = common(stretch, { start: cuts[0], end: cuts[cuts.length - 1] });
    const all = new Tally(sheet);
    const fee = stretch.tariff.net_metering?.export_fee;
    walk(exported, stretch, span, cuts, ({ bucket, priced, quantity }) => {
      known[bucket + 1] = 1;
      cellAt(priced).exported.add(bucket, quantity, 0);
      all.add(bucket, quantity, fee ?? 0);
    });
    if (fee) fees.push(all.accumulate().toCharge(sheet, stretch, { kind: 'grid_fee', name: 'Export Fee' }));
  }
  for (const cell of cells) for (const tally of [cell.imported, cell.exported]) tally.accumulate();
  return { stretch, ladder, cells, fees };
}

/** The time-of-use periods in which usage can fall. A surplus that was banked for any other serves them all. */
function namesIn(stretches: readonly Stretch[]): Set<string> {
  return new Set(
    stretches.flatMap(({ tariff, season }) => {
      const periods = (tariff.time_of_use ?? []).filter((one) => (one.season ?? season?.name) === season?.name);
      const hasRest = periods.length === 0 || tariff.price_entity || termsOf(tariff, season).price !== undefined;
      return [...periods.map(({ name }) => name), ...(hasRest && !tariff.registers ? [''] : [])];
    }),
  );
}

/** Takes a surplus off what some cells have due, off each the same share, and returns what is left of it. */
function offset(cells: readonly Cell[], surplus: number): number {
  const due = sumOf(cells.map((cell) => cell.due));
  for (const cell of due > 0 ? cells : []) cell.due *= Math.max(0, 1 - surplus / due);
  return Math.max(0, surplus - due);
}

/** Nets everything up to a cut, sets what each cell has due, and returns the surplus. */
function netAt(cells: readonly Cell[], cut: number, bank: Bank, keptApart: ReadonlySet<string>): Map<string, number> {
  const surplus = new Map(bank.surplus);
  for (const cell of cells) {
    const net = cell.imported.quantities[cut] - cell.exported.quantities[cut];
    cell.due = Math.max(0, net);
    if (net < 0) surplus.set(cell.name, (surplus.get(cell.name) ?? 0) - net);
  }
  for (const [name, amount] of surplus) {
    const own = cells.filter((cell) => cell.name === name);
    surplus.set(name, offset(own, amount));
  }
  for (const [name, amount] of surplus) if (!keptApart.has(name)) surplus.set(name, offset(cells, amount));
  return surplus;
}

/** Prices what is due at a cut. Each time-of-use period has the same share of each tier. */
function priceAt(groups: readonly Group[], cut: number): void {
  let earlier = 0;
  for (const { stretch, cells } of groups) {
    const total = sumOf(cells.map((cell) => cell.due));
    for (const { due, rungs, imported, billed } of cells) {
      if (due <= 0) continue;
      const price = imported.costs[cut] / imported.quantities[cut];
      const book = (tier: number, part: number): void => {
        billed[tier].quantities[cut] = (part * due) / total;
        billed[tier].costs[cut] = billed[tier].quantities[cut] * (price + (rungs?.[tier].price ?? 0));
      };
      if (rungs) climb(rungs, stretch.tariff.tiers_per === 'day' ? 0 : earlier, total, book);
      else book(0, total);
    }
    earlier += total;
  }
}

function chargesOf(sheet: Sheet, { stretch, cells, fees }: Group): Charge[] {
  const usage = cells.flatMap(({ name, rungs, billed }) =>
    billed.map((tally, tier) => tally.toCharge(sheet, stretch, usageLine(name || undefined, rungs && tier))),
  );
  return [...usage, ...fees];
}

/** Bills the import that export and the bank leave over, in those stretches of a period that have a bank. */
export function netUsage(sheet: Sheet, stretches: readonly Stretch[], before: Bank | undefined): NettedUsage {
  const { basis, cuts, period } = sheet;
  const [first, last] = [stretches[0], stretches[stretches.length - 1]];
  const terms = last.tariff.net_metering as NetMetering;
  const isYearly = terms.over === 'year';
  const bank = before ?? { surplus: new Map(), paid: { quantity: 0, cost: 0 } };
  const groups = stretches.map((stretch) => groupOf(sheet, stretch));
  const cells = groups.flatMap((group) => group.cells);
  const keptApart = isYearly ? new Set<string>() : namesIn(stretches);

  const refunded = new Tally(sheet);
  const paidPrice = bank.paid.quantity > 0 ? bank.paid.cost / bank.paid.quantity : 0;
  const left = new Float64Array(cuts.length);
  let surplus = bank.surplus;
  for (let cut = 1; cut < cuts.length; cut++) {
    surplus = netAt(cells, cut, bank, keptApart);
    priceAt(groups, cut);
    const spare = sumOf(surplus.values());
    const back = isYearly ? Math.min(spare, bank.paid.quantity) : 0;
    // The levies on it come back through the tax lines.
    [refunded.quantities[cut], refunded.costs[cut]] = [-back, -back * (paidPrice - leviesOf(first.tariff))];
    left[cut] = spare - back;
  }

  const charges = new Map(groups.map((group) => [group.stretch, chargesOf(sheet, group)]));
  const paid = { quantity: bank.paid.quantity + lastOf(refunded.quantities), cost: 0 };
  paid.cost = paid.quantity * paidPrice;
  for (const { stretch, cells: own } of isYearly ? groups : []) {
    for (const { quantities, costs } of own.flatMap(({ billed }) => billed)) {
      paid.quantity += lastOf(quantities);
      paid.cost += lastOf(costs) + lastOf(quantities) * leviesOf(stretch.tariff);
    }
  }
  if (isYearly)
    charges.get(first)?.push(refunded.toCharge(sheet, first, { kind: 'usage', name: 'Netted Earlier Usage' }));

  const isLast = !hasBank(basis.versions[versionIndexAt(basis.versions, period.end)]);
  const isTrueUp =
    sheet.settledAt < cuts.length && (isLast || closesYear(period, terms.true_up_month ?? 12, basis.zone));
  const price = -(terms.surplus_price ?? 0) || 0;
  const unit = last.tariff.unit ?? basis.unit;
  const line = { ...spanOf(sheet, period), kind: 'credit', name: 'Surplus True-up', unit, price } as const;
  const trueUp = chargeOf(sheet, line, (cut) => (cut >= sheet.settledAt ? left[cut] * price : 0), left);
  return {
    charges,
    trueUp: isTrueUp ? [trueUp] : [],
    bank: isTrueUp ? undefined : { surplus: isYearly ? new Map([[ANY_PERIOD, lastOf(left)]]) : surplus, paid },
    imported: tidy(sumOf(cells.map(({ imported }) => lastOf(imported.quantities)))),
    exported: tidy(sumOf(cells.map(({ exported }) => lastOf(exported.quantities)))),
    bankBefore: tidy(sumOf(bank.surplus.values())),
    bankAfter: tidy(lastOf(left)),
    isTrueUp,
  };
}

/** The key of a surplus that belongs to no time-of-use period. No name can be this. */
const ANY_PERIOD = '\n';

/** The bank with which net metering starts. */
export function openingBank({ opening_bank = 0 }: NetMetering): Bank {
  return { surplus: new Map([[ANY_PERIOD, opening_bank]]), paid: { quantity: 0, cost: 0 } };
}
