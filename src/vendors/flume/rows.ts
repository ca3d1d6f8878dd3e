import type { Interval } from '../../metering/reading.ts';
import { DAY, MINUTE } from '../../metering/time.ts';
import type { Zone } from '../../metering/zone.ts';
import type { Row } from './wire.ts';

/**
 * Converts rows in wall time to intervals. Flume does not document what it does at a clock change, so every form is
 * accepted: a label that comes twice is both passes of the repeated hour, one that comes once is the first pass, and a
 * label in the skipped hour is added to the next minute.
 */
export function minutesOf(rows: readonly Row[], zone: Zone): Interval[] {
  const passes = new Map<number, number>();
  const gallons = new Map<number, number>();
  for (const { datetime, value } of rows) {
    const pass = passes.get(datetime) ?? 0;
    passes.set(datetime, pass + 1);
    const instants = zone.instantsAt(datetime);
    if (value === null || pass >= Math.max(1, instants.length)) continue;
    const start = instants[pass] ?? zone.firstInstantAt(datetime);
    gallons.set(start, (gallons.get(start) ?? 0) + value);
  }
  return [...gallons].sort(([a], [b]) => a - b).map(([start, value]) => ({ start, end: start + MINUTE, value }));
}

export function dayOf(wallMidnight: number, value: number, zone: Zone): Interval {
  return { start: zone.firstInstantAt(wallMidnight), end: zone.firstInstantAt(wallMidnight + DAY), value };
}
