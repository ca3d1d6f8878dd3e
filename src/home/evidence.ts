import { isDamage } from '../ledger/database.ts';
import type { Ledger } from '../ledger/ledger.ts';
import type { Meter } from '../metering/meter.ts';
import { ceilTo, DAY, floorTo, HOUR, type Span } from '../metering/time.ts';
import { MILLION, unitFacts } from '../metering/units.ts';

/** Meters are compared over at most this much of their latest common time. */
const WINDOW = 28 * DAY;
/** In kWh or L. Less usage than this is within the steps of a register. */
const LEAST = { energy: 0.05, volume: 20 };
/** A meter whose newest reading covers more than this cannot be compared hour by hour. */
const COARSE = 3 * HOUR;

/** The usage of several sums of meters in the same hours, in kWh or L. */
export interface Comparison {
  sums: number[][];
  totals: number[];
  span: Span;
  /** The hours of one of them are only a day's or a bill's average. */
  isCoarse: boolean;
}

/** Every part asks for the home's layout, so one meter's damage must not fail it. The ledger's check reports that. */
function unlessDamaged<Result>(read: () => Result): Result | undefined {
  try {
    return read();
  } catch (error) {
    if (isDamage(error)) return undefined;
    throw error;
  }
}

/** What the readings say about meters, as they were when first asked. */
export class Evidence {
  /** The keys of the meters that were looked at. */
  readonly consulted = new Set<number>();
  /** Some comparison had less than a day to go on, so its outcome may soon change. */
  isThin = false;
  private readonly extents = new Map<number, Span | undefined>();
  private readonly series = new Map<string, (number | null)[]>();
  private readonly comparisons = new Map<string, Comparison | undefined>();
  private readonly coarse = new Map<number, boolean>();

  constructor(private readonly ledger: Ledger) {}

  extent(meter: Meter): Span | undefined {
    this.consulted.add(meter.key);
    if (!this.extents.has(meter.key))
      this.extents.set(
        meter.key,
        unlessDamaged(() => this.ledger.extent(meter)),
      );
    return this.extents.get(meter.key);
  }

  hasRates(meter: Meter): boolean {
    this.consulted.add(meter.key);
    return this.ledger.extent(meter, 'rate') !== undefined;
  }

  /** Its usage is only a rate added up, which is less exact than a counter. */
  hasOnlyRates(meter: Meter): boolean {
    return this.hasRates(meter) && !this.ledger.extent(meter, 'counter') && !this.ledger.extent(meter, 'interval');
  }

  isCoarse(meter: Meter): boolean {
    const known = this.coarse.get(meter.key);
    if (known !== undefined) return known;
    const end = this.extent(meter)?.end;
    const last = end === undefined ? undefined : { start: end - 2 * COARSE, end };
    const segments = (last && unlessDamaged(() => this.ledger.segments(meter, last))) ?? [];
    const isCoarse = segments.length > 0 && segments.every(({ start, end }) => end - start > COARSE);
    this.coarse.set(meter.key, isCoarse);
    return isCoarse;
  }

  /** Its mean usage a millisecond of late. */
  pace(meter: Meter): number {
    const own = this.compare([[meter]]);
    return own ? own.totals[0] / (own.span.end - own.span.start) : 0;
  }

  /** Undefined if they have no time in common, or next to no usage in it. */
  compare(sets: readonly (readonly Meter[])[]): Comparison | undefined {
    const key = sets.map((set) => set.map(({ key }) => key).join()).join(' ');
    if (!this.comparisons.has(key)) this.comparisons.set(key, this.read(sets));
    return this.comparisons.get(key);
  }

  private read(sets: readonly (readonly Meter[])[]): Comparison | undefined {
    const meters = sets.flat();
    const edges = this.commonHours(meters);
    const span = { start: edges[0] ?? 0, end: edges.at(-1) ?? 0 };
    this.isThin ||= span.end - span.start < DAY;
    if (edges.length < 2) return undefined;

    const all = sets.map((set) => set.map((meter) => this.amounts(meter, edges)));
    const hours = edges.slice(1).map((_, hour) => hour);
    const known = hours.filter((hour) => all.every((set) => set.every((amounts) => amounts[hour] !== null)));
    const sums = all.map((set) => known.map((hour) => sum(set.map((amounts) => amounts[hour] ?? 0))));
    const totals = sums.map(sum);
    const least = unitFacts(meters[0].unit).dimension === 'volume' ? LEAST.volume : LEAST.energy;
    if (Math.max(...totals) < least) return undefined;
    return { sums, totals, span, isCoarse: meters.some((meter) => this.isCoarse(meter)) };
  }

  private commonHours(meters: readonly Meter[]): number[] {
    const extents = meters.map((meter) => this.extent(meter));
    const last = Math.min(...extents.map((extent) => extent?.end ?? -Infinity));
    const first = Math.max(...extents.map((extent) => extent?.start ?? Infinity));
    if (!(first < last)) return [];
    // With enough to go on, whole hours give most comparisons the same edges, and so the same reads.
    const isLong = last - first > DAY;
    const end = isLong ? floorTo(last, HOUR) : last;
    const edges = [isLong ? Math.max(ceilTo(first, HOUR), end - WINDOW) : first];
    for (let edge = floorTo(edges[0], HOUR) + HOUR; edge < end; edge += HOUR) edges.push(edge);
    return [...edges, end];
  }

  private amounts(meter: Meter, edges: readonly number[]): (number | null)[] {
    const key = `${meter.key} ${edges[0]} ${edges.at(-1)}`;
    const size = unitFacts(meter.unit).size / MILLION;
    const amounts =
      this.series.get(key) ??
      (unlessDamaged(() => this.ledger.amounts(meter, edges)) ?? edges.slice(1).map(() => null)).map((amount) =>
        amount === null ? null : amount * size,
      );
    this.series.set(key, amounts);
    return amounts;
  }
}

export function sum(values: readonly number[]): number {
  return values.reduce((total, value) => total + value, 0);
}
