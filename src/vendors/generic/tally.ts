import { exportOriginOf } from '../../ledger/recorder.ts';
import { type Meter, slugOf } from '../../metering/meter.ts';
import { unitToKeep } from '../../metering/metrics.ts';
import type { Batch, ReadingKind, Sample } from '../../metering/reading.ts';
import { floorTo, HOUR, MINUTE, SECOND } from '../../metering/time.ts';
import { convert, rateUnitOf, type Unit, unitFacts } from '../../metering/units.ts';
import { zoneNamed } from '../../metering/zone.ts';
import { kindOf } from '../../options/vendors/generic.ts';
import { CounterThinner } from '../../polling/counter-thinner.ts';
import type { Status } from '../../polling/health.ts';
import { MinuteSums } from '../../polling/minute-sums.ts';
import type { SourceContext } from '../../polling/source.ts';
import { Trouble } from '../../runtime/trouble.ts';
import { rateIn, timeIn, type ValueOptions, valueIn } from './value.ts';

/** As in the ledger: a pause up to this long is never a silence. */
const SHORT_PAUSE = 5.5 * MINUTE;
const CLOCK_SLACK = 5 * MINUTE;

interface Feed {
  meter: Meter;
  thinner: CounterThinner;
  sums: MinuteSums;
  /** The time of the newest sample, of this run or an earlier one. */
  latest: number;
  previous?: Sample;
  /** What our clock read when the newest sample came. */
  receivedAt?: number;
}

/** Books the values in a stream of documents on one meter, with about one write a minute. */
export class Tally {
  /** How long a value stands for the present. */
  readonly silence: number;
  private readonly kind: ReadingKind;
  private feed: Feed | undefined;

  constructor(
    private readonly transport: 'mqtt' | 'json',
    private readonly options: ValueOptions,
    private readonly status: Status,
    private readonly context: SourceContext,
  ) {
    this.kind = kindOf(options);
    this.silence = Math.max(SHORT_PAUSE, 2.5 * options.interval * SECOND);
  }

  /** Returns whether the document held a new measurement. Throws `Trouble` if it holds no value. */
  offer(document: unknown, isRetained = false): boolean {
    const { time_path, unit, rate_unit } = this.options;
    const value = valueIn(document, this.options);
    const feed = this.currentFeed();
    const now = this.context.runtime.now();
    const stated = time_path ? timeIn(document, time_path, zoneNamed(feed.meter.timezone), now) : undefined;
    // A retained message may be days old. Without a time of its own it says nothing about any moment.
    if (stated === undefined && isRetained) return false;
    if (stated === undefined && now < feed.latest - CLOCK_SLACK) {
      const behind = "this machine's clock is behind the readings already stored. Set the clock.";
      throw new Trouble(behind, 'needs_attention');
    }
    // After a small step back, time runs at half speed until the clock is level, so that no usage piles up in one instant.
    const leastStep = Math.max(1, Math.round((now - (feed.receivedAt ?? now)) / 2));
    const at = stated ?? Math.max(now, feed.latest + leastStep);
    if (at <= feed.latest) return false;
    this.book(feed, { at, value });
    feed.latest = at;
    feed.receivedAt = now;
    feed.previous = { at, value };

    const rate = rateIn(document, this.options, feed.meter.metric);
    if (now - at > this.silence) return true;
    if (this.kind === 'rate') this.showRate(feed.meter, at, value, unit, true);
    else if (rate !== undefined && rate_unit) this.showRate(feed.meter, at, rate, rate_unit, false);
    return true;
  }

  /** Stores what is held back, if the stream has paused for a minute. */
  settle(): void {
    if (this.feed && this.context.runtime.now() - this.feed.latest >= MINUTE) this.flush();
  }

  flush(): void {
    const { feed } = this;
    if (!feed || this.context.ledger.meters.get(feed.meter.id)?.key !== feed.meter.key) return;
    this.store(feed, { kind: 'counter', unit: this.options.unit, readings: feed.thinner.rest() });
    this.store(feed, { kind: 'interval', unit: feed.meter.unit, readings: feed.sums.rest() });
  }

  private book(feed: Feed, sample: Sample): void {
    const { unit } = this.options;
    const { meter, previous, latest } = feed;
    const { at, value } = sample;
    if (this.kind === 'level') {
      if (!previous || floorTo(at, MINUTE) > latest) this.store(feed, { kind: 'level', unit, readings: [sample] });
      return;
    }
    if (this.kind === 'counter') {
      if (value < 0) throw new Trouble('its counter is negative. If it counts down, set multiplier to -1.');
      this.store(feed, { kind: 'counter', unit, readings: feed.thinner.offer(sample) });
      return;
    }
    // An inverter draws a few watts at night, which is no production.
    const usage = (amount: number): number =>
      convert(meter.metric === 'electricity_import' ? amount : Math.max(0, amount), unit, meter.unit);
    if (this.kind === 'interval') {
      const start = at - latest <= this.silence ? latest : at - this.options.interval * SECOND;
      feed.sums.add({ start, end: at, value: usage(value) });
    } else if (previous && at - previous.at <= this.silence) {
      feed.sums.add({ start: previous.at, end: at, value: (usage(previous.value) * (at - previous.at)) / HOUR });
    }
    this.store(feed, { kind: 'interval', unit: meter.unit, readings: feed.sums.due() });
  }

  private showRate(meter: Meter, at: number, value: number, unit: Unit, isNet: boolean): void {
    const { ledger, live } = this.context;
    const rateUnit = rateUnitOf(meter.unit);
    if (!rateUnit) return;
    const rate = Number(convert(value, unit, rateUnit).toPrecision(12));
    const life = this.transport === 'json' ? Math.max(3 * this.options.interval, 30) * SECOND : this.silence;
    live.report(meter, { at, rate: Math.max(0, rate) }, life);
    const twin = isNet && ledger.meters.withOrigin(exportOriginOf(meter));
    if (twin) live.report(twin, { at, rate: Math.max(0, -rate) }, life);
  }

  private store({ meter }: Feed, batch: Batch): void {
    if (batch.readings.length === 0) return;
    const [rejection] = this.context.ledger.record(meter.id, batch).rejected;
    if (rejection) throw new Trouble(`a reading could not be stored. ${rejection.reason}`, 'needs_attention');
  }

  private currentFeed(): Feed {
    const { ledger, home } = this.context;
    const { id, metric, unit } = this.options;
    const current = this.feed && ledger.meters.get(this.feed.meter.id);
    if (this.feed && current?.key === this.feed.meter.key && current.unit === this.feed.meter.unit)
      return Object.assign(this.feed, { meter: current });

    const meter = ledger.meters.ensure(id, {
      name: `${id[0].toUpperCase()}${id.slice(1)}`,
      metric,
      unit: unitToKeep(metric, unit),
      timezone: home.timezone,
      origin: `${this.transport}:${slugOf(id)}`,
      source: this.status.id,
    });
    if (unitFacts(meter.unit).dimension !== unitFacts(unit).dimension) {
      const advice = 'Give this entry another id, or remove that meter.';
      throw new Trouble(
        `its meter "${meter.id}" is kept in ${meter.unit}, not in ${unit}. ${advice}`,
        'needs_attention',
      );
    }
    const latest = ledger.extent(meter, this.kind === 'rate' ? 'interval' : this.kind)?.end ?? -Infinity;
    this.feed = { meter, thinner: new CounterThinner(), sums: new MinuteSums(), latest };
    return this.feed;
  }
}
