import type { TariffBody } from '../../../tariffs/schema.ts';
import type { Entries } from '../../ui/fields.tsx';

/** The rows of a list, whose fields are named `<list>.<row>.<field>`. Undefined if there are none. */
function rows<Row>(entries: Entries, list: string, read: (prefix: string) => Row): Row[] | undefined {
  const found = entries.all(list).map((row) => read(`${list}.${row}.`));
  return found.length > 0 ? found : undefined;
}

function tiersIn(entries: Entries, list: string): unknown {
  return rows(entries, list, (row) => ({ up_to: entries.number(`${row}up_to`), price: entries.number(`${row}price`) }));
}

/** The form as the API takes it. The API checks it, and names the field at fault. */
export function tariffIn(entries: Entries, from: TariffBody['from']): TariffBody {
  const text = (name: string): string | undefined => entries.text(name);
  const number = (name: string): number | undefined => entries.number(name);
  const months = number('billing_months');
  const tariff = {
    from: text('from') ?? from ?? null,
    name: text('name'),
    currency: text('currency')?.toUpperCase(),
    unit: text('unit'),
    conversion_factor: number('conversion_factor'),
    price: number('price'),
    billing_day: number('billing_day'),
    billing_months: months,
    billing_month: months === 1 ? undefined : number('billing_month'),
    billing_dates: entries.list('billing_dates'),
    tiers: tiersIn(entries, 'tiers'),
    tiers_per: text('tiers_per'),
    time_of_use: rows(entries, 'time_of_use', (row) => {
      const days = text(`${row}days`);
      return {
        name: text(`${row}name`),
        days: days?.startsWith('week') ? days : days?.split(','),
        from: text(`${row}from`),
        to: text(`${row}to`) === '00:00' ? '24:00' : text(`${row}to`),
        season: text(`${row}season`),
        price: number(`${row}price`),
      };
    }),
    seasons: rows(entries, 'seasons', (row) => ({
      name: text(`${row}name`),
      from: text(`${row}from`),
      price: number(`${row}price`),
      tiers: tiersIn(entries, `${row}tiers`),
    })),
    holidays: entries.list('holidays'),
    price_entity: text('price_entity.entity_id') && {
      entity_id: text('price_entity.entity_id'),
      factor: number('price_entity.factor'),
      markup: number('price_entity.markup'),
    },
    fixed_charges: rows(entries, 'fixed_charges', (row) => ({
      name: text(`${row}name`),
      amount: number(`${row}amount`),
      per: text(`${row}per`),
    })),
    taxes: rows(entries, 'taxes', (row) => ({
      name: text(`${row}name`),
      percent: number(`${row}percent`),
      per_unit: number(`${row}per_unit`),
    })),
    export_price: number('export_price'),
    export_meter: text('export_meter'),
  };
  return tariff as TariffBody;
}
