import { z } from 'zod';
import type { SourceContext } from '../../context.ts';
import type { MeterSettings } from '../../ledger/settings.ts';
import { isLevel, type Meter } from '../../metering/meter.ts';
import { unitToKeep } from '../../metering/metrics.ts';
import { RequestError } from '../../metering/request-error.ts';
import { ALL_TIME, DAY, HOUR, MINUTE, SECOND, type Span } from '../../metering/time.ts';
import { isTimeZone } from '../../metering/zone.ts';
import type { Status } from '../../runtime/health.ts';
import { IntegrationError, RequestRefused } from '../../runtime/integration-error.ts';
import { backOff, type Task } from '../../runtime/poller.ts';
import { Backlog } from '../../sources/kit/backlog.ts';
import type { ProbeContext } from '../../sources/kit/source-type.ts';
import { type CloudMeter, type CloudRecord, EnergyIdClient, type Page } from './client.ts';
import type { AccountOptions } from './declaration.ts';
import { READING_TYPE_NAMES, READING_TYPES, recordPoints, removePoints, type Stream } from './points.ts';
import { HomeRecord } from './record.ts';
import { INTERVALS, metricOf, OWN_INTEGRATION, tidyName, UNITS, wireMetric, wireUnit, wordIn } from './wire.ts';

/** EnergyID names no limit. Its own client makes up to 20 requests a second, and this makes a fifth of that. */
const SPACING = 250;
/** Each pass reads this far back before what it has, for corrections. */
const OVERLAP = 7 * DAY;
/** Older readings change too, as when a grid operator's history is added, so all are read again this often. */
const REVIEW_INTERVAL = 7 * DAY;

const storedProgress = z.object({
  /** What the stored readings were taken to mean. */
  meaning: z.string(),
  /** When the last pass over all readings began. */
  reviewedAt: z.number(),
  /** The newest reading. All before it have been read, or are in the backlog. */
  readUpTo: z.number(),
});

interface Watched {
  cloudId: string;
  meter: Meter;
  stream: Stream;
  multiplier: number;
}

/** Reads the meters of one EnergyID record. Each round is one page of one meter, in turns. */
export class EnergyIdAccount implements Task {
  readonly status: Status;
  private readonly client: EnergyIdClient;
  private readonly progress: MeterSettings<z.output<typeof storedProgress>>;
  private backlogs: Backlog[] = [];
  /** The meters that still have a turn in this poll. */
  private queue: Backlog[] = [];
  private leftOut: string[] = [];
  private meterError: IntegrationError | undefined;

  constructor(
    private readonly options: AccountOptions,
    private readonly context: SourceContext,
    private readonly record: HomeRecord,
  ) {
    this.client = new EnergyIdClient(options, context.runtime);
    this.progress = context.ledger.meterSettings('energyid/progress', storedProgress);
    this.status = context.health.source('EnergyID', options.id, { backlog: () => this.queue.length });
  }

  async poll(signal: AbortSignal): Promise<number> {
    const interval = this.options.interval ? this.options.interval * SECOND : HOUR;
    const backlog = this.queue.shift();
    if (!backlog) await this.listMeters(signal);
    else await this.takeTurn(backlog, signal);

    if (this.queue.length === 0 && this.meterError)
      throw new IntegrationError(this.meterError.message, 'needs_attention', interval);
    // Listing the meters does not show that one which failed before can be read again.
    const isProven =
      this.queue.length === 0 || (backlog && this.status.state !== 'needs_attention' && !this.meterError);
    if (isProven)
      this.status.succeedDespite(
        this.backlogs.flatMap(({ fault }) => fault ?? []),
        this.leftOut.length > 0 ? `Working. Left out, as of an unknown kind: ${this.leftOut.join(', ')}.` : undefined,
      );
    return this.queue.length > 0 ? Math.min(SPACING, interval) : interval;
  }

  retryDelay(failures: number, failure: IntegrationError): number {
    const first = { retrying: 15 * SECOND, rate_limited: MINUTE, needs_attention: 5 * MINUTE }[failure.state];
    return backOff(failures, Math.min(first, (this.options.interval ?? Infinity) * SECOND), HOUR);
  }

  private async listMeters(signal: AbortSignal): Promise<void> {
    const record = await this.client.record(signal);
    const meters = await this.client.meters(record, signal);
    this.leftOut = [];
    this.meterError = undefined;
    for (const cloud of meters) {
      const watched = this.watch(cloud, record);
      if (watched) this.queue.push(this.plan(watched));
      else this.leftOut.push(`"${tidyName(cloud.displayName ?? cloud.id)}"`);
    }
    this.backlogs = [...this.queue];
  }

  /** Undefined for a meter whose readings we would have to guess at. */
  private watch(cloud: CloudMeter, record: CloudRecord): Watched | undefined {
    const { ledger, home } = this.context;
    const [name, unit] = [wireMetric.safeParse(cloud.metric).data, wireUnit.safeParse(cloud.unit).data];
    if (!name || !unit) return undefined;
    const metric = metricOf(name);
    const type = isLevel({ metric }) ? 'instant' : wordIn(READING_TYPE_NAMES).safeParse(cloud.readingType).data;
    if (!type || (type === 'instant') !== isLevel({ metric }) || !unitToKeep(metric, UNITS[unit])) return undefined;

    const origin = `energyid:meter:${cloud.id}`;
    const isNew = !ledger.meters.withOrigin(origin);
    const label = tidyName(cloud.displayName ?? '') || name;
    const meter = ledger.meters.ensure(`${this.options.id} ${label}`, {
      name: label,
      metric,
      timezone: record.timeZone && isTimeZone(record.timeZone) ? record.timeZone : home.timezone,
      origin,
      source: this.status.id,
      device: {
        manufacturer: 'EnergyID',
        model: tidyName(record.displayName ?? 'Record'),
        serial: record.recordNumber ?? record.id,
      },
    });
    if (isNew && cloud.excludeFromReports) this.record.note(meter, { excludeFromReports: true });
    const stream = {
      kind: READING_TYPES[type],
      unit: UNITS[unit],
      interval: INTERVALS.find((known) => known === cloud.interval && cloud.integrationId !== OWN_INTEGRATION),
    };
    return { cloudId: cloud.id, meter, stream, multiplier: cloud.multiplier || 1 };
  }

  /** The API has no range of time, so a pass pages back from the newest reading until it has covered the span owed. */
  private plan(watched: Watched): Backlog {
    const { ledger, runtime } = this.context;
    const { meter, stream, multiplier } = watched;
    const backlog = new Backlog(
      {
        name: 'energyid',
        meter: () => meter,
        subject: `The meter "${meter.name}"`,
        windowsOf: (spans) => spans,
        read: ([span], signal, cursor) => this.readPage(watched, span, cursor, signal),
        // The queue gives it its turns.
        retryAfter: 0,
      },
      this.context,
    );
    const meaning = JSON.stringify([stream, multiplier]);
    let progress = this.progress.get(meter);
    ledger.transaction(() => {
      // After a new multiplier, the step between old and new counter readings would be booked as usage.
      if (progress?.meaning !== meaning) backlog.remove(ALL_TIME);
      if (backlog.spans.length > 0) return;
      if (progress?.meaning !== meaning || Math.abs(runtime.now() - progress.reviewedAt) >= REVIEW_INTERVAL)
        progress = { meaning, reviewedAt: runtime.now(), readUpTo: 0 };
      this.progress.set(meter, progress);
      backlog.add({ ...ALL_TIME, start: Math.max(0, progress.readUpTo - OVERLAP) });
    });
    return backlog;
  }

  /** One meter's failure holds up no other. */
  private async takeTurn(backlog: Backlog, signal: AbortSignal): Promise<void> {
    try {
      await backlog.read(signal);
      if (backlog.isDue) this.queue.push(backlog);
    } catch (error) {
      if (error instanceof RequestRefused || error instanceof RequestError) {
        this.meterError = new IntegrationError(
          `the meter "${backlog.plan.meter?.()?.name}" cannot be read. ${error.message}`,
        );
        return;
      }
      // After a failure that keeps coming back, a new listing gives the other meters their turn.
      if (this.status.failures < 3) this.queue.push(backlog);
      throw error;
    }
  }

  /** Returns the key of the next page, unless the pass is over. */
  private async readPage(
    watched: Watched,
    span: Span,
    cursor: string | undefined,
    signal: AbortSignal,
  ): Promise<string | undefined> {
    const { readings, nextRowKey } = await this.client.readings(watched.cloudId, cursor, signal);
    // The owner may have removed or changed the meter meanwhile.
    const meter = this.context.ledger.meters.withKey(watched.meter.key);
    if (!meter) return undefined;
    this.store({ ...watched, meter }, readings, cursor === undefined);
    // EnergyID does not document that pages go back in time, so stop early only if this page shows that they do.
    const [first, last] = [readings.at(0)?.timestamp ?? 0, readings.at(-1)?.timestamp ?? 0];
    const hasCaughtUp = first > last && last < span.start;
    return hasCaughtUp || nextRowKey === cursor ? undefined : (nextRowKey ?? undefined);
  }

  private store({ meter, stream, multiplier }: Watched, readings: Page['readings'], isFirstPage: boolean): void {
    const { ledger, runtime } = this.context;
    const progress = this.progress.get(meter);
    const newest = Math.max(progress?.readUpTo ?? 0, ...readings.map(({ timestamp }) => timestamp));
    const readUpTo = Math.min(runtime.now(), newest);
    const ignored = readings.filter(({ ignore }) => ignore).map(({ timestamp }) => timestamp);
    const points = readings.flatMap(({ timestamp: at, value, ignore }) =>
      ignore || typeof value !== 'number' ? [] : [{ at, value: value * multiplier }],
    );
    ledger.transaction(() => {
      removePoints(ledger, meter, stream, ignored);
      const { rejected } = recordPoints(ledger, meter, stream, points, runtime.now());
      // Each poll reads the first page again, which is no reason to warn again.
      if (rejected.length > 0 && !(isFirstPage && progress?.readUpTo === readUpTo))
        runtime.log.warn(
          `${this.status.name}: ${rejected.length} readings of "${meter.name}" were not stored. ${rejected[0].reason}`,
        );
      if (progress) this.progress.set(meter, { ...progress, readUpTo });
    });
  }
}

export function createTasks(options: AccountOptions, context: SourceContext): Task[] {
  return [new EnergyIdAccount(options, context, new HomeRecord(context.ledger))];
}

export async function probe(account: AccountOptions, { runtime, signal }: ProbeContext): Promise<string> {
  const client = new EnergyIdClient(account, runtime);
  const record = await client.record(signal);
  const names = (await client.meters(record, signal)).map((meter) => meter.displayName ?? meter.id);
  return `record ${record.recordNumber ?? record.id}; meters: ${names.join(', ') || 'none'}.`;
}
