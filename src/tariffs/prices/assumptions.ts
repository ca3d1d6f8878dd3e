import type { Source } from './timeline.ts';

/** Why a price is not known for certain. docs/prices.md explains each. */
export const ASSUMPTIONS = ['forecast', 'usual', 'held', 'hourly', 'fallback'] as const;
export type Assumption = (typeof ASSUMPTIONS)[number];

/** Undefined for a source that knows. Whether hourly statistics do depends on the entity. */
export function assumptionOf(source: Source): Assumption | undefined {
  return source === 'forecast' || source === 'usual' || source === 'held' ? source : undefined;
}
