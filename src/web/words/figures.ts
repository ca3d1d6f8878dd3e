import { DAY, HOUR, MINUTE } from '../../metering/time.ts';
import { convert, isUnit, type Unit } from '../../metering/units.ts';
import { home } from '../data/home.ts';
import { locale } from './words.ts';

/** Stands for what is not known. */
export const UNKNOWN = '–';

const formats = new Map<string, Intl.NumberFormat>();

export function number(value: number, options: Intl.NumberFormatOptions = digitsFor(value)): string {
  const key = locale() + JSON.stringify(options);
  const format = formats.get(key) ?? new Intl.NumberFormat(locale(), options);
  formats.set(key, format);
  return format.format(value || 0);
}

/** At least three significant digits, so that a small amount never shows as zero. */
function digitsFor(value: number): Intl.NumberFormatOptions {
  const size = Math.abs(value);
  if (size < 1) return { maximumSignificantDigits: size < 0.1 ? 2 : 3 };
  return { maximumFractionDigits: size < 100 ? 2 : size < 1000 ? 1 : 0 };
}

const SYSTEMS: Record<'metric' | 'us_customary', Partial<Record<Unit, Unit>>> = {
  metric: { gal: 'L', 'ft³': 'm³', 'gal/min': 'L/min', 'ft³/min': 'm³/h', lb: 'kg', mi: 'km', '°F': '°C' },
  us_customary: { L: 'gal', 'm³': 'ft³', 'L/min': 'gal/min', 'm³/h': 'ft³/min', kg: 'lb', km: 'mi', '°C': '°F' },
};

export function ownersUnit(unit: Unit): Unit {
  const system = home().unit_system;
  return (system && SYSTEMS[system][unit]) ?? unit;
}

/** In the unit given, as on a bill or in a rule. */
export function stated(value: number | null | undefined, unit: string): string {
  if (value === null || value === undefined) return UNKNOWN;
  if (unit === 'min') return duration(value * MINUTE);
  if (!isUnit(unit) && /^[A-Z]{3}$/.test(unit)) return money(value, unit);
  return unit === 'count' ? number(value) : `${number(value)}\u00a0${unit}`;
}

/** In the owner's units. */
export function quantity(value: number | null | undefined, unit: Unit): string {
  if (value === null || value === undefined) return UNKNOWN;
  if (unit === 'W') return Math.abs(value) < 999.5 ? stated(Math.round(value), 'W') : stated(value / 1000, 'kW');
  return stated(convert(value, unit, ownersUnit(unit)), ownersUnit(unit));
}

export function money(value: number | null | undefined, currency: string | null | undefined): string {
  if (value === null || value === undefined || !currency) return UNKNOWN;
  return number(value, { style: 'currency', currency, signDisplay: 'negative' });
}

export function unitPrice(value: number | null | undefined, currency: string, unit: string): string {
  if (value === null || value === undefined) return UNKNOWN;
  return `${number(value, { style: 'currency', currency, maximumFractionDigits: 6 })}/${unit}`;
}

export function percent(share: number | null): string {
  return share === null ? UNKNOWN : number(share, { style: 'percent' });
}

export function duration(length: number): string {
  const [unit, size] = length < 2 * HOUR ? ['minute', MINUTE] : length < 2 * DAY ? ['hour', HOUR] : ['day', DAY];
  return number(length / size, { style: 'unit', unit, maximumFractionDigits: 1 }).replace(' ', '\u00a0');
}

/** Null if none is known: a gap is not a zero. */
export function sum(values: readonly (number | null | undefined)[]): number | null {
  return values.reduce<number | null>(
    (total, value) => (typeof value === 'number' ? (total ?? 0) + value : total),
    null,
  );
}
