import type { Ledger } from '../../../ledger/ledger.ts';
import type { Sample } from '../../../metering/reading.ts';
import { DAY, HOUR } from '../../../metering/time.ts';
import { convert, fromMillionths } from '../../../metering/units.ts';
import type { SensorMeter } from '../sensors.ts';

/** In kW. A count that falls faster is a reset or a glitch, and no home's export. */
const HIGHEST_EXPORT = 50;

/**
 * Whether new counts show a counter that runs backwards during export: one is negative, or it is the second gentle fall
 * within a day. One fall alone may be a count that was lost in a power cut.
 */
export function countsBackwards(ledger: Ledger, { meter, unit }: SensorMeter, counts: readonly Sample[]): boolean {
  if (counts.some(({ value }) => value < 0)) return true;
  const [{ at: first }] = counts;
  const fallsIn = (stored: ReturnType<Ledger['readings']>): number => {
    const all = [
      ...stored.map(({ start, amount }) => ({ at: start, value: fromMillionths(amount, meter.unit, unit) })),
      ...counts,
    ];
    return all.slice(1).filter(({ at, value }, index) => {
      const fall = convert(all[index].value - value, unit, 'kWh');
      // A counter that starts over lands near zero.
      const isRestart = value < all[index].value / 2;
      return fall > 1e-6 && !isRestart && fall <= (HIGHEST_EXPORT * (at - all[index].at)) / HOUR;
    }).length;
  };
  if (fallsIn(ledger.readingsBefore(meter, 'counter', first, 1)) === 0) return false;
  return fallsIn(ledger.readings(meter, 'counter', { start: first - DAY, end: first })) >= 2;
}
