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
  const parsed = parseDateTime(text);
  return parsed?.offset === undefined ? undefined : parsed.wallTime - parsed.offset;
}

const TWO_DIGITS = Array.from({ length: 60 }, (_, number) => String(number).padStart(2, '0'));
/** Rows come in order, so the date is nearly always the one before. */
let lastDate = { midnight: Number.NaN, text: '' };

/** `2026-03-01T08:30:00`, with `separator` in place of the T. */
export function formatWallTime(wallTime: number, separator = 'T'): string {
  const midnight = floorTo(wallTime, DAY);
  if (midnight !== lastDate.midnight) lastDate = { midnight, text: new Date(midnight).toISOString().slice(0, 10) };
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
