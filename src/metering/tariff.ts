import { bisect, HOUR, QUARTER_HOUR } from './time.ts';
import { convert, type Unit, unitFacts } from './units.ts';
import type { Zone } from './zone.ts';

export const WEEKDAYS = ['mon', 'tue', 'wed', 'thu', 'fri', 'sat', 'sun'] as const;
export type Weekday = (typeof WEEKDAYS)[number];

/** The last has no `up_to`. Beside time-of-use or an entity, its price is added to theirs. */
export interface Tier {
  up_to?: number;
  /** A limit for each kW of billed demand. With `up_to` too, the lower one holds. */
  up_to_per_kw?: number;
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

/** Times that come round again. A field that is left out does not narrow it. */
export interface TimeWindow {
  days?: 'weekdays' | 'weekends' | Weekday[];
  /** `16:00`. Without `from` and `to`, the whole day; with `to` before `from`, the evening and the early morning. */
  from?: string;
  to?: string;
  /** 1 to 12. */
  months?: number[];
  season?: string;
  /** A state of the tariff's `day_type_entity`, in any case. */
  day_type?: string;
}

/** Where several hold at once, the first does. */
export interface TimeOfUse extends Omit<TimeWindow, 'months'> {
  name: string;
  price: number;
  /** In place of the season's or the tariff's. They count the usage of all periods. */
  tiers?: Tier[];
  export_price?: number;
}

/** A price on top of the energy's, with lines of its own. Where several hold at once, the first does. */
export interface GridFee extends Omit<TimeWindow, 'season' | 'day_type'> {
  name: string;
  price: number;
}

/** A meter that counts a part of this one's usage, such as the night's, at a price of its own. */
export interface Register {
  meter: string;
  name?: string;
  price?: number;
  price_entity?: PriceEntity;
}

/** Another meter on the same bill. `price` holds while it has no tariff of its own. */
export interface ExtraMeter {
  meter: string;
  price?: number;
}

/** A charge for power. It has one of `price`, `tiers` and `steps`. */
export interface DemandCharge {
  name: string;
  /** Demand is the mean power over each fixed interval of this length. */
  minutes: 15 | 30 | 60;
  /** The months in which it is charged. */
  months?: number[];
  /** Only intervals that start in one of these count. */
  windows?: Omit<TimeWindow, 'season' | 'day_type'>[];
  /** The peak is the mean of this many of the highest intervals, each on another day. */
  highest?: number;
  minimum_kw?: number;
  /** Bills the mean of this many peaks: the present one and those before it. */
  mean_of_months?: number;
  /** Bills at least a share of the highest of so many earlier peaks, or of those among them in certain months. */
  ratchet?: { percent: number; lookback: number; months?: number[] };
  /** For each kW. */
  price?: number;
  tiers?: { up_to?: number; price: number }[];
  /** The first whose limit lies above the demand gives the whole amount. */
  steps?: { up_to?: number; amount: number }[];
  per: FixedCharge['per'];
  /** When the peak starts anew. By default each month for a price per month or year, else each billing period. */
  resets?: 'month' | 'billing_period';
}

/** Export is taken off import before either is priced. */
export interface NetMetering {
  /** `billing_period` (the default) banks a surplus for later periods; `year` also takes it off earlier ones. */
  over?: 'quarter_hour' | 'hour' | 'billing_period' | 'year';
  /** The bank is paid out with the period that holds the first of this month. December by default. */
  true_up_month?: number;
  surplus_price?: number;
  /** Charged for each unit exported, netted or not. */
  export_fee?: number;
  /** What the bank held when the readings, or net metering, began. */
  opening_bank?: number;
  /** `2027-01-01`: from this day on nothing is netted, and `export_price` holds. */
  until?: string;
}

/** What becomes of the money that export earns. */
export interface ExportCredit {
  /** The most that one bill takes: the cost of its energy, all of the bill above its minimum, or an amount. */
  cap?: 'energy' | 'bill' | number;
  /** What is over the cap (by default the bill) goes to later bills. */
  carry_over?: boolean;
  /** Carried credit ends with the period that holds the first of this month. It expires unless `paid_out`. */
  settle_month?: number;
  paid_out?: boolean;
  /** The credit lowers what taxes are a percentage of. */
  before_tax?: boolean;
}

/** Something in a loaded rate that the tariff leaves out or assumes. */
export interface TariffNote {
  code: string;
  /** The record's field. */
  field: string;
  message: string;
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
  /** The percentage is also of the percentage taxes before it. */
  compound?: boolean;
  /** The names of the charges, fees and taxes that the percentage leaves out. */
  excludes?: string[];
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
  day_type_entity?: string;
  /** `06:00`: a change of the entity's state counts from the nearest such time. */
  day_type_starts?: string;
  grid_fees?: GridFee[];
  registers?: Register[];
  demand_charges?: DemandCharge[];
  /** Before tax. */
  minimum_bill?: Pick<FixedCharge, 'amount' | 'per'>;
  net_metering?: NetMetering;
  export_credit?: ExportCredit;
  extra_meters?: ExtraMeter[];
  notes?: TariffNote[];
}

/** The place of the version in force at an instant, among versions in order of time; -1 before the first. */
export function versionIndexAt(versions: readonly Tariff[], instant: number): number {
  return bisect(versions.length, (index) => (versions[index].from ?? -Infinity) > instant) - 1;
}

function allTiers({ tiers = [], seasons = [], time_of_use = [] }: Tariff): Tier[] {
  return tiers.concat(...[...seasons, ...time_of_use].map((part) => part.tiers ?? []));
}

export function hasTiers(tariff: Tariff): boolean {
  return allTiers(tariff).length > 0;
}

export function hasTiersPerKw(tariff: Tariff): boolean {
  return allTiers(tariff).some((tier) => tier.up_to_per_kw !== undefined);
}

/** The length of the intervals within which export is netted, if it is netted that way. */
export function nettingInterval({ net_metering }: Tariff): number | undefined {
  return net_metering?.over === 'hour' ? HOUR : net_metering?.over === 'quarter_hour' ? QUARTER_HOUR : undefined;
}

/** Whether export is netted over the billing period or the year, with a bank for the surplus. */
export function hasBank(tariff: Tariff | undefined): boolean {
  return tariff?.net_metering !== undefined && nettingInterval(tariff) === undefined;
}

/** Whether an hour's cost depends on more of its billing period than a count for tiers. */
export function hasPeriodTerms(tariff: Tariff): boolean {
  return hasBank(tariff) || (tariff.demand_charges ?? tariff.minimum_bill ?? tariff.export_credit) !== undefined;
}

/** The tariff without all that is not a price of usage. */
export function forUsageAlone(tariff: Tariff): Tariff {
  const { fixed_charges, minimum_bill, net_metering, export_credit, demand_charges, ...rest } = tariff;
  const free = demand_charges?.map(({ tiers, steps, ...charge }) => ({ ...charge, price: 0 }));
  return { ...rest, demand_charges: hasTiersPerKw(tariff) ? free : undefined };
}

/** The versions, with one more wherever net metering ends by its own date. */
export function withNettingEnds(versions: readonly Tariff[], zone: Zone): readonly Tariff[] {
  if (versions.every((tariff) => !tariff.net_metering?.until)) return versions;
  return versions.flatMap((tariff, index) => {
    const until = tariff.net_metering?.until;
    const end = until ? zone.firstInstantAt(Date.parse(until)) : Infinity;
    if (end >= (versions[index + 1]?.from ?? Infinity)) return [tariff];
    const after = { ...tariff, net_metering: undefined };
    return end <= (tariff.from ?? -Infinity) ? [after] : [tariff, { ...after, from: end }];
  });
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

/** What the percentage taxes multiply a charge by: one with this name, or else usage. */
export function taxFactorOf({ taxes = [] }: Tariff, name = ''): number {
  const shares: { name: string; share: number }[] = [];
  for (const tax of taxes) {
    if (tax.percent === undefined) continue;
    const taxed = [{ name, share: 1 }, ...(tax.compound ? shares : [])].filter(
      (part) => !tax.excludes?.includes(part.name),
    );
    shares.push({ name: tax.name, share: (taxed.reduce((sum, { share }) => sum + share, 0) * tax.percent) / 100 });
  }
  return shares.reduce((sum, { share }) => sum + share, 1);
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
