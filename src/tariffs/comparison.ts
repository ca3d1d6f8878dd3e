import { costsBetween, unpricedIn } from '../metering/billing.ts';
import type { Basis } from '../metering/billing-walk.ts';
import { roundMoney } from '../metering/tariff.ts';
import type { Span } from '../metering/time.ts';

export interface Outcome {
  name: string | undefined;
  currency: string;
  cost: number;
  /** For what was exported. */
  credit: number;
  total: number;
  /** Usage, in the meter's unit, that no price is known for. It is not in the cost. */
  unpriced: number;
  /** The total between each pair of edges. */
  totals: (number | null)[];
}

/** One direction of flow: its usage, its prices, and the span from its first reading to its last. */
export interface Side {
  basis: Basis;
  extent: Span | undefined;
}

/**
 * What past usage would have cost under a tariff. Lines are not rounded, so that tariffs with different billing days
 * compare fairly.
 */
export function outcomeOf(used: Side, exported: Side | undefined, edges: readonly number[]): Outcome {
  const { name, currency } = used.basis.versions[used.basis.versions.length - 1];
  const [costs, credits] = [used, exported].map((side) =>
    side?.extent ? costsBetween(side.basis, edges, side.extent) : [],
  );
  const sum = (amounts: (number | null)[]): number =>
    roundMoney(
      amounts.reduce<number>((total, amount) => total + (amount ?? 0), 0),
      currency,
    );
  const [cost, credit] = [sum(costs), sum(credits)];
  const totals = edges.slice(1).map((_, index) => {
    const [charged = null, credited = null] = [costs[index], credits[index]];
    return charged === null && credited === null ? null : sum([charged, -(credited ?? 0)]);
  });
  const { extent = { start: 0, end: 0 } } = used;
  const measured = { start: Math.max(edges[0], extent.start), end: Math.min(edges[edges.length - 1], extent.end) };
  const unpriced = measured.start < measured.end ? unpricedIn(used.basis, measured) : 0;
  return { name, currency, cost, credit, total: sum([cost, -credit]), unpriced, totals };
}
