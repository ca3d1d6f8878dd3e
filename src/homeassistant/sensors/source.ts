import { exportOriginOf } from '../../ledger/recorder.ts';
import type { Shelf } from '../../ledger/shelf.ts';
import { type Meter, slugOf } from '../../metering/meter.ts';
import { type Metric, unitToKeep } from '../../metering/metrics.ts';
import type { Sample } from '../../metering/reading.ts';
import { Refusal } from '../../metering/refusal.ts';
import { floorTo, MINUTE, SECOND } from '../../metering/time.ts';
import { fromMillionths, unitFacts } from '../../metering/units.ts';
import type { Status } from '../../polling/health.ts';
import { asTrouble, backOff, Poller, type Task } from '../../polling/poller.ts';
import type { SourceContext } from '../../polling/source.ts';
import type { Part } from '../../runtime/runtime.ts';
import { Trouble } from '../../runtime/trouble.ts';
import type { Core } from '../core/core.ts';
import type { Adoption } from './adoption.ts';
import { listSensors, type Sensor } from './catalogue.ts';
import { SensorFeed } from './feed.ts';

/** Home Assistant's own long-term statistics began in 2021, but older ones can be imported into it. */
const FIRST_STATISTICS = Date.UTC(2010, 0, 1);

export interface AdoptionRequest {
  meter?: string;
  name?: string;
  metric?: Metric;
  invert?: boolean;
  net?: boolean;
}

/** The sensors of Home Assistant's that feed meters. All their readings of a minute are one write. */
export class AdoptedSensors implements Part {
  private readonly shelf: Shelf<Adoption>;
  /** By meter key. */
  private readonly feeds = new Map<number, { feed: SensorFeed; unwatch: () => void }>();
  /** Made with the first sensor, so that a home without any has no idle source in its list. */
  private history: { status: Status; poller: Poller } | undefined;
  private timer: NodeJS.Timeout | undefined;
  private isSaveFailing = false;

  constructor(
    private readonly core: Core,
    private readonly context: SourceContext,
  ) {
    const { ledger } = context;
    this.shelf = ledger.shelf('homeassistant/sensors');
    ledger.events.on('meter', (meter) => {
      const feed = this.feeds.get(meter.key)?.feed;
      if (feed) feed.meter = meter;
    });
    ledger.events.on('removed', ({ key }) => {
      this.feeds.get(key)?.unwatch();
      this.feeds.delete(key);
      this.shelf.delete(String(key));
    });
    context.health.events.on('change', (status) => status === core.status && this.history?.poller.wake());
    core.events.on('down', () => {
      for (const feed of this.list()) feed.lose();
      this.save();
    });
  }

  start(): void {
    for (const [key, adoption] of this.shelf.entries()) {
      const meter = this.context.ledger.meters.withKey(Number(key));
      if (meter && adoption.isFollowed) this.follow(meter, adoption);
    }
  }

  async stop(): Promise<void> {
    clearTimeout(this.timer);
    for (const feed of this.list()) this.drop(feed);
    await this.history?.poller.stop();
  }

  list(): SensorFeed[] {
    return [...this.feeds.values()].map(({ feed }) => feed);
  }

  feedOf(entityId: string): SensorFeed | undefined {
    return this.list().find(({ adoption }) => adoption.entityId === entityId);
  }

  /** The sensor that feeds a meter or its import side, or once did. */
  entityOf(meter: Meter): string | undefined {
    const { key } = this.context.ledger.meters.list().find((other) => exportOriginOf(other) === meter.origin) ?? meter;
    return this.shelf.get(String(key))?.entityId;
  }

  /** Has a sensor feed a meter, which is made if need be. */
  async adopt(entityId: string, request: AdoptionRequest): Promise<SensorFeed> {
    const { sensors, unfit } = await listSensors(this.core);
    const sensor = sensors.find((candidate) => candidate.entityId === entityId);
    if (unfit.has(entityId)) throw new Refusal(`${unfit.get(entityId)} It cannot be a meter.`, 'entity_id');
    if (!sensor) throw new Refusal(`Home Assistant has no entity ${entityId}.`, 'entity_id', 'not_found');

    const { ledger } = this.context;
    const known = this.meterFor(entityId, request.meter);
    const before = known && this.shelf.get(String(known.key));
    const metric = request.metric ?? known?.metric ?? sensor.metrics[0];
    const isSame = before?.entityId === entityId;
    const { invert = isSame && before.invert, net = isSame && before.net } = request;
    checkFit(sensor, metric, invert, net);
    if (known && isSame && (invert !== before.invert || net !== before.net) && ledger.extent(known)) {
      const advice = `Remove the meter "${known.id}" first, and its history is read again.`;
      throw new Refusal(`Its readings so far were taken with other settings. ${advice}`, 'invert', 'conflict');
    }

    const meter = this.putMeter(sensor, known, request, metric);
    const running = this.feeds.get(meter.key)?.feed;
    if (running) this.drop(running);
    const last = this.shelf.get(String(meter.key));
    // A sensor that takes over a meter adds what comes after its readings, and does not rewrite them.
    const until = ledger.extent(meter)?.end ?? FIRST_STATISTICS;
    const carried =
      isSame && last && ledger.extent(meter) ? last : { past: { until }, predecessor: this.lastCount(meter) };
    const adoption: Adoption = { ...carried, entityId, kind: sensor.kind, isFollowed: true, invert, net };
    this.shelf.set(String(meter.key), adoption);
    return this.follow(meter, adoption);
  }

  /** Stops following a sensor. Its meter stays, with all its readings. */
  release(entityId: string): void {
    const feed = this.feedOf(entityId);
    if (!feed) throw new Refusal(`${entityId} feeds no meter.`, 'entity_id', 'not_found');
    this.drop(feed);
    const { id, key, name, metric, timezone } = feed.meter;
    this.context.ledger.transaction(() => {
      this.shelf.set(String(key), { ...feed.adoption, isFollowed: false });
      this.context.ledger.meters.put(id, { name, metric, timezone, source: undefined });
    });
  }

  /** The meter that exists already for a request, if any. */
  private meterFor(entityId: string, wanted: string | undefined): Meter | undefined {
    const { meters } = this.context.ledger;
    const fed = this.feedOf(entityId)?.meter;
    if (wanted === undefined) {
      const earlier = this.shelf.entries().findLast(([, adoption]) => adoption.entityId === entityId);
      return fed ?? (earlier && meters.withKey(Number(earlier[0])));
    }
    if (fed && fed.id !== wanted) throw new Refusal(`${entityId} feeds the meter "${fed.id}".`, 'meter', 'conflict');
    const meter = meters.get(wanted);
    if (meter?.origin && !this.shelf.get(String(meter.key)))
      throw new Refusal(`The meter "${wanted}" has another source.`, 'meter', 'conflict');
    return meter;
  }

  private putMeter(sensor: Sensor, known: Meter | undefined, request: AdoptionRequest, metric: Metric): Meter {
    const { ledger, home } = this.context;
    const unit = known?.unitIsSettled ? known.unit : unitToKeep(metric, sensor.unit);
    if (unit && unitFacts(unit).dimension !== unitFacts(sensor.unit).dimension)
      throw new Refusal(`"${known?.id}" is kept in ${unit}, and ${sensor.unit} cannot be converted to that.`, 'meter');
    const draft = {
      name: request.name ?? known?.name ?? [...sensor.name].slice(0, 100).join(''),
      metric,
      unit,
      timezone: known?.timezone ?? home.timezone,
      origin: `homeassistant:${sensor.entityId}`,
      source: this.ensureStatus().id,
    };
    const id = known?.id ?? request.meter;
    return id === undefined
      ? ledger.meters.ensure(slugOf(sensor.entityId.split('.')[1]), draft)
      : ledger.meters.put(id, draft);
  }

  private lastCount(meter: Meter): Sample | undefined {
    const { ledger } = this.context;
    const at = ledger.extent(meter, 'counter')?.end;
    const [last] = at === undefined ? [] : ledger.readings(meter, 'counter', { start: at, end: at + 1 });
    return last && { at: last.start, value: fromMillionths(last.amount, meter.unit) };
  }

  private follow(meter: Meter, adoption: Adoption): SensorFeed {
    const feed = new SensorFeed(meter, adoption, this.core, this.shelf, this.context);
    const unwatch = this.core.watchState(adoption.entityId, (state) => {
      const before = feed.state;
      if (feed.see(state)) this.save();
      if (feed.state !== before) this.history?.poller.wake();
    });
    this.feeds.set(meter.key, { feed, unwatch });
    this.ensureStatus();
    this.history?.poller.wake();
    if (!this.timer) this.awaitMinute();
    return feed;
  }

  private drop(feed: SensorFeed): void {
    this.feeds.get(feed.meter.key)?.unwatch();
    feed.lose();
    this.save();
    this.feeds.delete(feed.meter.key);
  }

  private awaitMinute(): void {
    const now = this.context.runtime.now();
    this.timer = setTimeout(
      () => {
        for (const feed of this.list()) feed.tick();
        this.save();
        this.awaitMinute();
      },
      // A timer may fire a little early.
      floorTo(now, MINUTE) + MINUTE - now + 5,
    );
  }

  private save(): void {
    try {
      const saved = this.context.ledger.transaction(() => this.list().map((feed) => feed.save()));
      for (const forget of saved) forget();
      this.isSaveFailing = false;
    } catch (error) {
      this.isSaveFailing = true;
      this.history?.status.fail(asTrouble(error));
    }
  }

  private ensureStatus(): Status {
    if (this.history) return this.history.status;
    const status = this.context.health.source('Home Assistant', 'sensors');
    const task: Task = {
      status,
      poll: () => this.readHistory(status),
      retryDelay: (failures) => backOff(failures, 5 * SECOND, 5 * MINUTE),
    };
    this.history = { status, poller: new Poller(task) };
    this.history.poller.start();
    return status;
  }

  private async readHistory(status: Status): Promise<number> {
    if (!this.core.isUp) {
      if (this.core.status.failures > 0) status.fail(new Trouble('Home Assistant cannot be reached.'));
      return MINUTE;
    }
    // History goes by what has been followed live, so a sensor's first state comes first.
    const due = this.list().filter((feed) => feed.state !== 'waiting' && feed.wantsPast());
    for (const feed of due) await feed.readPast(() => this.list().includes(feed));
    const odd = this.list().filter(({ state }) => state === 'unavailable' || state === 'wrong_unit');
    const notes = odd.map(({ adoption, state }) =>
      state === 'unavailable'
        ? `${adoption.entityId} is unavailable.`
        : `${adoption.entityId} has a unit that does not suit its meter.`,
    );
    if (!this.isSaveFailing) status.succeed(notes.join(' ') || undefined);
    return due.length > 0 ? 0 : MINUTE;
  }
}

function checkFit(sensor: Sensor, metric: Metric, invert: boolean, net: boolean): void {
  const { entityId, kind, unit, metrics } = sensor;
  if (!metrics.includes(metric))
    throw new Refusal(`${entityId} is a ${kind} in ${unit}, which cannot measure ${metric}.`, 'metric');
  if (net && (kind !== 'counter' || metric !== 'electricity_import'))
    throw new Refusal('Only a counter of electricity_import can be net. Power is split by its sign anyway.', 'net');
  if (invert && kind !== 'rate' && !net)
    throw new Refusal('Only a power, a flow or a net counter can be inverted.', 'invert');
}
