import { z } from 'zod';
import type { Meter } from '../metering/meter.ts';
import { type Tariff, WEEKDAYS } from '../metering/tariff.ts';
import { EARLIEST } from '../metering/time.ts';
import { formatInstant, parseDateTime, parseInstant } from '../metering/timestamps.ts';
import { type Zone, zoneNamed } from '../metering/zone.ts';
import { nameField, unitField } from '../server/fields.ts';

const LATEST = Date.UTC(2200, 0, 1);

export function isDate(text: string): boolean {
  return /^2[01]\d\d-\d\d-\d\d$/.test(text) && parseDateTime(`${text}T00:00`) !== undefined;
}

function isStart(text: string): boolean {
  const instant = parseInstant(text) ?? Number.NaN;
  return isDate(text) || (instant >= EARLIEST && instant < LATEST);
}

export const startField = z
  .string()
  .refine(isStart, 'expected a date such as 2026-03-01, or an ISO 8601 time with an offset, from 2000 on');

export function instantOfStart(text: string, zone: Zone): number {
  return parseInstant(text) ?? zone.firstInstantAt(Date.parse(text));
}

const money = z.number().min(-1e9).max(1e9);
const price = z.number().min(0, 'expected a price of 0 or more').max(1e9);
const wholeNumber = (what: string, last: number): z.ZodNumber => {
  const expected = `expected ${what} from 1 to ${last}`;
  return z.number(expected).int(expected).min(1, expected).max(last, expected);
};
const timeOfDay = z.string().regex(/^([01]\d|2[0-3]):[0-5]\d$|^24:00$/, 'expected a time of day such as 07:00');
const limit = z.number().positive().max(1e12).nullish();
const tiers = z
  .array(z.strictObject({ up_to: limit, up_to_per_kw: limit.describe('For each kW of billed demand'), price: money }))
  .min(1, 'expected at least one tier')
  .max(20)
  .describe('`up_to` counts from zero, not from the tier before. The last tier has none');
const month = wholeNumber('a month', 12);
const months = z.array(month).min(1, 'expected at least one month').max(12).optional();
const per = z.enum(['day', 'month', 'year', 'billing_period']).default('billing_period');
const meterId = z.string().max(64);
const entityId = z
  .string()
  .max(255)
  .regex(/^[a-z0-9_]+\.[a-z0-9_]+$/, 'expected an entity id such as sensor.electricity_price');
const priceEntity = z.strictObject({ entity_id: entityId, factor: money.optional(), markup: money.optional() });
const hours = {
  days: z
    .union(
      [z.enum(['weekdays', 'weekends']), z.array(z.enum(WEEKDAYS)).min(1).max(7)],
      'expected weekdays, weekends or a list such as ["mon", "tue"]',
    )
    .optional(),
  from: timeOfDay.optional(),
  to: timeOfDay.optional(),
};

const demandCharge = z.strictObject({
  name: nameField.default('Demand charge'),
  minutes: z
    .literal([15, 30, 60], 'expected 15, 30 or 60')
    .default(15)
    .describe('The interval whose mean power counts'),
  months: months.describe('The months in which it is charged'),
  windows: z
    .array(z.strictObject({ ...hours, months }))
    .min(1)
    .max(200)
    .optional()
    .describe('Only intervals that start in one of these count'),
  highest: wholeNumber('a number', 31).optional().describe('The mean of so many peaks, each on another day'),
  minimum_kw: z.number().min(0).max(1e9).optional(),
  mean_of_months: wholeNumber('a number of months', 36).optional().describe('Bills the mean of so many peaks'),
  ratchet: z
    .strictObject({
      percent: z.number().positive().max(100),
      lookback: wholeNumber('a number', 60).default(11),
      months,
    })
    .optional()
    .describe('Bills at least `percent` of the highest of the `lookback` peaks before, or of those in `months`'),
  price: money.optional().describe('For each kW'),
  tiers: z
    .array(z.strictObject({ up_to: limit, price: money }))
    .min(1)
    .max(20)
    .optional(),
  steps: z
    .array(z.strictObject({ up_to: limit, amount: money }))
    .min(1)
    .max(30)
    .optional()
    .describe('The first whose `up_to` lies above the demand gives the whole amount'),
  per,
  resets: z.enum(['month', 'billing_period']).optional().describe('When the peak starts anew'),
});

const netMetering = z.strictObject({
  over: z
    .enum(['quarter_hour', 'hour', 'billing_period', 'year'])
    .optional()
    .describe(
      '`billing_period`, the default, banks a surplus for later periods. `year` also takes it off earlier ones',
    ),
  true_up_month: month.optional().describe('The month whose bill pays out the bank. 12 by default'),
  surplus_price: money.optional().describe('For each unit left in the bank then. 0 by default'),
  export_fee: money.optional().describe('Charged for each unit exported'),
  opening_bank: z.number().min(0).max(1e12).optional().describe('What the bank held at the first reading'),
  until: z.string().refine(isDate, 'expected a date such as 2027-01-01').optional().describe('The day netting ends'),
});

const exportCredit = z.strictObject({
  cap: z
    .union([z.enum(['energy', 'bill']), z.number().min(0).max(1e9)], 'expected energy, bill or an amount')
    .optional()
    .describe('The most that one bill takes'),
  carry_over: z.boolean().optional().describe('What is over the cap, by default the bill, goes to later bills'),
  settle_month: month.optional().describe('The month whose bill ends the carried credit'),
  paid_out: z.boolean().optional().describe('It is paid then. Otherwise it expires'),
  before_tax: z.boolean().optional().describe('The credit lowers what taxes are a percentage of'),
});

const terms = {
  name: nameField.optional(),
  currency: z
    .string('expected a code of three letters such as EUR')
    .regex(/^[A-Za-z]{3}$/, 'expected a code of three letters such as EUR'),
  unit: unitField.optional().describe("What prices are for and tiers count. The meter's own by default"),
  conversion_factor: z
    .number()
    .min(1e-9)
    .max(1e9)
    .optional()
    .describe("How many of `unit` one of the meter's units is billed as, such as kWh for a m³ of gas"),
  billing_day: wholeNumber('a day of the month', 31).optional().describe('In a shorter month, its last day'),
  billing_months: z.literal([1, 2, 3, 4, 6, 12]).optional().describe('How long a period lasts'),
  billing_month: month.optional().describe('A month in which a longer period starts'),
  billing_dates: z
    .array(z.string().refine(isDate, 'expected a date such as 2026-03-05'))
    .max(360)
    .optional()
    .describe('Days on which a period really started, each in place of the nearest regular one'),
  price: price.optional().describe('For each unit, before tax, wherever nothing else sets the price'),
  tiers: tiers.optional(),
  tiers_per: z
    .enum(['billing_period', 'day', 'single_day'])
    .optional()
    .describe('`day`: `up_to` times the days of the period. `single_day`: the count starts again each midnight'),
  seasons: z
    .array(
      z.strictObject({
        name: nameField,
        from: z.string().refine((text) => isDate(`2001-${text}`), 'expected a month and day such as 06-01'),
        price: price.optional(),
        tiers: tiers.optional(),
      }),
    )
    .min(2, 'expected at least two seasons, since each lasts until the next')
    .max(12)
    .optional(),
  time_of_use: z
    .array(
      z.strictObject({
        name: nameField,
        ...hours,
        season: nameField.optional(),
        day_type: nameField.optional().describe('A state of `day_type_entity`'),
        price: money,
        tiers: tiers.optional().describe("Added to `price`, in place of the tariff's tiers"),
        export_price: money.optional(),
      }),
    )
    .min(1, 'expected at least one period')
    .max(600)
    .optional()
    .describe('Where several periods hold at once, the first does'),
  holidays: z
    .array(
      z.string().refine((text) => isDate(text) || isDate(`2000-${text}`), 'expected a day such as 12-25 or 2027-03-29'),
    )
    .max(200)
    .optional()
    .describe('Days that count as a Sunday'),
  price_entity: priceEntity
    .optional()
    .describe("The price is a Home Assistant entity's state times `factor`, plus `markup`"),
  fixed_charges: z
    .array(
      z.strictObject({
        name: nameField.default('Fixed charge'),
        amount: money,
        per,
      }),
    )
    .max(20)
    .optional(),
  taxes: z
    .array(
      z.strictObject({
        name: nameField.default('Tax'),
        percent: z.number().min(-100).max(1000).optional(),
        per_unit: money.optional(),
        compound: z.boolean().optional().describe('Also a percentage of the percentage taxes before it'),
        excludes: z.array(nameField).max(40).optional().describe('Names of the charges, fees and taxes it leaves out'),
      }),
    )
    .max(20)
    .optional(),
  export_price: money.optional().describe('The credit for each unit exported'),
  export_meter: meterId.optional().describe('The meter whose credit goes on the bill'),
  day_type_entity: entityId.optional().describe("A Home Assistant entity whose state is the day's type"),
  day_type_starts: timeOfDay.optional().describe('When a type of day begins, if the entity switches at another time'),
  grid_fees: z
    .array(z.strictObject({ name: nameField.default('Grid fee'), ...hours, months, price: money }))
    .min(1)
    .max(50)
    .optional()
    .describe('Added to the price. Where several hold at once, the first does'),
  registers: z
    .array(
      z.strictObject({
        meter: meterId,
        name: nameField.optional(),
        price: price.optional(),
        price_entity: priceEntity.optional(),
      }),
    )
    .min(1)
    .max(12)
    .optional()
    .describe("Meters that each count a part of this one's usage, at a price of their own"),
  demand_charges: z.array(demandCharge).min(1).max(40).optional(),
  minimum_bill: z.strictObject({ amount: price, per }).optional().describe('Before tax'),
  net_metering: netMetering.optional(),
  export_credit: exportCredit.optional(),
  extra_meters: z
    .array(z.strictObject({ meter: meterId, price: price.optional() }))
    .min(1)
    .max(8)
    .optional()
    .describe('Other meters on the same bill. `price` holds for one that has no tariff of its own'),
  notes: z
    .array(z.strictObject({ code: z.string().max(40), field: z.string().max(100), message: z.string().max(1000) }))
    .max(60)
    .optional()
    .describe('What a loaded rate has that this tariff leaves out or assumes'),
};

export const tariffBody = z
  .strictObject({
    from: startField
      .nullish()
      .describe("Null for the whole past. Left out: the whole past for a meter's first tariff, else from now"),
    ...terms,
  })
  .meta({ id: 'Tariff' });

export const tariffDraft = tariffBody
  .extend({
    currency: terms.currency.optional().describe("By default that of the other versions, else Home Assistant's"),
    urdb: z
      .record(z.string(), z.unknown(), 'expected one rate record of OpenEI, as an object')
      .optional()
      .describe("A record of OpenEI's Utility Rate Database. The other fields add to it"),
  })
  .meta({ id: 'TariffDraft' });

export type TariffBody = z.output<typeof tariffBody>;
export type TariffDraft = z.output<typeof tariffDraft>;

/** A tariff version in the form that PUT accepts. It has no unit until the meter's first readings have settled one. */
export function describeTariff(tariff: Tariff, meter: Meter): TariffBody {
  return {
    ...tariff,
    from: tariff.from === null ? null : formatInstant(tariff.from, zoneNamed(meter.timezone)),
    unit: tariff.unit ?? (meter.unitIsSettled ? meter.unit : undefined),
  };
}
