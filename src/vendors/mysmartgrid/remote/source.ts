import type { SourceContext } from '../../../context.ts';
import type { Settings } from '../../../ledger/settings.ts';
import type { Interval } from '../../../metering/reading.ts';
import { DAY, floorTo, HOUR, MINUTE, QUARTER_HOUR, SECOND, type Span } from '../../../metering/time.ts';
import { unitFacts } from '../../../metering/units.ts';
import type { Status } from '../../../runtime/health.ts';
import { IntegrationError } from '../../../runtime/integration-error.ts';
import { backOff, type Task } from '../../../runtime/poller.ts';
import type { DriverContext, ProbeContext } from '../../../sources/kit/source-type.ts';
import type { ServerOptions } from '../declaration.ts';
import { type FluksoMedium, listedSensors, MEDIA } from '../media.ts';
import { Sensors } from '../sensors.ts';
import { ServerClient } from './client.ts';
import { LONGEST_HISTORY, nextPage, type Progress } from './history.ts';

/** These servers publish no limit, so history is read gently. */
const HISTORY_PAUSE = SECOND;

/** Reads sensors from a mySmartGrid-style server: the present each round, and history a page at a time between. */
export class RemoteServer implements Task {
  readonly status: Status;
  private readonly client: ServerClient;
  private readonly listed: [id: string, medium: FluksoMedium][];
  /** By sensor and server. */
  private readonly progress: Settings<Progress>;
  /** By sensor, what went wrong since the last poll began. The other sensors go on meanwhile. */
  private readonly faults = new Map<string, IntegrationError>();
  private readonly readAt = new Map<string, number>();
  private polledAt = -Infinity;

  constructor(
    private readonly options: ServerOptions,
    private readonly sensors: Sensors,
    private readonly context: SourceContext,
  ) {
    this.client = new ServerClient(options, context.runtime);
    this.listed = listedSensors(options);
    this.progress = context.ledger.settings('mysmartgrid/progress');
    this.status = context.health.source('mySmartGrid server', options.id, { backlog: () => this.backlog() });
    sensors.events.on('emptied', (id) => this.progress.clear(`${id}/`));
  }

  async poll(signal: AbortSignal): Promise<number> {
    const { now } = this.context.runtime;
    const interval = this.options.interval * SECOND;
    if (Math.abs(now() - this.polledAt) >= interval) {
      this.faults.clear();
      for (const [id, medium] of this.listed) await this.attempt(id, () => this.readPresent(id, medium, signal));
      const faults = [...this.faults.values()];
      // The server as a whole is away, so the back-off applies.
      if (faults.length === this.listed.length && faults.every(({ state }) => state === 'retrying')) throw faults[0];
      this.polledAt = now();
    } else {
      const [behind] = this.behind();
      if (behind) await this.attempt(behind[0], () => this.readHistory(...behind, signal));
    }
    signal.throwIfAborted();
    const isBehind = this.behind().length > 0;
    const faults = [...this.faults.values()];
    const urgent = faults.find(({ state }) => state === 'needs_attention');
    if (!urgent)
      this.status.succeedDespite(
        faults.map(({ message }) => `For now ${message}`),
        isBehind ? 'Reading history.' : undefined,
      );
    else if (!this.status.reason.includes(urgent.message)) this.status.fail(urgent);
    return isBehind ? Math.min(HISTORY_PAUSE, interval / 10) : this.polledAt + interval - now();
  }

  retryDelay(failures: number): number {
    return backOff(failures, Math.min(10, this.options.interval) * SECOND, QUARTER_HOUR);
  }

  private async attempt(id: string, work: () => Promise<void>): Promise<void> {
    await work().catch((error: unknown) => {
      if (!(error instanceof IntegrationError) || error.state === 'rate_limited') throw error;
      this.faults.set(id, error);
    });
  }

  /** Slots stay gaps until an upload covers them, so each round goes on from the newest that had a value. */
  private async readPresent(id: string, medium: FluksoMedium, signal: AbortSignal): Promise<void> {
    const now = this.context.runtime.now();
    const { newest = 0 } = this.progressOf(id) ?? {};
    const start = floorTo(Math.min(now - QUARTER_HOUR, Math.max(newest - 5 * MINUTE, now - 6 * HOUR)), MINUTE);
    const slots = await this.client.usage(id, medium, { start, end: now }, 'minute', signal);
    this.sensors.setByOptions(id, medium);
    const known = this.progressOf(id);
    const history = { start: floorTo(now - LONGEST_HISTORY, DAY), end: start };
    const progress = known ?? { since: start, gaps: [history], isSurveyed: false };
    // The device is back after a silence, or we are: what lies between may be there now.
    const from = known && (known.newest ?? known.since);
    if (from !== undefined && from < start && (slots.length > 0 || (this.readAt.get(id) ?? 0) < start))
      progress.gaps = [{ start: from, end: start }, ...progress.gaps.filter((gap) => gap.start < from)];
    this.store(id, medium, slots, progress);
    this.readAt.set(id, now);
  }

  private async readHistory(id: string, medium: FluksoMedium, signal: AbortSignal): Promise<void> {
    const progress = this.progressOf(id) as Progress;
    const [gap, ...others] = progress.gaps;
    const now = this.context.runtime.now();
    const { span, resolutions } = nextPage(gap, now);
    let slots: Interval[] = [];
    let gaps: Span[] = span.start > gap.start ? [{ start: gap.start, end: span.start }, ...others] : others;
    let { isSurveyed } = progress;
    if (!isSurveyed && others.length === 0 && gap.end < now - 50 * DAY) {
      // One request for ten years of weeks spares a hundred for pages from before the sensor's time.
      const [first] = await this.client.usage(id, medium, gap, 'week', signal);
      const start = Math.max(gap.start, (first?.start ?? gap.end) - 7 * DAY);
      [gaps, isSurveyed] = [[{ start, end: gap.end }], true];
    } else {
      for (const resolution of resolutions)
        if (slots.length === 0) slots = await this.client.usage(id, medium, span, resolution, signal);
    }
    // The meter may have been removed meanwhile, and then starts over.
    if (this.progressOf(id)) this.store(id, medium, slots, { ...progress, gaps, isSurveyed });
  }

  private store(id: string, medium: FluksoMedium, slots: Interval[], progress: Progress): void {
    const { ledger } = this.context;
    const label = this.options.id;
    ledger.transaction(() => {
      const name = `${label[0].toUpperCase()}${label.slice(1)} ${id.slice(0, 8)}`;
      const target = this.sensors.meterFor(id, { name, source: this.status.id });
      // The server has converted the counts, unless the owner knows better what they are.
      const isAsListed = unitFacts(target.unit).dimension === unitFacts(MEDIA[medium].unit).dimension;
      const unit = isAsListed && this.sensors.record(id)?.setBy !== 'owner' ? MEDIA[medium].unit : target.unit;
      const [rejection] = ledger.record(target.meter.id, { kind: 'interval', unit, readings: slots }).rejected;
      if (rejection) this.context.runtime.log.warn(`${this.status.name}: a slot was left out. ${rejection.reason}`);
      const newest = Math.max(progress.newest ?? 0, slots.at(-1)?.end ?? 0) || undefined;
      this.progress.set(this.keyOf(id), { ...progress, newest });
    });
  }

  private behind(): [id: string, medium: FluksoMedium][] {
    return this.listed.filter(([id]) => !this.faults.has(id) && this.progressOf(id)?.gaps.length);
  }

  /** In pages, at most. */
  private backlog(): number {
    const now = this.context.runtime.now();
    let pages = 0;
    for (const gap of this.listed.flatMap(([id]) => this.progressOf(id)?.gaps ?? []))
      for (let { end } = gap; end > gap.start; pages++) end = nextPage({ ...gap, end }, now).span.start;
    return pages;
  }

  private progressOf(id: string): Progress | undefined {
    return this.progress.get(this.keyOf(id));
  }

  private keyOf(id: string): string {
    return `${id}/${new URL(this.options.base_url).host}`;
  }
}

export function createTasks(options: ServerOptions, context: DriverContext): Task[] {
  return [new RemoteServer(options, context.sources.shared(Sensors), context)];
}

export async function probe(server: ServerOptions, { runtime, signal }: ProbeContext): Promise<string> {
  const client = new ServerClient(server, runtime);
  const found: string[] = [];
  for (const [id, medium] of listedSensors(server)) {
    const slots = await client.usage(id, medium, { start: runtime.now() - DAY, end: runtime.now() }, '15min', signal);
    const total = Math.round(slots.reduce((sum, { value }) => sum + value, 0));
    found.push(`${id} ${slots.length > 0 ? `${total} ${MEDIA[medium].unit}` : 'has no data'}`);
  }
  return `in the last day, ${found.join(', ')}.`;
}
