import { EARLIEST, floorTo, HOUR, MINUTE } from '../../metering/time.ts';
import { parseInstant } from '../../metering/timestamps.ts';
import type { Unit } from '../../metering/units.ts';
import type { Entry } from './timeline.ts';
import { inCurrency, numberIn, type PriceUnit } from './units.ts';

/** A price in a list, in whole currency units. */
export interface ListedPrice {
  at: number;
  end?: number;
  price: number;
  per?: Unit;
}

/** What the integrations in docs/prices.md call their lists, and the fields in those. */
const PUBLISHED = ['raw_today', 'raw_tomorrow', 'prices', 'prices_today', 'prices_tomorrow', 'rates', 'data'];
const FORECASTS = ['forecasts', 'forecast'];
const STARTS = ['start', 'start_time', 'time', 'timestamp', 'hour'];
const ENDS = ['end', 'end_time'];
const PRICES = ['value', 'price', 'value_inc_vat', 'per_kwh', 'price_per_kwh'];

/** To the minute: Amber's intervals start a second after it. */
export function instantIn(text: unknown): number | undefined {
  const instant = typeof text === 'string' ? parseInstant(text) : undefined;
  return instant === undefined || instant < EARLIEST ? undefined : floorTo(instant, MINUTE);
}

/** Reads a list of prices with their times. Items without either are left out, as are those not yet published. */
export function readList(list: unknown, unit: Pick<PriceUnit, 'scale' | 'per'>): ListedPrice[] {
  return (Array.isArray(list) ? list : []).flatMap((item): ListedPrice[] => {
    const field = (names: readonly string[]): unknown => names.map((name) => item?.[name]).find((one) => one != null);
    const [at, end, price] = [instantIn(field(STARTS)), instantIn(field(ENDS)), numberIn(field(PRICES))];
    return at === undefined || price === undefined ? [] : [{ at, end, price: inCurrency(price, unit), per: unit.per }];
  });
}

/** The lists among an entity's attributes. */
export function listsIn(
  attributes: Record<string, unknown>,
  unit: PriceUnit,
): { published: ListedPrice[]; forecast: ListedPrice[] } {
  const read = (names: readonly string[]): ListedPrice[] => names.flatMap((name) => readList(attributes[name], unit));
  const isValid = (name: string): boolean => name !== 'raw_tomorrow' || attributes.tomorrow_valid !== false;
  return { published: read(PUBLISHED.filter(isValid)), forecast: read(FORECASTS) };
}

/**
 * Puts prices in order and gives each an end. One that has none lasts until the next, but no longer than its neighbour
 * does, so that a missing stretch stays a gap.
 */
export function entriesOf(prices: readonly ListedPrice[]): Entry<number>[] {
  const sorted = [...new Map(prices.map((price) => [price.at, price])).values()].sort((a, b) => a.at - b.at);
  const stepAfter = (index: number): number | undefined =>
    sorted[index] && sorted[index + 1] ? sorted[index + 1].at - sorted[index].at : undefined;
  let length: number | undefined;
  return sorted.map(({ at, end, price, per }, index) => {
    const step = stepAfter(index);
    const isRegular = step !== undefined && (step <= HOUR || step === stepAfter(index + 1));
    length = end !== undefined && end > at ? end - at : isRegular ? step : (length ?? HOUR);
    length = Math.min(length, step ?? length);
    return { start: at, end: at + length, value: price, per };
  });
}
