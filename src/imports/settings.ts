import { z } from 'zod';
import { RequestError } from '../metering/request-error.ts';
import { metricField, timezoneField, unitField } from '../server/fields.ts';
import { fileLayout } from './layout.ts';

/** Text that is no JSON stays text, which the schema then refuses. */
function parsedJson(text: unknown): unknown {
  try {
    return typeof text === 'string' ? JSON.parse(text.replace(/^\ufeff/, '')) : text;
  } catch {
    return text;
  }
}

/** What an owner can say about a file. Each is a query parameter of the API and a flag of the command. */
export const importSettings = z.object({
  timezone: timezoneField.optional().describe("For times without an offset. By default the meter's, else the home's"),
  dry_run: z.stringbool().default(false).describe('Say what the file holds, and store nothing'),
  name: z.string().max(255).optional().describe("The file's name, for the list of imports"),
  meter: z
    .string()
    .max(2000)
    .optional()
    .describe('The meters to import into, with commas between: `grid`, or by the key of a series, `gas:boiler`'),
  metric: metricField.optional().describe('What the file measures, where it does not say'),
  unit: unitField.optional().describe('The unit, where the file names none or gives the same usage in two'),
  date_order: z.enum(['day_first', 'month_first']).optional().describe('How to read 01/02/2026'),
  decimal: z.enum(['point', 'comma']).optional().describe('How to read 1.234 and 1,234'),
  values: z.enum(['amounts', 'readings']).optional().describe("Usage per row, or a meter's running total"),
  stamps: z.enum(['start', 'end']).optional().describe('Which end of its period a lone time marks'),
  currency: z
    .string()
    .regex(/^[A-Z]{3}$/, 'expected a code such as EUR')
    .optional()
    .describe('Of the costs in the file'),
  layout: z
    .preprocess(parsedJson, fileLayout)
    .optional()
    .meta({ type: 'string' })
    .describe("JSON: how to read the file's tables, as a report gives it or a part of that. It is remembered"),
  bad_rows: z
    .enum(['refuse', 'skip'])
    .optional()
    .describe('With `skip`, import the rest of a file with many rows that cannot be used'),
  new_meter: z
    .stringbool()
    .optional()
    .describe('Make the meter that `meter` names, although its id is close to that of another'),
});

export type ImportSettings = z.output<typeof importSettings>;

export function flagOf(setting: string): string {
  return setting.replaceAll('_', '-');
}

/** `the option date_order (--date-order)`, for a reader who may be at the API, the dashboard or the command line. */
export function optionNamed(setting: keyof ImportSettings): string {
  return `the option ${setting} (--${flagOf(setting)})`;
}

/** The advice of a doubt that an option settles. */
export function otherwiseSet(setting: keyof ImportSettings, choice?: string): string {
  return `Otherwise set ${optionNamed(setting)}${choice ? ` to ${choice}` : ''}.`;
}

/** The advice where only a layout can help. */
export const USE_LAYOUT = 'Correct the columns on the Import page, or with a layout (--save-layout, --layout).';

/** The error for a file that can be read in more than one way. Its field names the option that settles it. */
export function ambiguityError(what: string, setting: keyof ImportSettings, choices: string): RequestError {
  return new RequestError(`${what} Set ${optionNamed(setting)} to ${choices}.`, setting);
}
