import { EventEmitter } from 'node:events';
import type { Ledger } from '../ledger/ledger.ts';
import { isLevel, type Meter } from '../metering/meter.ts';
import { HOUR, MINUTE } from '../metering/time.ts';
import { convert, fromMillionths, rateUnitOf, toMillionths, type Unit } from '../metering/units.ts';
import { profileOf } from '../metering/validation/profile.ts';
import { counterRate } from './counter-rate.ts';

/** One look at a meter. */
export interface LiveSample {
  /** When it was measured. */
  at: number;
  /** In the meter's rate unit (`rateUnitOf`), and never negative. */
  rate: number;
  /** In var. */
  reactivePower?: number;
  /** The power on each phase, in W. */
  phases?: number[];
}

export interface SignalValues {
  /** In V. */
  voltage?: number;
  /** In W, negative while exporting. */
  net_power?: number;
  leak?: boolean;
  battery?: 'low' | 'medium' | 'high';
  connected?: boolean;
}

interface Present {
  samples: LiveSample[];
  freshUntil: number;
  signals: SignalValues;
}

const KEPT = 2 * MINUTE;
/** Senders upload every five minutes or so; after two missed uploads their last rate says nothing about now. */
const PUSHED_RATE_LIFE = 11 * MINUTE;
/** A slow register needs this long to show its rate. */
const COUNTER_MEMORY = HOUR;
/** This part of what a large home can draw counts as nothing: 35 W, or 0.06 L/min. */
const NEGLIGIBLE = 1000;
const LEVEL_LIFE = 3 * HOUR;

/** What meters show right now. None of it is stored: history is the ledger's. */
export class Live {
  readonly events = new EventEmitter<{ sample: [meter: Meter, sample: LiveSample]; change: [meter: Meter] }>();
  /** The meter that gives another its live rate, such as a counter's power sensor. The home's model sets this. */
  rateSourceOf: (meter: Meter) => Meter | undefined = () => undefined;
  private readonly present: Map<number, Present>;

  constructor(
    private readonly ledger: Ledger,
    private readonly now: () => number,
  ) {
    this.present = ledger.meters.map();
    this.events.on('change', (part) => {
      for (const meter of ledger.calculations.dependantsOf(part)) this.events.emit('change', meter);
    });
  }

  /** Takes a source's sample, which stands for the present for `life`. An absurd one makes the rate unknown. */
  report(meter: Meter, sample: LiveSample, life: number): void {
    const present = this.of(meter);
    if (this.ledger.doubtsRate(meter, toMillionths(sample.rate, rateUnitOf(meter.unit) ?? meter.unit, meter.unit))) {
      present.freshUntil = 0;
      this.events.emit('change', meter);
      return;
    }
    present.samples = present.samples.filter(({ at }) => at > sample.at - KEPT && at < sample.at);
    present.samples.push(sample);
    present.freshUntil = this.now() + life;
    this.events.emit('sample', meter, sample);
    this.events.emit('change', meter);
  }

  signal(meter: Meter, values: SignalValues): void {
    Object.assign(this.of(meter).signals, values);
    this.events.emit('change', meter);
  }

  /** Drops what a source that has stopped last reported. */
  forget(meter: Meter): void {
    this.present.delete(meter.key);
    this.events.emit('change', meter);
  }

  /** The samples of the two minutes up to the newest. */
  samples(meter: Meter): readonly LiveSample[] {
    return this.present.get(meter.key)?.samples ?? [];
  }

  signals(meter: Meter): SignalValues {
    return this.present.get(meter.key)?.signals ?? {};
  }

  /** The rate now, in the meter's rate unit: that of its power sensor if it has one, else its own. Null if unknown. */
  rate(meter: Meter): number | null {
    const sensor = this.rateSourceOf(meter);
    const rate = sensor ? this.ownRate(sensor) : null;
    const [from, to] = [sensor && rateUnitOf(sensor.unit), rateUnitOf(meter.unit)];
    return rate !== null && from && to ? convert(rate, from, to) : this.ownRate(meter);
  }

  /** As the meter's source reported it, else from its newest readings. */
  private ownRate(meter: Meter): number | null {
    const unit = rateUnitOf(meter.unit);
    if (!unit || isLevel(meter)) return null;
    const now = this.now();
    const present = this.present.get(meter.key);
    const reported = present?.samples.at(-1);
    if (present && reported) return now <= present.freshUntil ? reported.rate : null;

    if (meter.formula) return this.ledger.calculations.applyTo(meter, (part) => this.rateIn(part, unit));
    const perHour = this.sampledRate(meter, now) ?? this.meanRate(meter, now);
    return perHour === undefined || Number.isNaN(perHour) ? null : fromMillionths(perHour, meter.unit, unit);
  }

  /** A meter of levels now, in its unit. Null if unknown. */
  level(meter: Meter): number | null {
    const now = this.now();
    const sample = this.ledger.readings(meter, 'level', { start: now - LEVEL_LIFE, end: now + MINUTE }).at(-1);
    return sample ? fromMillionths(sample.amount, meter.unit) : null;
  }

  private rateIn(meter: Meter, unit: Unit): number | null {
    const rate = this.rate(meter);
    return rate === null ? null : convert(rate, rateUnitOf(meter.unit) ?? unit, unit);
  }

  /** The newest sample of a rate, as its amount in an hour. Not a number if validation has left it out. */
  private sampledRate(meter: Meter, now: number): number | undefined {
    const [sample] = this.ledger.readingsBefore(meter, 'rate', now + MINUTE, 1);
    if (!sample || (!meter.sendsOnChange && sample.start < now - PUSHED_RATE_LIFE)) return undefined;
    return this.ledger.rates(meter, { start: sample.start, end: sample.start + 1 })[0]?.amount ?? Number.NaN;
  }

  /** From the newest usage, as its amount in an hour. */
  private meanRate(meter: Meter, now: number): number | undefined {
    const { ledger } = this;
    const segments = ledger.segments(meter, { start: now - COUNTER_MEMORY, end: now + MINUTE });
    const last = segments.at(-1);
    // The average of a day or a bill is no live rate.
    if (!last || last.end <= now - PUSHED_RATE_LIFE || last.end - last.start > HOUR) return undefined;
    if ((ledger.extent(meter, 'interval')?.end ?? 0) >= last.end) return (last.amount * HOUR) / (last.end - last.start);
    // Newer readings that are not booked are held back.
    const newest = ledger.extent(meter, 'counter')?.end ?? 0;
    if (newest > last.end && newest <= now + MINUTE) return undefined;
    // An export side has the register of the net meter that feeds it.
    const counter = (): Meter => ledger.meters.importSideOf(meter) ?? meter;
    const rate = counterRate(segments, profileOf(meter).ordinaryRate / NEGLIGIBLE, () => ledger.resolution(counter()));
    return rate === undefined ? undefined : rate * HOUR;
  }

  private of(meter: Meter): Present {
    const present = this.present.get(meter.key) ?? { samples: [], freshUntil: 0, signals: {} };
    this.present.set(meter.key, present);
    return present;
  }
}
