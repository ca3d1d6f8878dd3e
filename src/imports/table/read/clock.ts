import { RequestError } from '../../../metering/request-error.ts';
import { bisect, DAY, floorTo, HOUR } from '../../../metering/time.ts';
import { formatWallTime } from '../../../metering/timestamps.ts';
import type { Zone } from '../../../metering/zone.ts';
import type { ReadingContext } from '../../findings.ts';
import type { Readings } from '../../readings.ts';
import { ambiguityError } from '../../settings.ts';

/** The most common time from one row to the next; Infinity if there is none. */
export function usualStep({ start, length }: { start: Float64Array; length: number }): number {
  const counts = new Map<number, number>();
  for (let index = 1; index < length && counts.size < 10_000; index++) {
    const step = Math.abs(start[index] - start[index - 1]);
    if (step > 0) counts.set(step, (counts.get(step) ?? 0) + 1);
  }
  return [...counts].sort(([a, countA], [b, countB]) => countB - countA || a - b)[0]?.[0] ?? Infinity;
}

/** Turns a file that has the newest first around, so that the first of a repeated hour is the earlier. */
export function oldestFirst(rows: Readings): void {
  let balance = 0;
  for (let index = 1; index < rows.length; index++) balance += Math.sign(rows.start[index] - rows.start[index - 1]);
  if (balance < 0) rows.reverse();
}

/**
 * Turns wall times into instants. A repeated hour is told apart by the order of the rows, however they are labelled,
 * and a row at a time that the clocks skipped is reported, unless it stands for the hour after.
 */
export function placeInTime(rows: Readings, fixedOffset: number | undefined, { zone, remarks }: ReadingContext): void {
  const { start: walls, end, length, value, line } = rows;
  if (fixedOffset !== undefined) {
    for (const times of [walls, end]) for (let index = 0; index < length; index++) times[index] -= fixedOffset;
    return;
  }
  const step = usualStep(rows);
  const instants = instantsOf(rows, step, zone);
  if (step <= HOUR) {
    mendClockChanges(rows, instants, step, zone);
    checkZone(rows, step, zone);
  }
  for (let index = 0; index < length; index++) {
    if (Number.isNaN(instants[index]) && !Number.isNaN(value[index]))
      remarks[value[index] === 0 ? 'skip' : 'lose'](
        line[index],
        `${formatWallTime(walls[index], ' ').slice(0, 16)} does not exist in ${zone.name}: the clocks skip it.`,
      );
    else end[index] = endOf(instants[index], end[index] - walls[index], end[index], step, zone);
    walls[index] = instants[index];
  }
  rows.keep((index) => !Number.isNaN(walls[index]));
}

function instantsOf({ start: walls, end, length }: Readings, step: number, zone: Zone): Float64Array {
  const passed = new Set<number>();
  let hasTurnedBack = false;
  return walls.subarray(0, length).map((wall, index) => {
    const candidates = zone.instantsAt(wall);
    if (candidates.length < 2) {
      const isLong = step >= DAY && !(end[index] - wall < DAY);
      hasTurnedBack = false;
      return candidates[0] ?? (isLong ? zone.firstInstantAt(wall) : Number.NaN);
    }
    hasTurnedBack ||= wall < walls[index - 1] && walls[index - 1] - wall < HOUR;
    const isSecond = passed.has(wall) || hasTurnedBack;
    passed.add(wall);
    return candidates[isSecond ? 1 : 0];
  });
}

function endOf(start: number, wallLength: number, wallEnd: number, step: number, zone: Zone): number {
  if (Number.isNaN(wallLength + start)) return Number.NaN;
  // 01:45 to 02:00 is a quarter of an hour also when 02:00 comes only an hour later.
  if (wallLength > 0 && wallLength <= Math.min(step, HOUR)) return start + wallLength;
  return zone.instantsAt(wallEnd).find((instant) => instant > start) ?? zone.firstInstantAt(wallEnd);
}

/** Where the labels around a clock change collide or do not exist, but the number of rows is right, counts them off. */
function mendClockChanges(rows: Readings, instants: Float64Array, step: number, zone: Zone): void {
  for (let index = 1; index < rows.length; index++) {
    if (instants[index] > instants[index - 1]) continue;
    const shift = zone.nextShift(rows.start[index] - 2 * DAY, rows.start[index] + DAY);
    if (shift !== undefined) index = mendNear(index, shift, rows, instants, step, zone);
  }
}

/** Returns the last row that it has dealt with. */
function mendNear(
  index: number,
  shift: number,
  rows: Readings,
  instants: Float64Array,
  step: number,
  zone: Zone,
): number {
  const walls = rows.start.subarray(0, rows.length);
  const centre = zone.wallTime(shift);
  // The wider reach is for hours that are numbered 1 to 23 or 25.
  for (const reach of [3 * HOUR, 26 * HOUR]) {
    const isNear = (at: number): boolean => walls[at] >= centre - 3 * HOUR && walls[at] <= centre + reach;
    if (!isNear(index)) continue;
    let [first, last] = [index, index];
    while (isNear(first - 1)) first--;
    while (isNear(last + 1)) last++;
    const placed = instants.subarray(first, last + 1);
    if (!placed.some(Number.isNaN) && new Set(placed).size === placed.length) return last;
    if (instants[last] - instants[first] === (last - first) * step) {
      placed.set(placed.map((_, position) => placed[0] + position * step));
      return last;
    }
    if (reach === 3 * HOUR) continue;
    checkNothingLost(placed, walls.subarray(first), rows.line[index], shift, zone);
    return last;
  }
  return index;
}

/** On the night that the clocks go back, an hour that comes twice under a wrong label is usage, not a repeat. */
function checkNothingLost(placed: Float64Array, walls: Float64Array, line: number, shift: number, zone: Zone): void {
  const gained = zone.offsetAt(shift - 1) - zone.offsetAt(shift);
  const sorted = placed.toSorted();
  const hasSecondPass = sorted[bisect(sorted.length, (index) => sorted[index] >= shift)] < shift + gained;
  if (gained <= 0 || hasSecondPass) return;
  const day = formatWallTime(floorTo(walls[0] + 3 * HOUR, DAY)).slice(0, 10);
  throw new RequestError(
    `Near line ${line} the rows of ${day} repeat another hour than the clocks of ${zone.name} do, and some are missing, so their times cannot be told.`,
    'timezone',
  );
}

/** Exactly one hour twice, on an autumn Sunday night when the zone's clocks stay as they are, is another zone's file. */
function checkZone({ start: walls, length, line, value }: Readings, step: number, zone: Zone): void {
  const perHour = HOUR / step;
  for (let index = 1; index < length; index++) {
    const wall = walls[index];
    if (wall > walls[index - 1] || walls[index - 1] - wall >= HOUR) continue;
    const date = new Date(wall);
    if (date.getUTCDay() !== 0 || date.getUTCHours() > 3 || ![3, 9, 10].includes(date.getUTCMonth())) continue;
    if (zone.nextShift(wall - DAY, wall + DAY) !== undefined) continue;
    const from = Math.max(0, index - 3 * perHour);
    const near = walls.subarray(from, Math.min(length, index + 4 * perHour));
    if (near.length - new Set(near).size !== perHour || Number.isNaN(value[index])) continue;
    const what = `Line ${line[index]} repeats an hour on ${formatWallTime(wall).slice(0, 10)}, when the clocks of ${zone.name} do not change.`;
    throw ambiguityError(what, 'timezone', "the meter's zone, such as America/New_York");
  }
}
