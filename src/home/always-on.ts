import type { Series } from './series.ts';

/** Fewer quarter-hours could all fall within one run of some appliance. */
const FEWEST = 12;
/** The very lowest may be a power cut, or two meters that were read a moment apart. */
const QUANTILE = 0.05;

/**
 * What is used in every quarter-hour, from a day of them: about the lowest. Those without sun are preferred, since by
 * day the use is the small difference of large amounts. Undefined with too few.
 */
export function baseLoadOf(used: Readonly<Series>, solar: Readonly<Series>): number | undefined {
  const known = (values: Series): number[] => values.filter((value) => value !== null);
  const dark = known(used.filter((_, slot) => !solar[slot]));
  const chosen = dark.length >= FEWEST ? dark : known([...used]);
  if (chosen.length < FEWEST) return undefined;
  return Math.max(0, chosen.sort((a, b) => a - b)[Math.floor(chosen.length * QUANTILE)]);
}
