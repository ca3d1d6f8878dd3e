import type { Ledger } from '../ledger/ledger.ts';
import { bucketEdges } from '../metering/calendar.ts';
import type { Meter } from '../metering/meter.ts';
import { bisect, type Span } from '../metering/time.ts';
import { convert } from '../metering/units.ts';
import { zoneNamed } from '../metering/zone.ts';
import type { Costs } from '../tariffs/costs.ts';

/**
 * What the energy of a meter's appliances costs over a span: the price of the moment with tax, and no share of fixed
 * charges, which no appliance causes. A meter without a tariff takes that of the grid meter.
 */
export class Prices {
  readonly currency: string | undefined;
  /** The price is the same between neighbouring edges, but for a change of tier within a day. */
  readonly edges: number[];
  private readonly payer: Meter | undefined;
  private readonly known = new Map<number, number | undefined>();

  constructor(
    ledger: Ledger,
    private readonly costs: Costs,
    meter: Meter,
    span: Span,
  ) {
    const priced = (metric: string): Meter[] =>
      ledger.meters.list().filter((each) => each.metric === metric && costs.tariffAt(each, span.end - 1));
    // With two tariffs to choose from, either might be the wrong one.
    const [only] =
      [priced('electricity_import'), priced('electricity_consumption')].find(({ length }) => length === 1) ?? [];
    this.payer = costs.tariffAt(meter, span.end - 1) ? meter : only;
    this.currency = this.payer && costs.currency(this.payer);
    const changes = this.payer
      ? [
          ...bucketEdges(span, 'day', zoneNamed(this.payer.timezone)),
          ...costs.schedule(this.payer, span).map(({ start }) => start),
        ]
      : [];
    this.edges = sortedEdges([span.start, span.end], changes);
  }

  /** The cost of so many Ws used evenly over a part of the span; null where no price is known. */
  costOf(energy: number, { start, end }: Span): number | null {
    const { payer, edges } = this;
    if (!payer) return null;
    if (energy === 0) return 0;
    const until = Math.max(end, start + 1);
    let cost = 0;
    for (let index = bisect(edges.length, (each) => edges[each] > start) - 1; edges[index] < until; index++) {
      const middle = Math.floor((edges[index] + (edges[index + 1] ?? until)) / 2);
      if (!this.known.has(index)) this.known.set(index, this.costs.priceAt(payer, middle)?.perMeterUnit);
      const price = this.known.get(index);
      if (price === undefined) return null;
      const share = (Math.min(until, edges[index + 1] ?? until) - Math.max(start, edges[index])) / (until - start);
      cost += price * share * convert(energy, 'Ws', payer.unit);
    }
    return cost;
  }
}

export function sortedEdges(...lists: readonly (readonly number[])[]): number[] {
  return [...new Set(lists.flat())].sort((a, b) => a - b);
}
