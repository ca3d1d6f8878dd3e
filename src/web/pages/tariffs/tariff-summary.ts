import type { TariffBody } from '../../../tariffs/schema.ts';
import { meterWithId } from '../../data/home.ts';
import type { Meter } from '../../data/replies.ts';
import { money, stated, unitPrice } from '../../words/figures.ts';
import { t } from '../../words/words.ts';
import { PER_NAMES } from './tariff-fields.tsx';

/** A version's terms in one line. */
export function summaryOf(tariff: TariffBody, meter: Meter): string {
  const { currency, unit = meter.unit, minimum_bill } = tariff;
  const price = (value: number): string => unitPrice(value, currency, unit);
  const priced = (name: string, value: number | undefined): string =>
    value === undefined ? name : `${name} ${price(value)}`;
  const each = (text: string, per: keyof typeof PER_NAMES): string => `${text} / ${t(PER_NAMES[per])}`;
  const nameOf = (id: string): string => meterWithId(id)?.name ?? id;
  const parts = [
    tariff.price_entity?.entity_id,
    ...(tariff.registers ?? []).map((register) => priced(register.name ?? nameOf(register.meter), register.price)),
    ...(tariff.time_of_use ?? []).map((period) => priced(period.name, period.price)),
    ...(tariff.tiers ?? []).map((tier) =>
      tier.up_to
        ? t('{price} up to {amount}', { price: price(tier.price), amount: stated(tier.up_to, unit) })
        : price(tier.price),
    ),
    ...(tariff.seasons ?? []).map((season) => priced(season.name, season.price ?? season.tiers?.[0].price)),
    tariff.price !== undefined && price(tariff.price),
    ...(tariff.grid_fees ?? []).map((fee) => priced(fee.name, fee.price)),
    ...(tariff.demand_charges ?? []).map(({ name, price: perKw, per }) =>
      perKw === undefined ? name : each(`${name} ${unitPrice(perKw, currency, 'kW')}`, per),
    ),
    ...(tariff.fixed_charges ?? []).map(({ name, amount, per }) => each(`${name} ${money(amount, currency)}`, per)),
    minimum_bill && each(t('at least {amount}', { amount: money(minimum_bill.amount, currency) }), minimum_bill.per),
    ...(tariff.taxes ?? []).map(
      ({ name, percent, per_unit }) => `${name} ${percent === undefined ? price(per_unit ?? 0) : stated(percent, '%')}`,
    ),
    tariff.net_metering && t('Net metering'),
    tariff.export_price !== undefined && priced(t('Export price'), tariff.export_price),
    ...(tariff.extra_meters ?? []).map((extra) => priced(nameOf(extra.meter), extra.price)),
  ];
  return [...new Set(parts.filter(Boolean))].join(' · ');
}
