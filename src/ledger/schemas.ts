import { z } from 'zod';
import { METRIC_NAMES } from '../metering/metrics.ts';
import { HOME_ROLES, type Placement } from '../metering/placement.ts';
import { UNIT_NAMES } from '../metering/units.ts';

// Parts of the schemas of stored values. Those check the form only, since a limit on input may change between releases.
export const storedSpan = z.object({ start: z.number(), end: z.number() });
export const storedMetric = z.enum(METRIC_NAMES);
export const storedUnit = z.enum(UNIT_NAMES);

export const storedPlacement: z.ZodType<Placement> = z.object({
  role: z.enum(HOME_ROLES).optional(),
  counts: z.boolean().optional(),
  inside: z.string().optional(),
  sameAs: z.string().optional(),
  rateFrom: z.string().nullable().optional(),
});
export const storedTerms = z.array(
  z.object({ meter: z.string(), factor: z.number(), isOptional: z.boolean().optional() }),
);
