import type { HomeModel } from '../home/model.ts';
import type { Place } from '../home/place.ts';
import type { Live } from '../live/live.ts';
import type { Meter } from '../metering/meter.ts';
import { HOUR, MINUTE, SECOND } from '../metering/time.ts';
import type { Part } from '../runtime/runtime.ts';
import type { Archive } from './archive.ts';
import { HouseWatch, progressIn, type WatchContext } from './house-watch.ts';
import type { JobSlicer } from './job-slicer.ts';
import { PlugMatcher } from './plug-matcher.ts';
import { SubmeterWatch, submeterApplianceId } from './submeter-watch.ts';

/** A submeter that is posted to every second is looked at no more often than this. */
const SUBMETER_REST = 2 * SECOND;

/** A meter whose last sample is older than this is not live. */
const LIVE = 2 * MINUTE;
/** With samples further apart than this, short runs and a drum's turns are lost. */
const LONGEST_SPACING = 20 * SECOND;

/** `watching` a meter's power; its samples are `too_slow`; the house has `counters_only`; there is `no_meter` of the house. */
export const DETECTION_STATES = ['watching', 'too_slow', 'counters_only', 'no_meter'] as const;

function isPhase({ origin = '' }: Meter): boolean {
  return /:phase_[abc]$/.test(origin);
}

/** Labelled as the whole house, but too low for that. Until its owner says what it is, appliances are sought in it. */
function isSmallHouse({ role, meter }: Place): boolean {
  return role === 'device' && meter.metric === 'electricity_consumption' && meter.placement?.role !== 'device';
}

/** Whether the first meter shows all that the second does, and at least as well. */
function goesBefore(first: Place, second: Place): boolean {
  if (first.role !== second.role) return first.role === 'house' && second.role === 'grid_import';
  const { key } = first.meter;
  if (second.rateFrom?.key === key) return true;
  if (first.rateFrom?.key === second.meter.key) return false;
  // They were not compared yet, so it is only supposed that they show the same.
  if (second.reason === 'only_one') return false;
  const wholes = [second.inside, ...second.sameAs].flatMap((meter) => meter?.key ?? []);
  const standsIn = first.sameAs.some((meter) => wholes.includes(meter.key));
  return wholes.includes(key) || (standsIn && (second.inside !== undefined || key < second.meter.key));
}

/** Runs a watch for each meter on which appliances can be detected, and passes it that meter's changes. */
export class Watches implements Part {
  private readonly houses: Map<number, HouseWatch>;
  private readonly submeters: Map<number, SubmeterWatch>;
  private readonly resting = new Map<SubmeterWatch, { timer: NodeJS.Timeout; isDue: boolean }>();
  private readonly plugs: PlugMatcher;
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly context: WatchContext & { live: Live; homeModel: HomeModel },
    private readonly slicer: JobSlicer,
    private readonly archiveOf: (meter: Meter) => Archive,
  ) {
    this.plugs = new PlugMatcher(context);
    this.houses = context.ledger.meters.map((watch) => slicer.cancel(watch));
    this.submeters = context.ledger.meters.map((watch) => slicer.cancel(watch));
  }

  start(): void {
    const { ledger, live, homeModel } = this.context;
    const listen =
      <Arguments extends unknown[]>(listener: (...values: Arguments) => void) =>
      (...values: Arguments): void => {
        if (this.timer) this.slicer.attempt(() => listener(...values));
      };
    this.timer = setInterval(listen(this.tick.bind(this)), MINUTE).unref();
    live.events.on(
      'sample',
      listen((meter, { at, rate: power, reactivePower: reactive, phases }) =>
        this.notify(meter, (watch) =>
          watch.takeLive({ at, power, reactive, phases: phases?.length ? phases : undefined }),
        ),
      ),
    );
    ledger.events.on(
      'readings',
      listen((meter, batch, isHistory) => {
        if (batch.kind !== 'rate') return;
        this.notify(meter, (watch) =>
          watch.noteSamples(
            batch.readings.map(({ at }) => at),
            isHistory,
          ),
        );
      }),
    );
    ledger.events.on(
      'usage',
      listen((meter, span, isHistory) => {
        const watch = this.submeters.get(meter.key);
        watch?.noteSamples(span, isHistory);
        if (watch) this.scanSoon(watch, span.end - span.start > MINUTE);
      }),
    );
    ledger.events.on('meter', listen(this.review.bind(this)));

    const reviewAll = (): void => ledger.meters.list().forEach(listen((meter) => this.review(meter)));
    homeModel.events.on('change', reviewAll);

    reviewAll();
    const resumeAll = (): void => {
      // Consumption meters first, since the grid meter is used only if there is none.
      const meters = ledger.meters.list().sort((a, b) => a.metric.localeCompare(b.metric));
      meters.forEach(listen((meter) => this.hasSamples(meter) && this.notify(meter, () => {})));
    };
    ledger.events.on('restored', resumeAll);
    resumeAll();
  }

  stop(): void {
    clearInterval(this.timer);
    this.timer = undefined;
    for (const { timer } of this.resting.values()) clearTimeout(timer);
    this.slicer.stop();
    for (const watch of this.houses.values()) this.slicer.attempt(() => watch.pause());
  }

  /** Waits until all that has arrived is analysed, or for so many ms. */
  async caughtUp(timeout: number): Promise<void> {
    const until = performance.now() + timeout;
    await this.slicer.caughtUp(timeout);
    this.slicer.add(this.plugs);
    await this.slicer.caughtUp(Math.max(0, until - performance.now()));
  }

  /** Has the appliances named and arranged anew. */
  rearrange(): void {
    for (const watch of this.houses.values()) this.slicer.attempt(() => watch.review());
  }

  /** The watches whose meters are sending samples fast enough, right now. */
  live(): HouseWatch[] {
    const since = this.context.now() - LIVE;
    return [...this.houses.values()].filter(
      ({ lastSampleAt, spacing }) => lastSampleAt > since && spacing > 0 && spacing < MINUTE,
    );
  }

  /** Whether appliances can be detected, on the meter that is best placed for it. `spacing` is the time between its samples. */
  status(): { state: (typeof DETECTION_STATES)[number]; meter?: Meter; spacing?: number } {
    const { ledger, homeModel } = this.context;
    const [watch] = [...this.houses.values()]
      .filter(({ lastSampleAt }) => lastSampleAt > 0)
      .sort((a, b) => (a.spacing || HOUR) - (b.spacing || HOUR));
    if (watch) {
      const spacing = watch.spacing || undefined;
      const state = (spacing ?? HOUR) <= LONGEST_SPACING ? 'watching' : 'too_slow';
      return { state, meter: ledger.meters.withKey(watch.meter.key), spacing };
    }
    const [meter] = [...homeModel.meters('house'), ...homeModel.meters('grid_import')];
    return { state: meter ? 'counters_only' : 'no_meter', meter };
  }

  /**
   * Of the meters that see the same appliances, only the best one with samples is watched: the house's before the grid's,
   * a counter's power sensor before the counter, a total before its phases.
   */
  private isWholeHouse(meter: Meter): boolean {
    const { homeModel } = this.context;
    const place = meter.metric.startsWith('electricity_') ? homeModel.placeOf(meter) : undefined;
    if (place && isSmallHouse(place)) return true;
    if (place?.role !== 'house' && place?.role !== 'grid_import') return false;
    return ![...this.houses.values()].some((watch) => {
      const other = watch.meter.key !== meter.key && watch.isFed && homeModel.placeOf(watch.meter);
      return other && goesBefore(other, place);
    });
  }

  private hasSamples(meter: Meter): boolean {
    return Boolean(progressIn(this.context.ledger).get(meter) || this.archiveOf(meter).extent());
  }

  private notify(meter: Meter, change: (watch: HouseWatch) => void): void {
    if (!this.isWholeHouse(meter)) {
      this.release(meter.key)?.retire();
      return;
    }
    const watch = this.houses.get(meter.key) ?? new HouseWatch(meter, this.archiveOf(meter), this.context);
    this.houses.set(meter.key, watch);
    change(watch);
    this.slicer.add(watch);
  }

  private scanSoon(watch: SubmeterWatch, isUrgent: boolean): void {
    const rest = this.resting.get(watch);
    if (rest && !isUrgent) {
      rest.isDue = true;
      return;
    }
    this.slicer.add(watch);
    if (rest) return;
    const wake = (): void => {
      const isDue = this.resting.get(watch)?.isDue;
      this.resting.delete(watch);
      if (isDue && this.submeters.get(watch.meter.key) === watch) this.scanSoon(watch, false);
    };
    this.resting.set(watch, { timer: setTimeout(wake, SUBMETER_REST).unref(), isDue: false });
  }

  private tick(): void {
    for (const watch of this.submeters.values()) watch.checkForSilence();
    for (const job of [...this.houses.values(), ...this.submeters.values(), this.plugs]) this.slicer.add(job);
  }

  private review(meter: Meter): void {
    const { appliances, ledger, homeModel, now } = this.context;
    // The transaction that made it may have removed it again.
    if (!ledger.meters.withKey(meter.key)) return;
    if (this.houses.has(meter.key) && !this.isWholeHouse(meter)) this.release(meter.key)?.retire();
    const id = submeterApplianceId(meter);
    const known = appliances.get(id);
    const place = /^(electricity|ev)_/.test(meter.metric) ? homeModel.placeOf(meter) : undefined;
    // One phase of the supply is a part of the consumption, but no appliance.
    const isDevice = place?.role === 'device' && !isPhase(meter) && !isSmallHouse(place);
    // A plug's power sensor gets no appliance. One that it has had for a while stays, since its id may be in use.
    const isEstablished = known !== undefined && (known.namedBy === 'owner' || now() - known.createdAt > HOUR);
    if (!isDevice || (place.reason === 'rate' && !isEstablished)) {
      this.releaseSubmeter(meter.key);
      appliances.remove(known ? [known] : []);
      return;
    }
    const { key: meterKey, name: label } = meter;
    const facts = { id, meterKey, label, name: 'other', tags: [] };
    const appliance = appliances.describe({ ...facts, origin: 'submeter', namedBy: 'source' });
    appliances.place(appliance, place.sameAs.map(submeterApplianceId).at(0));
    const watch = this.submeters.get(meterKey) ?? new SubmeterWatch(meter, this.context);
    watch.meter = meter;
    this.submeters.set(meterKey, watch);
    this.slicer.add(watch);
  }

  private release(key: number): HouseWatch | undefined {
    const watch = this.houses.get(key);
    if (watch) this.slicer.cancel(watch);
    this.houses.delete(key);
    return watch;
  }

  private releaseSubmeter(key: number): void {
    const watch = this.submeters.get(key);
    if (watch) this.slicer.cancel(watch);
    this.submeters.delete(key);
  }
}
