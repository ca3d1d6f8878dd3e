import type { Meter } from '../../../metering/meter.ts';
import {
  type FixedCharge,
  leviesOf,
  roundMoney,
  type Season,
  type Tariff,
  taxFactorOf,
  termsOf,
  tidy,
  unitsBilled,
} from '../../../metering/tariff.ts';
import { seasonAt, slotsOf } from '../../../metering/tariff-schedule.ts';
import { DAY, HOUR, type Span } from '../../../metering/time.ts';
import { convert } from '../../../metering/units.ts';
import { zoneNamed } from '../../../metering/zone.ts';
import type { Costs } from '../../../tariffs/costs.ts';
import type { Sensor } from './sensors.ts';

const [WEDNESDAY, SATURDAY] = [2, 5];
const PERIOD_TYPES = ['offPeak', 'midPeak', 'peak'];

export interface PricingPeriod extends Span {
  type?: string;
  price?: number;
}

/** One version of a tariff in one season, in Neurio's terms: prices for a kWh, before a tax that is a percentage. */
class NeurioTariff {
  /** How many of the tariff's units a kWh is. */
  readonly units: number;
  readonly season: Season | undefined;

  constructor(
    readonly tariff: Tariff,
    meter: Meter,
    instant: number,
  ) {
    this.units = (unitsBilled(tariff, meter.unit) ?? 1) * convert(1, 'kWh', meter.unit);
    this.season = seasonAt(tariff, instant, zoneNamed(meter.timezone)).season;
  }

  priceOf(stated: number | undefined): number | undefined {
    return stated === undefined ? undefined : tidy((stated + leviesOf(this.tariff)) * this.units);
  }

  /** A period that came from Neurio keeps its type. Any other gets one from the rank of its price within the week. */
  typeOf(name: string | undefined, stated: number | undefined): string | undefined {
    if (!this.tariff.time_of_use || stated === undefined) return undefined;
    if (name && PERIOD_TYPES.includes(name)) return name;
    const base = termsOf(this.tariff, this.season).price;
    const prices = [0, 1, 2, 3, 4, 5, 6].flatMap((day) =>
      slotsOf(this.tariff, day, this.season).flatMap(({ period }) => period?.price ?? base ?? []),
    );
    return stated <= Math.min(...prices) ? 'offPeak' : stated >= Math.max(...prices) ? 'peak' : 'midPeak';
  }

  /** From hour to hour. */
  periodsOn(weekday: number): PricingPeriod[] {
    return slotsOf(this.tariff, weekday, this.season).map(({ until, period }, index, slots) => {
      const stated = period?.price ?? termsOf(this.tariff, this.season).price;
      const start = (slots[index - 1]?.until ?? 0) / HOUR;
      return { start, end: until / HOUR, price: this.priceOf(stated), type: this.typeOf(period?.name, stated) };
    });
  }
}

/** The first meter that is billed for what it draws. */
function billedMeterOf(costs: Costs, sensors: readonly Sensor[]): Meter | undefined {
  return sensors
    .flatMap(({ roles }) => ['import', 'consumption'].flatMap((role) => roles.get(role) ?? []))
    .find((meter) => costs.tariffs.inForce(meter).length > 0);
}

/** The fields of a location that describe its tariff; none if it has no tariff. */
export function billingOf(costs: Costs, sensors: readonly Sensor[], now: number): object {
  const meter = billedMeterOf(costs, sensors);
  const tariff = meter && costs.tariffAt(meter, now);
  if (!meter || !tariff) return {};
  const terms = new NeurioTariff(tariff, meter, now);
  const period = costs.billingPeriod(meter, now);
  const [days, months] = [Math.round((period.end - period.start) / DAY), tariff.billing_months ?? 1];
  const times: Record<FixedCharge['per'], number> = { day: days, month: months, year: months / 12, billing_period: 1 };
  const { tiers = [] } = termsOf(tariff, terms.season);
  const limitOf = (index: number): number | undefined => {
    const limit = tiers[index]?.up_to;
    const isDaily = tariff.tiers_per === 'day' || tariff.tiers_per === 'single_day';
    return limit === undefined ? undefined : tidy((limit * (isDaily ? days : 1)) / terms.units);
  };
  const [weekday, weekend] = [terms.periodsOn(WEDNESDAY), terms.periodsOn(SATURDAY)];
  return {
    billingType: tariff.time_of_use ? 'time-of-use' : tiers.length > 0 ? 'tiered' : 'flat',
    energyRate: terms.priceOf(costs.priceAt(meter, now)?.beforeTax),
    billingCycleDay: tariff.billing_day,
    pricingTiers: tiers.map(({ price }, index) => ({
      minConsumption: limitOf(index - 1) ?? 0,
      maxConsumption: limitOf(index),
      price: terms.priceOf(price),
    })),
    fixedCharge: roundMoney(
      (tariff.fixed_charges ?? []).reduce((sum, { amount, per }) => sum + amount * times[per], 0),
      tariff.currency,
    ),
    taxRate: tidy((taxFactorOf(tariff) - 1) * 100),
    timeOfUsePricing: tariff.time_of_use && {
      weekends: JSON.stringify(weekday) === JSON.stringify(weekend) ? 'included' : 'excluded',
      pricingPeriods: weekday,
    },
  };
}

/** The span cut wherever the price changes: by the sensor's own tariff, else by that of its location. */
export function pricingPeriodsIn(costs: Costs, sensors: readonly Sensor[], span: Span): PricingPeriod[] {
  const meter = billedMeterOf(costs, sensors);
  const periods: PricingPeriod[] = [];
  const add = (period: PricingPeriod): void => {
    const last = periods.at(-1);
    if (last && last.type === period.type && last.price === period.price) last.end = period.end;
    else if (period.start < period.end) periods.push(period);
  };
  const priced = meter && span.start < span.end ? costs.schedule(meter, span) : [];
  add({ start: span.start, end: priced[0]?.start ?? span.end });
  for (const { start, end, price, period } of priced) {
    const tariff = meter && costs.tariffAt(meter, start);
    const terms = meter && tariff && new NeurioTariff(tariff, meter, start);
    // With tiers, the price depends on more than the time.
    const isWhole = terms && !termsOf(terms.tariff, terms.season).tiers;
    add({ start, end, type: terms?.typeOf(period, price), price: isWhole ? terms.priceOf(price) : undefined });
  }
  return periods;
}
