import type { Ledger } from '../ledger/ledger.ts';
import type { Live } from '../live/live.ts';
import type { Meter } from '../metering/meter.ts';
import { MINUTE, SECOND } from '../metering/time.ts';
import { convert, MILLION } from '../metering/units.ts';
import type { Part } from '../runtime/runtime.ts';
import { type Archive, HouseWatch, progressIn, type WatchContext } from './house-watch.ts';
import type { JobSlicer } from './job-slicer.ts';
import { SubmeterWatch, submeterApplianceId } from './submeter-watch.ts';

/** A submeter that is posted to every second is looked at no more often than this. */
const SUBMETER_REST = 2 * SECOND;

/** The `rate` readings of a meter. */
export function ratesOf(ledger: Ledger, { key }: Meter): Archive {
  // Look the meter up each time, since its first readings may still change its unit.
  const meter = (): Meter => ledger.meters.withKey(key) as Meter;
  return {
    extent: () => ledger.extent(meter(), 'rate'),
    samplesIn(span) {
      const toWatts = convert(1, meter().unit, 'W');
      return ledger
        .rates(meter(), span)
        .map(({ start, amount }) => ({ at: start, power: Math.round((10 * amount * toWatts) / MILLION) / 10 }));
    },
  };
}

function isSubmeter({ metric, origin = '' }: Meter): boolean {
  // One phase of the supply is a part of the consumption, but no appliance.
  return (metric === 'electricity_submeter' || metric === 'ev_charging') && !/:phase_[abc]$/.test(origin);
}

/** Runs a watch for each meter on which appliances can be detected, and passes it that meter's changes. */
export class Watches implements Part {
  private readonly houses: Map<number, HouseWatch>;
  private readonly submeters: Map<number, SubmeterWatch>;
  private readonly resting = new Map<SubmeterWatch, { timer: NodeJS.Timeout; isDue: boolean }>();
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly context: WatchContext & { live: Live },
    private readonly slicer: JobSlicer,
    private readonly archiveOf: (meter: Meter) => Archive,
  ) {
    this.houses = context.ledger.meters.map((watch) => slicer.cancel(watch));
    this.submeters = context.ledger.meters.map((watch) => slicer.cancel(watch));
  }

  start(): void {
    const { ledger, live } = this.context;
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

    for (const meter of ledger.meters.list()) listen(this.review.bind(this))(meter);
    const progress = progressIn(ledger);
    // Consumption meters first, since the grid meter is used only if there is none.
    for (const meter of ledger.meters.list().sort((a, b) => a.metric.localeCompare(b.metric))) {
      const hasPast = progress.get(meter) || this.archiveOf(meter).extent();
      if (hasPast) listen(() => this.notify(meter, () => {}))();
    }
  }

  stop(): void {
    clearInterval(this.timer);
    this.timer = undefined;
    for (const { timer } of this.resting.values()) clearTimeout(timer);
    this.slicer.stop();
    for (const watch of this.houses.values()) this.slicer.attempt(() => watch.pause());
  }

  /** The grid meter sees the same appliances, less well, so it serves only where no consumption meter has samples. */
  private isWholeHouse({ metric }: Meter): boolean {
    if (metric !== 'electricity_import') return metric === 'electricity_consumption';
    const { meters } = this.context.ledger;
    return ![...this.houses].some(
      ([key, watch]) => meters.withKey(key)?.metric === 'electricity_consumption' && watch.isFed,
    );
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
    for (const watch of [...this.houses.values(), ...this.submeters.values()]) this.slicer.add(watch);
  }

  private review(meter: Meter): void {
    const { appliances, ledger } = this.context;
    // The transaction that made it may have removed it again.
    if (!ledger.meters.withKey(meter.key)) return;
    const id = submeterApplianceId(meter);
    if (!this.isWholeHouse(meter)) this.release(meter.key)?.retire();
    if (!isSubmeter(meter)) {
      this.releaseSubmeter(meter.key);
      appliances.remove(appliances.stored().filter((each) => each.id === id));
      return;
    }
    const { key: meterKey, name: label } = meter;
    appliances.describe({ id, meterKey, origin: 'submeter', name: 'other', label, tags: [], namedBy: 'source' });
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
