import { type Tier, tidy } from '../../metering/tariff.ts';
import type { Note, UrdbTier } from './record.ts';

/** Records write "no limit" as a large number. */
const NO_LIMIT = 1e7;

export function limitOf({ max }: UrdbTier): number | undefined {
  return max && max > 0 && max < NO_LIMIT ? max : undefined;
}

export function priceOf({ rate, adj }: UrdbTier): number {
  return tidy((rate ?? 0) + (adj ?? 0));
}

/** Tiers whose limits rise and whose last has none, as a tariff needs them. Records do not always keep to that. */
export function mended(given: readonly Tier[], field: string, note: Note): Tier[] {
  const tiers: Tier[] = [];
  for (const tier of given) {
    const before = tiers.at(-1);
    const isAlike = before && before.up_to_per_kw === tier.up_to_per_kw;
    const isAfterOpen = before && (before.up_to ?? before.up_to_per_kw) === undefined;
    if (isAfterOpen || (isAlike && (tier.up_to ?? Infinity) <= (before.up_to ?? Infinity)))
      note('left_out', field, `A tier at ${tier.price} is left out, since its limit is not above the one before.`);
    else tiers.push(tier);
  }
  const last = tiers.pop();
  if (!last) note('assumed', field, 'A period has no price, and is taken to be free.');
  else if ((last.up_to ?? last.up_to_per_kw) !== undefined)
    note('assumed', field, 'The last tier has a limit. Its price is taken to hold beyond that too.');
  return [...tiers, { price: last?.price ?? 0 }];
}
