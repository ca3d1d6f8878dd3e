import { EventEmitter } from 'node:events';
import type { Ledger } from '../ledger/ledger.ts';
import { type BillLine, costsBetween, linesOf, type Price, priceAt, unpricedIn } from '../metering/billing.ts';
import { forecast } from '../metering/billing-forecast.ts';
import { billingPeriodAt } from '../metering/billing-period.ts';
import { type Basis, pricedSpansOf, stretchesOf } from '../metering/billing-walk.ts';
import { isLevel, type Meter } from '../metering/meter.ts';
import { hasTiers, roundMoney, type Tariff, tidy, versionIndexAt } from '../metering/tariff.ts';
import type { PricedSpan } from '../metering/tariff-schedule.ts';
import { ALL_TIME, EARLIEST, type Span } from '../metering/time.ts';
import { MILLION } from '../metering/units.ts';
import { zoneNamed } from '../metering/zone.ts';
import { type Outcome, outcomeOf, type Side } from './comparison.ts';
import { PriceHistory } from './price-history.ts';
import { DayTypes } from './prices/day-types.ts';
import { StatedCosts } from './stated-costs.ts';
import { creditsOf, TariffStore } from './tariff-store.ts';
import { UtilityBills } from './utility-bills.ts';

/** A bill worked out from the ledger and the tariff. */
export interface Bill extends Span {
  currency: string;
  tariffName?: string;
  /** In the meter's unit; null if nothing was measured. */
  usage: number | null;
  /** The part of `usage` that no price is known for, and that the lines leave out. */
  unpriced: number;
  lines: BillLine[];
  /** The sum of the rounded lines. */
  total: number;
}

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
    ledger.events.on('usage', (meter, span) => this.followUsage(meter, span));
    ledger.events.on('restored', (meter) => {
      // An import meter's tariff may price an export meter too.
      const priced = [meter, this.tariffs.exportMeterOf(meter, this.tariffs.own(meter))];
      for (const one of priced) if (one && this.currency(one)) this.events.emit('change', one, ALL_TIME);
    });
  }

  /** Undefined for a meter whose cost is unknown. */
  currency(meter: Meter): string | undefined {
    return this.tariffs.inForce(meter)[0]?.currency ?? (isLevel(meter) ? undefined : this.stated.currency(meter));
  }

  /** The cost between each pair of neighbouring edges; null where it is unknown. For an export meter, the credit. */
  between(meter: Meter, edges: readonly number[]): (number | null)[] {
    const basis = this.basis(meter);
    const extent = basis.versions.length && edges.length > 1 ? this.ledger.extent(meter) : undefined;
    const costs = extent ? costsBetween(basis, edges, extent) : edges.slice(1).map((): number | null => null);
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
    return priceAt(this.basis(meter), instant);
  }

  /** A span cut wherever the time-of-use period or the price (before tiers and tax) changes, as far as a tariff applies. */
  schedule(meter: Meter, span: Span): PricedSpan[] {
    const basis = this.basis(meter);
    return [...stretchesOf(basis, span)].flatMap((stretch) =>
      pricedSpansOf(basis, stretch, {
        start: Math.max(span.start, stretch.start),
        end: Math.min(span.end, stretch.end),
      }),
    );
  }

  /**
   * The bill for a span, taken as one billing period, as far as it has passed; undefined where no tariff applies.
   * With `versions`, what it would be under those.
   */
  bill(meter: Meter, period: Span, versions = this.tariffs.inForce(meter)): Bill | undefined {
    const until = Math.max(this.now(), this.ledger.extent(meter)?.end ?? 0);
    return this.billFrom(meter, period, until, versions, (_, basis) => basis);
  }

  /** The billing periods that touch a span and have both usage and a tariff, oldest first. */
  billedPeriods(meter: Meter, span: Span): Span[] {
    const [first] = this.tariffs.inForce(meter);
    const extent = first && this.ledger.extent(meter);
    const periods: Span[] = [];
    if (!extent) return periods;
    for (let at = Math.max(span.start, extent.start, first.from ?? 0); at < Math.min(span.end, extent.end); ) {
      const period = this.billingPeriod(meter, at);
      if (this.ledger.total(meter, period) !== null) periods.push(period);
      at = period.end;
    }
    return periods;
  }

  /** The cost between the edges under the given tariff versions, of which there must be at least one. */
  outcomeUnder(meter: Meter, versions: readonly Tariff[], edges: readonly number[]): Outcome {
    const used = { basis: this.basis(meter, versions), extent: this.ledger.extent(meter) };
    return outcomeOf(used, this.exportOf(meter, versions), edges);
  }

  /** The present period's bill if usage goes on as lately; undefined without a tariff or recent usage. */
  projectedBill(meter: Meter): Bill | undefined {
    const now = this.now();
    const period = this.billingPeriod(meter, now);
    return this.billFrom(meter, period, period.end, this.tariffs.inForce(meter), (measured, basis) => {
      const extent = this.ledger.extent(measured);
      return extent && forecast(basis, extent, period, now);
    });
  }

  /** Emits `change` for the part of a span that can have a cost, once the open transaction has committed. */
  announce(meter: Meter, { start, end }: Span): void {
    const tell = (): void => {
      const extent = this.ledger.extent(meter);
      const now = this.now();
      this.extents.set(meter.key, extent);
      const first = Math.max(start, Math.min(extent?.start ?? now, now));
      const last = Math.min(end, Math.max(extent?.end ?? now, now) + 1);
      // A version for the future changes nothing yet, but it does change the projected bill.
      this.events.emit('change', meter, first < last ? { start: first, end: last } : { start: now, end: now + 1 });
    };
    this.ledger.transaction(() => this.ledger.database.after({ commit: tell }));
  }

  /** The inputs for computing a meter's costs, under its own tariff or under the given versions. */
  basis(meter: Meter, versions = this.tariffs.inForce(meter)): Basis {
    return {
      versions,
      zone: zoneNamed(meter.timezone),
      unit: meter.unit,
      amounts: (edges) => this.ledger.amounts(meter, edges),
      prices: (tariff, span) => this.entityPrices.forTariff(tariff, meter.unit, span),
    };
  }

  /**
   * The export that is credited on a meter's bills. The export meter's own tariff prices it, unless the tariff being
   * compared has an export price.
   */
  private exportOf(importer: Meter, versions: readonly Tariff[]): (Side & { meter: Meter }) | undefined {
    const meter = this.tariffs.exportMeterOf(importer, versions);
    if (!meter) return undefined;
    const [own, credits] = [this.tariffs.own(meter), creditsOf(importer, versions)];
    const isTried = versions !== this.tariffs.own(importer) && credits.length > 0;
    const basis = this.basis(meter, own.length && !isTried ? own : credits);
    const isSameMoney = basis.versions[0]?.currency === versions[0].currency;
    return isSameMoney ? { meter, basis, extent: this.ledger.extent(meter) } : undefined;
  }

  private billFrom(
    meter: Meter,
    period: Span,
    until: number,
    versions: readonly Tariff[],
    complete: (meter: Meter, basis: Basis) => Basis | undefined,
  ): Bill | undefined {
    const tariff = versions[versionIndexAt(versions, period.end - 1)];
    const basis = tariff && complete(meter, this.basis(meter, versions));
    if (!basis) return undefined;
    const lines = linesOf(basis, period, until);

    const exported = this.exportOf(meter, versions);
    if (exported) {
      const credited = linesOf(complete(exported.meter, exported.basis) ?? exported.basis, period, until);
      lines.push(...credited.map(asCredit));
    }

    const [amount] = basis.amounts([period.start, period.end]);
    const usage = amount === null ? null : amount / MILLION;
    const { currency, name: tariffName } = tariff;
    const total = roundMoney(
      lines.reduce((sum, line) => sum + line.cost, 0),
      currency,
    );
    const unpriced = unpricedIn(basis, period);
    return { start: period.start, end: period.end, currency, tariffName, usage, unpriced, lines, total };
  }

  /**
   * A change of usage also changes other costs: later usage may move to another tier, and fixed charges apply to a gap
   * once readings resume.
   */
  private followUsage(meter: Meter, span: Span): void {
    const versions = this.tariffs.own(meter);
    const isTiered = versions.some(hasTiers);
    const hasCharges = versions.some(({ fixed_charges }) => fixed_charges?.length);
    if (!isTiered && !hasCharges) return;
    const [before, extent] = [this.extents.get(meter.key), this.ledger.extent(meter)];
    this.extents.set(meter.key, extent);
    const tell = (start: number, end: number): void => {
      if (start < end && (start < span.start || end > span.end)) this.events.emit('change', meter, { start, end });
    };
    if (isTiered && extent) tell(span.end, Math.min(extent.end, this.billingPeriod(meter, span.end - 1).end));
    if (!hasCharges || !(before ?? extent)) return;
    const [was, is] = [before ?? span, extent ?? span];
    tell(Math.min(was.start, is.start), Math.max(was.start, is.start));
    tell(Math.min(was.end, is.end), Math.max(was.end, is.end));
  }
}

function asCredit(line: BillLine): BillLine {
  const name = line.kind === 'usage' ? line.name.replace(/Usage$/, 'Export Credit') : `${line.name} (export)`;
  return { ...line, kind: 'credit', name, price: line.price && -line.price, cost: -line.cost || 0 };
}
