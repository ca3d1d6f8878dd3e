import { z } from 'zod';
import { parseInstant } from '../../metering/timestamps.ts';
import type { Unit } from '../../metering/units.ts';
import { numberIn, numeral } from '../../runtime/validation.ts';

/** UtilityAPI's names for units, in lower case. */
const UNITS = new Map<string, Unit>([
  ['kwh', 'kWh'],
  ['wh', 'Wh'],
  ['mwh', 'MWh'],
  ['therms', 'therm'],
  ['therm', 'therm'],
  ['ccf', 'CCF'],
  ['hcf', 'CCF'],
  ['mcf', 'MCF'],
  ['cf', 'ft³'],
  ['m3', 'm³'],
  ['gal', 'gal'],
  ['gallons', 'gal'],
]);

export function unitNamed(name: string | null | undefined): Unit | undefined {
  return UNITS.get(name?.toLowerCase() ?? '');
}

export function nameOfUnit(unit: Unit): string {
  return [...UNITS].find(([, known]) => known === unit)?.[0] ?? unit;
}

const uid = z.union([z.string(), z.number().transform(String)]);
/** A field is missing while it is being collected, and null where the utility has none. */
const maybe = <Schema extends z.ZodType>(schema: Schema): z.ZodType<z.output<Schema> | undefined> =>
  schema
    .nullish()
    .catch(undefined)
    .transform((value) => value ?? undefined);
const text = maybe(uid);
const amount = maybe(numeral);
/** NaN if something else stands in the place of a number, so that the owner can be told. */
const usage = maybe(z.unknown().transform((value) => numberIn(value) ?? Number.NaN));
const time = maybe(z.string().transform(parseInstant));
const coverage = maybe(z.array(z.tuple([time, time])));
const next = z.string().nullish();
const isIncomplete = maybe(z.boolean());

const counts = { bill_count: amount, interval_count: amount, interval_coverage: coverage };

const lineItems = maybe(
  z.array(z.object({ name: text, start: time, end: time, cost: amount, rate: amount, volume: amount, unit: text })),
);
export type LineItems = z.output<typeof lineItems>;

export const v2Meters = z.object({
  meters: z.array(
    z.object({
      uid,
      utility: text,
      is_archived: maybe(z.boolean()),
      status: text,
      status_message: text,
      status_ts: text,
      ...counts,
      base: maybe(
        z.object({
          service_identifier: text,
          service_tariff: text,
          service_class: text,
          service_address: text,
          meter_numbers: maybe(z.array(uid)),
          billing_contact: text,
          billing_address: text,
          billing_account: text,
        }),
      ),
    }),
  ),
  next,
});

const reading = z.object({
  start: time,
  end: time,
  kwh: usage,
  datapoints: maybe(z.array(z.object({ type: text, unit: text, value: usage, meter_number: text }))),
});
export type WireReading = z.output<typeof reading>;

export const v2Intervals = z.object({
  intervals: z.array(z.object({ meter_uid: text, readings: z.array(reading).nullish() })),
  next,
  is_incomplete: isIncomplete,
});

export const v2Bills = z.object({
  bills: z.array(
    z.object({
      meter_uid: text,
      base: maybe(
        z.object({
          service_tariff: text,
          bill_start_date: time,
          bill_end_date: time,
          bill_statement_date: time,
          bill_total_cost: amount,
          bill_total_kwh: amount,
          bill_total_volume: amount,
          bill_total_unit: text,
        }),
      ),
      line_items: lineItems,
      suppliers: maybe(
        z.array(z.object({ supplier_name: text, supplier_total_cost: amount, supplier_line_items: lineItems })),
      ),
    }),
  ),
  next,
  is_incomplete: isIncomplete,
});

export const v1Services = z.array(
  z.object({
    uid,
    utility: text,
    latest: maybe(z.object({ type: text, message: text, timestamp: text })),
    ...counts,
    utility_service_id: text,
    utility_tariff_name: text,
    utility_service_address: text,
    utility_meter_number: text,
    utility_billing_contact: text,
    utility_billing_address: text,
    utility_billing_account: text,
  }),
);

export const v1Intervals = z.array(z.object({ interval_start: time, interval_end: time, interval_kWh: usage }));

export const v1Bills = z.array(
  z.object({
    utility_tariff_name: text,
    bill_start_date: time,
    bill_end_date: time,
    bill_bill_days: amount,
    bill_statement_date: time,
    bill_total: amount,
    bill_total_kWh: amount,
    bill_breakdown: maybe(z.object({ line_items: lineItems })),
  }),
);
