import type { TariffBody } from '../../../tariffs/schema.ts';
import type { Entries } from '../../ui/fields.tsx';

/** The rows of a list, whose fields are named `<list>.<row>.<field>`. Undefined if there are none. */
function rows<Row>(entries: Entries, list: string, read: (prefix: string) => Row): Row[] | undefined {
  const found = entries.all(list).map((row) => read(`${list}.${row}.`));
  return found.length > 0 ? found : undefined;
}

/** Months as runs, such as `11-3, 6`. */
export function writeMonths(months: readonly number[]): string {
  const follows = (place: number): boolean => months[place] === (months[place - 1] % 12) + 1;
  return months
    .map((month, place) => (follows(place) ? (follows(place + 1) ? '' : `-${month}`) : `, ${month}`))
    .join('')
    .slice(2);
}

/** What is not a month is passed on as it is, for the API to name. */
function monthsIn(entries: Entries, name: string): unknown[] | undefined {
  const runs = entries
    .text(name)
    ?.replace(/\s*[-–]\s*/g, '-')
    .split(/[\s,;]+/)
    .filter(Boolean);
  return runs?.flatMap((run): unknown[] => {
    if (!/^(0?[1-9]|1[0-2])(-(0?[1-9]|1[0-2]))?$/.test(run)) return [run];
    const [first, last = first] = run.split('-').map(Number);
    return Array.from({ length: ((last - first + 12) % 12) + 1 }, (_, step) => ((first + step - 1) % 12) + 1);
  });
}

/** A charge, fee or tax that another tax can leave out. It is known by its fields' prefix, which outlasts a new name. */
export interface NamedRow {
  prefix: string;
  name: string;
}

const NAMED_LISTS = ['fixed_charges', 'demand_charges', 'grid_fees', 'taxes'] as const;

/** As the form first shows them. The first fixed charge stands at its top, outside the list. */
export function namedRowsOf(tariff: { [List in (typeof NAMED_LISTS)[number]]?: { name?: string }[] }): NamedRow[] {
  return NAMED_LISTS.flatMap((list) =>
    (tariff[list] ?? []).flatMap(({ name }, place) => {
      const row = list === 'fixed_charges' ? place - 1 : place;
      return name ? [{ prefix: row < 0 ? 'fixed.' : `${list}.${row}.`, name }] : [];
    }),
  );
}

export function namedRowsIn(entries: Entries): NamedRow[] {
  const listed = NAMED_LISTS.flatMap((list) => rows(entries, list, (prefix) => prefix) ?? []);
  return [...(entries.text('fixed.amount') ? ['fixed.'] : []), ...listed].flatMap((prefix) => {
    const name = entries.text(`${prefix}name`);
    return name ? [{ prefix, name }] : [];
  });
}

function orNone<Item>(items: Item[] | undefined): Item[] | undefined {
  return items?.length ? items : undefined;
}

function numbersIn(entries: Entries, prefix: string, ...names: string[]): Record<string, number | undefined> {
  return Object.fromEntries(names.map((name) => [name, entries.number(prefix + name)]));
}

function textsIn(entries: Entries, prefix: string, ...names: string[]): Record<string, string | undefined> {
  return Object.fromEntries(names.map((name) => [name, entries.text(prefix + name)]));
}

function tiersIn(entries: Entries, list: string): unknown {
  return rows(entries, list, (row) => numbersIn(entries, row, 'up_to', 'up_to_per_kw', 'price'));
}

function hoursIn(entries: Entries, row: string): object {
  const { days, from, to } = textsIn(entries, row, 'days', 'from', 'to');
  return {
    days: days?.startsWith('week') ? days : days?.split(','),
    from,
    to: to === '00:00' ? '24:00' : to,
    months: monthsIn(entries, `${row}months`),
  };
}

function priceEntityIn(entries: Entries, row: string): unknown {
  const entity_id = entries.text(`${row}price_entity.entity_id`);
  return entity_id && { entity_id, ...numbersIn(entries, `${row}price_entity.`, 'factor', 'markup') };
}

function pricesIn(entries: Entries): object {
  const day_type_entity = entries.text('day_type_entity');
  return {
    tiers: tiersIn(entries, 'tiers'),
    time_of_use: rows(entries, 'time_of_use', (row) => ({
      ...textsIn(entries, row, 'name', 'season', 'day_type'),
      ...hoursIn(entries, row),
      ...numbersIn(entries, row, 'price', 'export_price'),
      tiers: tiersIn(entries, `${row}tiers`),
    })),
    seasons: rows(entries, 'seasons', (row) => ({
      ...textsIn(entries, row, 'name', 'from'),
      price: entries.number(`${row}price`),
      tiers: tiersIn(entries, `${row}tiers`),
    })),
    holidays: entries.list('holidays'),
    day_type_entity,
    day_type_starts: day_type_entity && entries.text('day_type_starts'),
    price_entity: priceEntityIn(entries, ''),
    registers: rows(entries, 'registers', (row) => ({
      ...textsIn(entries, row, 'meter', 'name'),
      price: entries.number(`${row}price`),
      price_entity: priceEntityIn(entries, row),
    })),
    grid_fees: rows(entries, 'grid_fees', (row) => ({
      name: entries.text(`${row}name`),
      ...hoursIn(entries, row),
      price: entries.number(`${row}price`),
    })),
  };
}

function chargesIn(entries: Entries): object {
  const named = namedRowsIn(entries);
  const charge = (row: string) => ({ ...textsIn(entries, row, 'name', 'per'), amount: entries.number(`${row}amount`) });
  const ifGiven = (row: string) => (entries.text(`${row}amount`) ? charge(row) : undefined);
  return {
    fixed_charges: orNone([ifGiven('fixed.') ?? [], rows(entries, 'fixed_charges', charge) ?? []].flat()),
    minimum_bill: ifGiven('minimum_bill.'),
    demand_charges: rows(entries, 'demand_charges', (row) => ({
      ...textsIn(entries, row, 'name', 'per', 'resets'),
      ...numbersIn(entries, row, 'minutes', 'highest', 'minimum_kw', 'mean_of_months', 'price'),
      months: monthsIn(entries, `${row}months`),
      windows: rows(entries, `${row}windows`, (inner) => hoursIn(entries, inner)),
      ratchet: entries.text(`${row}ratchet.percent`) && {
        ...numbersIn(entries, `${row}ratchet.`, 'percent', 'lookback'),
        months: monthsIn(entries, `${row}ratchet.months`),
      },
      tiers: tiersIn(entries, `${row}tiers`),
      steps: rows(entries, `${row}steps`, (inner) => numbersIn(entries, inner, 'up_to', 'amount')),
    })),
    taxes: rows(entries, 'taxes', (row) => ({
      name: entries.text(`${row}name`),
      ...numbersIn(entries, row, 'percent', 'per_unit'),
      compound: entries.has(`${row}compound`) || undefined,
      excludes: orNone([
        ...new Set(
          named.filter(({ prefix }) => entries.all(`${row}excludes`).includes(prefix)).map(({ name }) => name),
        ),
      ]),
    })),
    extra_meters: orNone(
      rows(entries, 'extra_meters', (row) => ({
        meter: entries.text(`${row}meter`),
        price: entries.number(`${row}price`),
      }))?.filter(({ meter, price }) => meter ?? price),
    ),
  };
}

function exportIn(entries: Entries, before: Partial<TariffBody>): object {
  const { over, until } = textsIn(entries, 'net_metering.', 'over', 'until');
  const { cap, rest } = textsIn(entries, 'export_credit.', 'cap', 'rest');
  const credit = {
    cap: cap === 'amount' ? entries.number('export_credit.amount') : cap,
    carry_over: rest && true,
    settle_month: entries.number('export_credit.settle_month') ?? (rest === 'paid' ? 12 : undefined),
    paid_out: rest === 'paid' || undefined,
    before_tax: entries.has('export_credit.before_tax') || undefined,
  };
  return {
    export_price: entries.number('export_price'),
    export_meter: entries.text('export_meter'),
    net_metering: over && {
      over: over === 'billing_period' && !before.net_metering?.over ? undefined : over,
      ...numbersIn(entries, 'net_metering.', 'true_up_month', 'surplus_price', 'export_fee', 'opening_bank'),
      until,
    },
    export_credit: Object.values(credit).some((value) => value !== undefined) ? credit : undefined,
  };
}

/** The form as the API takes it. The API checks it, and names the field at fault. */
export function tariffIn(entries: Entries, before: Partial<TariffBody>): TariffBody {
  const months = entries.number('billing_months');
  const notes = entries.all('notes').map((text) => JSON.parse(text));
  const tariff = {
    from: entries.text('from') ?? before.from ?? null,
    ...textsIn(entries, '', 'name', 'unit', 'tiers_per'),
    currency: entries.text('currency')?.toUpperCase(),
    ...numbersIn(entries, '', 'conversion_factor', 'price', 'billing_day'),
    billing_months: months,
    billing_month: months === 1 ? undefined : entries.number('billing_month'),
    billing_dates: entries.list('billing_dates'),
    ...pricesIn(entries),
    ...chargesIn(entries),
    ...exportIn(entries, before),
    notes: orNone(notes.filter(({ code }) => code !== 'net_metering' || !entries.text('net_metering.over'))),
  };
  return tariff as TariffBody;
}
