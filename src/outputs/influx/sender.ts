import { z } from 'zod';
import type { Ledger } from '../../ledger/ledger.ts';
import { storedMetric, storedUnit } from '../../ledger/schemas.ts';
import type { Settings } from '../../ledger/settings.ts';
import { bucketEdges } from '../../metering/calendar.ts';
import type { Meter } from '../../metering/meter.ts';
import type { Entry } from '../../metering/reading.ts';
import { DAY, hull, joinSpans, MINUTE, type Span } from '../../metering/time.ts';
import { zoneNamed } from '../../metering/zone.ts';
import { IntegrationError } from '../../runtime/integration-error.ts';
import { yieldToEventLoop } from '../../runtime/yield.ts';
import { isLasting, type Point } from './client.ts';
import { Footprint, UNSURE } from './footprint.ts';
import { isFuller, overlapsAny, pointsOf, wholeHours } from './history.ts';
import type { Rounds } from './rounds.ts';
import { historyPoint, type SeriesName } from './schema.ts';
import { ANY_TIME, type Held, type Store } from './store.ts';
import { TIME_A_ROUND, type Unsent, type Work } from './unsent.ts';
import type { Writer } from './writer.ts';

const storedSeries = z.object({
  id: z.string(),
  key: z.number(),
  metric: storedMetric,
  unit: storedUnit,
  /** The server has been told that the meter is gone. */
  isRemoved: z.literal(true).optional(),
  /** Its points are being voided. */
  isRetired: z.literal(true).optional(),
});

/** What one round does for some whole hours of one meter. */
interface Plan {
  id: string;
  hours: Span;
  points: Point[];
  /** The points to record in the footprint while the write is in flight, and once it has succeeded. */
  during: Map<number, number>;
  after: Map<number, number>;
}

/** Turns what is owed into points, and writes them. */
export class Sender {
  /** By meter id, the tags that its points were written with. */
  readonly series: Settings<z.infer<typeof storedSeries>>;
  private readonly footprint: Footprint;
  /** By meter key, the start of the newest point that the server held when this process first looked. */
  private readonly newest: Map<number, number>;

  constructor(
    private readonly ledger: Ledger,
    follower: string,
    private readonly site: string,
    private readonly unsent: Unsent,
    private readonly writer: Writer,
    private readonly rounds: Rounds,
  ) {
    this.footprint = new Footprint(ledger, follower);
    this.series = ledger.settings(`${follower}/series`, storedSeries);
    this.newest = ledger.meters.map();
  }

  hasWork(): boolean {
    return this.unsent.next() !== undefined || this.retired() !== undefined;
  }

  /** Whether this ledger has written a meter's point. */
  hasWritten(id: string, point: Span): boolean {
    return this.footprint.read(id, point).size > 0;
  }

  /** Does one round, and returns what it sent of the meters' history; undefined if nothing was due. */
  async send(store: Store, signal: AbortSignal): Promise<Work[] | undefined> {
    const retired = this.retired();
    if (retired) {
      await this.clear(store, retired.meter, retired.written, signal);
      return [];
    }
    for (const meter of this.ledger.meters.list()) this.noteSeries(meter);
    const round = this.unsent.next();
    if (!round) return undefined;
    const plans: Plan[] = [];
    for (const work of round.work) {
      const { meter } = work;
      for (const hours of joinSpans([...work.changed, ...work.again].map((span) => wholeHours(meter, span)))) {
        const held = await this.held(store, work, hours, signal);
        const edges = bucketEdges(hours, 'day', zoneNamed(meter.timezone));
        for (let day = 1; day < edges.length; day++) {
          // Yield between days so that requests are served. If the meter changes meanwhile, the next round starts
          // afresh.
          await yieldToEventLoop();
          if (this.ledger.meters.get(meter.id) !== meter) return [];
          const part = { start: edges[day - 1], end: edges[day] };
          const plan = this.unsent.damaged.attempt(meter, () => this.plan(store, work, part, held));
          if (!plan) return [];
          plans.push(plan);
        }
      }
    }
    await this.apply(store, plans, signal, round.confirm);
    return round.work;
  }

  /** A meter whose id has points under other tags than it has now, or of an earlier meter. */
  private retired(): { meter: Meter; written: z.infer<typeof storedSeries> } | undefined {
    for (const meter of this.ledger.meters.list()) {
      const written = this.series.get(meter.id);
      if (!written) continue;
      if (
        written.isRetired ||
        written.key !== meter.key ||
        written.metric !== meter.metric ||
        written.unit !== meter.unit
      )
        return { meter, written };
    }
    return undefined;
  }

  /** Voids some days of a retired series. After the last, the meter is sent whole: it may be back from the trash. */
  private async clear(
    store: Store,
    meter: Meter,
    written: z.infer<typeof storedSeries>,
    signal: AbortSignal,
  ): Promise<void> {
    const { id } = meter;
    this.series.set(id, { ...written, isRetired: true });
    const plans: Plan[] = [];
    for (const hours of this.footprint.days(id, TIME_A_ROUND / DAY)) {
      const during = new Map([...this.footprint.read(id, hours).keys()].map((start) => [start, UNSURE]));
      await store.settle(signal);
      const held = store.overwrites ? [] : await store.read(written, hours, signal);
      const points = this.pointsFor(store, written, [...during.keys()].map(voidAt), held);
      plans.push({ id, hours, points, during, after: new Map() });
    }
    await this.apply(store, plans, signal, () => {
      if (plans.length > 0) return;
      this.series.delete(id);
      this.queueWhole(meter, 'again');
    });
  }

  /** Queues all the time in which the ledger or the server has anything of a meter. */
  queueWhole(meter: Meter, kind: 'changed' | 'again'): void {
    const [own, sent] = [
      this.unsent.damaged.attempt(meter, () => this.ledger.extent(meter)),
      this.footprint.extent(meter.id),
    ];
    const whole = own ? hull(sent, { ...own, end: own.end + 1 }) : sent;
    if (whole) this.unsent.add(meter, kind, [whole]);
  }

  private noteSeries(meter: Meter): void {
    const { id, key, metric, unit } = meter;
    const written = this.series.get(id);
    if (written && !written.isRemoved) return;
    this.ledger.transaction(() => {
      // It is back from the trash. Its last changes left the feed with it, sent or not.
      if (written) this.queueWhole(meter, 'changed');
      this.series.set(id, { id, key, metric, unit });
    });
  }

  /**
   * What the server holds in some hours. One that overwrites is asked only where it may have points that the footprint
   * lacks: those written after the backup that the ledger came from, or by an earlier installation. Beside new points of
   * another length they would be counted twice.
   */
  private async held(store: Store, { meter, again }: Work, hours: Span, signal: AbortSignal): Promise<Held[]> {
    if (!store.overwrites) {
      if (this.footprint.read(meter.id, hours).size > 0) await store.settle(signal);
      return store.read(meter, hours, signal);
    }
    try {
      const newest =
        this.newest.get(meter.key) ?? (await store.outermost(meter, ANY_TIME, 'DESC', signal)) ?? -Infinity;
      this.newest.set(meter.key, newest);
      return again.length > 0 || newest >= hours.start ? await store.read(meter, hours, signal) : [];
    } catch (error) {
      // Carry on if the user may only write. A real fault will show in the write.
      if (isLasting(error)) return [];
      throw error;
    }
  }

  private plan(store: Store, { meter, open, changed, again }: Work, hours: Span, held: readonly Held[]): Plan {
    const isDue = ({ start }: Span): boolean =>
      start >= hours.start && start < hours.end && (start < open.start || start >= open.end);
    const noted = this.footprint.read(meter.id, hours);
    const foreign = new Map(held.filter(({ start }) => !noted.has(start)).map((point) => [point.start, point]));
    const entries = pointsOf(this.ledger, meter, hours).filter((entry) => {
      const point = foreign.get(entry.start);
      return isDue(entry) && !(point && isFuller(this.ledger, meter, point, entry));
    });
    // Points that the footprint lacks are taken over where the ledger has usage. The others stay, as the only record of
    // their time.
    for (const point of held.filter(isDue)) {
      const { start, end, amount } = point;
      const isUnknown = (end > start || amount !== 0) && noted.get(start) !== end - start;
      if (isUnknown && overlapsAny({ start, end: Math.max(end, start + MINUTE) }, entries)) noted.set(start, UNSURE);
    }
    const fresh = entries.filter(
      (entry) =>
        noted.get(entry.start) !== entry.end - entry.start || overlapsAny(entry, changed) || overlapsAny(entry, again),
    );
    const starts = new Set(entries.map(({ start }) => start));
    const voided = [...noted].flatMap(([start, length]) => {
      const span = { start, end: start + length };
      const isObsolete = length === UNSURE || overlapsAny(span, changed) || overlapsAny(span, entries);
      return isDue(span) && !starts.has(start) && isObsolete ? voidAt(start) : [];
    });
    const due = [...voided, ...fresh];
    const [during, after] = [new Map(noted), new Map(noted)];
    for (const { start, end } of due) {
      during.set(start, UNSURE);
      if (end > start) after.set(start, end - start);
      else after.delete(start);
    }
    return { id: meter.id, hours, points: this.pointsFor(store, meter, due, held), during, after };
  }

  /**
   * The points that make the server hold `wanted`. Where it does not overwrite, a start that it already has gets the
   * difference in both fields, a millisecond after its last point.
   */
  private pointsFor(store: Store, series: SeriesName, wanted: readonly Entry[], held: readonly Held[]): Point[] {
    if (store.overwrites) return wanted.map((entry) => historyPoint(this.site, series, entry));
    const byStart = new Map(held.map((point) => [point.start, point]));
    return wanted.flatMap(({ start, end, amount }) => {
      const old = byStart.get(start) ?? { ...voidAt(start), latest: start - 1 };
      if (old.end === end && old.amount === amount) return [];
      const at = old.latest + 1;
      if (at >= start + MINUTE) {
        const minute = new Date(start).toISOString();
        throw new IntegrationError(
          `the minute ${minute} of "${series.id}" has no room for another correction. Use a new database.`,
          'needs_attention',
        );
      }
      return historyPoint(this.site, series, { start: at, end: at + end - old.end, amount: amount - old.amount });
    });
  }

  /** Records the points before sending them, so that after a crash the server holds none that the footprint lacks. */
  private async apply(store: Store, plans: readonly Plan[], signal: AbortSignal, done: () => void): Promise<void> {
    const note = (stage: 'during' | 'after'): void => {
      for (const plan of plans) this.footprint.write(plan.id, plan.hours, plan[stage]);
    };
    this.ledger.transaction(() => {
      note('during');
      this.rounds.advance();
    });
    await this.writer.write(
      store,
      plans.flatMap((plan) => plan.points),
      signal,
    );
    this.ledger.transaction(() => {
      note('after');
      done();
    });
  }
}

function voidAt(start: number): Entry {
  return { start, end: start, amount: 0 };
}
