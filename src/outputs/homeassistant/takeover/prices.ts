import { type Placement, ROLES } from '../../../homeassistant/energy-preferences.ts';
import type { Unit } from '../../../metering/units.ts';
import type { Catalogue } from '../../../sources/homeassistant/catalogue.ts';
import { readPriceUnit } from '../../../tariffs/prices/units.ts';
import type { TariffDraft } from '../../../tariffs/schema.ts';
import type { Group } from './arrange.ts';

type Price = Pick<TariffDraft, 'price' | 'price_entity'>;

/**
 * How a group's cost can be taken over. `prices`: as a tariff, with each row's price. `costs`: from the statistics in
 * which Core has it. `partly`: not at all, because only some of its rows have one.
 */
export type Pricing = { by: 'prices'; prices: Price[]; unit: Unit | undefined } | { by: 'costs' | 'partly' | 'none' };

export function pricingOf({ role, rows }: Group, catalogue: Catalogue, unitSystem: string | undefined): Pricing {
  // Core's prices are for a kWh of electricity, a cubic metre or a gallon of water, and whatever a gas sensor counts in.
  const ofWater = unitSystem === 'us_customary' ? 'gal' : 'm³';
  const ofSensor = catalogue.sensors.find(({ entityId }) => entityId === rows[0].statistic)?.unit;
  const unit = ROLES[role].type === 'grid' ? 'kWh' : role === 'water' ? ofWater : ofSensor;
  const prices = rows.flatMap((row) => priceOf(row, catalogue, unit) ?? []);
  const costed = prices.length + rows.filter(({ cost }) => cost).length;
  if (costed < rows.length) return { by: costed > 0 ? 'partly' : 'none' };
  return prices.length < rows.length ? { by: 'costs' } : { by: 'prices', prices, unit };
}

/** The one price of all the rows, if they have the same. */
export function commonPrice(prices: readonly Price[]): Price | undefined {
  return prices.every((price) => JSON.stringify(price) === JSON.stringify(prices[0])) ? prices[0] : undefined;
}

/** Core ignores the price of a row that has a cost statistic. */
function priceOf(
  { cost, price, priceEntity }: Placement,
  { states }: Catalogue,
  unit: Unit | undefined,
): Price | undefined {
  if (cost) return undefined;
  if (priceEntity === undefined) return price === undefined ? undefined : { price };
  // A helper that holds a price has no statistics, so its present value stands for the time before it was followed.
  const helper = /^(input_)?number\./.test(priceEntity) ? states.get(priceEntity) : undefined;
  const { scale, per = unit } = readPriceUnit(helper?.attributes.unit_of_measurement);
  const present = Number.parseFloat(helper?.state ?? '') / scale;
  return { price_entity: { entity_id: priceEntity }, ...(present >= 0 && per === unit && { price: present }) };
}
