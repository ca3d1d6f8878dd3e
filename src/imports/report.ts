import { z } from 'zod';
import { READING_KINDS } from '../metering/reading.ts';
import { metricField, unitField } from '../server/fields.ts';

const seriesReport = z
  .object({
    meter: z.string().describe('The id of the meter that it goes into'),
    metric: metricField,
    unit: unitField.describe("The file's own"),
    intervals: z.int().describe('For meter readings, the periods between them; for rates and levels, the samples'),
    total: z.number().nullable().describe('Null for levels'),
    key: z.string().describe('Names the series in the option `meter`'),
    name: z.string().describe("The meter's name"),
    is_new_meter: z.boolean(),
    read_from: z.string().describe("The columns or the part of the feed, in the file's words"),
    kind: z.enum(READING_KINDS),
    start: z.string(),
    end: z.string(),
    added: z.int().describe('Readings that the meter did not have'),
    changed: z.int().describe('Readings that replace another value'),
    unchanged: z.int(),
    cost: z.number().optional().describe('The sum of the costs that the file states; for export, of the credits'),
    currency: z.string().optional(),
    bills: z.int(),
  })
  .meta({ id: 'ImportedSeries' });

export const importReport = z
  .object({
    id: z.string().nullable().describe('What undoing it takes. Null after a dry run, and when nothing was new'),
    name: z.string().nullable(),
    at: z.string(),
    dry_run: z.boolean(),
    timezone: z.string(),
    series: z.array(seriesReport),
    skipped: z.array(z.object({ line: z.int(), reason: z.string() })).describe('The first 1,000'),
    skipped_count: z.int(),
    notes: z.array(z.string()).describe('What was assumed, and what was left out as a whole'),
  })
  .meta({ id: 'Import' });

export const importProgress = z
  .object({
    name: z.string().nullable(),
    stage: z.enum(['reading', 'checking', 'storing', 'undoing']),
    share: z.number().describe('How much of this stage is done, from 0 to 1'),
  })
  .meta({ id: 'ImportProgress' });

export type SeriesReport = z.infer<typeof seriesReport>;
export type ImportReport = z.infer<typeof importReport>;
export type ImportProgress = z.infer<typeof importProgress>;
