import { DAY, HOUR, MINUTE, SECOND } from '../../metering/time.ts';
import type { Cell } from './cells.ts';

/** Day 0 of a spreadsheet's dates. */
export const SERIAL_EPOCH = Date.UTC(1899, 11, 30);

/** A date, a time of day or both, as a cell gives them. */
export interface Moment {
  /** The wall time at which the day, month or year starts. */
  date?: number;
  grain?: 'day' | 'month' | 'year';
  time?: number;
  offset?: number;
}

export type DateOrder = 'day_first' | 'month_first';

/** Spellings that are in use beside those of `Intl`. */
const OTHER_MONTH_NAMES = { janner: 1, jaenner: 1, febr: 2, fev: 2, maerz: 3, mrz: 3, juill: 7, aou: 8, sept: 9 };
const MONTH_LANGUAGES = 'en nl de fr es it pt sv da nb fi pl cs sk sl hu ro et tr ru uk'.split(' ');
let monthNames: Map<string, number> | undefined;
const WEEKDAY = /^(?:(?:mon|tue|wed|thu|fri|sat|sun|ma|di|wo|do|vr|za|zo|mo|mi|fr|sa|so|lun|mer|jeu|ven)[a-z]*)\.?,? +/;
export const ZONE_HOURS: Record<string, number> = {
  ...{ z: 0, utc: 0, gmt: 0, bst: 1, cet: 1, mez: 1, cest: 2, mesz: 2 },
  ...{ est: -5, edt: -4, cst: -6, cdt: -5, mst: -7, mdt: -6, pst: -8, pdt: -7 },
  ...{ nst: -3.5, ndt: -2.5, ast: -4, adt: -3, akst: -9, akdt: -8, hst: -10 },
  ...{ awst: 8, acst: 9.5, acdt: 10.5, aest: 10, aedt: 11, nzst: 12, nzdt: 13 },
};

const TIME =
  /^(\d\d?)(?:(?:[:h.]|u(?=\d))(\d\d|(?<=:)\d(?= ?[ap]m|:|$))?(?:[:.](\d\d)(?:[.,](\d+))?)?)? ?(?:([ap])(?:\.? ?m\.?|\.?(?![a-z]))|uhr|uur|h)? ?(?:\(?([a-z]{1,4})\)?)? ?(?:([+-])(\d\d?):?(\d\d)?)?$/;
/** Where the time begins in a cell that has a date too. */
const TIME_PART =
  /(?:t|,? (?:at |um |om |a |klo? |kl\. |- )?|[:_-](?=\d\d:))(\d\d?(?:[ab]?:\d\d|[hu]\d\d|h$|\.\d\d(?: ?uhr)?$|(?<=\d{4}\S* (?:klo )?\d\d?)\.\d\d\.\d\d$| ?[ap]\.?m).*)$/;
const RANGE =
  / (?:to|until|through|thru|tot|t\/m|bis|au|a|-|–|—) |[–—]|(?<=:\d\d(?: ?[ap]m)?)-(?=\d\d?:\d\d(?: ?[ap]m)?$)|(?<=[/.]\d{4})-(?=\d\d?[/.])|(?<=:\d\d(?:z|[+-]\d\d:\d\d)?)\/(?=\d{4}-)/;

/** How files mark the two passes of a repeated hour: 2A:00, 02:00 B, 2*. The order of the rows tells them apart. */
const PASS_MARK = /(?<=^0?[1-3])[ab](?=:)|(?<=^0?[1-3](:\d\d){0,2}( ?am)?) ?(\*|[bx]|\(?dst\)?)$/;
/** The date that a spreadsheet gives a bare time of day. */
const DAY_ZERO = /^(1899-12-3[01]|1900-01-0[01]|(12\/3[01]|3[01][./]12)[./]1899|0?[01][./]0?[01][./]1900)[ t]/;

/** Where languages disagree about a name, the first of them counts. */
function allMonthNames(): Map<string, number> {
  const names = new Map<string, number>(Object.entries(OTHER_MONTH_NAMES));
  // Beside a day, many languages inflect the name.
  for (const language of MONTH_LANGUAGES)
    for (const style of [{ month: 'long' }, { month: 'short' }, { month: 'long', day: 'numeric' }] as const) {
      const format = new Intl.DateTimeFormat(language, { ...style, timeZone: 'UTC' });
      for (let month = 1; month <= 12; month++) {
        const written = format.formatToParts(Date.UTC(2001, month - 1)).find(({ type }) => type === 'month');
        const name = plain(written?.value ?? '').replace('.', '');
        if (/^\p{L}{3,}$/u.test(name) && !names.has(name)) names.set(name, month);
      }
    }
  return names;
}

/** From 1; 0 for any other word. */
export function monthNamed(name: string): number {
  if (!/^\p{L}{3,}$/u.test(name)) return 0;
  monthNames ??= allMonthNames();
  return monthNames.get(name) ?? 0;
}

/** As JavaScript and Java print dates: with the zone's full name behind, or with the year last. */
function unprinted(text: string): string {
  return text
    .replace(/(?<=\d) ?(\([^()]{6,}\)|\[[\w/]+\])$/, '')
    .replace(/^((?:[a-z]{3} ){1,2}\d\d?) (\d\d:[\d:]+(?: [a-z]+)?) (\d{4})$/, '$1 $3 $2');
}

function dayAt(year: number, month: number, day: number): number | undefined {
  const fullYear = year < 100 ? year + (year < 70 ? 2000 : 1900) : year;
  const date = Date.UTC(fullYear, month - 1, day);
  const exists = month >= 1 && month <= 12 && day >= 1 && date < Date.UTC(fullYear, month, 1);
  return exists && fullYear >= 1900 && fullYear < 2200 ? date : undefined;
}

function plain(text: string): string {
  const lower = text.toLowerCase();
  return /^[ -~]*$/.test(lower) && !lower.includes('  ')
    ? lower
    : lower
        .normalize('NFKD')
        .replace(/\p{M}/gu, '')
        .replace(/\s+/g, ' ')
        .replace('−', '-')
        .replace(/[年月] ?(?=\d)/g, '-')
        .replace(/[月日](\(.\))?/, '');
}

function parseTime(text: string): Moment | undefined {
  const match = TIME.exec(text.replace(PASS_MARK, ''));
  if (!match) return undefined;
  const [, hours, minutes = '0', seconds = '0', fraction = '', half, zone, sign, offsetHours, offsetMinutes = '0'] =
    match;
  if (+hours > (half ? 12 : 25) || +minutes > 59 || +seconds > 59 || (zone && !Object.hasOwn(ZONE_HOURS, zone)))
    return undefined;
  const hour = half ? (+hours % 12) + (half === 'p' ? 12 : 0) : +hours;
  const time = hour * HOUR + +minutes * MINUTE + +seconds * SECOND + Math.round(Number(`0.${fraction}`) * SECOND);
  if (sign)
    return +offsetHours > 14
      ? undefined
      : { time, offset: Number(`${sign}1`) * (+offsetHours * HOUR + +offsetMinutes * MINUTE) };
  return { time, offset: zone ? ZONE_HOURS[zone] * HOUR : undefined };
}

/** Reads dates and times in one order of day and month, and keeps what they show about the right order. */
export class MomentReader {
  /** A date that can only be read in that order. */
  readonly proof: Partial<Record<DateOrder, string>> = {};
  /** Dates such as 01/02/2026, as each order reads them. */
  readonly open = new Map<string, Record<DateOrder, number>>();
  /** The outer parts of dates such as 26-01-14, of which either may be the year. */
  readonly outerParts = { first: new Set<number>(), last: new Set<number>() };
  private readonly dates = new Map<string, Moment | undefined>();
  private readonly times = new Map<string, Moment | undefined>();

  constructor(readonly order: DateOrder) {}

  /** A cell that holds a date, with or without a time. Bare numbers count only with `mayBeNumber`. */
  date(cell: Cell, mayBeNumber = false): Moment | undefined {
    if (typeof cell === 'number') return mayBeNumber ? this.numbered(cell) : undefined;
    if (cell.length < 4 || cell.length > 80) return undefined;
    if (/^\d+([.,]\d+)?$/.test(cell) && !/^\d\d?\.20\d\d$/.test(cell))
      return mayBeNumber ? this.numbered(Number(cell.replace(',', '.'))) : undefined;
    const text = cell.length > 22 && /[\])]$| \d{4}$/.test(cell) ? unprinted(plain(cell)) : plain(cell);
    const timed = TIME_PART.exec(text);
    const day = this.day(timed ? text.slice(0, timed.index) : text);
    if (!timed || !day) return day;
    const time = this.clock(timed[1]);
    return time && { date: day.date, grain: day.grain, time: time.time, offset: time.offset };
  }

  /** A cell that holds a time of day. With `mayBeNumber` also an hour, 1430, or a spreadsheet's share of a day. */
  time(cell: Cell, mayBeNumber = false): Moment | undefined {
    const text = plain(String(cell)).replace(DAY_ZERO, '');
    if (text.length > 30) return undefined;
    if (!/^\d+([.,]\d+)?$/.test(text)) return this.clock(text);
    if (!mayBeNumber) return undefined;
    if (/^\d{3,4}$/.test(text)) return this.clock(`${text.slice(0, -2)}:${text.slice(-2)}`);
    const share = Number(text.replace(',', '.'));
    const isShare = share < 1 && (typeof cell === 'number' || !/^0?0\.(00|15|30|45)$/.test(text));
    return isShare ? { time: Math.round((share * DAY) / MINUTE) * MINUTE } : this.clock(text);
  }

  /** A cell such as `2026-01-01 00:00 to 2026-01-01 00:15`, `1/5/26 - 2/4/26` or `00:00-00:15`. */
  range(cell: Cell): [Moment, Moment] | undefined {
    if (typeof cell === 'number' || cell.length > 120) return undefined;
    const halves = plain(cell)
      .replace(/^(from|van|vom|von|du|de) /, '')
      .split(RANGE);
    if (halves.length !== 2) return undefined;
    const [written, to] = halves.map((half) => this.date(half.trim()) ?? this.time(half.trim()));
    const from = to?.grain === 'day' && written?.date === undefined ? this.yearless(halves[0].trim(), to) : written;
    if (!from || !to || (to.date === undefined && from.time === undefined)) return undefined;
    // In 00:00:00-08:00 and 2026-01-01T07:00-08:00 the second half is an offset.
    if (
      !/ (\S+) \S+$|[–—]/.test(cell) &&
      /:\d\d:\d\d-\d\d:\d\d$|\dT\d[\d:]+-[\d:]+$|^\d{4}-.*\d-\d\d:\d\d$/i.test(cell)
    )
      return undefined;
    return [from, to];
  }

  /** The first half of "Dec 15 - Jan 14, 2026". */
  private yearless(text: string, { date: end = 0 }: Moment): Moment | undefined {
    const year = new Date(end).getUTCFullYear();
    return [year, year - 1]
      .map((tried) => this.day(`${text} ${tried}`))
      .find((day) => day?.grain === 'day' && (day.date as number) <= end);
  }

  private clock(text: string): Moment | undefined {
    return remembered(this.times, text, parseTime);
  }

  private day(text: string): Moment | undefined {
    return remembered(this.dates, text, (key) => this.parseDay(key));
  }

  private numbered(number: number): Moment | undefined {
    if (Number.isInteger(number) && number >= 1990 && number < 2100)
      return { date: Date.UTC(number, 0), grain: 'year' };
    const digits = /^((?:19|20)\d\d)(\d\d)(?:(\d\d)(?:(\d\d)(\d\d)(\d\d)?)?)?$/.exec(String(number));
    const date = digits ? dayAt(+digits[1], +digits[2], +(digits[3] ?? 1)) : undefined;
    if (digits && date !== undefined) {
      const time = digits[4] ? this.clock(`${digits[4]}:${digits[5]}:${digits[6] ?? '00'}`)?.time : undefined;
      return { date, grain: digits[3] ? 'day' : 'month', time };
    }
    const isSerial = number > 30_000 && number < 80_000;
    const unix = number > 5e8 && number < 5e9 ? number * SECOND : number > 5e11 && number < 5e12 ? number : undefined;
    const wall = isSerial ? SERIAL_EPOCH + Math.round((number * DAY) / MINUTE) * MINUTE : unix;
    if (wall === undefined) return undefined;
    const time = wall % DAY;
    return {
      date: wall - time,
      grain: 'day',
      time: isSerial && time === 0 ? undefined : time,
      offset: isSerial ? undefined : 0,
    };
  }

  private parseDay(text: string): Moment | undefined {
    const hasWeekday =
      WEEKDAY.test(text) && (!monthNamed(/^[a-z]+/.exec(text)?.[0] ?? '') || /^mar\S* \d+(\/| [a-z])/.test(text));
    const bare = (hasWeekday ? text.replace(WEEKDAY, '') : text)
      .replace(/(?<=\d)(st|nd|rd|th|er)\b| de(?= )/g, '')
      .replace(/[.,]$/, '');
    const parts = bare.split(/[ ,./-]+/);
    if (parts.length > 3 || !parts.every((part) => /^\d{1,4}$/.test(part) || monthNamed(part))) {
      const packed = /^(\d\d)([a-z]{3})(\d\d|\d{4})$/.exec(bare);
      if (packed) return momentOf(dayAt(+packed[3], monthNamed(packed[2]), +packed[1]));
      return /^\d{8}$/.test(bare) ? this.numbered(+bare) : undefined;
    }
    if (parts.length === 2) return parseMonth(parts, bare);
    return parts.length === 3 ? momentOf(this.dayFrom(parts, bare)) : undefined;
  }

  private dayFrom(parts: readonly string[], text: string): number | undefined {
    const named = parts.findIndex(monthNamed);
    const [a, b, c] = parts.map((part) => monthNamed(part) || +part);
    if (parts[0].length === 4 && named !== 0) return dayAt(a, b, c);
    if (parts[2].length % 2 === 1 || named === 2) return undefined;
    if (named >= 0) return named === 0 ? dayAt(c, a, b) : dayAt(c, b, a);
    if (!/[./-]/.test(text) || text.includes(',')) return undefined;

    if (parts[2].length === 2 && !text.includes('.')) {
      this.outerParts.first.add(a);
      this.outerParts.last.add(c);
    }
    const [dayFirst, monthFirst] = [dayAt(c, b, a), dayAt(c, a, b)];
    if (dayFirst !== undefined && monthFirst !== undefined) {
      this.open.set(text, { day_first: dayFirst, month_first: monthFirst });
    } else if (dayFirst !== undefined) this.proof.day_first ??= text;
    else if (monthFirst !== undefined) this.proof.month_first ??= text;
    return this.order === 'day_first' ? dayFirst : monthFirst;
  }
}

function momentOf(date: number | undefined, grain: Moment['grain'] = 'day'): Moment | undefined {
  return date === undefined ? undefined : { date, grain };
}

function parseMonth(parts: readonly string[], text: string): Moment | undefined {
  const named = parts.findIndex(monthNamed);
  const [a, b] = parts.map((part) => monthNamed(part) || +part);
  if (parts[0].length === 4 && named !== 0) return momentOf(dayAt(a, b, 1), 'month');
  // "Jan 15" may be a day, but "Jan-15" is how spreadsheets write a month.
  const isYear = named !== 1 && (parts[1].length === 4 || (named === 0 && /-\d\d$/.test(text)));
  return isYear ? momentOf(dayAt(b, a, 1), 'month') : undefined;
}

/** Dates and times repeat from row to row, and parsing is most of an import's work. */
function remembered<Value>(known: Map<string, Value>, key: string, compute: (key: string) => Value): Value {
  let value = known.get(key);
  if (value === undefined) {
    if (known.size > 5000) known.clear();
    value = compute(key);
    known.set(key, value);
  }
  return value;
}

/** Asks what a cell could be, without committing to an order of day and month. */
export function inEitherOrder<Result>(ask: (reader: MomentReader) => Result | undefined): Result | undefined {
  return ask(new MomentReader('day_first')) ?? ask(new MomentReader('month_first'));
}

export function looksLikeDate(cell: Cell): boolean {
  return inEitherOrder((reader) => reader.date(cell) ?? reader.range(cell)?.[0].date) !== undefined;
}
