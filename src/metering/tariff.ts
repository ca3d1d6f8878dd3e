import { bisect } from './time.ts';
import { convert, type Unit, unitFacts } from './units.ts';

export const WEEKDAYS = ['mon', 'tue', 'wed', 'thu', 'fri', 'sat', 'sun'] as const;
export type Weekday = (typeof WEEKDAYS)[number];

/** The last has no `up_to`. Beside time-of-use or an entity, its price is added to theirs. */
export interface Tier {
  up_to?: number;
  price: number;
}

/** Lasts until the next season starts. If it has a price or tiers, they replace both of the tariff's. */
export interface Season {
  name: string;
  /** `06-01` */
  from: string;
  price?: number;
  tiers?: Tier[];
}

/** Where several hold at once, the first does. */
export interface TimeOfUse {
  name: string;
  /** Every day by default. */
  days?: 'weekdays' | 'weekends' | Weekday[];
  /** `16:00`. Without `from` and `to`, the whole day; with `to` before `from`, the evening and the early morning. */
  from?: string;
  to?: string;
  season?: string;
  price: number;
}

export interface PriceEntity {
  entity_id: string;
  factor?: number;
  markup?: number;
}

export interface FixedCharge {
  name: string;
  amount: number;
  per: 'day' | 'month' | 'year' | 'billing_period';
}

export interface Tax {
  name: string;
  /** Of everything else, levies included. */
  percent?: number;
  /** A levy on each unit used. */
  per_unit?: number;
}

export interface BillingCycle {
  billing_day: number;
  /** How many months a period lasts, and a month (1 to 12) in which one starts. */
  billing_months?: 1 | 2 | 3 | 4 | 6 | 12;
  billing_month?: number;
  /** Days on which a period really started, each in place of the nearest regular one. */
  billing_dates?: string[];
}

/** Stored and served in this form; docs/tariffs.md explains each field. Prices are before tax, for each `unit`. */
export interface Tariff extends BillingCycle {
  /** The instant from which it holds; null for the whole past. */
  from: number | null;
  name?: string;
  currency: string;
  /** The meter's own by default. */
  unit?: Unit;
  /** How many of `unit` one of the meter's units is billed as, such as 11.2 kWh for a m³ of gas. */
  conversion_factor?: number;
  price?: number;
  tiers?: Tier[];
  /** What `up_to` counts over. `day` is an allowance for each day that the whole period shares. */
  tiers_per?: 'billing_period' | 'day' | 'single_day';
  seasons?: Season[];
  time_of_use?: TimeOfUse[];
  /** `12-25` or `2027-03-29`: days that count as a Sunday. */
  holidays?: string[];
  price_entity?: PriceEntity;
  fixed_charges?: FixedCharge[];
  taxes?: Tax[];
  export_price?: number;
  export_meter?: string;
}

/** The place of the version in force at an instant, among versions in order of time; -1 before the first. */
export function versionIndexAt(versions: readonly Tariff[], instant: number): number {
  return bisect(versions.length, (index) => (versions[index].from ?? -Infinity) > instant) - 1;
}

export function hasTiers({ tiers, seasons = [] }: Tariff): boolean {
  return tiers !== undefined || seasons.some((season) => season.tiers);
}

export function termsOf(tariff: Tariff, season: Season | undefined): Pick<Season, 'price' | 'tiers'> {
  return season && (season.price !== undefined || season.tiers) ? season : tariff;
}

/** How many of the tariff's units one of the meter's is; undefined if the two cannot be compared. */
export function unitsBilled(tariff: Tariff, meterUnit: Unit): number | undefined {
  const { unit = meterUnit, conversion_factor } = tariff;
  if (conversion_factor !== undefined) return conversion_factor;
  return unitFacts(unit).dimension === unitFacts(meterUnit).dimension ? convert(1, meterUnit, unit) : undefined;
}

export function leviesOf({ taxes = [] }: Tariff): number {
  return taxes.reduce((sum, tax) => sum + (tax.per_unit ?? 0), 0);
}

export function taxFactorOf({ taxes = [] }: Tariff): number {
  return 1 + taxes.reduce((sum, tax) => sum + (tax.percent ?? 0), 0) / 100;
}

const decimalsByCurrency = new Map<string, number>();

/** Rounds to the currency's smallest coin, halves away from zero, as a bill does. */
export function roundMoney(money: number, currency: string): number {
  let decimals = decimalsByCurrency.get(currency);
  if (decimals === undefined) {
    const format = new Intl.NumberFormat('en', { style: 'currency', currency });
    decimals = format.resolvedOptions().maximumFractionDigits ?? 2;
    decimalsByCurrency.set(currency, decimals);
  }
  // 1.005 is stored as 1.00499…, and must still round up.
  const coins = Math.round(Number((Math.abs(money) * 10 ** decimals).toPrecision(12)));
  return (Math.sign(money) * coins) / 10 ** decimals || 0;
}

/** A computed price, cost or quantity without the noise of binary fractions. */
export function tidy(number: number): number {
  return Math.round(number * 1e10) / 1e10 || 0;
}
