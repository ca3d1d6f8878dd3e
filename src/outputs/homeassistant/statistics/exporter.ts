import type { SourceContext } from '../../../context.ts';
import type { DeviceCosts } from '../../../home/device-costs.ts';
import type { Core } from '../../../homeassistant/core.ts';
import { anything } from '../../../homeassistant/wire.ts';
import type { Settings } from '../../../ledger/settings.ts';
import type { Meter } from '../../../metering/meter.ts';
import { DAY, EARLIEST, floorTo, HOUR, MINUTE, SECOND, type Span } from '../../../metering/time.ts';
import type { Status } from '../../../runtime/health.ts';
import { IntegrationError } from '../../../runtime/integration-error.ts';
import { asIntegrationError, backOff, Poller, type Task } from '../../../runtime/poller.ts';
import type { Costs } from '../../../tariffs/costs.ts';
import { type Claim, Mirror, storedClaim } from './mirror.ts';
import { listSeries, type Series } from './series.ts';

const SPOT_CHECKS = 15 * MINUTE;
/** A sender that uploads every second must not make Home Assistant write every second. */
const REST_FOR_PRESENT_HOUR = 10 * SECOND;
const LONGEST_REST = 5 * MINUTE;

export interface Progress {
  series: Series;
  /** Hours yet to be compared with Home Assistant's. */
  left: number;
  hours: number;
  sent: number;
  problem: string | undefined;
}

/** Times are those of `performance.now()`, which a clock that is being set does not move. */
interface Job {
  mirror: Mirror;
  /** When its last pass ended, and how long that took. */
  endedAt: number;
  effort: number;
  failures: number;
  failure?: IntegrationError;
}

/** Exports every meter's history and cost to Home Assistant as external statistics, one chunk of each in turn. */
export class StatisticsExporter implements Task {
  readonly status: Status;
  readonly poller = new Poller(this);
  /** Is asked before a statistic is deleted for good. False keeps it for now, since something there still needs it. */
  mayClear: (id: string) => Promise<boolean> = async () => true;
  /** By statistic id, in the order in which they run next. */
  private readonly jobs = new Map<string, Job>();
  private readonly claims: Settings<Claim>;
  private isListStale = true;
  private spotCheckedAt = performance.now();

  constructor(
    private readonly core: Core,
    private readonly costs: Costs,
    private readonly deviceCosts: DeviceCosts,
    private readonly context: SourceContext,
  ) {
    const { ledger, health } = context;
    this.claims = ledger.settings('homeassistant/statistics', storedClaim);
    this.status = health.output('Home Assistant statistics', {
      backlogUnit: 'hours',
      backlog: () => this.progress().reduce((sum, { left }) => sum + left, 0),
    });
    const relist = (): void => {
      this.isListStale = true;
      this.poller.wake();
    };
    ledger.events.on('meter', relist).on('removed', relist);
    ledger.events.on('usage', (meter, span) => this.invalidate(meter, span, ['usage', 'level', 'cost']));
    costs.events.on('change', (meter, span) => {
      this.isListStale = true;
      this.invalidate(meter, span, ['cost']);
    });
    deviceCosts.events.on('list', relist).on('change', (start) => {
      for (const { mirror } of this.jobs.values()) if (mirror.series.isShare) mirror.invalidateFrom(start);
      this.poller.wake();
    });
    health.events.on('change', (status) => status === core.status && this.poller.wake());
    // Check everything on each new connection: Core restarts when a backup is restored, so its rows may have changed.
    core.events.on('up', () => this.checkAll());
  }

  /** Compares every hour of every statistic again. */
  checkAll(): void {
    for (const job of this.jobs.values()) {
      job.mirror.startOver();
      Object.assign(job, { effort: 0, failures: 0, failure: undefined });
    }
    this.poller.wake();
  }

  progress(): Progress[] {
    this.relist();
    return [...this.jobs.values()]
      .map(({ mirror, failure }) => ({
        series: mirror.series,
        ...mirror.progress(),
        sent: mirror.sent,
        problem: failure && `Home Assistant: ${failure.message}`,
      }))
      .sort((a, b) => a.series.meter.key - b.series.meter.key || a.series.id.length - b.series.id.length);
  }

  async poll(signal: AbortSignal): Promise<number> {
    if (!this.core.isUp) {
      if (this.core.status.failures > 0)
        this.status.fail(new IntegrationError('waiting for the connection. Nothing is lost.'));
      return SPOT_CHECKS;
    }
    // Half of a calculated meter's history would have to be sent again, with every sum and cost after it.
    if (this.context.ledger.revalidation.pending().some(({ formula }) => formula)) return SECOND;
    this.relist();
    if (performance.now() - this.spotCheckedAt >= SPOT_CHECKS) {
      this.spotCheckedAt = performance.now();
      for (const { mirror } of this.jobs.values()) mirror.spotCheck();
    }
    try {
      await this.clearAbandoned();
    } catch (error) {
      if (this.core.isUp) throw error;
    }
    const next = [...this.jobs].find(([, job]) => this.waitOf(job) <= 0);
    if (next) {
      const [id, job] = next;
      this.jobs.delete(id);
      this.jobs.set(id, job);
      await this.work(job, signal);
    }
    if (this.core.isUp) this.report();
    return Math.min(SPOT_CHECKS, ...[...this.jobs.values()].map((job) => this.waitOf(job)));
  }

  retryDelay(failures: number): number {
    return backOff(failures, 5 * SECOND, LONGEST_REST);
  }

  private async work(job: Job, signal: AbortSignal): Promise<void> {
    const started = performance.now();
    if (!job.mirror.isInPass) job.effort = 0;
    try {
      await job.mirror.step(signal);
      Object.assign(job, { failures: 0, failure: undefined });
    } catch (error) {
      if (signal.aborted || !this.core.isUp) return;
      // One statistic's failure must not hold up the others.
      job.failure = asIntegrationError(error);
      this.status.fail(job.failure, this.retryDelay(++job.failures));
    }
    job.endedAt = performance.now();
    job.effort += job.endedAt - started;
  }

  /** How long until a job should run again. */
  private waitOf({ mirror, endedAt, effort, failures }: Job): number {
    const from = mirror.pendingFrom;
    if (mirror.isInPass) return 0;
    if (from === undefined) return Infinity;
    if (!mirror.hasBegun && !failures) return 0;
    const age = floorTo(this.context.runtime.now(), HOUR) - from;
    // A source that backfills from new to old changes every later sum with each batch, so wait for several batches.
    const rest = age > 60 * DAY ? Math.min(2 * effort, LONGEST_REST) : age > 0 ? 0 : REST_FOR_PRESENT_HOUR;
    return endedAt + (failures ? this.retryDelay(failures) : rest) - performance.now();
  }

  private report(): void {
    if ([...this.jobs.values()].some(({ failure }) => failure)) return;
    const all = this.progress();
    const [left, hours] = (['left', 'hours'] as const).map((key) => all.reduce((sum, one) => sum + one[key], 0));
    const isBehind = all.some((one) => one.left > 24);
    // Round to 5 %: this text is an entity's state, and Home Assistant records every change of it.
    const done = 5 * Math.floor(20 * (1 - left / hours));
    this.status.succeed(isBehind ? `Checking and sending history: ${done}% done.` : 'Up to date.');
  }

  private invalidate(meter: Meter, { start }: Span, kinds: readonly Series['kind'][]): void {
    for (const { mirror } of this.jobs.values()) {
      if (mirror.series.meter.key === meter.key && kinds.includes(mirror.series.kind)) mirror.invalidateFrom(start);
    }
    this.poller.wake();
  }

  private relist(): void {
    if (!this.isListStale) return;
    this.isListStale = false;
    const listed = new Map(
      listSeries(this.context.ledger, this.costs, this.deviceCosts).map((series) => [series.id, series]),
    );
    for (const [id, { mirror }] of this.jobs) {
      const { meter, kind, unit } = mirror.series;
      if (!isClaimOf({ meter: meter.key, kind, unit }, listed.get(id))) this.jobs.delete(id);
    }
    for (const [id, series] of listed) {
      const mirror = this.jobs.get(id)?.mirror;
      if (!mirror) {
        const job = { mirror: new Mirror(series, this.core, this.claims), endedAt: -Infinity, effort: 0, failures: 0 };
        this.jobs.set(id, job);
        continue;
      }
      // The zone decides when a tariff's hours and periods fall, and the metric whether a price is a credit.
      const [was, is] = [mirror.series.meter, series.meter];
      if (mirror.series.isShare !== series.isShare) mirror.invalidateFrom(EARLIEST);
      if (was.name !== is.name || was.timezone !== is.timezone || was.metric !== is.metric)
        mirror.invalidateFrom(EARLIEST);
      mirror.series = series;
    }
  }

  /** Deletes the statistics of meters and costs that are gone, or that come back in another unit. */
  private async clearAbandoned(): Promise<void> {
    for (const [id, claim] of this.claims.entries()) {
      if (isClaimOf(claim, this.jobs.get(id)?.mirror.series)) continue;
      if (!this.jobs.has(id) && !(await this.mayClear(id))) continue;
      await this.core.call({ type: 'recorder/clear_statistics', statistic_ids: [id] }, anything);
      this.claims.delete(id);
    }
  }
}

function isClaimOf(claim: Omit<Claim, 'since'>, series: Series | undefined): boolean {
  return series?.meter.key === claim.meter && series.kind === claim.kind && series.unit === claim.unit;
}
