import type { DeviceCosts } from '../home/device-costs.ts';
import type { HomeModel } from '../home/model.ts';
import type { Ledger } from '../ledger/ledger.ts';
import { bucketEdges } from '../metering/calendar.ts';
import type { Meter } from '../metering/meter.ts';
import type { HomeRole } from '../metering/placement.ts';
import { bisect, DAY, floorTo, QUARTER_HOUR, type Span, slices } from '../metering/time.ts';
import { convert } from '../metering/units.ts';
import { zoneNamed } from '../metering/zone.ts';
import { yieldToEventLoop } from '../runtime/yield.ts';
import type { Costs } from '../tariffs/costs.ts';

export interface PriceContext {
  ledger: Ledger;
  costs: Costs;
  homeModel: HomeModel;
  deviceCosts: DeviceCosts;
}

const SUPPLIES: readonly HomeRole[] = ['grid_import', 'solar', 'battery_discharge'];
/** The home's prices are worked out for this long at a time. */
const STEP = 16 * DAY;

/** What a kWh cost in each quarter-hour of a span, in a home where one tariff does not say: after solar and battery. */
export class HomePrices {
  /** Undefined in a home that has only one meter to buy through. */
  readonly currency: string | undefined;
  private readonly steps = new Map<number, (instant: number) => number | null>();

  constructor(
    private readonly context: PriceContext,
    private readonly span: Span,
  ) {
    const { homeModel, deviceCosts } = context;
    const supplies = homeModel.places().filter(({ role, reason }) => reason !== 'rate' && SUPPLIES.includes(role));
    this.currency = supplies.length > 1 ? deviceCosts.currency() : undefined;
  }

  at(instant: number): number | undefined {
    const start = floorTo(instant, STEP);
    const step = { start: Math.max(start, this.span.start), end: Math.min(start + STEP, this.span.end) };
    if (instant < step.start || instant >= step.end) return undefined;
    const prices = this.steps.get(start) ?? this.context.deviceCosts.pricesIn(step);
    this.steps.set(start, prices);
    return prices(instant) ?? undefined;
  }

  /** Works out a long span beforehand, without holding up metering. */
  async prepare(): Promise<void> {
    for (const { start } of this.currency ? slices(this.span, STEP) : []) {
      this.at(start);
      await yieldToEventLoop();
    }
  }
}

/**
 * What the energy of a meter's appliances costs over a span: the price of the moment with tax, and no share of fixed
 * charges, which no appliance causes. A meter without a tariff takes the home's price, or else that of the grid meter.
 */
export class Prices {
  readonly currency: string | undefined;
  /** The price is the same between neighbouring edges, but for a change of tier within a day. */
  readonly edges: number[];
  private readonly costs: Costs;
  private readonly home: HomePrices | undefined;
  private readonly payer: Meter | undefined;
  private readonly known = new Map<number, number | undefined>();

  constructor({ ledger, costs }: PriceContext, meter: Meter, span: Span, home: HomePrices) {
    this.costs = costs;
    const priced = (metric: string): Meter[] =>
      ledger.meters.list().filter((each) => each.metric === metric && costs.tariffAt(each, span.end - 1));
    // With two tariffs to choose from, either might be the wrong one.
    const [only] =
      [priced('electricity_import'), priced('electricity_consumption')].find(({ length }) => length === 1) ?? [];
    this.payer = costs.tariffAt(meter, span.end - 1) ? meter : only;
    // A tariff for consumption already says what a kWh costs in the house.
    const isStated = this.payer === meter || this.payer?.metric === 'electricity_consumption';
    this.home = home.currency && !isStated ? home : undefined;
    this.currency = this.home?.currency ?? (this.payer && costs.currency(this.payer));
    const changes = this.payer
      ? [
          ...bucketEdges(span, 'day', zoneNamed(this.payer.timezone)),
          ...costs.schedule(this.payer, span).map(({ start }) => start),
        ]
      : [];
    const quarters = this.home ? [...slices(span, QUARTER_HOUR)].map(({ start }) => start) : [];
    this.edges = sortedEdges([span.start, span.end], changes, quarters);
  }

  /** The cost of so many Ws used evenly over a part of the span; null where no price is known. */
  costOf(energy: number, { start, end }: Span): number | null {
    const { edges } = this;
    if (!this.payer && !this.home) return null;
    if (energy === 0) return 0;
    const until = Math.max(end, start + 1);
    let cost = 0;
    for (let index = bisect(edges.length, (each) => edges[each] > start) - 1; edges[index] < until; index++) {
      const middle = Math.floor((edges[index] + (edges[index + 1] ?? until)) / 2);
      if (!this.known.has(index)) this.known.set(index, this.priceAt(middle));
      const price = this.known.get(index);
      if (price === undefined) return null;
      const share = (Math.min(until, edges[index + 1] ?? until) - Math.max(start, edges[index])) / (until - start);
      cost += price * share * convert(energy, 'Ws', 'kWh');
    }
    return cost;
  }

  /** Of a kWh. */
  private priceAt(instant: number): number | undefined {
    const { home, payer, costs } = this;
    const mixed = home?.at(instant);
    if (mixed !== undefined || !payer) return mixed;
    const price = costs.priceAt(payer, instant)?.perMeterUnit;
    return price === undefined ? undefined : price * convert(1, 'kWh', payer.unit);
  }
}

export function sortedEdges(...lists: readonly (readonly number[])[]): number[] {
  return [...new Set(lists.flat())].sort((a, b) => a - b);
}
