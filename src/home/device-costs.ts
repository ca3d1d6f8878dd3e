import { EventEmitter } from 'node:events';
import type { Ledger } from '../ledger/ledger.ts';
import type { Meter } from '../metering/meter.ts';
import { roleOfMetric } from '../metering/placement.ts';
import { ALL_TIME, bisect, DAY, QUARTER_HOUR, type Span, slices, widenTo } from '../metering/time.ts';
import { yieldToEventLoop } from '../runtime/yield.ts';
import type { Costs } from '../tariffs/costs.ts';
import type { HomeModel } from './model.ts';
import { electricityAccounts } from './payers.ts';
import { plus, type Series, usageOf } from './series.ts';
import { Supply } from './supply.ts';

/** Statistics and entities ask for the same span once for each device. */
const SUPPLIES_KEPT = 2;
const STEP = 32 * DAY;

/** What the electricity that a device used cost, after the share of solar and battery at the time. */
export class DeviceCosts {
  /**
   * `change`: every device's cost may differ from this instant on. `list`: other devices have a cost, or in another
   * currency. A change of a device's own usage is the ledger's to tell.
   */
  readonly events = new EventEmitter<{ change: [from: number]; list: [] }>().setMaxListeners(0);
  private readonly supplies = new Map<string, Supply>();

  constructor(private readonly context: { ledger: Ledger; costs: Costs; model: HomeModel }) {
    const { ledger, costs, model } = context;
    const changed = (meter: Meter, { start }: Span): void => {
      const role = model.lastPlaceOf(meter)?.role ?? roleOfMetric(meter.metric);
      if (role === 'device' || role === 'gas' || role === 'water' || role === 'other') return;
      this.supplies.clear();
      this.events.emit('change', start);
    };
    const relisted = (): void => {
      this.supplies.clear();
      this.events.emit('list');
    };
    ledger.events.on('usage', changed);
    costs.events.on('change', changed);
    costs.tariffs.events.on('change', relisted);
    model.events.on('outdated', () => this.supplies.clear());
    model.events.on('change', () => {
      relisted();
      this.events.emit('change', ALL_TIME.start);
    });
  }

  /** Undefined if nothing prices the home's electricity as a whole. */
  currency(): string | undefined {
    const [account] = electricityAccounts(this.context.model.layout(), this.context.costs);
    return account?.role === 'device' ? undefined : account?.currency;
  }

  /** The devices that get their cost here. One with a tariff of its own has its cost from that. */
  devices(): Meter[] {
    const { model, costs } = this.context;
    return this.currency() ? model.meters('device').filter((meter) => !costs.currency(meter)) : [];
  }

  /** A device's cost between each pair of neighbouring edges; null where it is unknown. It is for up to some months. */
  between(device: Meter, edges: readonly number[]): Series {
    const costs: Series = edges.slice(1).map(() => null);
    if (costs.length > 0) this.addTo(costs, device, edges, { start: edges[0], end: edges[costs.length] });
    return costs;
  }

  /** As `between`, for any length of time. */
  async betweenInSteps(device: Meter, edges: readonly number[]): Promise<Series> {
    const costs: Series = edges.slice(1).map(() => null);
    const extent = this.context.ledger.extent(device) ?? { start: 0, end: 0 };
    const span = { start: Math.max(edges[0], extent.start), end: Math.min(edges[costs.length], extent.end) };
    for (const step of slices(span, STEP)) {
      if (step.start > span.start) await yieldToEventLoop();
      this.addTo(costs, device, edges, step);
    }
    return costs;
  }

  /** The price of a kWh that is used in the home, at any instant of a span; null where it is unknown. */
  pricesIn(span: Span): (instant: number) => number | null {
    const supply = this.supplyIn(span);
    return (instant) => supply.price(bisect(supply.edges.length, (index) => supply.edges[index] > instant) - 1);
  }

  private addTo(costs: Series, device: Meter, edges: readonly number[], span: Span): void {
    if (span.start >= span.end) return;
    const { ledger, model } = this.context;
    const thing = model
      .layout()
      .measured('device')
      .find(([[{ key }]]) => key === device.key) ?? [[device]];
    const after = (instant: number): number => bisect(edges.length, (index) => edges[index] > instant);
    const quarters = [...slices(span, QUARTER_HOUR)].map(({ end }) => end);
    const cuts = [...new Set([span.start, ...quarters, ...edges.slice(after(span.start), after(span.end))])].sort(
      (a, b) => a - b,
    );
    const priceAt = this.pricesIn(span);
    usageOf(ledger, thing, cuts, 'kWh').forEach((amount, index) => {
      const [bucket, price] = [after(cuts[index]) - 1, amount ? priceAt(cuts[index]) : amount];
      if (amount !== null && price !== null) costs[bucket] = plus(costs[bucket], amount * price);
    });
  }

  private supplyIn(span: Span): Supply {
    const whole = widenTo(span, QUARTER_HOUR);
    const key = `${whole.start} ${whole.end}`;
    const supply =
      this.supplies.get(key) ?? new Supply({ ...this.context, layout: this.context.model.layout() }, whole);
    this.supplies.set(key, supply);
    for (const old of [...this.supplies.keys()].slice(0, -SUPPLIES_KEPT)) this.supplies.delete(old);
    return supply;
  }
}
