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
const tiers = z
  .array(z.strictObject({ up_to: z.number().positive().max(1e12).nullish(), price: money }))
  .min(1, 'expected at least one tier')
  .max(20)
  .describe('`up_to` counts from zero, not from the tier before. The last tier has none');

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
  billing_month: wholeNumber('a month', 12).optional().describe('A month in which a longer period starts'),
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
        days: z
          .union(
            [z.enum(['weekdays', 'weekends']), z.array(z.enum(WEEKDAYS)).min(1).max(7)],
            'expected weekdays, weekends or a list such as ["mon", "tue"]',
          )
          .optional(),
        from: timeOfDay.optional(),
        to: timeOfDay.optional(),
        season: nameField.optional(),
        price: money,
      }),
    )
    .min(1, 'expected at least one period')
    .max(50)
    .optional()
    .describe('Where several periods hold at once, the first does'),
  holidays: z
    .array(
      z.string().refine((text) => isDate(text) || isDate(`2000-${text}`), 'expected a day such as 12-25 or 2027-03-29'),
    )
    .max(200)
    .optional()
    .describe('Days that count as a Sunday'),
  price_entity: z
    .strictObject({
      entity_id: z
        .string()
        .max(255)
        .regex(/^[a-z0-9_]+\.[a-z0-9_]+$/, 'expected an entity id such as sensor.electricity_price'),
      factor: money.optional(),
      markup: money.optional(),
    })
    .optional()
    .describe("The price is a Home Assistant entity's state times `factor`, plus `markup`"),
  fixed_charges: z
    .array(
      z.strictObject({
        name: nameField.default('Fixed charge'),
        amount: money,
        per: z.enum(['day', 'month', 'year', 'billing_period']).default('billing_period'),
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
      }),
    )
    .max(20)
    .optional(),
  export_price: money.optional().describe('The credit for each unit exported'),
  export_meter: z.string().max(64).optional().describe('The meter whose credit goes on the bill'),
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
