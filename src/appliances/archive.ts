import type { Ledger } from '../ledger/ledger.ts';
import type { Meter } from '../metering/meter.ts';
import type { Span } from '../metering/time.ts';
import { convert, MILLION } from '../metering/units.ts';
import type { PowerSample } from './detector/steps.ts';

/** Stored power samples that can be read again. */
export interface Archive {
  extent(): Span | undefined;
  samplesIn(span: Span): PowerSample[];
}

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
