import type { RemoteBill } from './client.ts';
import type { LineItems } from './wire.ts';

type Lines = NonNullable<LineItems>;

const costOf = (lines: Lines): number => lines.reduce((sum, { cost = 0 }) => sum + cost, 0);
const BLANK = { start: undefined, end: undefined, rate: undefined, volume: undefined, unit: undefined };

/**
 * A bill's lines and total, with those of its suppliers. UtilityAPI does not say whether its total includes theirs, so
 * the bill's own lines decide: the total is either their sum, or that and the suppliers'. If it is neither, it is kept as
 * stated, and `isDoubtful`.
 */
export function chargesOf(bill: RemoteBill, stated: number): { total: number; lines: Lines; isDoubtful: boolean } {
  const own = bill.lines ?? [];
  const suppliers = (bill.suppliers ?? []).map(({ name = 'Supplier', total, lines = [] }) => {
    const named = lines.map((line) => ({ ...line, name: `${name}: ${line.name ?? 'Charge'}` }));
    return {
      total: total ?? costOf(lines),
      lines: named.length > 0 || total === undefined ? named : [{ ...BLANK, name, cost: total }],
    };
  });
  const theirs = suppliers.reduce((sum, { total }) => sum + total, 0);
  const lines = [...own, ...suppliers.flatMap((supplier) => supplier.lines)];
  // Lines are rounded, and a small one may be missing.
  const isAbout = (sum: number): boolean => Math.abs(stated - sum) <= Math.abs(theirs) / 10;
  if (theirs === 0 || (own.length > 0 && isAbout(costOf(own) + theirs)))
    return { total: stated, lines, isDoubtful: false };
  const isLeftOut = own.length > 0 && isAbout(costOf(own));
  return { total: isLeftOut ? Number((stated + theirs).toFixed(6)) : stated, lines, isDoubtful: !isLeftOut };
}
