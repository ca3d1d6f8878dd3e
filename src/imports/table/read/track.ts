import type { Metric } from '../../../metering/metrics.ts';
import { DAY, HOUR } from '../../../metering/time.ts';
import type { Zone } from '../../../metering/zone.ts';
import type { Readings } from '../../readings.ts';
import type { Moment } from '../moments.ts';
import type { Facts } from '../recognise/facts.ts';
import type { RowTime } from './row-time.ts';
import type { Block, Table, ValueColumn } from './table.ts';
import type { WholeRow } from './totals.ts';

/** The numbers of one column in the rows that have the same labels, in the order of the file and as they are written. */
export interface Track {
  table: Table;
  block: Block;
  column: ValueColumn;
  /** What its rows hold in the columns of meters, of labels and of the unit, and behind the number. */
  texts: { meters: string[]; labels: string[]; unit: string; suffix: string };
  facts: Facts;
  /** Names its rows in the layout. */
  label: string;
  /** False where only the unit or the numbers suggest the metric, so that the meter it goes into may say otherwise. */
  isMetricStated: boolean;
  exported?: { id: string; metric: Metric; name: string; timezone: string };
  currency?: string;
  costSize: number;
  /** Whether rows give both ends. If not, `end` is NaN, or follows from a stated length. */
  hasEnds: boolean;
  /** Whether its times are instants, not wall times. */
  isExact: boolean;
  wholeRows: WholeRow[];
  /** The cells that are no number. They are reported unless the track is ignored. */
  unread: { line: number; reason: string }[];
  /** Whether a time of day is written, even if it is always midnight. */
  hasClock: boolean;
  hasTimes: boolean;
  hasEndTimes: boolean;
  grain: Moment['grain'];
  /** A blank value is NaN: its row still shows how long the intervals are. */
  rows: Readings;
  /** The last date on which a row had the time 00:00. */
  lastMidnight?: number;
  hasHour24?: boolean;
  /** The offset with which its earliest time is written. */
  offset?: number;
}

/** The file's name for a meter: the most lasting of those in its rows, or else the one above its table. */
export function identityOf({ texts, facts }: Track): string {
  return texts.meters[0] || facts.identity;
}

export function hasValues({ rows }: Pick<Track, 'rows'>): boolean {
  return rows.values().some((value) => !Number.isNaN(value));
}

export function addRow(track: Track, time: RowTime, value: number, cost: number, line: number, zone: Zone): void {
  const { start, end } = time;
  const { rows, block } = track;
  const isLone = !end && block.timing.ordinal === undefined;
  let from = isLone ? loneTimeOf(track, start) : (start.date as number) + (start.time ?? 0);
  let to = end ? endOf(start, end, zone) : from + (time.length ?? Number.NaN);
  if (start.offset !== undefined) [from, to] = [from - start.offset, to - (end?.offset ?? start.offset)];
  if (track.isExact !== (start.offset !== undefined)) [from, to] = [from, to].map((one) => inClockOf(track, one, zone));
  if (start.time === undefined && !end && start.grain) {
    const mayBeMidnight = start.grain === 'day' && block.timing.first.time === undefined;
    track.wholeRows.push({ line, grain: start.grain, mayBeMidnight });
  }
  track.hasClock ||= start.time !== undefined;
  track.hasTimes ||= Boolean(start.time) || track.isExact;
  track.hasEndTimes ||= Boolean(end?.time) || track.isExact;
  if (start.grain === 'day' || track.grain === 'year') track.grain = start.grain;
  if (!(from > rows.start[rows.length - 1])) track.offset = start.offset;
  rows.add(from, to, value, cost, line);
}

/** For a time that has an offset among times without, or the other way round. */
function inClockOf({ isExact }: Track, time: number, zone: Zone): number {
  if (Number.isNaN(time)) return time;
  return isExact ? zone.firstInstantAt(time) : zone.wallTime(time);
}

/** A day that runs from 00:15 to 00:00 ends at 24:00, also where the newest comes first. */
function loneTimeOf(track: Track, { date = 0, time }: Moment): number {
  const { start, length } = track.rows;
  const from = date + (time ?? 0);
  if (time === DAY) track.hasHour24 = true;
  if (track.isExact) return from;
  const last = start[length - 1];
  const isLate = last >= date + 22 * HOUR && last < date + DAY;
  if (time === 0 && isLate && track.lastMidnight !== date) return from + DAY;
  if (time === 0) track.lastMidnight = date;
  else if (isLate && from < last && start[length - 2] === date) start[length - 2] += DAY;
  return from;
}

/** An end that is not after its start is on the next day, unless the clocks went back between them. */
function endOf(start: Moment, end: Moment, zone: Zone): number {
  const date = start.date as number;
  const from = date + (start.time ?? 0);
  const to = (end.date ?? date) + (end.time ?? 0);
  if (end.grain === 'month') return Date.UTC(new Date(to).getUTCFullYear(), new Date(to).getUTCMonth() + 1, 0);
  if (start.offset !== undefined)
    return end.date === undefined && to - (end.offset ?? start.offset) <= from - start.offset ? to + DAY : to;
  if (to > from || !(end.date === undefined || (end.date === date && end.time === 0))) return to;
  const isClockChange = from - to < HOUR && [from, to].some((wall) => zone.instantsAt(wall).length === 2);
  return isClockChange ? to : to + DAY;
}
