import { costsBetween, doubtfulIn } from '../metering/billing.ts';
import { type Basis, NO_TIME } from '../metering/billing-basis.ts';
import { common } from '../metering/billing-period.ts';
import { roundMoney } from '../metering/tariff.ts';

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

/**
 * What past usage would have cost under a tariff. Lines are not rounded, so that tariffs with different billing days
 * compare fairly.
 */
export function outcomeOf(basis: Basis, edges: readonly number[]): Outcome {
  const { name, currency } = basis.versions[basis.versions.length - 1];
  const costs = costsBetween(basis, edges);
  const isCredited = basis.exported?.versions[0]?.currency === currency;
  const credits = isCredited ? costsBetween({ ...(basis.exported as Basis), importer: basis }, edges) : [];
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
  const measured = common({ start: edges[0], end: edges[edges.length - 1] }, basis.extent ?? NO_TIME);
  const unpriced = measured.start < measured.end ? doubtfulIn(basis, measured).unpriced : 0;
  return { name, currency, cost, credit, total: sum([cost, -credit]), unpriced, totals };
}
