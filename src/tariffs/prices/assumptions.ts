import type { Point } from './timeline.ts';

/** Why a price is not known for certain. docs/prices.md explains each. */
export const ASSUMPTIONS = ['forecast', 'usual', 'held', 'hourly', 'fallback'] as const;
export type Assumption = (typeof ASSUMPTIONS)[number];

/** Undefined for a source that knows. Whether hourly statistics do depends on the entity. */
export function assumptionOf({ at, source }: Point<unknown>, now: number): Assumption | undefined {
  // What is still to come is no gap.
  if (source === 'held' && at > now) return 'usual';
  return source === 'forecast' || source === 'usual' || source === 'held' ? source : undefined;
}
