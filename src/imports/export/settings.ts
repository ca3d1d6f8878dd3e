import { z } from 'zod';
import { BUCKETS } from '../../metering/calendar.ts';
import { parseDateTime } from '../../metering/timestamps.ts';

const BOUND = 'expected a date such as 2026-03-01, or an ISO 8601 time';

/** Without an offset it is in each meter's own zone. */
const boundField = z.string().transform((text, context) => {
  const bound = parseDateTime(text.length === 10 ? `${text}T00:00` : text);
  if (!bound) context.addIssue(BOUND);
  return bound ?? z.NEVER;
});

/** Each is a query parameter of the API and a flag of the command. */
export const exportSettings = z.object({
  format: z.enum(['csv', 'xml']).default('csv').describe('`xml` is Green Button'),
  meter: z.string().optional().describe('Ids with commas between. By default every meter that the format can hold'),
  from: boundField.optional().describe("A date, or a time; without an offset, in the meter's zone"),
  to: boundField.optional().describe('Like `from`, and not included'),
  bucket: z.enum(BUCKETS).optional().describe('By default, usage comes as finely as it is known'),
});

export type ExportSettings = z.output<typeof exportSettings>;
