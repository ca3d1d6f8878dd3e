import { z } from 'zod';
import { METRIC_NAMES } from '../metering/metrics.ts';
import { parseInstant } from '../metering/timestamps.ts';
import { UNIT_NAMES } from '../metering/units.ts';
import { isTimeZone } from '../metering/zone.ts';

const INSTANT = 'expected an ISO 8601 time with an offset, such as 2026-03-01T08:00:00+01:00';

/** Gives milliseconds since the epoch. */
export const instantField = z
  .string(INSTANT)
  .transform((text, context) => {
    const instant = parseInstant(text);
    if (instant === undefined) context.addIssue(INSTANT);
    return instant ?? z.NEVER;
  })
  .meta({ format: 'date-time' });

/** Wide enough for a query of all time, while limiting the calendar work that one request can cause. */
const [FIRST, LAST] = [Date.UTC(1969, 11, 31), Date.UTC(2200, 0, 1)];
export const boundField = instantField.refine(
  (instant) => instant >= FIRST && instant <= LAST,
  'expected a time from 1970 to 2199',
);

export const nameField = z
  .string()
  .trim()
  .min(1)
  .max(100)
  .regex(/^[^\p{Cc}\p{Cs}]*$/u, 'expected a name without control characters');
export const metricField = z.enum(METRIC_NAMES).meta({ id: 'Metric' });
export const unitField = z.enum(UNIT_NAMES).meta({ id: 'Unit' });
export const timezoneField = z.string().refine(isTimeZone, 'expected a time zone such as Europe/Brussels');

/** A boolean. Queries and forms can only send it as text. */
export const flagField = z.union([z.boolean(), z.stringbool()], 'expected true or false');
