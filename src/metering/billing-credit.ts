import { type Charge, chargeOf, lastOf, type Sheet, spanOf, totalOf } from './billing-charges.ts';
import { closesYear, common, timesDueBy } from './billing-period.ts';
import type { Stretch } from './billing-walk.ts';
import type { ExportCredit } from './tariff.ts';

/** For a minimum by the year: what the year's bills have come to, and the minimum for that much of the year. */
export interface YearSoFar {
  billed: number;
  minimum: number;
}

/**
 * The least that the bill can be at each cut. It grows with the days, so that it adds nothing to the hours of a home
 * that keeps pace with it, and is whole once the period is over.
 */
export function minimumBy(sheet: Sheet, stretches: readonly Stretch[]): Float64Array {
  const { cuts, period, measured, settledAt, basis } = sheet;
  const least = new Float64Array(cuts.length);
  const rest = { start: Math.max(measured.start, stretches[0].start), end: period.end };
  for (const stretch of stretches) {
    const { amount = 0, per = 'year' } = stretch.tariff.minimum_bill ?? {};
    if (per === 'year' || rest.start >= rest.end) continue;
    const times = timesDueBy(cuts, per, common(stretch, measured), period, basis.zone);
    const [whole] = timesDueBy([period.end], per, stretch, period, basis.zone);
    const [all] = timesDueBy([period.end], per, { start: stretches[0].start, end: period.end }, period, basis.zone);
    const [known] = timesDueBy([period.end], per, rest, period, basis.zone);
    // Where the readings begin within the period, the days that are left bear all of it.
    for (let cut = 1; cut < cuts.length; cut++)
      least[cut] += amount * (cut >= settledAt ? whole : (times[cut] * all) / known);
  }
  return least;
}

/**
 * What raises the charges before tax to the minimum. A credit beyond all charges is still paid, so the most that it adds
 * is the minimum itself.
 */
export function minimumCharge(
  sheet: Sheet,
  stretches: readonly Stretch[],
  least: Float64Array,
  charged: (cut: number) => number,
  before: YearSoFar | undefined,
): { charge: Charge; year: YearSoFar | undefined } {
  const { cuts, period, measured, settledAt, basis } = sheet;
  const yearly = stretches.filter(({ tariff }) => tariff.minimum_bill?.per === 'year');
  const minimum = yearly.reduce((sum, stretch) => {
    const [times] = timesDueBy([period.end], 'year', common(stretch, measured), period, basis.zone);
    return sum + times * (stretch.tariff.minimum_bill?.amount ?? 0);
  }, before?.minimum ?? 0);
  const month = yearly[0]?.tariff.net_metering?.true_up_month ?? 12;
  const isYearOver = yearly.length > 0 && settledAt < cuts.length && closesYear(period, month, basis.zone);
  const billedBy = (cut: number): number => (before?.billed ?? 0) + Math.max(0, charged(cut));

  const line = { ...spanOf(sheet, period), kind: 'minimum', name: 'Minimum Bill Adjustment' } as const;
  const charge = chargeOf(sheet, line, (cut) => {
    const forYear = isYearOver && cut >= settledAt ? minimum - billedBy(cut) : 0;
    return Math.max(0, least[cut] - Math.max(0, charged(cut)), forYear);
  });
  return { charge, year: yearly.length && !isYearOver ? { billed: billedBy(cuts.length - 1), minimum } : undefined };
}

export function capOf({ cap, carry_over }: ExportCredit): ExportCredit['cap'] {
  return cap ?? (carry_over ? 'bill' : undefined);
}

/** How much of the credit that was earned and brought forward the bill takes, given the room for it. */
export function creditTaken(available: Float64Array, roomAt: (cut: number) => number): Float64Array {
  return available.map((credit, cut) => (cut === 0 ? 0 : Math.min(credit, Math.max(0, roomAt(cut)))));
}

/** The lines that turn the credit earned into the credit taken, and what goes to the next bill. */
export function creditAdjustments(
  sheet: Sheet,
  terms: ExportCredit,
  earned: readonly Charge[],
  brought: number,
  taken: Float64Array,
): { charges: Charge[]; carried: number } {
  const { cuts, period, settledAt, basis } = sheet;
  const { carry_over, settle_month, paid_out } = terms;
  const credit = totalOf(sheet, earned);
  const isSettled =
    carry_over && settle_month !== undefined && settledAt < cuts.length && closesYear(period, settle_month, basis.zone);
  const line = (name: string): Charge['line'] => ({ ...spanOf(sheet, period), kind: 'credit', name });
  const name = !carry_over ? 'Credit Over the Cap' : isSettled ? 'Credit Expired' : 'Credit Carried Forward';
  const isPaidAt = (cut: number): boolean => Boolean(isSettled && paid_out) && cut >= settledAt;
  const left = chargeOf(sheet, line(name), (cut) => (isPaidAt(cut) ? 0 : brought - credit[cut] - taken[cut]));
  return {
    charges: [chargeOf(sheet, line('Credit Brought Forward'), () => -brought), left],
    carried: carry_over && !isSettled ? lastOf(left.costs) : 0,
  };
}
