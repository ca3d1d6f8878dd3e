import { isUnit, UNIT_NAMES, type Unit } from '../../metering/units.ts';

const HUNDREDTHS = /^(c|ct|cts|cent|cents|¢|c€|ct€|€ct|€c|eurocent|p|pence|snt|øre|öre|ore|gr|rp)\.?$/i;

/** What a unit such as `ct/kWh` or `EUR/MWh` says of a price. */
export interface PriceUnit {
  /** How many of its money make one of the currency: 100 for cents. */
  scale: number;
  per: Unit | undefined;
  /** Undefined for money that several countries have, such as `$` and `kr`. */
  currency: string | undefined;
}

export function readPriceUnit(text: unknown): PriceUnit {
  const [money = '', amount = ''] = typeof text === 'string' ? text.split('/').map((part) => part.trim()) : [];
  const name = amount.replace(/3$/, '³').replace(/^therms$/i, 'therm');
  // Ignoring case, mWh and MWh both match. Prices are per MWh.
  const per = isUnit(name) ? name : UNIT_NAMES.findLast((unit) => unit.toLowerCase() === name.toLowerCase());
  return { scale: money === 'GBp' || HUNDREDTHS.test(money) ? 100 : 1, per, currency: currencyOf(money) };
}

function currencyOf(money: string): string | undefined {
  if (/€|^euro/i.test(money)) return 'EUR';
  if (/^(£|p|pence|GBp)$/.test(money)) return 'GBP';
  return /^[A-Z]{3}$/.test(money) && !HUNDREDTHS.test(money) ? money : undefined;
}

/** An entity's unit. The custom Nord Pool sensor also says in an attribute whether it is in cents. */
export function unitOf({ unit_of_measurement, price_in_cents }: Record<string, unknown>): PriceUnit {
  const unit = readPriceUnit(unit_of_measurement);
  return price_in_cents === true ? { ...unit, scale: 100 } : unit;
}

/** A number as an entity shows it, in whole currency units. */
export function inCurrency(value: number, { scale }: Pick<PriceUnit, 'scale'>): number {
  return Number((value / scale).toPrecision(10));
}

/** A number, or one written as text. Undefined for anything else, such as `unavailable`. */
export function numberIn(value: unknown): number | undefined {
  const number = typeof value === 'string' && value.trim() !== '' ? Number(value) : value;
  return typeof number === 'number' && Number.isFinite(number) ? number : undefined;
}
