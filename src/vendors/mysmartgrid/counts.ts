import { z } from 'zod';
import type { Ledger } from '../../ledger/ledger.ts';
import type { Settings } from '../../ledger/settings.ts';
import type { Sample } from '../../metering/reading.ts';
import { fromMillionths, toMillionths } from '../../metering/units.ts';
import type { SensorMeter } from './sensors.ts';

const WRAP = 2 ** 32;

/** Reads a sensor's counts. vzlogger counts from its own start, as a signed 32-bit number. */
export class Counts {
  /** By sensor and time: what release 0.1.0 added to a logger's counts after each of its restarts. */
  private readonly offsets: Settings<number>;

  constructor(private readonly ledger: Ledger) {
    this.offsets = ledger.settings('mysmartgrid/offsets', z.number());
  }

  /** The readings to store for `points`, which are in order of time. Call it in the transaction that stores them. */
  readingsOf(id: string, { meter, unit }: SensorMeter, points: Sample[], isLogger: boolean): Sample[] {
    const { ledger } = this;
    const newest = this.offsets.entries(`${id}/`).at(-1);
    if (newest) ledger.rebase(meter, toMillionths(newest[1], unit, meter.unit));
    if (newest) this.forget(id);
    const { name, metric, timezone } = meter;
    if (isLogger && !meter.restartsAtZero)
      ledger.meters.put(meter.id, { name, metric, timezone, restartsAtZero: true });
    if (points.every(({ value }) => value >= 0)) return points;

    const [stored] = ledger.readingsBefore(meter, 'counter', points[0].at, 1);
    let before = stored ? fromMillionths(stored.amount, meter.unit, unit) : 0;
    return points.map(({ at, value }) => {
      // A count that passes 2³¹ turns negative. One that turns negative near zero has run backwards.
      before = value < 0 && before >= WRAP / 4 ? value + WRAP : value;
      return { at, value: before };
    });
  }

  forget(id: string): void {
    this.offsets.clear(`${id}/`);
  }
}
