import { EventEmitter } from 'node:events';
import type { Ledger } from '../ledger/ledger.ts';
import { costsBetween } from '../metering/billing.ts';
import { type Basis, billedExtent, NO_TIME } from '../metering/billing-basis.ts';
import { forecast } from '../metering/billing-forecast.ts';
import { billingPeriodAt, common } from '../metering/billing-period.ts';
import { type Price, pricesAt } from '../metering/billing-price.ts';
import { pricedSpansOf, stretchesOf } from '../metering/billing-walk.ts';
import { isLevel, type Meter } from '../metering/meter.ts';
import {
  forUsageAlone,
  hasBank,
  hasPeriodTerms,
  type Tariff,
  tidy,
  versionIndexAt,
  withNettingEnds,
} from '../metering/tariff.ts';
import type { PricedSpan } from '../metering/tariff-schedule.ts';
import { ALL_TIME, DAY, EARLIEST, floorTo, QUARTER_HOUR, type Span, slices } from '../metering/time.ts';
import { zoneNamed } from '../metering/zone.ts';
import { yieldToEventLoop } from '../runtime/yield.ts';
import { type Bill, billFrom } from './bill.ts';
import { type Outcome, outcomeOf } from './comparison.ts';
import { CostCache } from './cost-cache.ts';
import { costsAffectedBy, laterCostsEnd } from './cost-changes.ts';
import { PriceHistory } from './price-history.ts';
import { DayTypes } from './prices/day-types.ts';
import { StatedCosts } from './stated-costs.ts';
import { creditsOf, extraPricesOf, TariffStore } from './tariff-store.ts';
import { UtilityBills } from './utility-bills.ts';

export type { Bill } from './bill.ts';

const PREPARED_AT_ONCE = 100 * DAY;

/** What usage costs. Money is a plain number in the meter's currency. */
export class Costs {
  /** `change`: the cost of the span may differ, for another reason than a change of usage within that span. */
  readonly events = new EventEmitter<{ change: [meter: Meter, span: Span] }>().setMaxListeners(0);
  readonly tariffs: TariffStore;
  readonly entityPrices: PriceHistory;
  readonly dayTypes: DayTypes;
  /** Costs that a utility stated. They are used where no tariff applies. */
  readonly stated: StatedCosts;
  readonly utilityBills: UtilityBills;
  /** By meter key, the last known span of its readings. Fixed charges run from the first reading to the last. */
  private readonly extents: Map<number, Span | undefined>;
  private readonly cache = new CostCache();

  constructor(
    private readonly ledger: Ledger,
    private readonly now: () => number,
  ) {
    // A version's start can move the edges of the period around it, and with them its tiers and fixed charges.
    this.tariffs = new TariffStore(ledger, (meter, { start, end }) =>
      this.announce(meter, { start: start > EARLIEST ? this.billingPeriod(meter, start - 1).start : start, end }),
    );
    this.stated = new StatedCosts(ledger, (meter, span) => this.announce(meter, span));
    this.entityPrices = new PriceHistory(ledger, now);
    this.dayTypes = new DayTypes(ledger, now);
    this.utilityBills = new UtilityBills(ledger);
    this.extents = ledger.meters.map();
    for (const meter of ledger.meters.list()) {
      if (this.tariffs.own(meter).length) this.extents.set(meter.key, ledger.extent(meter));
    }
    // Before any other listener, which may ask for costs.
    const forgetAll = (): void => this.cache.clear();
    ledger.events.prependListener('usage', (meter, span) => this.forget(meter, span));
    ledger.events.prependListener('meter', forgetAll).prependListener('restored', forgetAll);
    ledger.events.prependListener('removed', forgetAll);
    this.tariffs.events.prependListener('change', forgetAll);
    // The meter that is gone may have been netted, or a register, on another's bill.
    ledger.events.on('removed', () => {
      const usesOthers = (tariff: Tariff): unknown =>
        hasPeriodTerms(tariff) || (tariff.net_metering ?? tariff.registers);
      for (const meter of ledger.meters.list())
        if (this.tariffs.own(meter).some(usesOthers)) this.announce(meter, ALL_TIME);
    });
    ledger.events.on('usage', (meter, span) => this.followUsage(meter, span));
    ledger.events.on('restored', (meter) => {
      // A tariff may price other meters too, and their usage may count on its bills.
      const versions = this.tariffs.own(meter);
      const priced = [
        meter,
        this.tariffs.exportMeterOf(meter, versions),
        ...this.tariffs.othersOf(versions),
        ...this.tariffs.billsWith(meter),
      ];
      for (const one of priced) if (one && this.currency(one)) this.events.emit('change', one, ALL_TIME);
    });
  }

  /** Undefined for a meter whose cost is unknown. */
  currency(meter: Meter): string | undefined {
    return this.tariffs.inForce(meter)[0]?.currency ?? (isLevel(meter) ? undefined : this.stated.currency(meter));
  }

  /** The cost between each pair of neighbouring edges; null where it is unknown. For an export meter, the credit. */
  between(meter: Meter, edges: readonly number[]): (number | null)[] {
    return this.costsUnder(meter, this.basis(meter), edges);
  }

  private costsUnder(meter: Meter, basis: Basis, edges: readonly number[]): (number | null)[] {
    const costs = edges.length > 1 ? costsBetween(basis, edges) : [];
    const tariffStart = basis.versions.length ? (basis.versions[0].from ?? -Infinity) : Infinity;
    const statedIn = edges.length > 1 && edges[0] < tariffStart ? this.stated.currency(meter) : undefined;
    if (statedIn && statedIn === this.currency(meter)) {
      const before = [
        ...edges.slice(0, -1).filter((edge) => edge < tariffStart),
        Math.min(tariffStart, edges[edges.length - 1]),
      ];
      this.stated.between(meter, before).forEach((cost, index) => {
        if (cost !== null) costs[index] = (costs[index] ?? 0) + cost;
      });
    }
    return costs.map((cost) => (cost === null ? null : tidy(cost)));
  }

  /** The same for usage alone, with its fees and taxes: nothing is netted, and no charge for the period is in it. */
  usageBetween(meter: Meter, edges: readonly number[]): (number | null)[] {
    const versions = this.tariffs.inForce(meter).map(forUsageAlone);
    return this.costsUnder(meter, { ...this.basis(meter, versions), importer: undefined }, edges);
  }

  /** The billing period that holds an instant: without a tariff, the calendar month. */
  billingPeriod(meter: Meter, instant: number): Span {
    return billingPeriodAt(this.tariffs.inForce(meter), instant, zoneNamed(meter.timezone));
  }

  /** The version in force at an instant. */
  tariffAt(meter: Meter, instant: number): Tariff | undefined {
    const versions = this.tariffs.inForce(meter);
    return versions[versionIndexAt(versions, instant)];
  }

  /** The price, tier and time-of-use period at an instant; undefined where no tariff applies. */
  priceAt(meter: Meter, instant: number): Price | undefined {
    return this.pricesAt(meter, [instant])[0];
  }

  /** The same at each of some rising instants, for little more than the time that one takes. */
  pricesAt(meter: Meter, instants: readonly number[]): (Price | undefined)[] {
    return pricesAt(this.basis(meter), instants);
  }

  /** A span cut wherever the time-of-use period or the price (before tiers and tax) changes, as far as a tariff applies. */
  schedule(meter: Meter, span: Span): PricedSpan[] {
    const basis = this.basis(meter);
    return [...stretchesOf(basis, span)].flatMap((stretch) => pricedSpansOf(basis, stretch, common(span, stretch)));
  }

  /**
   * The bill for a span, taken as one billing period, as far as it has passed; undefined where no tariff applies.
   * With `versions`, what it would be under those.
   */
  bill(meter: Meter, period: Span, versions?: readonly Tariff[]): Bill | undefined {
    const basis = this.basis(meter, versions);
    const until = Math.max(this.now(), billedExtent(basis).end);
    return billFrom(basis, period, until, (span) => this.ledger.segments(meter, span));
  }

  /** The time that has costs: from the first reading to the last, of the export too where that goes to a bank. */
  billedExtent(meter: Meter): Span | undefined {
    const extent = billedExtent(this.basis(meter));
    return extent === NO_TIME ? undefined : extent;
  }

  /** Works out the past billing periods of a long span a few at a time, so that a query over it holds nothing up. */
  async prepare(meter: Meter, span: Span): Promise<void> {
    const isSlow = this.tariffs.inForce(meter).some((tariff) => hasPeriodTerms(tariff) || tariff.price_entity);
    const measured = common(span, (isSlow && this.billedExtent(meter)) || NO_TIME);
    if (measured.end - measured.start < 4 * PREPARED_AT_ONCE) return;
    for (const { start, end } of slices(measured, PREPARED_AT_ONCE)) {
      const edges = [start, end].map((instant) => this.billingPeriod(meter, instant).start);
      if (edges[0] < edges[1]) this.between(meter, edges);
      await yieldToEventLoop();
    }
  }

  /** The billing periods that touch a span and have both usage and a tariff, oldest first. */
  billedPeriods(meter: Meter, span: Span): Span[] {
    const basis = this.basis(meter);
    const [first] = basis.versions;
    const extent = billedExtent(basis);
    const sides = basis.exported && basis.versions.some(hasBank) ? [basis, basis.exported] : [basis];
    const periods: Span[] = [];
    if (!first) return periods;
    for (let at = Math.max(span.start, extent.start, first.from ?? 0); at < Math.min(span.end, extent.end); ) {
      const period = this.billingPeriod(meter, at);
      if (sides.some(({ amounts }) => amounts([period.start, period.end])[0] !== null)) periods.push(period);
      at = period.end;
    }
    return periods;
  }

  /** The cost between the edges under the given tariff versions, of which there must be at least one. */
  outcomeUnder(meter: Meter, versions: readonly Tariff[], edges: readonly number[]): Outcome {
    return outcomeOf(this.basis(meter, versions), edges);
  }

  /** The present period's bill if usage goes on as lately; undefined without a tariff or recent usage. */
  projectedBill(meter: Meter): Bill | undefined {
    const now = this.now();
    const period = this.billingPeriod(meter, now);
    const basis = this.basis(meter);
    const whole = basis.versions.length ? forecast(basis, basis.extent ?? NO_TIME, period, now) : undefined;
    return whole && billFrom(whole, period, period.end, (span) => this.ledger.segments(meter, span));
  }

  /** Emits `change` for the part of a span that can have a cost, once the open transaction has committed. */
  announce(meter: Meter, span: Span): void {
    const tell = (): void => {
      const now = this.now();
      this.extents.set(meter.key, this.ledger.extent(meter));
      this.forget(meter, span);
      for (const one of [meter, ...this.partnersOf(meter)]) {
        const extent = this.ledger.extent(one);
        const first = Math.max(span.start, Math.min(extent?.start ?? now, now));
        const last = Math.min(laterCostsEnd(this.basis(one), span.end), Math.max(extent?.end ?? now, now) + 1);
        // A version for the future changes nothing yet, but it does change the projected bill.
        if (one === meter || this.currency(one))
          this.events.emit('change', one, first < last ? { start: first, end: last } : { start: now, end: now + 1 });
      }
    };
    this.ledger.transaction(() => this.ledger.database.after({ commit: tell }));
  }

  /** The inputs for computing a meter's costs, under its own tariff or under the given versions. */
  basis(meter: Meter, tried?: readonly Tariff[]): Basis {
    const { tariffs } = this;
    const versions = tried ?? tariffs.inForce(meter);
    const isTried = tried !== undefined && tried !== tariffs.own(meter);
    const basis = this.basisAlone(meter, versions, isTried);
    if (versions.length === 0) return basis;
    /** A meter's own tariff prices it, unless the one being tried has a price for it. */
    const partner = (other: Meter, given: readonly Tariff[]): Basis => {
      const own = tariffs.own(other);
      return this.withOthers(
        other,
        this.basisAlone(other, own.length && !(isTried && given.length) ? own : given, true),
      );
    };
    const exporter = tariffs.exportMeterOf(meter, versions);
    const importer = tariffs
      .billsWith(meter)
      .find((main) => tariffs.exportMeterOf(main, tariffs.own(main))?.key === meter.key);
    const others = tariffs.othersOf(versions);
    return {
      ...basis,
      exported: exporter && partner(exporter, creditsOf(meter, versions)),
      importer: importer && this.basisAlone(importer, tariffs.own(importer), true),
      others: new Map(others.map((other) => [other.id, partner(other, extraPricesOf(meter, versions, other))])),
    };
  }

  /** With its registers, for a meter that is itself on another's bill. */
  private withOthers(meter: Meter, basis: Basis): Basis {
    const others = this.tariffs.othersOf(basis.versions).filter(({ key }) => key !== meter.key);
    return { ...basis, others: new Map(others.map((other) => [other.id, this.basisAlone(other, [], true)])) };
  }

  /** What is worked out from a basis that `isPassing` is kept only as long as the basis. */
  private basisAlone(meter: Meter, versions: readonly Tariff[], isPassing: boolean): Basis {
    const zone = zoneNamed(meter.timezone);
    return {
      versions: withNettingEnds(versions, zone),
      zone,
      unit: meter.unit,
      name: meter.name,
      extent: this.ledger.extent(meter) ?? NO_TIME,
      now: this.now(),
      memo: (isPassing ? new CostCache() : this.cache).of(meter),
      amounts: (edges) => this.amounts(meter, edges),
      prices: (tariff, span) => this.entityPrices.forTariff(tariff, meter.unit, span),
      dayTypes: (tariff, span) => this.dayTypes.around(tariff.day_type_entity ?? '', span),
    };
  }

  /**
   * An edge between quarter-hours makes the ledger unpack the readings of the whole query. Terms for a whole period add
   * weeks before such an edge, so those are asked for apart.
   */
  private amounts(meter: Meter, edges: readonly number[]): (number | null)[] {
    const odd = edges.findIndex((edge, index) => index > 0 && index < edges.length - 1 && edge % QUARTER_HOUR !== 0);
    if (odd < 0 || floorTo(edges[odd], QUARTER_HOUR) - edges[0] < DAY) return this.ledger.amounts(meter, edges);
    return this.ledger.amounts(meter, edges.slice(0, odd + 1)).concat(this.ledger.amounts(meter, edges.slice(odd)));
  }

  /** The other meters whose costs can depend on this one's usage or prices. */
  private partnersOf(meter: Meter): Meter[] {
    const versions = this.tariffs.own(meter);
    const exporter = versions.some(({ net_metering }) => net_metering) && this.tariffs.exportMeterOf(meter, versions);
    return [...this.tariffs.billsWith(meter), ...(exporter ? [exporter] : [])];
  }

  private forget(meter: Meter, { start }: Span): void {
    for (const one of [meter, ...this.partnersOf(meter)]) this.cache.forget(one, start);
  }

  /** A change of usage also changes the costs of other times, and of the meters that share a bill with it. */
  private followUsage(meter: Meter, span: Span): void {
    for (const one of [meter, ...this.partnersOf(meter)]) {
      if (one === meter ? this.tariffs.own(meter).length === 0 : !this.currency(one)) continue;
      const basis = this.basis(one);
      const affected = costsAffectedBy(basis, span, this.extents.get(one.key), one === meter);
      this.extents.set(one.key, basis.extent === NO_TIME ? undefined : basis.extent);
      for (const changed of affected) {
        this.cache.forget(one, changed.start);
        this.events.emit('change', one, changed);
      }
    }
  }
}
