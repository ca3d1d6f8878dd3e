import { z } from 'zod';
import { READING_KINDS } from '../metering/reading.ts';
import { metricField, unitField } from '../server/fields.ts';
import { fileLayout } from './layout.ts';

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

const doubt = z
  .object({
    message: z.string().describe('What was guessed, or looks wrong'),
    advice: z.string().describe('How to say otherwise'),
    about: z.enum([
      'metric',
      'unit',
      'kind',
      'stamps',
      'dates',
      'decimal',
      'clock',
      'times',
      'amount',
      'left_out',
      'skipped',
    ]),
    subject: z.string().optional().describe("The column or the cell in question, in the file's words"),
  })
  .meta({ id: 'ImportDoubt' });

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
    // The reports that release 0.1.0 stored have none of the following.
    doubts: z.array(doubt).default([]).describe('What rests on a guess. Each is among the notes too'),
    layout: fileLayout.optional().describe('How its tables were read. Green Button XML has none'),
  })
  .meta({ id: 'Import' });

export const importProgress = z
  .object({
    name: z.string().nullable(),
    stage: z.enum(['reading', 'checking', 'storing', 'undoing']),
    share: z.number().describe('How much of this stage is done, from 0 to 1'),
  })
  .meta({ id: 'ImportProgress' });

const previewRow = z.object({ line: z.int(), cells: z.array(z.string()) });

export const importPreview = z
  .object({
    report: importReport.optional().describe('That of a dry run, unless the file is refused'),
    refusal: z.object({ message: z.string(), field: z.string().optional() }).optional(),
    layout: fileLayout.describe('As far as it is known'),
    is_remembered: z.boolean().describe('Whether the layout is one that was confirmed for an earlier file'),
    samples: z
      .array(z.object({ top: z.array(previewRow), rows: z.array(previewRow) }))
      .describe("For each table of the layout: its sheet's first lines, and its own first rows"),
    charts: z
      .array(
        z.object({
          start: z.string(),
          end: z.string(),
          step_seconds: z.number(),
          values: z.array(z.number().nullable()),
        }),
      )
      .describe('For each series: its usage, or its mean level, in equal steps. The last may be shorter'),
  })
  .meta({ id: 'ImportPreview' });

export type Doubt = z.infer<typeof doubt>;
export type ImportPreview = z.infer<typeof importPreview>;
export type SeriesReport = z.infer<typeof seriesReport>;
export type ImportReport = z.infer<typeof importReport>;
export type ImportProgress = z.infer<typeof importProgress>;
