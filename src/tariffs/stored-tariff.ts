import { z } from 'zod';
import { storedUnit } from '../ledger/schemas.ts';
import { type Tariff, WEEKDAYS } from '../metering/tariff.ts';

const number = z.number().optional();
const text = z.string().optional();
const texts = z.array(z.string()).optional();
const named = <Shape extends z.ZodRawShape>(shape: Shape) =>
  z.array(z.object({ name: z.string(), ...shape })).optional();
const flag = z.boolean().optional();
const months = z.array(z.number()).optional();
const tiers = z.array(z.object({ up_to: number, up_to_per_kw: number, price: z.number() })).optional();
const days = z.union([z.enum(['weekdays', 'weekends']), z.array(z.enum(WEEKDAYS))]).optional();
const hours = { days, from: text, to: text };
const per = z.enum(['day', 'month', 'year', 'billing_period']);
const priceEntity = z.object({ entity_id: z.string(), factor: number, markup: number }).optional();

/** The form of a stored version. It has none of the API's limits, which a tariff from a cloud need not keep. */
export const storedTariff: z.ZodType<Tariff> = z.object({
  from: z.number().nullable(),
  name: text,
  currency: z.string(),
  unit: storedUnit.optional(),
  conversion_factor: number,
  billing_day: z.number(),
  billing_months: z.literal([1, 2, 3, 4, 6, 12]).optional(),
  billing_month: number,
  billing_dates: texts,
  price: number,
  tiers,
  tiers_per: z.enum(['billing_period', 'day', 'single_day']).optional(),
  seasons: named({ from: z.string(), price: number, tiers }),
  time_of_use: named({ ...hours, season: text, day_type: text, price: z.number(), tiers, export_price: number }),
  holidays: texts,
  price_entity: priceEntity,
  fixed_charges: named({ amount: z.number(), per }),
  taxes: named({ percent: number, per_unit: number, compound: flag, excludes: texts }),
  export_price: number,
  export_meter: text,
  day_type_entity: text,
  day_type_starts: text,
  grid_fees: named({ ...hours, months, price: z.number() }),
  registers: z.array(z.object({ meter: z.string(), name: text, price: number, price_entity: priceEntity })).optional(),
  demand_charges: named({
    minutes: z.literal([15, 30, 60]),
    months,
    windows: z.array(z.object({ ...hours, months })).optional(),
    highest: number,
    minimum_kw: number,
    mean_of_months: number,
    ratchet: z.object({ percent: z.number(), lookback: z.number(), months }).optional(),
    price: number,
    tiers,
    steps: z.array(z.object({ up_to: number, amount: z.number() })).optional(),
    per,
    resets: z.enum(['month', 'billing_period']).optional(),
  }),
  minimum_bill: z.object({ amount: z.number(), per }).optional(),
  net_metering: z
    .object({
      over: z.enum(['quarter_hour', 'hour', 'billing_period', 'year']).optional(),
      true_up_month: number,
      surplus_price: number,
      export_fee: number,
      opening_bank: number,
      until: text,
    })
    .optional(),
  export_credit: z
    .object({
      cap: z.union([z.enum(['energy', 'bill']), z.number()]).optional(),
      carry_over: flag,
      settle_month: number,
      paid_out: flag,
      before_tax: flag,
    })
    .optional(),
  extra_meters: z.array(z.object({ meter: z.string(), price: number })).optional(),
  notes: z.array(z.object({ code: z.string(), field: z.string(), message: z.string() })).optional(),
});
