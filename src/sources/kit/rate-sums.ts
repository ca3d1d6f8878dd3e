import type { Ledger } from '../../ledger/ledger.ts';
import type { Meter } from '../../metering/meter.ts';
import type { Batch, Interval, Sample } from '../../metering/reading.ts';
import { HOUR } from '../../metering/time.ts';
import { convert, MILLION, rateUnitOf } from '../../metering/units.ts';
import { MinuteSums } from './minute-sums.ts';

/**
 * Adds up the samples of a rate into about one interval a minute. A sample that the ledger would doubt is not hidden in
 * a sum: it is stored as it came, with the next one to end it, so that the ledger judges it and the owner sees it.
 */
export class RateSums {
  private readonly sums = new MinuteSums();
  private readonly doubted: Sample[] = [];
  private held: (Sample & { isDoubted: boolean }) | undefined;

  constructor(private readonly ledger: Ledger) {}

  /** Takes a sample, as its amount in an hour in the meter's unit. The one before holds until then. */
  see(meter: Meter, time: number, value: number): void {
    const { held } = this;
    const at = Math.max(time, held?.at ?? time);
    const isDoubted =
      rateUnitOf(meter.unit) !== undefined && this.ledger.doubtsRate(meter, Math.round(Math.abs(value) * MILLION));
    if (held && !held.isDoubted && at > held.at)
      this.sums.add({ start: held.at, end: at, value: (held.value * (at - held.at)) / HOUR });
    if (isDoubted || held?.isDoubted) this.doubted.push({ at, value });
    this.held = { at, value, isDoubted };
  }

  /** The last sample says nothing about the time from now on. */
  forget(): void {
    this.held = undefined;
  }

  /** The minutes that have ended, and the doubted samples. */
  due(meter: Meter): Batch[] {
    return this.batches(meter, this.sums.due());
  }

  /** Everything: for when the stream stops or fails. */
  rest(meter: Meter): Batch[] {
    return this.batches(meter, this.sums.rest());
  }

  private batches({ unit }: Meter, intervals: Interval[]): Batch[] {
    const rateUnit = rateUnitOf(unit) ?? unit;
    const samples = this.doubted.splice(0).map(({ at, value }) => ({ at, value: convert(value, unit, rateUnit) }));
    const batches: Batch[] = [
      { kind: 'interval', unit, readings: intervals },
      { kind: 'rate', unit: rateUnit, readings: samples },
    ];
    return batches.filter(({ readings }) => readings.length > 0);
  }
}
