import { type Season, type Tariff, type TimeOfUse, termsOf, WEEKDAYS } from './tariff.ts';
import { DAY, floorTo, HOUR, MINUTE, type Span } from './time.ts';
import type { Zone } from './zone.ts';

const SATURDAY = 5;
const SUNDAY = 6;
/** Before an entity's first price, the tariff's own stands in. */
const FALLBACK = { assumed: 'fallback' };

/** A part of a day, up to a time of day in milliseconds, and the time-of-use period that holds in it, if one does. */
export interface Slot {
  until: number;
  period: TimeOfUse | undefined;
}

/** A price that holds from an instant until the next. */
export interface PricePoint {
  at: number;
  price: number;
  /** Why it is not certain; undefined if it is. */
  assumed?: string;
}

/** A span in which one price holds, tiers aside; the price is undefined where it is not known. */
export interface PricedSpan extends Span {
  price: number | undefined;
  period: string | undefined;
  assumed?: string;
}

function timeOfDay(text: string): number {
  return Number(text.slice(0, 2)) * HOUR + Number(text.slice(3, 5)) * MINUTE;
}

function holdsOn({ days, season }: TimeOfUse, weekday: number, seasonName: string | undefined): boolean {
  if (season !== undefined && season !== seasonName) return false;
  if (typeof days === 'string') return (days === 'weekends') === weekday >= SATURDAY;
  return days?.includes(WEEKDAYS[weekday]) ?? true;
}

/** A whole day's slots in order. Monday is weekday 0. */
export function slotsOf({ time_of_use = [] }: Tariff, weekday: number, season: Season | undefined): Slot[] {
  const windows = time_of_use
    .filter((period) => holdsOn(period, weekday, season?.name))
    .map((period) => ({ period, from: timeOfDay(period.from ?? '00:00'), to: timeOfDay(period.to ?? '24:00') }));
  const edges = [...new Set([DAY, ...windows.flatMap(({ from, to }) => [from, to])])].filter((edge) => edge > 0);
  return edges
    .sort((a, b) => a - b)
    .map((until) => ({
      until,
      period: windows.find(({ from, to }) => (from < to ? until > from && until <= to : until > from || until <= to))
        ?.period,
    }));
}

function dateOf(wallTime: number): string {
  return new Date(wallTime).toISOString().slice(0, 10);
}

/** The season at an instant, and when the next one starts. Seasons are stored in order of the year. */
export function seasonAt({ seasons = [] }: Tariff, instant: number, zone: Zone): { season?: Season; end: number } {
  if (seasons.length < 2) return { season: seasons[0], end: Infinity };
  const year = new Date(zone.wallTime(instant)).getUTCFullYear();
  const startOf = (season: Season, inYear: number): number =>
    zone.firstInstantAt(Date.parse(`${inYear}-${season.from}`));
  const next = seasons.findIndex((season) => startOf(season, year) > instant);
  if (next < 0) return { season: seasons.at(-1), end: startOf(seasons[0], year + 1) };
  return { season: seasons.at(next - 1), end: startOf(seasons[next], year) };
}

/**
 * Cuts a span within one season wherever the price may change. A time-of-use period's price comes first, then an
 * entity's (`points`, in order), then the season's or the tariff's own.
 */
export function pricedSpans(
  tariff: Tariff,
  season: Season | undefined,
  span: Span,
  zone: Zone,
  points: readonly PricePoint[],
): PricedSpan[] {
  const { time_of_use, holidays, price_entity } = tariff;
  const { factor = 1, markup = 0 } = price_entity ?? {};
  const terms = termsOf(tariff, season);
  const own = terms.price ?? (terms.tiers && !price_entity ? 0 : undefined);
  const week: Slot[][] = [];
  const slotsAt = (midnight: number): Slot[] => {
    const date = holidays && dateOf(midnight);
    const isHoliday = holidays?.some((holiday) => date?.endsWith(holiday));
    const weekday = isHoliday ? SUNDAY : (((midnight / DAY + 3) % 7) + 7) % 7;
    week[weekday] ??= slotsOf(tariff, weekday, season);
    return week[weekday];
  };

  const spans: PricedSpan[] = [];
  for (let start = span.start, next = 0; start < span.end; ) {
    let end = span.end;
    let period: TimeOfUse | undefined;
    if (time_of_use) {
      const wallTime = zone.wallTime(start);
      const midnight = floorTo(wallTime, DAY);
      const slot = slotsAt(midnight).find(({ until }) => midnight + until > wallTime) as Slot;
      end = Math.min(end, start + midnight + slot.until - wallTime);
      end = zone.nextShift(start, end) ?? end;
      period = slot.period;
    }
    while (next < points.length && points[next].at <= start) next++;
    end = Math.min(end, points[next]?.at ?? end);
    const followed = next > 0 ? points[next - 1].price * factor + markup : undefined;
    const price = period?.price ?? followed ?? own;
    const last = spans.at(-1);
    const assumed = price_entity && !period ? (points[next - 1] ?? FALLBACK).assumed : undefined;
    if (last && last.price === price && last.period === period?.name && last.assumed === assumed) last.end = end;
    else spans.push({ start, end, price, period: period?.name, assumed });
    start = end;
  }
  return spans;
}
