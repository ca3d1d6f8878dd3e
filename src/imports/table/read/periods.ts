import { wallBucketStart } from '../../../metering/calendar.ts';
import { ceilTo, DAY, HOUR, MINUTE, SECOND } from '../../../metering/time.ts';
import type { Zone } from '../../../metering/zone.ts';
import type { ReadingContext } from '../../findings.ts';
import type { Readings } from '../../readings.ts';
import { usualStep } from './clock.ts';
import type { Side } from './row-time.ts';
import type { Track } from './track.ts';

/** So many equal steps in a row are another resolution, not missing rows. */
const RUN = 4;

export function count(length: number, holds: (index: number) => boolean): number {
  let total = 0;
  for (let index = 0; index < length; index++) if (holds(index)) total++;
  return total;
}

/** Makes ends that name the last day, minute or second of their period into the moment after. The rows are oldest first. */
export function excludeEnds({ rows, hasEndTimes, hasTimes }: Track): void {
  if (hasEndTimes || hasTimes) excludeLastMinutes(rows);
  else excludeLastDays(rows);
}

function excludeLastDays({ start, end, length }: Readings): void {
  const touching = count(length - 1, (index) => end[index] === start[index + 1]);
  const dayApart = count(length, (index) => end[index] + DAY === start[index + 1] || end[index] === start[index]);
  const isSameDate = new Date(start[0]).getUTCDate() === new Date(end[0]).getUTCDate();
  const includes = touching + dayApart > 0 ? dayApart > touching : !isSameDate && end[0] - start[0] !== DAY;
  for (let index = 0; index < length; index++) if (includes || end[index] === start[index]) end[index] += DAY;
}

function excludeLastMinutes({ start, end, length }: Readings): void {
  for (let index = 0; index < length; index++) {
    if (
      end[index] === start[index + 1] ||
      (index > 0 && start[index] === end[index - 1] && start[index] % (5 * MINUTE) !== 0)
    )
      continue;
    const short = ceilTo(end[index], 5 * MINUTE) - end[index];
    if (start[index] % (5 * MINUTE) === 0 && (short === MINUTE || short <= SECOND)) end[index] += short;
    else if (start[index] % MINUTE === 0 && (end[index] + SECOND) % MINUTE === 0) end[index] += SECOND;
  }
  // 00:01 to 00:15, then 00:16 to 00:30.
  if (count(length, (index) => start[index] % (5 * MINUTE) === MINUTE && end[index] % (5 * MINUTE) === 0) === length)
    for (let index = 0; index < length; index++) start[index] -= MINUTE;
}

/** How rows that have one time are spaced, which decides what a row's period is. */
export type Spacing =
  | ('stated' | 'hours' | 'days' | 'weeks' | 'month_firsts' | 'month' | 'year' | 'unknown')
  /** One to three weeks apart, so perhaps single days. */
  | 'sparse'
  | 'uneven';

/** The rows are instants by now, in order and without repeats. */
export function spacingOf({ rows, grain, hasTimes }: Track, zone: Zone): Spacing {
  const { start, end, length } = rows;
  if (!Number.isNaN(end[0])) return 'stated';
  if (hasTimes && usualStep(rows) < 23 * HOUR) return 'hours';
  if (grain === 'year' || grain === 'month') return grain;
  const walls = start.slice(0, length).map((instant) => zone.wallTime(instant));
  if (length === 1) return hasTimes && walls[0] % DAY !== 0 ? 'unknown' : 'days';
  const days = walls.subarray(1).map((wall, index) => Math.round((wall - walls[index]) / DAY));
  const shortest = days.reduce((least, gap) => Math.min(least, gap));
  const dateOf = (wall: number): number => new Date(wall).getUTCDate();
  if (walls.every((wall) => dateOf(wall + DAY) === 1)) return 'month';
  const isYears = shortest >= 365 && walls.every((wall) => new Date(wall).getUTCMonth() === 0);
  if (walls.every((wall) => dateOf(wall) === 1) && (shortest < 32 || isYears)) return 'month_firsts';
  if (shortest < 7) return 'days';
  if (shortest === 7 && days.every((gap) => gap % 7 === 0)) return 'weeks';
  return shortest < 25 ? 'sparse' : 'uneven';
}

/** Whether all times are like 00:14 or 00:14:59, the last minute or second of their interval. */
export function areLastMinutes({ start, length }: Readings): boolean {
  return (
    count(length, (index) => [SECOND, MINUTE].includes(ceilTo(start[index], 5 * MINUTE) - start[index])) === length
  );
}

/** Gives rows that have one time their period. */
export function givePeriods(track: Track, { zone, remarks }: ReadingContext): void {
  const { stamps } = track.table.layout;
  const side = stamps ?? 'start';
  const { rows } = track;
  const { start, end, length } = rows;
  const spacing = spacingOf(track, zone);
  if (side === 'end' && usualStep(rows) >= 5 * MINUTE && areLastMinutes(rows))
    for (const times of [end, start]) times.set(times.subarray(0, length).map((time) => ceilTo(time, 5 * MINUTE)));
  if (spacing === 'hours') shortPeriods(rows, side);
  else if (spacing === 'days' || (spacing === 'sparse' && !stamps)) dayPeriods(rows, side, zone);
  else if (spacing === 'month' || spacing === 'year') calendarPeriods(rows, spacing, 0, zone);
  else if (spacing === 'month_firsts')
    calendarPeriods(rows, usualStep(rows) > 300 * DAY ? 'year' : 'month', side === 'end' ? -1 : 0, zone);
  else if (['weeks', 'sparse', 'uneven'].includes(spacing)) betweenDates(rows, side, spacing === 'weeks', zone);
  else if (spacing === 'stated' && side === 'end') statedLengthsBack(rows, zone);
  rows.keep((index) => {
    const isKnown = start[index] < end[index];
    if (!isKnown && !Number.isNaN(rows.value[index]))
      remarks.lose(rows.line[index], 'The file does not show how long its period is.');
    return isKnown;
  });
}

function statedLengthsBack({ start, end, length }: Readings, zone: Zone): void {
  for (let index = 0; index < length; index++) {
    const span = end[index] - start[index];
    end[index] = start[index];
    start[index] = span >= 23 * HOUR ? daysFrom(end[index], -Math.round(span / DAY), zone) : end[index] - span;
  }
}

function daysFrom(instant: number, days: number, zone: Zone): number {
  return Number.isNaN(days) ? Number.NaN : zone.firstInstantAt(zone.wallTime(instant) + days * DAY);
}

function shortPeriods(rows: Readings, side: Side): void {
  const { start, end, length } = rows;
  const step = usualStep(rows);
  const gaps = Float64Array.from({ length: length - 1 }, (_, index) => start[index + 1] - start[index]);
  // A gap is a period if it is the usual one or is among its like. Across any other, rows are missing.
  const periods = gaps.map(() => Number.NaN);
  for (let from = 0, to = 0; from < gaps.length; from = to) {
    while (gaps[to] === gaps[from]) to++;
    const isPeriod = gaps[from] <= 1.25 * step || (to - from >= RUN && (gaps[from] <= HOUR || gaps[from] === DAY));
    if (isPeriod) periods.fill(gaps[from], from, to);
  }
  let last = step;
  for (let turn = 0; turn < length; turn++) {
    const index = side === 'start' ? turn : length - 1 - turn;
    const gap = side === 'start' ? index : index - 1;
    last = periods[gap] || Math.min(last, gaps[gap] ?? Infinity);
    end[index] = side === 'start' ? start[index] + last : start[index];
    if (side === 'end') start[index] -= last;
  }
}

/** Each row is about the month or year that it lies in, or with `shift` -1 about the one before. */
function calendarPeriods({ start, end, length }: Readings, bucket: 'month' | 'year', shift: number, zone: Zone): void {
  for (let index = 0; index < length; index++) {
    const wall = zone.wallTime(start[index]);
    [start[index], end[index]] = [shift, shift + 1].map((steps) =>
      zone.firstInstantAt(wallBucketStart(wall, bucket, steps)),
    );
  }
}

/** A time of day starts or ends a day, as a gas day's 06:00 does. */
function dayPeriods({ start, end, length }: Readings, side: Side, zone: Zone): void {
  const dates = start.slice(0, length);
  const sign = side === 'start' ? 1 : -1;
  for (let index = 0; index < length; index++) {
    const [date, neighbour] = [dates[index], dates[index + sign]];
    const other = Math.abs(Math.abs(neighbour - date) - DAY) <= HOUR ? neighbour : daysFrom(date, sign, zone);
    [start[index], end[index]] = side === 'start' ? [date, other] : [other, date];
  }
}

/** Each period reaches to the next date, or back to the one before. The outermost is known only for weeks. */
function betweenDates({ start, end, length }: Readings, side: Side, isWeeks: boolean, zone: Zone): void {
  const dates = start.slice(0, length);
  const sign = side === 'start' ? 1 : -1;
  for (let index = 0; index < length; index++) {
    const date = dates[index];
    const other = isWeeks ? daysFrom(date, sign * 7, zone) : (dates[index + sign] ?? Number.NaN);
    [start[index], end[index]] = side === 'start' ? [date, other] : [other, date];
  }
}
