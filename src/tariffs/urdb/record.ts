import { z } from 'zod';
import type { TariffNote } from '../../metering/tariff.ts';
import type { Refuse } from '../drafting-terms.ts';

/** Names something that the tariff leaves out or assumes. */
export type Note = (code: TariffNote['code'], field: string, message: string) => void;

/** The bulk download's names, and those of older versions of the API, for the fields below. */
const ALIASES: Record<string, string> = {
  ratename: 'name',
  utilityname: 'utility',
  energyratestrux: 'energyratestructure',
  energyweekdaysched: 'energyweekdayschedule',
  energyweekendsched: 'energyweekendschedule',
  flatdemandstrux: 'flatdemandstructure',
  flatdemandunits: 'flatdemandunit',
  demandratestrux: 'demandratestructure',
  demandrateunits: 'demandrateunit',
  demandweekdaysched: 'demandweekdayschedule',
  demandweekendsched: 'demandweekendschedule',
};

const number = z.preprocess(
  (value) => (typeof value === 'string' && value.trim() ? Number(value) : value),
  z.number('expected a number'),
);
const price = number.pipe(z.number().min(-1e6).max(1e6)).nullish();
const text = z.string('expected text').optional();
const tier = z.object({ max: number.nullish(), unit: z.string().nullish(), rate: price, adj: price, sell: price });
/** The bulk download wraps each period's tiers in an object. */
const period = z.preprocess(
  (value) => (value?.constructor === Object ? (Object.values(value).find(Array.isArray) ?? value) : value),
  z.array(tier, 'expected a list of tiers').max(19),
);
const structure = z.array(period, 'expected a list of periods').max(36).optional();
const index = number.pipe(z.int('expected the number of a period').min(0));
const twelve = <Item extends z.ZodType>(item: Item) =>
  z.array(item, 'expected a list of 12 months').length(12, 'expected 12 months').optional();
const schedule = twelve(z.array(index, 'expected a list of 24 hours').length(24, 'expected 24 hours'));

const record = z.object({
  name: text,
  utility: text,
  country: text,
  servicetype: text,
  enddate: z.unknown().optional(),
  dgrules: text,
  usenetmetering: z.unknown().optional(),
  energyratestructure: structure,
  energyweekdayschedule: schedule,
  energyweekendschedule: schedule,
  flatdemandstructure: structure,
  flatdemandmonths: twelve(index),
  flatdemandunit: text,
  demandratestructure: structure,
  demandweekdayschedule: schedule,
  demandweekendschedule: schedule,
  demandrateunit: text,
  demandwindow: number.optional(),
  lookbackpercent: number.pipe(z.number().min(0).max(100)).optional(),
  lookbackrange: number.pipe(z.int().min(0).max(60)).optional(),
  lookbackmonths: twelve(z.union([z.boolean(), number])),
  fixedchargefirstmeter: price,
  fixedchargeunits: text,
  fixedmonthlycharge: price,
  mincharge: price,
  minchargeunits: text,
  minmonthlycharge: price,
  annualmincharge: price,
});

export type UrdbRecord = z.output<typeof record>;
export type UrdbTier = z.output<typeof tier>;

function isEmpty(value: unknown): boolean {
  return value === null || value === undefined || value === '' || (Array.isArray(value) && value.length === 0);
}

/** The fields that a tariff is made from, and all others. It takes the API's whole reply too, if that has one record. */
export function parseRecord(given: Record<string, unknown>, refuse: Refuse): [UrdbRecord, Record<string, unknown>] {
  const items = Array.isArray(given.items) ? given.items : [given];
  if (items.length !== 1 || items[0]?.constructor !== Object)
    refuse('urdb', `expected one rate, but "items" has ${items.length === 1 ? 'something else' : items.length}`);
  const fields = Object.entries(items[0])
    .filter(([, value]) => !isEmpty(value))
    .map(
      ([key, value]) =>
        [Object.hasOwn(ALIASES, key.toLowerCase()) ? ALIASES[key.toLowerCase()] : key.toLowerCase(), value] as const,
    );
  const { data, error } = record.safeParse(Object.fromEntries(fields));
  if (!data) {
    const [{ path, message }] = error.issues;
    const parts = path.map((part) => (typeof part === 'number' ? `[${part}]` : `.${String(part)}`));
    return refuse(`urdb${parts.join('')}`, message);
  }
  return [data, Object.fromEntries(fields.filter(([key]) => !Object.hasOwn(record.shape, key)))];
}
