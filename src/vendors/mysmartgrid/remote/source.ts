import { z } from 'zod';
import type { SourceContext } from '../../../context.ts';
import type { Meter } from '../../../metering/meter.ts';
import type { Interval } from '../../../metering/reading.ts';
import { DAY, floorTo, HOUR, MINUTE, QUARTER_HOUR, SECOND, type Span } from '../../../metering/time.ts';
import { unitFacts } from '../../../metering/units.ts';
import type { Status } from '../../../runtime/health.ts';
import { IntegrationError } from '../../../runtime/integration-error.ts';
import { backOff, type Task } from '../../../runtime/poller.ts';
import { Backlog, type BacklogPlan } from '../../../sources/kit/backlog.ts';
import type { DriverContext, ProbeContext } from '../../../sources/kit/source-type.ts';
import { type Stored, storedWith } from '../../../sources/kit/stored.ts';
import type { ServerOptions } from '../declaration.ts';
import { type FluksoMedium, listedSensors, MEDIA } from '../media.ts';
import { Sensors } from '../sensors.ts';
import { ServerClient } from './client.ts';
import { LONGEST_HISTORY, pagesOf, resolutionsFor } from './history.ts';

/** These servers publish no limit, so history is read gently. */
const HISTORY_PAUSE = SECOND;

const storedProgress = z.object({
  /** When the sensor was first asked for. */
  since: z.number(),
  /** The end of the newest slot that was stored. */
  newest: z.number().optional(),
  /** Whether the server has been asked how far back the sensor goes. */
  isSurveyed: z.boolean(),
});

interface RemoteSensor {
  id: string;
  medium: FluksoMedium;
  progress: Stored<z.output<typeof storedProgress>>;
  backlog: Backlog;
  readAt: number;
  /** What went wrong since the last poll began. The other sensors go on meanwhile. */
  fault?: IntegrationError;
}

/** Reads sensors from a mySmartGrid-style server: the present each round, and history a page at a time between. */
export class RemoteServer implements Task {
  readonly status: Status;
  private readonly client: ServerClient;
  private readonly listed: RemoteSensor[];
  private polledAt = -Infinity;

  constructor(
    private readonly options: ServerOptions,
    private readonly sensors: Sensors,
    private readonly context: SourceContext,
  ) {
    this.client = new ServerClient(options, context.runtime);
    this.listed = listedSensors(options).map(([id, medium]) => this.watch(id, medium));
    this.status = context.health.source('mySmartGrid server', options.id, {
      backlog: () => this.listed.reduce((sum, { backlog }) => sum + backlog.requests, 0),
    });
  }

  async poll(signal: AbortSignal): Promise<number> {
    const { now } = this.context.runtime;
    const interval = this.options.interval * SECOND;
    if (Math.abs(now() - this.polledAt) >= interval) {
      for (const sensor of this.listed) await this.attempt(sensor, () => this.readPresent(sensor, signal));
      // The server as a whole is away, so the back-off applies.
      if (this.listed.every(({ fault }) => fault?.state === 'retrying')) throw this.listed[0].fault;
      this.polledAt = now();
    } else {
      const behind = this.behind();
      if (behind) await this.attempt(behind, () => this.readHistory(behind, signal));
    }
    signal.throwIfAborted();
    const isBehind = this.behind() !== undefined;
    const urgent = this.listed.find(({ fault }) => fault?.state === 'needs_attention')?.fault;
    const faults = this.listed.flatMap(
      ({ fault, backlog }) => backlog.fault ?? (fault ? `For now ${fault.message}` : []),
    );
    if (!urgent) this.status.succeedDespite(faults, isBehind ? 'Reading history.' : undefined);
    else if (!this.status.reason.includes(urgent.message)) this.status.fail(urgent);
    return isBehind ? Math.min(HISTORY_PAUSE, interval / 10) : this.polledAt + interval - now();
  }

  retryDelay(failures: number): number {
    return backOff(failures, Math.min(10, this.options.interval) * SECOND, QUARTER_HOUR);
  }

  /** A sensor may be read from several servers, so its progress is stored for each. */
  private watch(id: string, medium: FluksoMedium): RemoteSensor {
    const { ledger, runtime } = this.context;
    const { host } = new URL(this.options.base_url);
    const meter = (): Meter | undefined => this.sensors.ownMeter(id);
    const plan: BacklogPlan = {
      name: `mysmartgrid/${host}`,
      meter,
      subject: `The history of the sensor ${id}`,
      windowsOf: (spans) => spans.flatMap((span) => pagesOf(span, runtime.now())),
      read: ([page], signal) => this.readPage(sensor, page, signal),
      // A sensor that has failed waits for the next poll anyway.
      retryAfter: 0,
    };
    const progress = storedWith(meter, ledger.meterSettings('mysmartgrid/progress', storedProgress), host);
    const sensor = { id, medium, progress, backlog: new Backlog(plan, this.context), readAt: 0 };
    return sensor;
  }

  private behind(): RemoteSensor | undefined {
    return this.listed.find(({ fault, backlog }) => !fault && backlog.isDue);
  }

  private async attempt(sensor: RemoteSensor, work: () => Promise<void>): Promise<void> {
    sensor.fault = undefined;
    await work().catch((error: unknown) => {
      if (!(error instanceof IntegrationError) || error.state === 'rate_limited') throw error;
      sensor.fault = error;
    });
  }

  /** Slots stay gaps until an upload covers them, so each round goes on from the newest that had a value. */
  private async readPresent(sensor: RemoteSensor, signal: AbortSignal): Promise<void> {
    const { id, medium, progress, backlog } = sensor;
    const now = this.context.runtime.now();
    const { newest = 0 } = progress.get() ?? {};
    const start = floorTo(Math.min(now - QUARTER_HOUR, Math.max(newest - 5 * MINUTE, now - 6 * HOUR)), MINUTE);
    const slots = await this.client.usage(id, medium, { start, end: now }, 'minute', signal);
    this.sensors.setByOptions(id, medium);
    this.context.ledger.transaction(() => {
      const known = progress.get();
      this.store(sensor, slots);
      if (!known) {
        progress.set({ since: start, newest: slots.at(-1)?.end, isSurveyed: false });
        backlog.add({ start: floorTo(now - LONGEST_HISTORY, DAY), end: start });
      } else if (slots.length > 0 || sensor.readAt < start) {
        // After an outage of the device or of Meterhouse, the server may have the data in between.
        backlog.add({ start: known.newest ?? known.since, end: start });
      }
    });
    sensor.readAt = now;
  }

  private async readHistory({ id, medium, progress, backlog }: RemoteSensor, signal: AbortSignal): Promise<void> {
    const known = progress.get();
    const [oldest] = backlog.spans;
    const [{ end }] = backlog.next();
    if (!known || known.isSurveyed || end > oldest.end || end >= this.context.runtime.now() - 50 * DAY)
      return backlog.read(signal);
    // Find the sensor's first data with one request for ten years by week. That saves about a hundred requests for
    // empty pages.
    const [first] = await this.client.usage(id, medium, { start: oldest.start, end }, 'week', signal);
    backlog.remove({ start: oldest.start, end: Math.max(oldest.start, (first?.start ?? end) - 7 * DAY) });
    progress.set({ ...known, isSurveyed: true });
  }

  private async readPage(sensor: RemoteSensor, page: Span, signal: AbortSignal): Promise<void> {
    let slots: Interval[] = [];
    for (const resolution of resolutionsFor(page, this.context.runtime.now()))
      if (slots.length === 0) slots = await this.client.usage(sensor.id, sensor.medium, page, resolution, signal);
    // The meter may have been removed meanwhile, and then starts over.
    if (sensor.progress.get()) this.context.ledger.transaction(() => this.store(sensor, slots));
  }

  private store({ id, medium, progress }: RemoteSensor, slots: Interval[]): void {
    const { ledger, runtime } = this.context;
    const label = this.options.id;
    const name = `${label[0].toUpperCase()}${label.slice(1)} ${id.slice(0, 8)}`;
    const target = this.sensors.meterFor(id, { name, source: this.status.id });
    // The server has converted the counts, unless the owner knows better what they are.
    const isAsListed = unitFacts(target.unit).dimension === unitFacts(MEDIA[medium].unit).dimension;
    const unit = isAsListed && this.sensors.record(id)?.setBy !== 'owner' ? MEDIA[medium].unit : target.unit;
    const [rejection] = ledger.record(target.meter.id, { kind: 'interval', unit, readings: slots }).rejected;
    if (rejection) runtime.log.warn(`${this.status.name}: a slot was left out. ${rejection.reason}`);
    const [known, end] = [progress.get(), slots.at(-1)?.end ?? 0];
    if (known && end > (known.newest ?? 0)) progress.set({ ...known, newest: end });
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
