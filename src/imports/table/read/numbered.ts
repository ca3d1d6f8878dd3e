import { RequestError } from '../../../metering/request-error.ts';
import { DAY, floorTo, HOUR, MINUTE } from '../../../metering/time.ts';
import { quoted, type ReadingContext } from '../../findings.ts';
import { nameOf } from '../cells.ts';
import type { Track } from './track.ts';

/** The length of the intervals of which a day has this many, give or take a clock change. */
export function stepOfNumbered(count: number): number | undefined {
  return [60, 30, 15, 10, 5].map((minutes) => minutes * MINUTE).find((step) => Math.abs(count * step - DAY) <= HOUR);
}

/** Turns "period 17 of 14 January" into its instants. Until now each row's start is its date plus its number. */
export function placeNumbered(track: Track, fixedOffset: number | undefined, { zone, remarks }: ReadingContext): void {
  const { start, end, length } = track.rows;
  const highest = new Map<number, number>();
  let lowest = 1;
  for (const time of start.subarray(0, length)) {
    highest.set(floorTo(time, DAY), Math.max(time % DAY, highest.get(floorTo(time, DAY)) ?? 0));
    lowest = Math.min(lowest, time % DAY);
  }
  const count = [...highest.values()].reduce((a, b) => Math.max(a, b)) + 1 - lowest;
  const step = stepOfNumbered(count);
  if (!step)
    throw new RequestError(
      `The periods of ${quoted(nameOf(track.column))} are numbered up to ${count}, which does not show how long one is. Import at least one whole day.`,
      'body',
    );
  for (let index = 0; index < length; index++) {
    const date = floorTo(start[index], DAY);
    const [midnight, time] = [zone.firstInstantAt(date), ((start[index] % DAY) - lowest) * step];
    const last = midnight + ((highest.get(date) as number) - lowest) * step;
    // A short day is numbered either straight through, or as the clock shows.
    const isByClock = last >= zone.firstInstantAt(date + DAY);
    start[index] = isByClock ? (zone.instantsAt(date + time)[0] ?? Number.NaN) : midnight + time;
    if (fixedOffset !== undefined) start[index] = date + time - fixedOffset;
    end[index] = start[index] + step;
  }
  track.rows.keep((index) => {
    if (Number.isNaN(start[index]))
      remarks.lose(track.rows.line[index], `Its period does not exist in ${zone.name}: the clocks skip it.`);
    return !Number.isNaN(start[index]);
  });
  Object.assign(track, { isExact: true, hasEnds: true });
}
