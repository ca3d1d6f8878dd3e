import { bucketAt, bucketEdges } from '../metering/calendar.ts';
import type { Meter } from '../metering/meter.ts';
import type { Metric } from '../metering/metrics.ts';
import { FLOW_ROLES, type FlowRole, type HomeRole } from '../metering/placement.ts';
import { bisect, DAY, HOUR, QUARTER_HOUR, type Span } from '../metering/time.ts';
import { type Unit, unitFacts } from '../metering/units.ts';
import type { Zone } from '../metering/zone.ts';
import { yieldToEventLoop } from '../runtime/yield.ts';
import { baseLoadOf } from './always-on.ts';
import { Gaps, joined } from './gaps.ts';
import { type Account, allAccounts } from './payers.ts';
import type { Measured } from './place.ts';
import { added, plus, type Series, seriesOf, totalOf, usageOf } from './series.ts';
import { Supply, type SupplyContext } from './supply.ts';

/** So many days are worked out between two turns of the event loop. */
const DAYS_AT_ONCE = 16;
const SLOTS_A_DAY = DAY / QUARTER_HOUR;

/** What one consumer used and cost. */
export class Share {
  /** In each bucket. */
  readonly amounts: Series;
  cost: number | null = null;
  /** The part of its usage that no price is known for. */
  unpriced = 0;
  /** The parts of its usage that came from solar and from the battery. */
  solar = 0;
  battery = 0;

  constructor(buckets: number) {
    this.amounts = new Array(buckets).fill(null);
  }
}

export interface Consumer {
  meter: Meter;
  thing: Measured;
  inside: Meter | undefined;
  share: Share;
}

/** Gas, water or anything else that is not electricity, with the meters that measure a part of it. */
export interface Medium {
  role: HomeRole;
  metric: Metric;
  unit: Unit;
  things: Measured[];
  amounts: Series;
  parts: Consumer[];
}

/** Some whole days of the report. The slots from `from` up to `to` are within its span. */
interface Chunk {
  supply: Supply;
  days: number[];
  from: number;
  to: number;
  bucketOf: number[];
}

/** The home's energy and money in each bucket of a span, and where they went. docs/home.md gives the rules. */
export class Report {
  readonly flows: Partial<Record<FlowRole, Series>> = {};
  readonly home: Share;
  readonly devices: Consumer[];
  readonly alwaysOn: Share;
  /** The time for which always-on could be worked out. */
  alwaysOnTime = 0;
  readonly untracked: Share;
  batteryCost = 0;
  /** On some day there is import, but the use is not known. */
  hasUnbalancedDays = false;
  readonly accounts: (Account & { costs: Series })[];
  readonly media: Medium[];
  readonly gaps: Gaps;
  /** The time that any of its meters has readings in. */
  readonly extent: Span | undefined;
  private readonly buckets: number;

  constructor(
    private readonly context: SupplyContext,
    /** They lie on quarter-hours. */
    readonly edges: readonly number[],
    private readonly zone: Zone,
    now: number,
  ) {
    const { ledger, layout, costs } = context;
    this.buckets = edges.length - 1;
    for (const role of FLOW_ROLES) if (layout.measured(role).length > 0) this.flows[role] = this.empty();
    [this.home, this.alwaysOn, this.untracked] = [0, 1, 2].map(() => new Share(this.buckets));
    this.devices = layout.measured('device').map((thing) => this.consumer(thing));
    this.accounts = allAccounts(layout, costs).map((account) => ({ ...account, costs: this.empty() }));
    this.media = this.listMedia();
    this.gaps = new Gaps(ledger, layout, zone, now);
    this.extent = joined(layout.places().map(({ meter }) => ledger.extent(meter)));
  }

  async fill(): Promise<this> {
    const { edges, zone, extent } = this;
    const start = Math.max(edges[0], extent?.start ?? Infinity);
    const end = Math.min(edges[this.buckets], (extent?.end ?? -Infinity) + 1);
    if (start >= end) return this;
    const whole = { start: bucketAt(start, 'day', zone).start, end: bucketAt(end - 1, 'day', zone).end };
    const days = bucketEdges(whole, 'day', zone);
    for (let first = 0; first < days.length - 1; first += DAYS_AT_ONCE) {
      if (first > 0) await yieldToEventLoop();
      this.fillDays(days.slice(first, first + DAYS_AT_ONCE + 1));
    }
    return this;
  }

  private fillDays(dayEdges: readonly number[]): void {
    // The day before tells the always-on load while a day is young.
    const before = bucketAt(dayEdges[0] - 1, 'day', this.zone).start;
    const supply = new Supply(this.context, { start: before, end: dayEdges[dayEdges.length - 1] });
    const slotAt = (instant: number): number => (instant - supply.edges[0]) / QUARTER_HOUR;
    const days = [before, ...dayEdges].map(slotAt);
    const chunk: Chunk = {
      supply,
      days,
      from: Math.max(days[1], slotAt(this.edges[0])),
      to: Math.min(days[days.length - 1], slotAt(this.edges[this.buckets])),
      bucketOf: supply.edges.map((edge) => bisect(this.edges.length, (index) => this.edges[index] > edge) - 1),
    };
    this.fillFlows(chunk);
    this.fillConsumers(chunk);
    this.fillAccounts(chunk);
    for (const medium of this.media) this.fillMedium(chunk, medium);
  }

  private fillFlows(chunk: Chunk): void {
    const { supply, from, to } = chunk;
    const edges = supply.edges.slice(from, to + 1);
    for (const role of FLOW_ROLES) {
      const [series, totals] = [supply.flows[role], this.flows[role]];
      if (series && totals) addTo(totals, chunk, series.slice(from, to));
      this.context.layout.measured(role).forEach((thing, index) => {
        this.gaps.look(role, thing, edges, supply.parts[role]?.[index].slice(from, to) ?? []);
      });
    }
    for (let slot = from; slot < to; slot++) this.batteryCost += supply.currency ? supply.batteryCost(slot) : 0;
  }

  private fillConsumers(chunk: Chunk): void {
    const { supply, days, from, to } = chunk;
    const used = useIn(chunk);
    const outermost: Series[] = [];
    for (const { thing, inside, share } of this.devices) {
      const series = usageOf(this.context.ledger, thing, supply.edges, 'kWh');
      if (!inside) outermost.push(series);
      for (let slot = from; slot < to; slot++) book(share, chunk, slot, series[slot]);
      this.gaps.look('device', thing, supply.edges.slice(from, to + 1), series.slice(from, to));
    }
    const tracked = added(outermost, used.length);
    const rest = used.map((amount, slot) => (amount === null ? null : amount - (tracked[slot] ?? 0)));
    for (let day = 1; day < days.length - 1; day++) {
      const base = this.baseLoad(chunk, rest, days[day], days[day + 1]);
      for (let slot = Math.max(from, days[day]); slot < Math.min(to, days[day + 1]); slot++) {
        const amount = rest[slot];
        if (amount === null) {
          this.hasUnbalancedDays ||= Boolean(supply.flows.grid_import?.[slot]);
          continue;
        }
        const steady = base === undefined ? null : Math.max(0, Math.min(base, amount));
        book(this.home, chunk, slot, used[slot]);
        book(this.alwaysOn, chunk, slot, steady);
        book(this.untracked, chunk, slot, amount - (steady ?? 0));
        if (steady !== null) this.alwaysOnTime += QUARTER_HOUR;
      }
    }
  }

  /** From the last 24 hours with readings, up to the end of a day. */
  private baseLoad({ supply }: Chunk, rest: Series, start: number, end: number): number | undefined {
    const { ledger, layout } = this.context;
    const last = rest.findLastIndex((amount, slot) => slot < end && amount !== null);
    if (last < start) return undefined;
    const window = (series: Series = []): Series => series.slice(Math.max(0, last + 1 - SLOTS_A_DAY), last + 1);
    // A day's or a bill's amount is spread evenly, and would all seem to be always on.
    const isEven =
      new Set(window(supply.flows.house ?? supply.flows.grid_import).map((amount) => amount?.toFixed(4))).size < 8;
    if (isEven) {
      const moment = { start: supply.edges[start], end: supply.edges[last + 1] };
      const meters = [...layout.measured('house'), ...layout.measured('grid_import')].flat(2);
      const segments = meters.flatMap((meter) => ledger.segments(meter, moment));
      if (!segments.some((segment) => segment.end - segment.start <= 1.5 * HOUR)) return undefined;
    }
    return baseLoadOf(window(rest), window(supply.flows.solar));
  }

  private fillAccounts({ supply, from, to, bucketOf }: Chunk): void {
    const [start, end] = [supply.edges[from], supply.edges[to]];
    const edges = [start, ...this.edges.filter((edge) => edge > start && edge < end), end];
    for (const { priced, costs } of this.accounts) {
      // Where another meter can fill a gap, the gaps must be seen within a bucket.
      const cuts = priced.length > 1 ? supply.edges.slice(from, to + 1) : edges;
      seriesOf(priced, cuts.length - 1, (meter) => this.context.costs.between(meter, cuts)).forEach((cost, index) => {
        const bucket = bucketOf[(cuts[index] - supply.edges[0]) / QUARTER_HOUR];
        costs[bucket] = plus(costs[bucket], cost);
      });
    }
  }

  private fillMedium(chunk: Chunk, { role, unit, things, amounts, parts }: Medium): void {
    const { ledger, costs } = this.context;
    const edges = chunk.supply.edges.slice(chunk.from, chunk.to + 1);
    for (const thing of things) {
      const series = usageOf(ledger, thing, edges, unit);
      addTo(amounts, chunk, series);
      this.gaps.look(role, thing, edges, series);
    }
    const account = this.accounts.find(({ meter }) => things.some(([[counted]]) => counted === meter));
    const paid = parts.length > 0 &&
      account && {
        cost: seriesOf(account.priced, edges.length - 1, (meter) => costs.usageBetween(meter, edges)),
        amount: usageOf(ledger, account.priced, edges, unit),
      };
    // A tap and the main meter seldom report in the same quarter-hour, so a part pays the mean price of these days.
    const [cost, amount] = paid ? [totalOf(paid.cost), totalOf(paid.amount)] : [null, null];
    for (const { thing, share } of parts) {
      const series = usageOf(ledger, thing, edges, unit);
      const total = totalOf(series);
      addTo(share.amounts, chunk, series);
      if (total !== null && cost !== null && amount) share.cost = plus(share.cost, (total * cost) / amount);
      else share.unpriced += total ?? 0;
    }
  }

  private listMedia(): Medium[] {
    const { layout } = this.context;
    const media = new Map<string, Medium>();
    // Meters of an unnamed medium have nothing in common, and belong here only for their cost.
    const keyOf = ({ id, metric, unit }: Meter): string =>
      metric === 'other' ? id : `${metric} ${unitFacts(unit).dimension}`;
    for (const role of ['gas', 'water', 'other'] as const) {
      for (const thing of layout.measured(role)) {
        const [[meter]] = thing;
        const { metric, unit } = meter;
        if (metric === 'other' && !this.accounts.some((account) => account.meter === meter)) continue;
        const medium = media.get(keyOf(meter)) ?? { role, metric, unit, things: [], amounts: this.empty(), parts: [] };
        medium.things.push(thing);
        media.set(keyOf(meter), medium);
      }
    }
    for (const { meter, inside, counts, reason } of layout.places())
      if (inside && !counts && reason !== 'formula') media.get(keyOf(meter))?.parts.push(this.consumer([[meter]]));
    return [...media.values()];
  }

  private consumer(thing: Measured): Consumer {
    const [[meter]] = thing;
    return { meter, thing, inside: this.context.layout.placeOf(meter)?.inside, share: new Share(this.buckets) };
  }

  private empty(): Series {
    return new Array(this.buckets).fill(null);
  }
}

/** Adds the values of a chunk's slots, from its `from` on, to their buckets. */
function addTo(totals: Series, { from, bucketOf }: Chunk, values: Readonly<Series>): void {
  values.forEach((value, index) => {
    totals[bucketOf[from + index]] = plus(totals[bucketOf[from + index]], value);
  });
}

function book(share: Share, { supply, bucketOf }: Chunk, slot: number, amount: number | null): void {
  if (amount === null) return;
  share.amounts[bucketOf[slot]] = plus(share.amounts[bucketOf[slot]], amount);
  const price = amount === 0 && supply.currency ? 0 : supply.price(slot);
  if (price === null) share.unpriced += amount;
  else share.cost = plus(share.cost, amount * price);
  const mix = supply.mix(slot);
  const used = mix ? mix.grid + mix.solar + mix.battery : 0;
  if (!mix || used === 0) return;
  share.solar += (amount * mix.solar) / used;
  share.battery += (amount * mix.battery) / used;
}

/**
 * The home's use in each slot. Meters that report at different moments can make one slot negative and the next too
 * large; both are kept, so that the sum is that of the meters' totals.
 */
function useIn({ supply: { flows, edges }, days }: Chunk): Series {
  const used: Series = edges.slice(1).map((_, slot) => flows.house?.[slot] ?? null);
  const signs = { grid_import: 1, solar: 1, battery_discharge: 1, grid_export: -1, battery_charge: -1 };
  const terms = Object.entries(signs).map(([role, sign]) => ({ series: flows[role as FlowRole], sign }));
  for (let day = 0; day < days.length - 1; day++) {
    const total = (role: FlowRole): number | null => totalOf(flows[role]?.slice(days[day], days[day + 1]) ?? []);
    // Without the export, nobody knows how much of the solar yield stayed in the house.
    if (total('grid_import') === null || (total('solar') && total('grid_export') === null)) continue;
    for (let slot = days[day]; slot < days[day + 1]; slot++) {
      if (used[slot] !== null) continue;
      for (const { series, sign } of terms) {
        const amount = series?.[slot];
        if (typeof amount === 'number') used[slot] = plus(used[slot], sign * amount);
      }
    }
  }
  return used;
}
