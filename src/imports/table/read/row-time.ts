import { DAY, HOUR, MINUTE, SECOND } from '../../../metering/time.ts';
import type { Cell } from '../cells.ts';
import type { Moment, MomentReader } from '../moments.ts';
import { isBlank } from '../numbers.ts';

export type Side = 'start' | 'end';

interface Edge {
  date?: number;
  time?: number;
}

/** Where a table keeps its times, by column index. */
export interface Timing {
  first: Edge;
  second: Edge;
  /** A cell with both ends; beside a date column, if it holds only times. */
  range?: number;
  /** A date in a column for each part. */
  parts?: { year: number; month: number; day?: number };
  minute?: number;
  /** A column that numbers the intervals of each day. */
  ordinal?: number;
  /** A date stands only above its day's rows, or in the first of them. */
  isDateAbove: boolean;
  /** The column is one of months, so "Jan 26" is no day. */
  isMonths: boolean;
  duration?: { index: number; size: number | undefined };
  /** A column that says CET or +01:00, or the meter's zone in an export. */
  zone?: number;
}

/** A row's time. `end` is given as written; `length` stands in for it. */
export interface RowTime {
  start: Moment;
  end?: Moment;
  length?: number;
}

export function asMonth(cell: Cell): Cell {
  return typeof cell === 'string' ? cell.replace(/(?<=^\p{L}+\.?) '?(?=\d\d$)/u, '-') : cell;
}

export function durationSizeIn(words: string): number | undefined {
  if (/\b(days?|dagen|tage|jours?)\b/.test(words)) return DAY;
  if (/\b(hours?|h|uur|stunden?|heures?)\b/.test(words)) return HOUR;
  if (/\b(s|se[ck]\w*)\b/.test(words)) return SECOND;
  return /\bmin/.test(words) ? MINUTE : undefined;
}

/** `15`, `15 min`, `0:15` or `PT15M`. A bare number without a `size` is minutes, or seconds if it is hundreds. */
export function lengthOf(cell: Cell, size: number | undefined): number | undefined {
  const text = String(cell).toLowerCase();
  const clock = /^(\d\d?):(\d\d)(:00)?$/.exec(text);
  if (clock) return +clock[1] * HOUR + +clock[2] * MINUTE || undefined;
  const [, digits, name] = /^(?:pt?)?(\d{1,7}(?:[.,]\d+)?) ?([a-z]*)$/.exec(text) ?? [];
  const number = Number(digits?.replace(',', '.'));
  const stated = name
    ? (durationSizeIn(name) ?? { m: MINUTE, d: DAY }[name])
    : (size ?? (number >= 300 && number !== 1440 ? SECOND : MINUTE));
  return (typeof stated === 'number' && number * stated) || undefined;
}

export function intervalNumberIn(cell: Cell): number | undefined {
  const number = cell === '' ? Number.NaN : Number(String(cell).normalize('NFKC').replace(',', '.'));
  return Number.isInteger(number) && number >= 0 && number < 1000 ? number : undefined;
}

function at(cells: readonly Cell[], index: number | undefined): Cell {
  return index === undefined ? '' : (cells[index] ?? '');
}

/** Reads the times of one table's rows. */
export class RowTimes {
  /** The date for rows that have none of their own. */
  dayAbove: Cell = '';
  private lastClock = 0;

  constructor(
    private readonly timing: Timing,
    private readonly reader: MomentReader,
  ) {}

  /** Undefined if the row has no time that can be read. */
  of(cells: readonly Cell[]): RowTime | undefined {
    const { first, second, range, ordinal, duration } = this.timing;
    const day = this.dayOf(cells);
    if (ordinal !== undefined) {
      const time = intervalNumberIn(at(cells, ordinal));
      return day && time !== undefined ? { start: { ...day, time } } : undefined;
    }
    if (range !== undefined) return this.rangeOf(cells, day);
    const start = day && this.withClock(cells, day, first.time);
    if (!start) return undefined;
    if (!isBlank(at(cells, second.date)) || !isBlank(at(cells, second.time))) {
      const endDay = second.date === undefined ? {} : this.reader.date(at(cells, second.date), true);
      const end = endDay && this.withClock(cells, endDay, second.time);
      return end && { start, end };
    }
    const size = duration?.size ?? (start.time === undefined ? DAY : undefined);
    return { start, length: duration && lengthOf(at(cells, duration.index), size) };
  }

  /** The time of day of a row whose dates are in the header. */
  clockOf(cells: readonly Cell[]): RowTime | undefined {
    const { first, range } = this.timing;
    if ((range ?? first.time) === undefined) return { start: {} };
    const cell = at(cells, range ?? first.time);
    const time = (this.reader.range(cell)?.[0] ?? this.reader.time(cell, true))?.time;
    if (time === undefined) return undefined;
    this.lastClock = time === 0 && this.lastClock >= 22 * HOUR ? DAY : time;
    return { start: { time: this.lastClock } };
  }

  private dayOf(cells: readonly Cell[]): Moment | undefined {
    const { first, range, parts, isDateAbove, isMonths } = this.timing;
    if (parts) {
      const texts = [parts.year, parts.month, parts.day].map((index) => at(cells, index));
      return this.reader.date(texts.filter(Boolean).join('-'));
    }
    const cell = at(cells, first.date) || (isDateAbove && at(cells, range ?? first.time) !== '' ? this.dayAbove : '');
    return this.reader.date(isMonths ? asMonth(cell) : cell, true);
  }

  private rangeOf(cells: readonly Cell[], day: Moment | undefined): RowTime | undefined {
    const [from, to] = this.reader.range(at(cells, this.timing.range)) ?? [];
    const date = from?.date ?? day?.date;
    if (!from || !to || date === undefined) return undefined;
    return { start: { ...from, date, offset: from.offset ?? this.offsetOf(cells) }, end: to };
  }

  private offsetOf(cells: readonly Cell[]): number | undefined {
    const zone = at(cells, this.timing.zone);
    return zone ? this.reader.time(`0:00 ${zone}`)?.offset : undefined;
  }

  private withClock(cells: readonly Cell[], day: Moment, column: number | undefined): Moment | undefined {
    const offset = this.offsetOf(cells);
    if (column === undefined)
      return offset === undefined || day.time === undefined ? day : { ...day, offset: day.offset ?? offset };
    // A bill among intervals has no time of day.
    if (at(cells, column) === '') return day;
    const clock = this.reader.time(at(cells, column), true);
    const time = (clock?.time ?? 0) + (Number(at(cells, this.timing.minute)) || 0) * MINUTE;
    return clock && { date: day.date, grain: day.grain, time, offset: clock.offset ?? offset };
  }
}
