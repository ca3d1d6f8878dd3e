import { z } from 'zod';
import { storedUnit } from '../ledger/schemas.ts';
import { type Tariff, WEEKDAYS } from '../metering/tariff.ts';

const number = z.number().optional();
const text = z.string().optional();
const texts = z.array(z.string()).optional();
const named = <Shape extends z.ZodRawShape>(shape: Shape) =>
  z.array(z.object({ name: z.string(), ...shape })).optional();
const tiers = z.array(z.object({ up_to: number, price: z.number() })).optional();
const days = z.union([z.enum(['weekdays', 'weekends']), z.array(z.enum(WEEKDAYS))]).optional();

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
  time_of_use: named({ days, from: text, to: text, season: text, price: z.number() }),
  holidays: texts,
  price_entity: z.object({ entity_id: z.string(), factor: number, markup: number }).optional(),
  fixed_charges: named({ amount: z.number(), per: z.enum(['day', 'month', 'year', 'billing_period']) }),
  taxes: named({ percent: number, per_unit: number }),
  export_price: number,
  export_meter: text,
});
