import type { SourceContext } from '../../context.ts';
import type { Core } from '../../homeassistant/core.ts';
import type { Preferences } from '../../homeassistant/energy-preferences.ts';
import type { EntityState } from '../../homeassistant/link.ts';
import { exportOriginOf } from '../../ledger/meters.ts';
import type { MeterSettings } from '../../ledger/settings.ts';
import { type Meter, slugOf } from '../../metering/meter.ts';
import { type Metric, unitToKeep } from '../../metering/metrics.ts';
import { RequestError } from '../../metering/request-error.ts';
import { floorTo, MINUTE } from '../../metering/time.ts';
import { toMillionths, unitFacts } from '../../metering/units.ts';
import { asIntegrationError } from '../../runtime/poller.ts';
import type { Part } from '../../runtime/runtime.ts';
import { AdoptedSensor } from './adopted-sensor.ts';
import { type Adoption, isExternal, isSigned, storedAdoption } from './adoption.ts';
import { type Catalogue, checkFit, readCatalogue, type Sensor } from './catalogue.ts';
import { HistoryReader } from './history.ts';
import { meterNames } from './names.ts';

/** Home Assistant's own long-term statistics began in 2021, but older ones can be imported into it. */
const FIRST_STATISTICS = Date.UTC(2010, 0, 1);

export interface AdoptionRequest {
  meter?: string;
  name?: string;
  metric?: Metric;
  invert?: boolean;
  net?: boolean;
}

export interface DashboardHooks {
  /** The Energy dashboard with its own rows where Meterhouse's have taken their place. */
  original(present: Preferences): Preferences;
  /** Gives the function that gives the adopted sensors' meters their places in the home. */
  arranger(catalogue: Catalogue): Promise<() => void>;
}

/** The sensors of Home Assistant's that feed meters. All their readings of a minute are one write. */
export class AdoptedSensors implements Part {
  /** Set by the part that manages the Energy dashboard. */
  dashboard: DashboardHooks = { original: (present) => present, arranger: async () => () => {} };
  private readonly settings: MeterSettings<Adoption>;
  /** By meter key. */
  private readonly followed: Map<number, { adopted: AdoptedSensor; unwatch: () => void }>;
  private readonly history: HistoryReader;
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly core: Core,
    private readonly context: SourceContext,
  ) {
    const { ledger } = context;
    this.settings = ledger.meterSettings('homeassistant/sensors', storedAdoption);
    this.history = new HistoryReader(core, context, () => this.list());
    this.followed = ledger.meters.map(({ unwatch }) => unwatch());
    ledger.events.on('meter', (meter) => {
      const adopted = this.followed.get(meter.key)?.adopted;
      if (adopted) adopted.meter = meter;
    });
    ledger.events.on('restored', (meter) => {
      const adoption = this.settings.get(meter);
      if (!adoption?.isFollowed || this.followed.has(meter.key)) return;
      // A sensor feeds one meter. A successor that was merged into this one is about to be dropped.
      const rival = adoption.isOtherSide ? undefined : this.withEntity(adoption.entityId)?.meter;
      if (rival && ledger.meters.withKey(rival.key)) this.settings.set(meter, { ...adoption, isFollowed: false });
      else this.follow(meter, adoption);
    });
    core.events.on('down', () => {
      for (const adopted of this.list()) adopted.lose();
      this.save();
    });
  }

  start(): void {
    for (const meter of this.context.ledger.meters.list()) {
      const adoption = this.settings.get(meter);
      if (adoption) this.upgrade(meter, adoption);
      if (adoption?.isFollowed) this.follow(this.context.ledger.meters.require(meter.id), adoption);
    }
  }

  /** Release 0.1.0 worked out a net counter's sides and a resetting counter's sum itself. The ledger does both now. */
  private upgrade(meter: Meter, adoption: Adoption): void {
    const { ledger } = this.context;
    const { net, cycle } = adoption;
    if (!net && !cycle?.earlier) return;
    const { id, name, metric, timezone } = meter;
    ledger.transaction(() => {
      if (net && metric === 'electricity_import') ledger.meters.put(id, { name, metric, timezone, net });
      ledger.rebase(meter, toMillionths(cycle?.earlier ?? 0, meter.unit, meter.unit));
      Object.assign(adoption, { net: undefined, cycle: cycle && { lastReset: cycle.lastReset } });
      this.settings.set(meter, adoption);
    });
  }

  async stop(): Promise<void> {
    clearTimeout(this.timer);
    for (const adopted of this.list()) this.drop(adopted);
    await this.history.stop();
  }

  list(): AdoptedSensor[] {
    return [...this.followed.values()].map(({ adopted }) => adopted);
  }

  /** Whether some sensor's past is still on its way. One that cannot be read is not. */
  get isReadingHistory(): boolean {
    return this.list().some(({ hasPast, pastFault }) => !hasPast && !pastFault);
  }

  withEntity(entityId: string): AdoptedSensor | undefined {
    return this.list().find(({ adoption }) => adoption.entityId === entityId && !adoption.isOtherSide);
  }

  /** The sensor that feeds a meter or its import side, or last did, and those that did before. */
  entitiesOf(meter: Meter): string[] {
    const fed = this.context.ledger.meters.importSideOf(meter) ?? meter;
    const adoption = this.settings.get(fed);
    return adoption ? [adoption.entityId, ...(adoption.predecessors ?? [])] : [];
  }

  /** Whether the owner has stopped following the sensor of a meter that has no other source. */
  isReleased(meter: Meter): boolean {
    return meter.source === undefined && this.settings.get(meter)?.isFollowed === false;
  }

  /** The meter that has a sensor's usage and is kept up, by that sensor or by one that took over from it. */
  meterCounting(entityId: string): Meter | undefined {
    return (this.withEntity(entityId) ?? this.list().find(({ adoption }) => adoption.predecessors?.includes(entityId)))
      ?.meter;
  }

  /** The meter that a sensor feeds, or once did. */
  meterOf(entityId: string): Meter | undefined {
    const fed = this.withEntity(entityId)?.meter;
    return fed ?? this.context.ledger.meters.list().findLast((meter) => this.ownEntityOf(meter) === entityId);
  }

  /** What Home Assistant has at present. */
  catalogue(): Promise<Catalogue> {
    return readCatalogue(this.core, (present) => this.dashboard.original(present));
  }

  /** Gives the name that a sensor's meter has, or gets unless the owner chooses one. */
  namer(catalogue: Catalogue): (sensor: Sensor) => string {
    const { ledger, home } = this.context;
    const meters = ledger.meters.list().map((meter) => ({ ...meter, entityId: this.ownEntityOf(meter) }));
    return meterNames(catalogue, meters, home.language);
  }

  /** Has a sensor feed a meter, which is made if need be, and gives that meter its place in the home. */
  async adopt(entityId: string, request: AdoptionRequest): Promise<AdoptedSensor> {
    const catalogue = await this.catalogue();
    const arrange = await this.dashboard.arranger(catalogue);
    const adopted = this.adoptFrom(catalogue, entityId, request);
    arrange();
    return adopted;
  }

  /** As `adopt`, but leaves the meter's place in the home to the caller. */
  adoptFrom(catalogue: Catalogue, entityId: string, request: AdoptionRequest): AdoptedSensor {
    const { sensors, unfit } = catalogue;
    const sensor = sensors.find((candidate) => candidate.entityId === entityId);
    if (unfit.has(entityId)) throw new RequestError(`${unfit.get(entityId)} It cannot be a meter.`, 'entity_id');
    if (!sensor) throw new RequestError(`Home Assistant has no entity ${entityId}.`, 'entity_id', 'not_found');

    const { ledger } = this.context;
    const known = this.meterFor(entityId, request.meter);
    const before = known && this.settings.get(known);
    const metric = request.metric ?? known?.metric ?? sensor.metrics[0];
    const isSame = before?.entityId === entityId;
    const {
      invert = isSame ? before.invert : metric === sensor.metrics[0] && sensor.standing?.isNegative === true,
      net = sensor.kind === 'counter' && metric === 'electricity_import' && known?.net === true,
    } = request;
    checkFit(sensor, metric, invert, net);
    if (known && isSame && invert !== before.invert && ledger.extent(known)) {
      const advice = `Remove the meter "${known.id}" first, and its history is read again.`;
      throw new RequestError(`Its readings so far were taken with other settings. ${advice}`, 'invert', 'conflict');
    }

    const name = request.name ?? known?.name ?? this.namer(catalogue)(sensor);
    const meter = this.putMeter(sensor, known, { ...request, name, net }, metric);
    const running = this.followed.get(meter.key)?.adopted;
    if (running) this.drop(running);
    const last = this.settings.get(meter);
    // A sensor that takes over a meter adds what comes after its readings, and does not rewrite them.
    const until = ledger.extent(meter)?.end ?? FIRST_STATISTICS;
    const goesOn = isSame && last && ledger.extent(meter);
    const counted = ledger.extent(meter, 'counter')?.end;
    // The step from another sensor's last value is usage only if both count the same meter.
    if (!goesOn && counted !== undefined) ledger.mark(meter, counted + 1, 'switch');
    const adoption: Adoption = {
      ...(goesOn ? last : { since: until, past: { until } }),
      entityId,
      predecessors: last && [...new Set([last.entityId, ...(last.predecessors ?? [])])].filter((id) => id !== entityId),
      kind: sensor.kind,
      isFollowed: true,
      invert,
    };
    this.settings.set(meter, adoption);
    return this.follow(meter, adoption);
  }

  /** The meter for the negative side of an adopted power sensor, which is made the first time. Call it in a transaction. */
  otherSideOf(adopted: AdoptedSensor, name: string, metric: Metric): Meter {
    const { meters, database } = this.context.ledger;
    const { meter, adoption } = adopted;
    const { unit, timezone, source } = meter;
    const draft = { name, metric, unit, timezone, source };
    if (isSigned(meter, adoption)) {
      // So that it has its live rate now, and not with the next state.
      database.after({ commit: () => adopted.tick() });
      return meters.ensure(`${meter.id}_export`, { ...draft, origin: exportOriginOf(meter) });
    }
    const other = meters.ensure(`${meter.id}_reverse`, { ...draft, origin: `${meter.origin}:reverse` });
    if (this.followed.has(other.key)) return other;
    const { past = { until: FIRST_STATISTICS } } = this.settings.get(other) ?? {};
    const reverse: Adoption = { ...adoption, invert: !adoption.invert, isOtherSide: true, past };
    this.settings.set(other, reverse);
    return this.follow(other, reverse).meter;
  }

  /** Stops following a sensor. Its meter stays, with all its readings. */
  release(entityId: string): void {
    const sides = this.list().filter(({ adoption }) => adoption.entityId === entityId);
    if (sides.length === 0) throw new RequestError(`${entityId} feeds no meter.`, 'entity_id', 'not_found');
    for (const adopted of sides) {
      this.drop(adopted);
      const { id, name, metric, timezone } = adopted.meter;
      this.context.ledger.transaction(() => {
        this.settings.set(adopted.meter, { ...adopted.adoption, isFollowed: false });
        this.context.ledger.meters.put(id, { name, metric, timezone, source: undefined });
      });
    }
  }

  private ownEntityOf(meter: Meter): string | undefined {
    const adoption = this.settings.get(meter);
    return adoption?.isOtherSide ? undefined : adoption?.entityId;
  }

  /** The meter that exists already for a request, if any. */
  private meterFor(entityId: string, wanted: string | undefined): Meter | undefined {
    const { meters } = this.context.ledger;
    const fed = this.withEntity(entityId)?.meter;
    if (wanted === undefined) return this.meterOf(entityId);
    if (fed && fed.id !== wanted)
      throw new RequestError(`${entityId} feeds the meter "${fed.id}".`, 'meter', 'conflict');
    const meter = meters.get(wanted);
    if (meter?.origin && !this.settings.get(meter))
      throw new RequestError(`The meter "${wanted}" has another source.`, 'meter', 'conflict');
    return meter;
  }

  private putMeter(
    sensor: Sensor,
    known: Meter | undefined,
    request: AdoptionRequest & { name: string },
    metric: Metric,
  ): Meter {
    const { ledger, home } = this.context;
    const unit = known?.unitIsSettled ? known.unit : unitToKeep(metric, sensor.unit);
    if (unit && unitFacts(unit).dimension !== unitFacts(sensor.unit).dimension)
      throw new RequestError(
        `"${known?.id}" is kept in ${unit}, and ${sensor.unit} cannot be converted to that.`,
        'meter',
      );
    const draft = {
      name: request.name,
      metric,
      unit,
      timezone: known?.timezone ?? home.timezone,
      origin: `homeassistant:${sensor.entityId}`,
      source: this.history.status.id,
      net: request.net,
      device: sensor.device,
    };
    const id = known?.id ?? request.meter;
    return id === undefined
      ? ledger.meters.ensure(slugOf(sensor.entityId.replace(/^sensor\./, '')), draft)
      : ledger.meters.put(id, draft);
  }

  private follow(meter: Meter, adoption: Adoption): AdoptedSensor {
    const adopted = new AdoptedSensor(meter, adoption, this.core, this.settings, this.context);
    const see = (state: EntityState): void => {
      const before = adopted.state;
      if (adopted.see(state)) this.save();
      if (adopted.state !== before) this.history.wake();
    };
    const unwatch = isExternal(adoption) ? (): void => {} : this.core.watchState(adoption.entityId, see);
    this.followed.set(meter.key, { adopted, unwatch });
    this.history.wake();
    if (!this.timer) this.awaitMinute();
    return adopted;
  }

  private drop(adopted: AdoptedSensor): void {
    this.followed.get(adopted.meter.key)?.unwatch();
    adopted.lose();
    this.save();
    this.followed.delete(adopted.meter.key);
  }

  private awaitMinute(): void {
    const now = this.context.runtime.now();
    this.timer = setTimeout(
      () => {
        for (const adopted of this.list()) adopted.tick();
        this.save();
        this.awaitMinute();
      },
      // A timer may fire a little early.
      floorTo(now, MINUTE) + MINUTE - now + 5,
    );
  }

  private save(): void {
    if (this.followed.size === 0) return;
    try {
      const saved = this.context.ledger.transaction(() => this.list().map((adopted) => adopted.save()));
      for (const forget of saved) forget();
      this.history.isSaveFailing = false;
    } catch (error) {
      this.history.isSaveFailing = true;
      this.history.status.fail(asIntegrationError(error));
    }
  }
}
