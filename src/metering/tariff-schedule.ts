import {
  type GridFee,
  type Season,
  type Tariff,
  type Tier,
  type TimeOfUse,
  type TimeWindow,
  termsOf,
  WEEKDAYS,
} from './tariff.ts';
import { DAY, floorTo, HOUR, MINUTE, type Span } from './time.ts';
import type { Zone } from './zone.ts';

const SATURDAY = 5;
const SUNDAY = 6;

/** A part of a day, up to a time of day in milliseconds, and the window that holds in it, if one does. */
export interface Slot<Window = TimeOfUse> {
  until: number;
  period: Window | undefined;
}

/** A price that holds from an instant until the next. */
export interface PricePoint {
  at: number;
  price: number;
  /** Why it is not a known price. */
  assumed?: string;
}

/** A type of day that holds from an instant until the next. */
export interface DayTypePoint {
  at: number;
  state: string;
  assumed?: string;
}

/** A span in which one price holds, tiers aside. */
export interface PricedSpan extends Span {
  /** With the grid fee; undefined where it is not known. */
  price: number | undefined;
  /** The name of the time-of-use period or the register. */
  period: string | undefined;
  /** The period's own. */
  tiers?: Tier[];
  fee?: GridFee;
  /** Why the price is not a known one. */
  assumed?: string;
}

/** What decides which windows hold on a day. Monday is weekday 0. */
interface Day {
  weekday: number;
  month?: number;
  season?: string;
  /** In lower case. */
  type?: string;
}

function timeOfDay(text: string): number {
  return Number(text.slice(0, 2)) * HOUR + Number(text.slice(3, 5)) * MINUTE;
}

function holdsOn({ days, months, season, day_type }: TimeWindow, day: Day): boolean {
  if (season !== undefined && season !== day.season) return false;
  if (day_type !== undefined && day_type.toLowerCase() !== day.type) return false;
  if (months && !months.includes(day.month ?? 0)) return false;
  if (typeof days === 'string') return (days === 'weekends') === day.weekday >= SATURDAY;
  return days?.includes(WEEKDAYS[day.weekday]) ?? true;
}

function slotsOn<Window extends TimeWindow>(all: readonly Window[], day: Day): Slot<Window>[] {
  const windows = all
    .filter((period) => holdsOn(period, day))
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

/** A whole day's time-of-use slots in order. Monday is weekday 0. */
export function slotsOf(tariff: Tariff, weekday: number, season: Season | undefined, dayType?: string): Slot[] {
  return slotsOn(tariff.time_of_use ?? [], { weekday, season: season?.name, type: dayType?.toLowerCase() });
}

/** Tells which of some windows holds at an instant, and until when. It is fastest when asked in order of time. */
export class Timetable<Window extends TimeWindow> {
  private readonly days = new Map<string, Slot<Window>[]>();
  private last: Span & { window?: Window; type?: string } = { start: 0, end: 0 };

  constructor(
    private readonly windows: readonly Window[] | undefined,
    private readonly holidays: readonly string[] | undefined,
    private readonly zone: Zone,
    private readonly season?: string,
  ) {
    if (!windows) this.last = { start: -Infinity, end: Infinity };
  }

  at(start: number, type?: string): { window?: Window; end: number } {
    const { last, zone, windows } = this;
    if (!windows || (start >= last.start && start < last.end && type === last.type)) return last;
    const wallTime = zone.wallTime(start);
    const midnight = floorTo(wallTime, DAY);
    const slots = this.slotsFrom(windows, midnight, type);
    const slot = slots.find(({ until }) => midnight + until > wallTime) as Slot<Window>;
    const end = start + midnight + slot.until - wallTime;
    this.last = { start, end: zone.nextShift(start, end) ?? end, window: slot.period, type };
    return this.last;
  }

  private slotsFrom(windows: readonly Window[], midnight: number, type: string | undefined): Slot<Window>[] {
    const date = new Date(midnight);
    const text = this.holidays && date.toISOString().slice(0, 10);
    const isHoliday = this.holidays?.some((holiday) => text?.endsWith(holiday));
    const [weekday, month] = [isHoliday ? SUNDAY : (date.getUTCDay() + 6) % 7, date.getUTCMonth() + 1];
    const key = `${weekday} ${month} ${type}`;
    const slots =
      this.days.get(key) ?? slotsOn(windows, { weekday, month, season: this.season, type: type?.toLowerCase() });
    this.days.set(key, slots);
    return slots;
  }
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

/** Moves each change of a day's type to the nearest start of a day, since an entity may switch at midnight or late. */
export function atDayStarts(points: readonly DayTypePoint[], starts: string, zone: Zone): DayTypePoint[] {
  const offset = timeOfDay(starts);
  return points.map((point) => ({
    ...point,
    at: zone.firstInstantAt(floorTo(zone.wallTime(point.at) - offset + DAY / 2, DAY) + offset),
  }));
}

/** Walks through points in order of time. */
class Cursor<Point extends { at: number }> {
  private next = 0;

  constructor(private readonly points: readonly Point[]) {}

  /** When the point after the one last found starts. */
  get end(): number {
    return this.next < this.points.length ? this.points[this.next].at : Infinity;
  }

  at(instant: number): Point | undefined {
    while (this.end <= instant) this.next++;
    return this.next > 0 ? this.points[this.next - 1] : undefined;
  }
}

function isSamePrice(a: PricedSpan, b: PricedSpan): boolean {
  return (
    a.price === b.price && a.period === b.period && a.tiers === b.tiers && a.fee === b.fee && a.assumed === b.assumed
  );
}

/**
 * Cuts a span within one season wherever the price may change. A time-of-use period's price comes first, then an
 * entity's (`points`, in order), then the season's or the tariff's own. The grid fee is added to any of them.
 */
export function pricedSpans(
  tariff: Tariff,
  season: Season | undefined,
  span: Span,
  zone: Zone,
  points: readonly PricePoint[],
  dayTypes: readonly DayTypePoint[],
): PricedSpan[] {
  const { holidays, price_entity, day_type_entity } = tariff;
  const { factor = 1, markup = 0 } = price_entity ?? {};
  const terms = termsOf(tariff, season);
  const own = terms.price ?? (terms.tiers && !price_entity && !day_type_entity ? 0 : undefined);
  const periods = new Timetable(tariff.time_of_use, holidays, zone, season?.name);
  const fees = new Timetable(tariff.grid_fees, holidays, zone);
  const [prices, types] = [new Cursor(points), new Cursor(dayTypes)];

  const pricedFrom = (start: number): PricedSpan => {
    const [point, type] = [prices.at(start), types.at(start)];
    const { window: period, end: periodEnd } = periods.at(start, type?.state);
    const { window: fee, end: feeEnd } = fees.at(start);
    const end = Math.min(span.end, periodEnd, feeEnd, prices.end, types.end);
    const energy = period?.price ?? (point ? point.price * factor + markup : own);
    if (energy === undefined) return { start, end, price: undefined, period: undefined };
    const assumedType = day_type_entity && (type ? type.assumed : 'fallback');
    const assumedPrice = price_entity && !period ? (point ? point.assumed : 'fallback') : undefined;
    const price = energy + (fee?.price ?? 0);
    return { start, end, price, period: period?.name, tiers: period?.tiers, fee, assumed: assumedPrice ?? assumedType };
  };

  const spans: PricedSpan[] = [];
  for (let start = span.start; start < span.end; ) {
    const [last, next] = [spans.at(-1), pricedFrom(start)];
    if (last && isSamePrice(last, next)) last.end = next.end;
    else spans.push(next);
    start = next.end;
  }
  return spans;
}
