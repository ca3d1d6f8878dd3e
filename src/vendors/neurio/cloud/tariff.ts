import { isDeepStrictEqual } from 'node:util';
import { z } from 'zod';
import type { Ledger } from '../../../ledger/ledger.ts';
import type { MeterSettings } from '../../../ledger/settings.ts';
import { bucketAt } from '../../../metering/calendar.ts';
import type { Meter } from '../../../metering/meter.ts';
import type { Tariff, Tier, TimeOfUse } from '../../../metering/tariff.ts';
import { zoneNamed } from '../../../metering/zone.ts';
import type { Costs } from '../../../tariffs/costs.ts';
import { storedTariff } from '../../../tariffs/stored-tariff.ts';
import type { CloudLocation } from './wire.ts';

export type Terms = Omit<Tariff, 'from'>;

/**
 * Neurio's documentation shows prices of both 0.012 and 20. In these currencies a price like 20 may or may not be in
 * cents.
 */
const WITH_CENTS = ['USD', 'CAD', 'AUD', 'NZD', 'EUR', 'GBP'];
const HIGHEST_PRICE = 3;

/** A location's tariff; undefined if it has none, or the reason why it cannot be trusted. */
export function termsAt(location: CloudLocation, currency: string): Terms | string | undefined {
  const { billingType = '', billingCycleDay = 1, fixedCharge, taxRate } = location;
  const prices = /time|^tou$/i.test(billingType)
    ? periodsAt(location)
    : /tier/i.test(billingType)
      ? tiersAt(location)
      : location.energyRate
        ? { price: location.energyRate }
        : undefined;
  if (typeof prices !== 'object') return prices;
  const { price = 0, tiers = [], time_of_use = [] }: Partial<Terms> = prices;
  const all = [price, ...[...tiers, ...time_of_use].map((each) => each.price)];
  if (all.some((each) => each < 0 || (each > HIGHEST_PRICE && WITH_CENTS.includes(currency))))
    return `one of its prices is not believable in ${currency} a kWh`;
  if (!Number.isInteger(billingCycleDay) || billingCycleDay < 1 || billingCycleDay > 31)
    return 'its billing day is no day of a month';
  return {
    name: 'From Neurio',
    currency,
    unit: 'kWh',
    billing_day: billingCycleDay,
    ...prices,
    ...(fixedCharge ? { fixed_charges: [{ name: 'Fixed charge', amount: fixedCharge, per: 'billing_period' }] } : {}),
    ...(taxRate ? { taxes: [{ name: 'Tax', percent: taxRate }] } : {}),
  };
}

function tiersAt({ pricingTiers = [] }: CloudLocation): { tiers: Tier[] } | string {
  const sorted = pricingTiers.toSorted((a, b) => a.minConsumption - b.minConsumption);
  const limits = sorted.slice(0, -1).map((tier, index) => tier.maxConsumption ?? sorted[index + 1].minConsumption);
  if (sorted.length === 0 || limits.some((limit, index) => limit <= (limits[index - 1] ?? 0)))
    return 'its tiers are missing or do not rise';
  return {
    tiers: sorted.map(({ price }, index) => (index < limits.length ? { up_to: limits[index], price } : { price })),
  };
}

function periodsAt({
  timeOfUsePricing,
  energyRate,
}: CloudLocation): { price: number; time_of_use: TimeOfUse[] } | string {
  const periods = timeOfUsePricing?.pricingPeriods.filter(({ start, end }) => start !== end) ?? [];
  if (periods.length === 0 || periods.some(({ start, end }) => start < 0 || start >= 24 || end < 0 || end > 24))
    return 'its time-of-use periods are missing or are not hours of a day';
  const clock = (hours: number): string => {
    const minutes = Math.round(hours * 60);
    return [Math.floor(minutes / 60), minutes % 60].map((part) => String(part).padStart(2, '0')).join(':');
  };
  const days = timeOfUsePricing?.weekends === 'excluded' ? { days: 'weekdays' as const } : {};
  return {
    // For weekends that are excluded, and for hours that no period names.
    price:
      periods.find(({ type }) => type === 'offPeak')?.price ??
      (energyRate || Math.min(...periods.map(({ price }) => price))),
    time_of_use: periods.map(({ start, end, price, type }) => ({
      name: type || `From ${clock(start)}`,
      ...days,
      from: clock(start),
      to: clock(end),
      price,
    })),
  };
}

/** Keeps a sensor's tariff in step with the cloud's, until the owner sets, changes or removes one. */
export class CloudTariff {
  /** The versions as the cloud left them. Any difference is the owner's doing. */
  private readonly settings: MeterSettings<readonly Tariff[]>;

  constructor(
    private readonly ledger: Ledger,
    private readonly costs: Costs,
    /** The grid import, or without one the consumption. */
    private readonly billed: Meter,
    private readonly consumption: Meter,
  ) {
    this.settings = ledger.meterSettings<readonly Tariff[]>('neurio/tariffs', z.array(storedTariff));
  }

  /**
   * Whether the owner has set the tariff. One on the consumption meter counts too, since adding a second would show the
   * home's cost twice.
   */
  get isOwners(): boolean {
    return [this.billed, this.consumption].some(
      (meter) => JSON.stringify(this.costs.tariffs.own(meter)) !== JSON.stringify(this.versionsOf(meter)),
    );
  }

  follow(terms: Terms, now: number): void {
    if (this.isOwners) return;
    const { billed, consumption } = this;
    const earlier = this.versionsOf(billed).length > 0 ? this.versionsOf(billed) : this.versionsOf(consumption);
    // We guessed the currency, so a better guess also applies to earlier versions.
    const versions = earlier.map((version) => ({ ...version, currency: terms.currency }));
    const last = versions.at(-1);
    // The cloud does not say when a price changed, so the first holds for the whole past and a new one from today.
    const from = last ? bucketAt(now, 'day', zoneNamed(billed.timezone)).start : null;
    const isNews = !last || !isDeepStrictEqual(last, { ...terms, from: last.from });
    this.ledger.transaction(() => {
      if (consumption.key !== billed.key) this.set(consumption, []);
      this.set(billed, isNews ? [...versions.filter((kept) => kept.from !== from), { ...terms, from }] : versions);
    });
  }

  private versionsOf(meter: Meter): readonly Tariff[] {
    return this.settings.get(meter) ?? [];
  }

  private set(meter: Meter, versions: readonly Tariff[]): void {
    const { tariffs } = this.costs;
    const before = this.versionsOf(meter);
    if (isDeepStrictEqual(versions, before)) return;
    if (versions[0]?.currency !== before[0]?.currency) tariffs.remove(meter);
    for (const version of versions) tariffs.put(meter, version);
    this.settings.set(meter, tariffs.own(meter));
  }
}
