import type { Ledger } from '../ledger/ledger.ts';
import type { Live } from '../live/live.ts';
import type { Meter } from '../metering/meter.ts';
import type { Entry } from '../metering/reading.ts';
import { spreadAcross } from '../metering/spread.ts';
import { bisect, CLOCK_SLACK, ceilTo, floorTo, HOUR, hull, MINUTE, QUARTER_HOUR, type Span } from '../metering/time.ts';
import { convert, MILLION, rateUnitOf } from '../metering/units.ts';
import { type Zone, zoneNamed } from '../metering/zone.ts';
import type { Costs } from '../tariffs/costs.ts';
import type { Away } from './away.ts';
import type { UsageCache } from './usage-cache.ts';

const RECENT = 4 * HOUR;

/** A measured time, and the rate in it as the meter's unit an hour. The newest sample of a rate has no length yet. */
export interface Stretch extends Span {
  rate: number;
  /** If it stands for several readings without usage, the length of one of them. */
  pace?: number;
}

interface Loaded {
  span: Span;
  segments: Entry[];
  stretches: Stretch[];
}

export interface Sources {
  ledger: Ledger;
  live: Live;
  costs: Costs;
  away: Away;
  cache: UsageCache;
}

/** A view of one meter's data at one moment. Reads are cached, since the meter's rules ask for much the same. */
export class Measurements {
  readonly zone: Zone;
  /** From the first reading to the last that is not in the future. */
  readonly extent: Span | undefined;
  readonly hasFuture: boolean;
  private readonly sums = new Map<string, (number | null)[]>();
  private loaded: Loaded | undefined;
  private newestRateAt: number | undefined;

  constructor(
    readonly meter: Meter,
    readonly sources: Sources,
    readonly now: number,
    /** Since when Meterhouse has been running and able to receive readings. */
    readonly listeningSince = 0,
  ) {
    this.zone = zoneNamed(meter.timezone);
    const extent = sources.ledger.extent(meter);
    this.extent = extent && { start: extent.start, end: Math.min(extent.end, now + CLOCK_SLACK) };
    this.hasFuture = extent !== undefined && extent.end > now + CLOCK_SLACK;
  }

  /** Whether the newest reading is a sample of a rate. */
  get isFedRates(): boolean {
    this.newestRateAt ??= this.sources.ledger.extent(this.meter, 'rate')?.end ?? -Infinity;
    return this.newestRateAt >= (this.extent?.end ?? 0);
  }

  /** The part of a span that the readings reach into; it may be a single instant. */
  measured(span: Span): Span | undefined {
    if (!this.extent) return undefined;
    const part = { start: Math.max(span.start, this.extent.start), end: Math.min(span.end, this.extent.end) };
    return part.start <= part.end ? part : undefined;
  }

  /** Usage in the meter's unit, or cost, between neighbouring edges; null where nothing is known. */
  between(what: 'usage' | 'cost', edges: readonly number[]): (number | null)[] {
    return this.remember(`${what} ${edges}`, () =>
      what === 'cost'
        ? this.sources.costs.between(this.meter, edges)
        : this.amounts(edges).map((amount) => (amount === null ? null : amount / MILLION)),
    );
  }

  /** The same, less what lies in some spans, which are in order and apart. */
  betweenExcept(what: 'usage' | 'cost', edges: readonly number[], leftOut: readonly Span[]): (number | null)[] {
    const sums = this.between(what, edges);
    if (leftOut.length === 0) return sums;
    return sums.map((sum, index) => {
      if (sum === null) return null;
      const [start, end] = [edges[index], edges[index + 1]];
      const first = bisect(leftOut.length, (one) => leftOut[one].end > start);
      const last = bisect(leftOut.length, (one) => leftOut[one].start >= end);
      if (first < last && leftOut[first].start <= start && leftOut[first].end >= end) return 0;
      return leftOut
        .slice(first, last)
        .reduce((left, part) => left - this.sumOf(what, Math.max(part.start, start), Math.min(part.end, end)), sum);
    });
  }

  remember(key: string, work: () => (number | null)[]): (number | null)[] {
    const sums = this.sums.get(key) ?? work();
    this.sums.set(key, sums);
    return sums;
  }

  /** The stored usage that touches a span, in order. */
  segments(span: Span): Entry[] {
    return touching(this.holding(span).segments, span);
  }

  /** The stored stretches that touch a span, in order. */
  stretches(span: Span): Stretch[] {
    return touching(this.holding(span).stretches, span);
  }

  /**
   * The same for a meter that is not fed rates, but cheap over a long span: the whole hours before `exactFrom` are
   * cached, with the readings of each minute without usage joined into one.
   */
  condensedStretches(span: Span, exactFrom: number): Stretch[] {
    const [first, last] = [floorTo(span.start - 1, HOUR), floorTo(exactFrom - 1, HOUR)];
    const hours: Stretch[][] = [];
    for (let start = first; start < last; start += HOUR) hours.push(this.condensedHour(start));
    const recent = this.stretches({ start: last, end: span.end }).filter(({ end }) => end > last);
    return touching(([] as Stretch[]).concat(...hours, recent), span);
  }

  /** The same as `stretches`, but ending in a polled sensor's own samples, which are finer and newer than what it stores. */
  liveStretches(span: Span): Stretch[] {
    const stored = this.stretches(span);
    const samples = this.sources.live.samples(this.meter);
    const unit = rateUnitOf(this.meter.unit);
    const newest = samples.at(-1);
    if (!unit || !newest || newest.at < (this.extent?.end ?? 0) || samples[0].at > span.end) return stored;
    const first = samples[0].at;
    return [
      ...stored.filter(({ start }) => start < first).map((old) => (old.end > first ? { ...old, end: first } : old)),
      ...samples.map(({ at, rate }, index) => ({
        start: at,
        end: samples[index + 1]?.at ?? at,
        rate: convert(rate, unit, this.meter.unit),
      })),
    ];
  }

  /** The stretches that end in an hour. */
  private condensedHour(hourStart: number): Stretch[] {
    const hour = { start: hourStart, end: hourStart + HOUR };
    const condense = (): Stretch[] => {
      const stretches: Stretch[] = [];
      for (const { start, end, amount } of this.sources.ledger.segments(this.meter, hour)) {
        if (end > hour.end) break;
        const before = stretches.at(-1);
        const isStill = amount === 0 && before?.rate === 0 && before.end === start;
        if (isStill && end <= floorTo(before.start, MINUTE) + MINUTE) before.end = end;
        else stretches.push({ start, end, rate: (amount * HOUR) / (end - start) / MILLION, pace: end - start });
      }
      return stretches;
    };
    // Older history that arrives later, as in a backfill, leaves the hour as it is.
    return this.sources.cache.get(this.meter, 'stretches', hour.end, condense, hourStart);
  }

  private sumOf(what: 'usage' | 'cost', start: number, end: number): number {
    return this.sources.cache.get(this.meter, `${what} ${start}`, end, () => this.between(what, [start, end])[0] ?? 0);
  }

  /**
   * A query whose edges fall between quarter-hours has to unpack readings, so queries on the last hours share one
   * unpacked copy.
   */
  private amounts(edges: readonly number[]): (number | null)[] {
    const span = { start: edges[0], end: edges[edges.length - 1] };
    const isRecent = span.start > this.now - RECENT && edges.some((edge) => edge % QUARTER_HOUR !== 0);
    return isRecent ? spreadAcross(this.holding(span).segments, edges) : this.sources.ledger.amounts(this.meter, edges);
  }

  private holding(span: Span): Loaded {
    if (!this.loaded || span.start < this.loaded.span.start || span.end > this.loaded.span.end) {
      // Load twice as far back as asked, so that rules with longer windows seldom need another load.
      const start = this.loaded ? span.start - (span.end - span.start) : span.start;
      this.loaded = this.load(hull(this.loaded?.span, { start, end: span.end }));
    }
    return this.loaded;
  }

  private load({ start, end }: Span): Loaded {
    const { ledger } = this.sources;
    const span = { start: start - 1, end: end + 1 };
    const segments = ledger.segments(this.meter, span);
    // Use the rate samples themselves. Segments' amounts are rounded, so a rate derived from them would jitter.
    const samples = this.isFedRates
      ? ledger.rates(this.meter, { start: Math.min(span.start, segments[0]?.start ?? start), end: span.end })
      : [];
    const sampled = new Map(samples.map((sample) => [sample.start, sample.amount]));
    const stretches = segments.map((segment): Stretch => {
      const perHour = sampled.get(segment.start) ?? (segment.amount * HOUR) / (segment.end - segment.start);
      return { start: segment.start, end: segment.end, rate: perHour / MILLION };
    });
    const last = samples.at(-1);
    if (last && last.start >= (segments.at(-1)?.end ?? 0))
      stretches.push({ start: last.start, end: last.start, rate: last.amount / MILLION });
    return { span: { start, end }, segments, stretches };
  }
}

function touching<Item extends Span>(items: readonly Item[], span: Span): Item[] {
  return items.slice(
    bisect(items.length, (index) => items[index].end >= span.start),
    bisect(items.length, (index) => items[index].start > span.end),
  );
}

/** The multiples of `step` in a span, and its end. */
export function checkpoints(span: Span, step: number): number[] {
  const instants: number[] = [];
  for (let instant = ceilTo(span.start, step); instant < span.end; instant += step) instants.push(instant);
  return [...instants, span.end];
}

/** Rounds away floating-point noise, which would otherwise decide a tie with a threshold. */
export function tidy(value: number): number {
  return Math.round(value * MILLION) / MILLION;
}
