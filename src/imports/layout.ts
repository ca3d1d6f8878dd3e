import { z } from 'zod';
import { metricField, unitField } from '../server/fields.ts';

/** The columns that say when. */
export const TIME_ROLES = [
  'date',
  'time',
  'end_date',
  'end_time',
  'period',
  'year',
  'month',
  'day',
  'minute',
  'interval_number',
  'duration',
  'zone',
] as const;

const ROLES = [
  ...TIME_ROLES,
  'usage',
  'intervals',
  'unit',
  'label',
  'meter',
  'cost',
  'currency',
  'previous_reading',
  'multiplier',
  'metric',
  'meter_name',
  'ignore',
] as const;

const MAX_COLUMNS = 16_384;
const text = z.string().max(1000);
const columnNumber = z.int().min(1).max(MAX_COLUMNS);

const meaning = z.strictObject({
  metric: z.union([metricField, z.literal('ignore')], 'expected a metric such as gas, or ignore').optional(),
  unit: unitField.optional(),
  factor: z
    .number()
    .refine((factor) => factor !== 0, 'expected a number other than 0')
    .optional()
    .describe('What each number is multiplied by: 0.1 for decilitres in L, or -1'),
  kind: z
    .enum(['amounts', 'readings', 'rates', 'levels'])
    .optional()
    .describe("Usage per row, or a meter's running total. Rates follow from the unit, and levels from the metric"),
  name: text.optional().describe('Columns with the same metric and name are added up into one series'),
  reason: text.optional().describe('Why it is ignored'),
});

const rowsLayout = meaning.extend({
  label: text.describe("The texts of the row's meter, label and unit columns, with commas between"),
  register: text.optional().describe('Rows of different registers are added up. Within one, the later row stands'),
});

const columnLayout = meaning
  .extend({
    column: columnNumber.optional().describe('From 1. Without it, the column is found by its header'),
    header: text.optional(),
    role: z.enum(ROLES).optional(),
    of: z
      .array(columnNumber)
      .max(MAX_COLUMNS)
      .optional()
      .describe('The usage columns that it is about. By default, all'),
    rows: z.array(rowsLayout).max(1000).optional().describe('Where what a number means depends on its row'),
  })
  .refine(({ column, header }) => column !== undefined || header !== undefined, 'expected a column or a header')
  .refine(({ role, metric = 'ignore' }) => metric === 'ignore' || !role || role === 'usage' || role === 'intervals', {
    error: 'expected usage, since the column has a metric',
    path: ['role'],
  });

const tableLayout = z.strictObject({
  sheet: text.optional().describe('The sheet, or the file in a zip. By default, any'),
  header_rows: z.array(z.int().min(0)).max(6).optional().describe('Line numbers; none for a table without a header'),
  date_order: z.enum(['day_first', 'month_first']).optional(),
  decimal: z.enum(['point', 'comma']).optional(),
  stamps: z.enum(['start', 'end']).optional().describe('Which end of its period a lone time marks'),
  utc_offset: z
    .string()
    .regex(/^(local|[+-](0\d|1[0-4]):[0-5]\d)$/, 'expected local, or an offset such as +01:00')
    .optional()
    .describe('Of times that ignore summer time'),
  date_above: z.boolean().optional().describe("A date stands only above its day's rows, or in the first of them"),
  columns: z.array(columnLayout).max(MAX_COLUMNS),
});

/** How the tables of a file are read. What a given layout leaves out is recognised. */
export const fileLayout = z
  .strictObject(
    { tables: z.array(tableLayout).max(200) },
    { error: ({ code }) => (code === 'invalid_type' ? 'expected JSON such as {"tables": […]}' : undefined) },
  )
  .meta({ id: 'ImportLayout' });

export type Role = (typeof ROLES)[number];
export type Meaning = z.infer<typeof meaning> & { register?: string };
export type Kind = NonNullable<Meaning['kind']>;
export type ColumnLayout = z.infer<typeof columnLayout>;
export type TableLayout = z.infer<typeof tableLayout>;
export type FileLayout = z.infer<typeof fileLayout>;

/** What a column's numbers mean in the rows with this label. */
export function meaningIn(layout: TableLayout | undefined, index: number, label: string): Meaning {
  const { rows, ...column } = layout?.columns.find((one) => one.column === index + 1) ?? {};
  const { metric, unit, factor, kind, name, register, reason }: Meaning = {
    ...column,
    ...rows?.find((row) => row.label === label),
  };
  return { metric, unit, factor, kind, name, register, reason };
}
