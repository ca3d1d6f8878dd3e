import { wallBucketStart } from '../../metering/calendar.ts';
import { ceilTo, DAY, HOUR, MINUTE, SECOND } from '../../metering/time.ts';
import type { Zone } from '../../metering/zone.ts';
import { quoted, type ReadingContext } from '../findings.ts';
import type { Readings } from '../readings.ts';
import { ambiguityError, optionNamed } from '../settings.ts';
import { usualStep } from './clock.ts';
import type { Side } from './timing.ts';
import type { Track } from './tracks.ts';

/** So many equal steps in a row are another resolution, not missing rows. */
const RUN = 4;

function count(length: number, holds: (index: number) => boolean): number {
  let total = 0;
  for (let index = 0; index < length; index++) if (holds(index)) total++;
  return total;
}

/** Makes ends that name the last day, minute or second of their period into the moment after. The rows are oldest first. */
export function excludeEnds({ rows: { start, end, length }, hasEndTimes, hasTimes }: Track): void {
  if (!hasEndTimes && !hasTimes) {
    const touching = count(length - 1, (index) => end[index] === start[index + 1]);
    const dayApart = count(length, (index) => end[index] + DAY === start[index + 1] || end[index] === start[index]);
    const isSameDate = (index: number): boolean =>
      new Date(start[index]).getUTCDate() === new Date(end[index]).getUTCDate();
    const isOneDay = (index: number): boolean => end[index] - start[index] === DAY;
    const includes = touching + dayApart > 0 ? dayApart > touching : !isSameDate(0) && !isOneDay(0);
    for (let index = 0; index < length; index++) if (includes || end[index] === start[index]) end[index] += DAY;
    return;
  }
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

/** Gives rows that have one time their period. They are instants by now, in order and without repeats. */
export function givePeriods(track: Track, context: ReadingContext): void {
  const { rows } = track;
  const step = usualStep(rows);
  if (!Number.isNaN(rows.end[0])) statedLengths(track, context);
  else if (track.hasTimes && step < 23 * HOUR) shortPeriods(track, step, context);
  else calendarPeriods(track, context);
  rows.keep((index) => {
    const isKnown = rows.start[index] < rows.end[index];
    if (!isKnown && !Number.isNaN(rows.value[index]))
      context.remarks.skip(rows.line[index], 'The file does not show how long its period is.');
    return isKnown;
  });
}

/** Times that run from 00:15 to 24:00, or are all a minute before the hour, mark ends. */
function sideOfTimes(track: Track, step: number, { zone, settings, remarks }: ReadingContext): Side {
  const { start, length } = track.rows;
  const isShort = (index: number): boolean =>
    [SECOND, MINUTE].includes(ceilTo(start[index], 5 * MINUTE) - start[index]);
  const isInclusive =
    step >= 5 * MINUTE && count(length, isShort) === length && track.side !== 'start' && settings.stamps !== 'start';
  if (isInclusive) for (let index = 0; index < length; index++) start[index] = ceilTo(start[index], 5 * MINUTE);
  const said = settings.stamps ?? (isInclusive ? 'end' : track.side);
  if (said === 'start' || said === 'end') return said;
  if (track.hasHour24 && track.lastMidnight === undefined) return 'end';
  const [first, last] = [start[0], start[length - 1]];
  // Days may be those of the meter's zone, or of the offset that the times are written with.
  const clocks = [zone.wallTime(first), first + (track.offset ?? zone.offsetAt(first))].map((wall) => wall % DAY);
  const isWholeDays =
    (clocks[0] === step && zone.wallTime(last) % DAY === 0) ||
    (clocks[1] === step && (last - first + step) % DAY === 0);
  // The newest day of a download is often cut short.
  const isCutShort = clocks.includes(step) && step < HOUR && last - first > DAY;
  if (clocks.includes(0) || !(isWholeDays || isCutShort)) return 'start';
  remarks.note(
    `Each time was taken as the end of its interval, since the first is one interval after midnight. Otherwise set ${optionNamed('stamps')} to start.`,
  );
  return 'end';
}

function statedLengths(track: Track, context: ReadingContext): void {
  const { start, end, length } = track.rows;
  const { zone, settings } = context;
  const lengthAt = (index: number): number => end[index] - start[index];
  const isLong = lengthAt(0) > DAY + HOUR;
  const fits = (lag: number): number =>
    count(length - 1, (index) => Math.abs(start[index + 1] - start[index] - lengthAt(index + lag)) <= HOUR);
  const bySpacing = fits(1) === fits(0) ? undefined : fits(1) > fits(0) ? 'end' : 'start';
  const said = settings.stamps ?? bySpacing ?? track.side;
  const side = isLong
    ? said && said !== 'start'
      ? 'end'
      : 'start'
    : track.hasTimes
      ? sideOfTimes(track, lengthAt(0), context)
      : 'start';
  if (side === 'start') return;
  for (let index = 0; index < length; index++) {
    const span = lengthAt(index);
    end[index] = start[index];
    start[index] = span >= 23 * HOUR ? daysFrom(end[index], -Math.round(span / DAY), zone) : end[index] - span;
  }
}

function daysFrom(instant: number, days: number, zone: Zone): number {
  return Number.isNaN(days) ? Number.NaN : zone.firstInstantAt(zone.wallTime(instant) + days * DAY);
}

function shortPeriods(track: Track, step: number, context: ReadingContext): void {
  const { start, end, length } = track.rows;
  const side = sideOfTimes(track, step, context);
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

function calendarPeriods(track: Track, context: ReadingContext): void {
  const { zone, settings } = context;
  const { rows, grain, hasTimes } = track;
  const { start, end, length } = rows;
  const walls = start.slice(0, length).map((instant) => zone.wallTime(instant));
  const days = walls.subarray(1).map((wall, index) => Math.round((wall - walls[index]) / DAY));
  const shortest = days.reduce((least, gap) => Math.min(least, gap), Infinity);
  const isAll = (holds: (wall: number) => boolean): boolean => length > 1 && walls.every(holds);
  const dateOf = (wall: number): number => new Date(wall).getUTCDate();
  const said = settings.stamps ?? track.side;

  const isFirsts = isAll((wall) => dateOf(wall) === 1);
  const isMonths =
    (isFirsts && shortest < 32 && said !== 'end' && said !== 'closing') || isAll((wall) => dateOf(wall + DAY) === 1);
  const isYears =
    isFirsts &&
    shortest >= 365 &&
    said !== 'end' &&
    said !== 'closing' &&
    isAll((wall) => new Date(wall).getUTCMonth() === 0);
  const bucket = grain === 'year' || isYears ? 'year' : grain === 'month' || isMonths ? 'month' : undefined;
  if (bucket) {
    for (let index = 0; index < length; index++)
      [start[index], end[index]] = [0, 1].map((steps) =>
        zone.firstInstantAt(wallBucketStart(walls[index], bucket, steps)),
      );
    return;
  }
  if (length === 1 && hasTimes && walls[0] % DAY !== 0) return;
  if (length === 1 || shortest < 7 || (shortest < 25 && !said && days.some((gap) => gap % 7 !== 0))) {
    // A date alone is that day, whatever its header calls it. A time of day starts or ends one, as a gas day's 06:00 does.
    const isEnd = hasTimes ? sideOfTimes(track, DAY, context) === 'end' : settings.stamps === 'end';
    for (let index = 0; index < length; index++) {
      const neighbour = isEnd ? end[index - 1] : start[index + 1];
      const other =
        Math.abs(Math.abs(neighbour - start[index]) - DAY) <= HOUR && index + (isEnd ? 0 : 1) < length
          ? neighbour
          : daysFrom(start[index], isEnd ? -1 : 1, zone);
      [start[index], end[index]] = isEnd ? [other, start[index]] : [start[index], other];
    }
    return;
  }
  const isWeeks = shortest === 7 && days.every((gap) => gap % 7 === 0);
  if (!said && !isWeeks)
    throw ambiguityError(
      `The dates of ${quoted(track.label)} are weeks apart, and each may start or end its period.`,
      'stamps',
      'start or end',
    );
  betweenDates(rows, said && said !== 'start' ? 'end' : 'start', isWeeks ? 7 : Number.NaN, isFirsts, zone);
}

/** Each period reaches to the next date, or back to the one before. The outermost is known only for weeks and months. */
function betweenDates({ start, end, length }: Readings, side: Side, days: number, isMonths: boolean, zone: Zone): void {
  const dates = start.slice(0, length);
  const sign = side === 'start' ? 1 : -1;
  for (let index = 0; index < length; index++) {
    const date = dates[index];
    const outer = isMonths ? zone.firstInstantAt(wallBucketStart(zone.wallTime(date), 'month', sign)) : Number.NaN;
    const other = days ? daysFrom(date, sign * days, zone) : (dates[index + sign] ?? outer);
    [start[index], end[index]] = side === 'start' ? [date, other] : [other, date];
  }
}
