import { createHash } from 'node:crypto';
import type { IPoint } from 'influx';
import { z } from 'zod';
import type { Change } from '../../ledger/change-feed.ts';
import type { Ledger } from '../../ledger/ledger.ts';
import { storedMetric, storedUnit } from '../../ledger/schemas.ts';
import type { Settings } from '../../ledger/settings.ts';
import { bucketEdges } from '../../metering/calendar.ts';
import type { Meter } from '../../metering/meter.ts';
import type { Entry } from '../../metering/reading.ts';
import { DAY, joinSpans, MINUTE, overlaps, SECOND, type Span } from '../../metering/time.ts';
import { zoneNamed } from '../../metering/zone.ts';
import type { Health, Status } from '../../runtime/health.ts';
import type { IntegrationError } from '../../runtime/integration-error.ts';
import { backOff, type Task } from '../../runtime/poller.ts';
import type { Runtime } from '../../runtime/runtime.ts';
import { yieldToEventLoop } from '../../runtime/yield.ts';
import { DatabaseMissing, InfluxClient, type InfluxOptions, PointsDropped } from './client.ts';
import { Footprint, UNSURE } from './footprint.ts';
import { pointsOf, wholeHours } from './history.ts';
import { historyPoint, meterPoint, type SeriesName } from './schema.ts';
import { UnknownPoints, unknownPointsUnder } from './unknown-points.ts';

/** A round takes changes until they cover this much time: about 10,000 points, if they are minutes. */
const TIME_A_ROUND = 7 * DAY;
const CHANGES_A_ROUND = 2000;
const POINTS_A_WRITE = 1000;
const IDLE_CHECK = MINUTE;

const storedSeries = z.object({
  id: z.string(),
  key: z.number(),
  metric: storedMetric,
  unit: storedUnit,
  isRemoved: z.literal(true).optional(),
});

/** What one round does for some whole hours of one meter. */
interface Plan {
  id: string;
  hours: Span;
  points: IPoint[];
  /** The points to record in the footprint while the write is in flight, and once it has succeeded. */
  during: Map<number, number>;
  after: Map<number, number>;
}

/** Keeps InfluxDB equal to the ledger, by following the change feed. Nothing is queued in memory. */
export class InfluxExporter implements Task {
  readonly status: Status;
  private readonly client: InfluxClient;
  /**
   * The name of this export's cursor in the change feed. Another server, database or site has another name, and so gets
   * the whole history.
   */
  private readonly follower: string;
  private readonly footprint: Footprint;
  private readonly unknownPoints: UnknownPoints;
  /** By meter key, a cache of its counter's last reading. Cleared when its usage changes. */
  private readonly counts = new Map<number, Entry>();
  /** By meter id, the tags that its points were written with. */
  private readonly series: Settings<z.infer<typeof storedSeries>>;
  /** By meter id, its last `meter` point. */
  private readonly described = new Map<string, string>();

  constructor(
    options: InfluxOptions,
    private readonly site: string,
    private readonly context: { runtime: Runtime; ledger: Ledger; health: Health },
  ) {
    const { ledger, health } = context;
    const { host, pathname } = new URL(options.url);
    this.follower = `influx/${createHash('sha256').update([host, pathname, options.database, site].join(' ')).digest('hex').slice(0, 12)}`;
    this.client = new InfluxClient(options);
    this.footprint = new Footprint(ledger, this.follower);
    this.unknownPoints = new UnknownPoints(this.client, site);
    this.series = ledger.settings(`${this.follower}/series`, storedSeries);
    this.status = health.output('InfluxDB', {
      backlogUnit: 'changes',
      backlog: () => ledger.feed.backlog(this.follower),
    });
  }

  async poll(signal: AbortSignal): Promise<number> {
    if (this.status.state !== 'ok') {
      await this.client.ping(signal);
      if (await this.client.prepare(signal)) this.startOver();
    }
    try {
      const didWork = (await this.clearRetiredSeries(signal)) || (await this.sendChanges(signal));
      if (!(await this.describeMeters(signal)) && !didWork) await this.client.ping(signal);
      this.status.succeed();
      return didWork && this.hasWork() ? 0 : IDLE_CHECK;
    } catch (error) {
      if (error instanceof DatabaseMissing) this.startOver();
      throw error;
    }
  }

  retryDelay(failures: number, failure: IntegrationError): number {
    return backOff(failures, SECOND / 2, failure.state === 'retrying' ? 5 * SECOND : MINUTE);
  }

  /** The database is new or was dropped, so it has nothing of ours. */
  private startOver(): void {
    this.context.ledger.feed.confirm(this.follower, 0);
    this.described.clear();
  }

  private hasWork(): boolean {
    return this.context.ledger.feed.next(this.follower, 1).length > 0 || this.retiredSeries() !== undefined;
  }

  /** Points written under other tags than a meter has now, or for an earlier meter of the same id. */
  private retiredSeries(): SeriesName | undefined {
    for (const { id, key, metric, unit } of this.context.ledger.meters.list()) {
      const written = this.series.get(id);
      if (written && (written.key !== key || written.metric !== metric || written.unit !== unit)) return written;
    }
    return undefined;
  }

  private async clearRetiredSeries(signal: AbortSignal): Promise<boolean> {
    const retired = this.retiredSeries();
    if (!retired) return false;
    const { id } = retired;
    const days = this.footprint.days(id, TIME_A_ROUND / DAY);
    const plans = days.map((hours): Plan => {
      const during = new Map([...this.footprint.read(id, hours).keys()].map((start) => [start, UNSURE]));
      const points = [...during.keys()].map((start) =>
        historyPoint(this.site, retired, { start, end: start, amount: 0 }),
      );
      return { id, hours, points, during, after: new Map() };
    });
    await this.applyPlans(plans, signal, () => days.length === 0 && this.series.delete(id));
    return true;
  }

  private async sendChanges(signal: AbortSignal): Promise<boolean> {
    const { feed, meters } = this.context.ledger;
    const changes: Change[] = [];
    let time = 0;
    for (const change of feed.next(this.follower, CHANGES_A_ROUND)) {
      changes.push(change);
      time += change.end - change.start;
      if (time >= TIME_A_ROUND) break;
    }
    if (changes.length === 0) return false;
    const plans: Plan[] = [];
    for (const meter of meters.list()) {
      const changed = joinSpans(changes.filter((change) => change.meter === meter.key));
      if (changed.length === 0) continue;
      if (meters.get(meter.id) !== meter) return true;
      this.noteSeries(meter);
      this.counts.delete(meter.key);
      for (const hours of joinSpans(changed.map((span) => wholeHours(meter, span)))) {
        const unknownPoints = await this.unknownPoints.within(meter, hours, signal);
        const edges = bucketEdges(hours, 'day', zoneNamed(meter.timezone));
        for (let day = 1; day < edges.length; day++) {
          // Yield between days so that requests are served. If the meter changes meanwhile, the next round starts
          // afresh.
          await yieldToEventLoop();
          if (meters.get(meter.id) !== meter) return true;
          plans.push(this.plan(meter, { start: edges[day - 1], end: edges[day] }, changed, unknownPoints));
        }
      }
    }
    await this.applyPlans(plans, signal, () => feed.confirm(this.follower, changes[changes.length - 1].position));
    return true;
  }

  private plan(meter: Meter, hours: Span, changed: readonly Span[], unknownPoints: readonly Span[]): Plan {
    const during = this.footprint.read(meter.id, hours);
    const entries = pointsOf(this.context.ledger, meter, hours);
    for (const { start, end } of unknownPointsUnder(unknownPoints, entries)) {
      if (start >= hours.start && during.get(start) !== end - start) during.set(start, UNSURE);
    }
    const after = new Map(entries.map(({ start, end }) => [start, end - start]));
    const near = changed.filter((span) => overlaps(span, hours));
    const fresh = entries.filter(
      (entry) => during.get(entry.start) !== entry.end - entry.start || near.some((span) => overlaps(span, entry)),
    );
    const voided = [...during.keys()]
      .filter((start) => !after.has(start))
      .map((start) => ({ start, end: start, amount: 0 }));
    const due = [...voided, ...fresh];
    for (const { start } of due) during.set(start, UNSURE);
    return { id: meter.id, hours, points: due.map((entry) => historyPoint(this.site, meter, entry)), during, after };
  }

  /** Records the points before sending them, so that after a crash InfluxDB holds none that the footprint lacks. */
  private async applyPlans(plans: readonly Plan[], signal: AbortSignal, done: () => void): Promise<void> {
    const { ledger } = this.context;
    const note = (stage: 'during' | 'after'): void => {
      for (const plan of plans) this.footprint.write(plan.id, plan.hours, plan[stage]);
    };
    ledger.transaction(() => note('during'));
    await this.write(
      plans.flatMap((plan) => plan.points),
      signal,
    );
    ledger.transaction(() => {
      note('after');
      done();
    });
  }

  private async describeMeters(signal: AbortSignal): Promise<boolean> {
    const { ledger, runtime } = this.context;
    const meters = ledger.meters.list();
    const removed = this.series.entries().filter(([id, series]) => !series.isRemoved && !ledger.meters.get(id));
    // Write the counter's last reading only once the history has caught up with it. Otherwise a restored ledger would
    // miss the usage in between.
    const isCaughtUp = !this.hasWork();
    const due = [
      ...meters.map((meter) => {
        const count = isCaughtUp ? this.countOf(meter) : undefined;
        return meterPoint(
          this.site,
          meter.id,
          { meter, liveTotal: ledger.liveTotals.get(meter.key), count },
          runtime.now(),
        );
      }),
      ...removed.map(([id]) => meterPoint(this.site, id, undefined, runtime.now())),
    ].filter((point) => this.described.get(point.tags?.meter ?? '') !== JSON.stringify(point));
    for (const meter of meters) this.noteSeries(meter);
    await this.write(due, signal);
    for (const point of due) this.described.set(point.tags?.meter ?? '', JSON.stringify(point));
    for (const [id, series] of removed) this.series.set(id, { ...series, isRemoved: true });
    return due.length > 0;
  }

  private countOf(meter: Meter): Entry | null {
    const count = this.counts.get(meter.key) ?? this.context.ledger.lastCount(meter);
    if (count) this.counts.set(meter.key, count);
    return count ?? null;
  }

  private noteSeries({ id, key, metric, unit }: Meter): void {
    if (!this.series.get(id)) this.series.set(id, { id, key, metric, unit });
  }

  private async write(points: readonly IPoint[], signal: AbortSignal): Promise<void> {
    for (let from = 0; from < points.length; from += POINTS_A_WRITE) {
      await this.client.write(points.slice(from, from + POINTS_A_WRITE), signal).catch((error: unknown) => {
        // InfluxDB will never accept these points, and retrying would only block the later ones.
        if (error instanceof PointsDropped) this.context.runtime.log.warn(`InfluxDB: ${error.message}`);
        else throw error;
      });
    }
  }
}
