import { z } from 'zod';
import type { Meter } from '../../metering/meter.ts';
import type { Tariff } from '../../metering/tariff.ts';
import { priceFactor } from '../price-history.ts';
import type { DayTypeWatch } from './day-type-watch.ts';
import { PriceWatch } from './price-watch.ts';
import { unitOf } from './units.ts';

export const noticeReply = z.object({
  kind: z.enum([
    'no_connection',
    'unavailable',
    'other_unit',
    'other_currency',
    'taxed_twice',
    'list_differs',
    'not_fetched',
  ]),
  message: z.string(),
  detail: z
    .string()
    .optional()
    .describe("The unit or currency at fault, the factor to set, or Home Assistant's own words"),
});
type Notice = z.input<typeof noticeReply>;

/** What the owner should know of how a tariff follows an entity. */
export function noticesOf(watch: PriceWatch | DayTypeWatch | undefined, tariff: Tariff, meter: Meter): Notice[] {
  if (!watch?.state || !watch.isConnected) {
    return [{ kind: 'no_connection', message: 'Home Assistant is not connected, so no new values arrive.' }];
  }
  const notices: Notice[] = [];
  if (!watch.isAvailable) {
    const message = `${watch.entityId} has no usable state. Check that it exists and is available in Home Assistant.`;
    notices.push({ kind: 'unavailable', message });
  }
  if (watch instanceof PriceWatch) notices.push(...priceNotices(watch, tariff, meter));
  for (const detail of new Set([...watch.failures.values()].map(({ message }) => message))) {
    notices.push({ kind: 'not_fetched', message: `Earlier or coming values could not be read: ${detail}`, detail });
  }
  return notices;
}

function priceNotices({ entityId, state, identity, mismatch }: PriceWatch, tariff: Tariff, meter: Meter): Notice[] {
  const { per, currency = tariff.currency } = unitOf(state?.attributes ?? {});
  // An owner who has set a factor may have allowed for a rate of exchange, or for the tax.
  const isPlain = (tariff.price_entity?.factor ?? 1) === 1;
  const notices: Notice[] = [];
  if (priceFactor(tariff, meter.unit, per) === undefined) {
    const message = `${entityId} is a price per ${per}, so it is not used. Set the tariff's unit and conversion_factor.`;
    notices.push({ kind: 'other_unit', message, detail: per });
  }
  if (isPlain && currency !== tariff.currency) {
    const message = `${entityId} is in ${currency}, and is taken as ${tariff.currency}. Set a factor to convert it.`;
    notices.push({ kind: 'other_currency', message, detail: currency });
  }
  const vat = Math.max(0, ...(tariff.taxes ?? []).map(({ percent = 0 }) => percent));
  if (isPlain && vat > 0 && identity?.integration?.includesTax?.(identity.entity)) {
    const detail = String(Number((100 / (100 + vat)).toFixed(5)));
    const message = `${entityId} includes VAT, and the tariff adds ${vat}%. If that is VAT, set the factor to ${detail}.`;
    notices.push({ kind: 'taxed_twice', message, detail });
  }
  if (mismatch) {
    const cause = `${entityId} shows ${mismatch.shown}, but its list has ${mismatch.listed} for the same time`;
    notices.push({ kind: 'list_differs', message: `${cause}. Costs follow its state; its list is only a forecast.` });
  }
  return notices;
}
