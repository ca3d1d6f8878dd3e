import { DAY, floorTo, HOUR, MINUTE, SECOND } from './time.ts';
import type { Zone } from './zone.ts';

const DATE_TIME =
  /^(\d{4})-(\d\d)-(\d\d)[Tt ](\d\d):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?(?:([Zz])|([+\- ])(\d\d)(?::?(\d\d))?)?$/;
const DAYS_IN_MONTH = [31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];

/** An ISO 8601 date and time as its wall time and, if it has one, its offset. Undefined if no calendar has it. */
export function parseDateTime(text: string): { wallTime: number; offset: number | undefined } | undefined {
  const match = DATE_TIME.exec(text);
  if (!match) return undefined;
  const [year, month, day, hour, minute] = [+match[1], +match[2], +match[3], +match[4], +match[5]];
  const [second, offsetHours, offsetMinutes] = [+(match[6] ?? 0), +(match[10] ?? 0), +(match[11] ?? 0)];
  if (year < 100 || !(day >= 1 && day <= DAYS_IN_MONTH[month - 1]) || hour > 23 || minute > 59 || second > 59)
    return undefined;
  if (month === 2 && day === 29 && Date.UTC(year, 1, 29) === Date.UTC(year, 2, 1)) return undefined;
  if (offsetHours > 23 || offsetMinutes > 59) return undefined;
  const millisecond = match[7] ? +match[7].slice(0, 3).padEnd(3, '0') : 0;
  // A space stands for the plus sign that an unescaped query string loses.
  const offset = (match[9] === '-' ? -1 : 1) * (offsetHours * HOUR + offsetMinutes * MINUTE);
  return {
    wallTime: Date.UTC(year, month - 1, day, hour, minute, second, millisecond),
    offset: match[8] || match[9] ? offset : undefined,
  };
}

/** An ISO 8601 time that has an offset. */
export function parseInstant(text: string): number | undefined {
  return onKnownDate(text) ?? parseAnyInstant(text);
}

/** The last time that was read in full, in the form `2026-03-01T08:30:00` and whatever follows. */
let lastRead = { date: 'none', ending: '', midnight: 0 };

/** Readings come by the thousand and in order, so most differ from the one before only in their time of day. */
function onKnownDate(text: string): number | undefined {
  const { date, ending, midnight } = lastRead;
  if (text.length !== 19 + ending.length || !text.startsWith(date) || !text.endsWith(ending)) return undefined;
  const timeOfDay = timeOfDayIn(text);
  return Number.isNaN(timeOfDay) ? undefined : midnight + timeOfDay;
}

/** The `08:30:00` from the eleventh character on; not a number if it is anything else. */
function timeOfDayIn(text: string): number {
  if (text[13] !== ':' || text[16] !== ':') return Number.NaN;
  return twoDigitsAt(text, 11, 23) * HOUR + twoDigitsAt(text, 14, 59) * MINUTE + twoDigitsAt(text, 17, 59) * SECOND;
}

function twoDigitsAt(text: string, index: number, most: number): number {
  const tens = text.charCodeAt(index) - 48;
  const ones = text.charCodeAt(index + 1) - 48;
  return tens >= 0 && ones >= 0 && ones <= 9 && 10 * tens + ones <= most ? 10 * tens + ones : Number.NaN;
}

function parseAnyInstant(text: string): number | undefined {
  const parsed = parseDateTime(text);
  if (parsed?.offset === undefined) return undefined;
  const instant = parsed.wallTime - parsed.offset;
  const midnight = instant - timeOfDayIn(text);
  if (!Number.isNaN(midnight)) lastRead = { date: text.slice(0, 11), ending: text.slice(19), midnight };
  return instant;
}

const TWO_DIGITS = Array.from({ length: 60 }, (_, number) => String(number).padStart(2, '0'));
/** Rows come in order, so the date is nearly always the one before. */
let lastDate = { midnight: Number.NaN, text: '' };

/** Quicker than `toISOString`, which matters in a year of days. */
function formatDate(midnight: number): string {
  const date = new Date(midnight);
  const year = String(date.getUTCFullYear()).padStart(4, '0');
  return `${year}-${TWO_DIGITS[date.getUTCMonth() + 1]}-${TWO_DIGITS[date.getUTCDate()]}`;
}

/** `2026-03-01T08:30:00`, with `separator` in place of the T. */
export function formatWallTime(wallTime: number, separator = 'T'): string {
  const midnight = floorTo(wallTime, DAY);
  if (midnight !== lastDate.midnight) lastDate = { midnight, text: formatDate(midnight) };
  const seconds = Math.floor((wallTime - midnight) / SECOND);
  const [hour, minute] = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60];
  return `${lastDate.text}${separator}${TWO_DIGITS[hour]}:${TWO_DIGITS[minute]}:${TWO_DIGITS[seconds % 60]}`;
}

/** `2026-03-01T08:30:00+01:00`, with milliseconds only where there are any. */
export function formatInstant(instant: number, zone: Zone): string {
  const offset = zone.offsetAt(instant);
  const minutes = Math.round(Math.abs(offset) / MINUTE);
  const millisecond = instant - floorTo(instant, SECOND);
  const fraction = millisecond ? `.${String(millisecond).padStart(3, '0')}` : '';
  const suffix = `${offset < 0 ? '-' : '+'}${TWO_DIGITS[Math.floor(minutes / 60)]}:${TWO_DIGITS[minutes % 60]}`;
  return formatWallTime(instant + offset) + fraction + suffix;
}
