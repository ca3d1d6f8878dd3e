import type { SourceContext } from '../../context.ts';
import type { Settings } from '../../ledger/settings.ts';
import { isLevel, type Meter } from '../../metering/meter.ts';
import { unitToKeep } from '../../metering/metrics.ts';
import { RequestError } from '../../metering/request-error.ts';
import { DAY, HOUR, MINUTE, SECOND } from '../../metering/time.ts';
import { isTimeZone } from '../../metering/zone.ts';
import type { Status } from '../../runtime/health.ts';
import { IntegrationError } from '../../runtime/integration-error.ts';
import { backOff, type Task } from '../../runtime/poller.ts';
import type { ProbeContext } from '../../sources/kit/source-type.ts';
import { RequestRefused } from './answers.ts';
import { type CloudMeter, type CloudRecord, EnergyIdClient, type Page } from './client.ts';
import type { AccountOptions } from './declaration.ts';
import { READING_TYPE_NAMES, READING_TYPES, recordPoints, removePoints, type Stream } from './points.ts';
import { HomeRecord } from './record.ts';
import { INTERVALS, metricOf, tidyName, UNITS, wireMetric, wireUnit, wordIn } from './wire.ts';

/** EnergyID names no limit. Its own client makes up to 20 requests a second, and this makes a fifth of that. */
const SPACING = 250;
/** Each pass reads this far back before what it has, for corrections. */
const OVERLAP = 7 * DAY;
/** Older readings change too, as when a grid operator's history is added, so all are read again this often. */
const REVIEW_INTERVAL = 7 * DAY;

/** A pass goes from a meter's newest reading back to those that an earlier pass has stored. */
interface Progress {
  /** When the last pass over all readings began, and what they were taken to mean. */
  review: { at: number; meaning: string };
  /** The newest reading of the last complete pass. */
  readUpTo?: number;
  pass?: { nextRowKey: string; newest: number };
}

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
  private readonly progress: Settings<Progress>;
  private queue: Watched[] = [];
  private leftOut: string[] = [];
  private refusal: IntegrationError | undefined;

  constructor(
    private readonly options: AccountOptions,
    private readonly context: SourceContext,
    private readonly record: HomeRecord,
  ) {
    this.client = new EnergyIdClient(options, context.runtime);
    this.progress = context.ledger.settings('energyid/progress');
    this.status = context.health.source('EnergyID', options.id, { backlog: () => this.queue.length });
    context.ledger.events.on('removed', (meter) => this.progress.delete(String(meter.key)));
  }

  async poll(signal: AbortSignal): Promise<number> {
    const interval = this.options.interval ? this.options.interval * SECOND : HOUR;
    const watched = this.queue.shift();
    if (!watched) await this.listMeters(signal);
    else await this.takeTurn(watched, signal);

    if (this.queue.length === 0 && this.refusal)
      throw new IntegrationError(this.refusal.message, 'needs_attention', interval);
    // Listing the meters does not show that one which failed before can be read again.
    const isProven = this.queue.length === 0 || (watched && this.status.state !== 'needs_attention' && !this.refusal);
    if (isProven)
      this.status.succeed(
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
    this.refusal = undefined;
    for (const cloud of meters) {
      const watched = this.watch(cloud, record);
      if (watched) this.queue.push(watched);
      else this.leftOut.push(`"${tidyName(cloud.displayName ?? cloud.id)}"`);
    }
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
      interval: INTERVALS.find((known) => known === cloud.interval),
    };
    return { cloudId: cloud.id, meter, stream, multiplier: cloud.multiplier || 1 };
  }

  /** One meter's failure holds up no other. */
  private async takeTurn(watched: Watched, signal: AbortSignal): Promise<void> {
    const key = String(watched.meter.key);
    const progress = this.progressOf(watched);
    try {
      const page = await this.client.readings(watched.cloudId, progress.pass?.nextRowKey, signal);
      // The owner may have removed or changed the meter meanwhile.
      const meter = this.context.ledger.meters.withKey(watched.meter.key);
      if (meter && this.store({ ...watched, meter }, page, progress).pass) this.queue.push(watched);
    } catch (error) {
      if (error instanceof RequestRefused || error instanceof RequestError) {
        // A row key may not outlive an outage. The next pass starts from the top.
        this.progress.set(key, { ...progress, pass: undefined });
        this.refusal = new IntegrationError(`the meter "${watched.meter.name}" cannot be read. ${error.message}`);
        return;
      }
      // After a failure that keeps coming back, a new listing gives the other meters their turn.
      if (this.status.failures < 3) this.queue.push(watched);
      throw error;
    }
  }

  /** After a new multiplier, the step between old and new counter readings would be booked as usage, so it starts over. */
  private progressOf({ meter, stream, multiplier }: Watched): Progress {
    const review = { at: this.context.runtime.now(), meaning: JSON.stringify([stream, multiplier]) };
    const kept = this.progress.get(String(meter.key));
    if (kept?.review?.meaning !== review.meaning) return { review };
    return kept.pass || Math.abs(review.at - kept.review.at) < REVIEW_INTERVAL ? kept : { review };
  }

  private store({ meter, stream, multiplier }: Watched, { readings, nextRowKey }: Page, before: Progress): Progress {
    const { ledger, runtime } = this.context;
    const times = readings.map(({ timestamp }) => timestamp);
    const newest = Math.min(runtime.now(), Math.max(before.pass?.newest ?? 0, ...times));
    // That pages go back in time is not documented, so a pass ends early only where this one shows it.
    const [first, last] = [times[0], times[times.length - 1]];
    const hasCaughtUp = first > last && last < (before.readUpTo ?? 0) - OVERLAP;
    const goesOn = nextRowKey && nextRowKey !== before.pass?.nextRowKey && !hasCaughtUp;
    const after = goesOn ? { ...before, pass: { nextRowKey, newest } } : { review: before.review, readUpTo: newest };

    const points = readings.flatMap(({ timestamp: at, value, ignore }) =>
      ignore || typeof value !== 'number' ? [] : [{ at, value: value * multiplier }],
    );
    ledger.transaction(() => {
      removePoints(
        ledger,
        meter,
        stream,
        readings.filter(({ ignore }) => ignore).map(({ timestamp }) => timestamp),
      );
      const { rejected } = recordPoints(ledger, meter, stream, points, runtime.now());
      if (rejected.length > 0 && before.readUpTo !== newest)
        runtime.log.warn(
          `${this.status.name}: ${rejected.length} readings of "${meter.name}" were not stored. ${rejected[0].reason}`,
        );
      this.progress.set(String(meter.key), after);
    });
    return after;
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
