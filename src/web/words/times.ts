import { type Bucket, bucketAt } from '../../metering/calendar.ts';
import { DAY, HOUR, MINUTE, SECOND, type Span } from '../../metering/time.ts';
import { formatWallTime } from '../../metering/timestamps.ts';
import { zoneNamed } from '../../metering/zone.ts';
import { home, now } from '../data/home.ts';
import { locale } from './words.ts';

const STYLES = {
  clock: { timeStyle: 'short' },
  hour: { hour: 'numeric' },
  moment: { dateStyle: 'medium', timeStyle: 'short' },
  second: { dateStyle: 'medium', timeStyle: 'medium' },
  date: { dateStyle: 'medium' },
  day: { weekday: 'short', day: 'numeric', month: 'short', year: 'numeric' },
  shortDay: { day: 'numeric', month: 'short' },
  weekday: { weekday: 'short' },
  month: { month: 'long', year: 'numeric' },
  shortMonth: { month: 'short' },
  year: { year: 'numeric' },
} as const satisfies Record<string, Intl.DateTimeFormatOptions>;

export type TimeStyle = keyof typeof STYLES;

const formats = new Map<string, Intl.DateTimeFormat>();

function formatOf(style: TimeStyle, timeZone: string): Intl.DateTimeFormat {
  const key = `${locale()} ${style} ${timeZone}`;
  const format = formats.get(key) ?? new Intl.DateTimeFormat(locale(), { ...STYLES[style], timeZone });
  formats.set(key, format);
  return format;
}

/** On the clock of a meter or of the home, never the browser's. */
export function time(instant: number | string, style: TimeStyle = 'moment', zone = home().timezone): string {
  return formatOf(style, zone).format(new Date(instant));
}

export function spanOf({ start, end }: { start: string; end: string }): Span {
  return { start: Date.parse(start), end: Date.parse(end) };
}

export function isWhole(span: Span, bucket: Bucket, zone: string): boolean {
  const { start, end } = bucketAt(span.start, bucket, zoneNamed(zone));
  return start === span.start && end === span.end;
}

/** The shortest label for a span: `2026`, `March 2026`, `3 – 9 Mar 2026`, `3 Mar 2026, 08:00 – 09:00`. */
export function period(span: Span, zone = home().timezone): string {
  for (const bucket of ['year', 'month', 'day'] as const)
    if (isWhole(span, bucket, zone)) return time(span.start, bucket, zone);
  const isMidnight = (instant: number): boolean => bucketAt(instant, 'day', zoneNamed(zone)).start === instant;
  if (isMidnight(span.start) && isMidnight(span.end)) return dates(span, zone);
  const isOneDay = bucketAt(span.start, 'day', zoneNamed(zone)).end >= span.end;
  return `${time(span.start, 'moment', zone)} – ${time(span.end, isOneDay ? 'clock' : 'moment', zone)}`;
}

/** The days that a span touches. */
export function dates({ start, end }: Span, zone = home().timezone): string {
  return formatOf('date', zone).formatRange(start, Math.max(start, end - 1));
}

export function ago(instant: string): string {
  const age = Math.max(0, now() - Date.parse(instant));
  const steps = [
    ['day', DAY],
    ['hour', HOUR],
    ['minute', MINUTE],
    ['second', SECOND],
  ] as const;
  const [unit, size] = steps.find(([, length]) => age >= 2 * length) ?? steps[3];
  return new Intl.RelativeTimeFormat(locale(), { numeric: 'auto' }).format(-Math.floor(age / size), unit);
}

/** For an input of the type `datetime-local`; its first ten characters are for one of the type `date`. */
export function toInput(instant: number, zone: string): string {
  return formatWallTime(zoneNamed(zone).wallTime(instant)).slice(0, 16);
}

export function fromInput(text: string, zone: string): number {
  return zoneNamed(zone).firstInstantAt(Date.parse(text.length > 10 ? `${text}Z` : text));
}
