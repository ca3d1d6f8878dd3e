import { z } from 'zod';
import type { Ledger } from '../ledger/ledger.ts';
import { isLevel, type Meter } from '../metering/meter.ts';
import { type Batch, type Entry, READING_KINDS, type ReadingKind } from '../metering/reading.ts';
import { RequestError } from '../metering/request-error.ts';
import { ALL_TIME, DAY, EARLIEST, hull, type Span } from '../metering/time.ts';
import { formatInstant } from '../metering/timestamps.ts';
import { fromMillionths, rateUnitOf, type Unit } from '../metering/units.ts';
import { zoneNamed } from '../metering/zone.ts';
import { boundField, instantField, unitField } from '../server/fields.ts';
import type { Services } from '../services.ts';
import { anomalyReply, showAnomaly } from './anomalies.ts';

const readingsBody = z.discriminatedUnion(
  'kind',
  [
    z.object({
      kind: z.enum(['counter', 'rate', 'level']),
      unit: unitField,
      readings: z.array(z.object({ at: instantField, value: z.number() })),
    }),
    z.object({
      kind: z.literal('interval'),
      unit: unitField,
      readings: z.array(z.object({ start: instantField, end: instantField, value: z.number() })),
    }),
  ],
  { error: (issue) => (issue.code === 'invalid_union' ? 'expected counter, interval, rate or level' : undefined) },
);

export const storedReply = z.object({
  accepted: z.int(),
  rejected: z.array(z.object({ index: z.int(), reason: z.string() })),
});

export const deletedReply = z.object({ deleted: z.int() });

const readingReply = z.object({
  id: z.string(),
  start: z.string().describe('To the millisecond. Send a reading with this time to correct it'),
  end: z.string().describe('The same as `start`, but for an interval'),
  value: z.number(),
});

export const readingsReply = z.object({
  kinds: z.array(z.enum(READING_KINDS)).describe('The kinds of reading that the meter has'),
  kind: z.enum(READING_KINDS).nullable(),
  unit: unitField,
  readings: z
    .array(readingReply.extend({ believed: z.boolean().describe('False if it is left out or held back') }))
    .describe('Newest first'),
  more: z.boolean().describe('Whether the span has older ones; ask again with the last `start` as `to`'),
});

export const previewReply = storedReply.extend({
  unit: unitField.describe("The meter's, in which the figures below are"),
  previous: readingReply.nullable().describe('Of a counter or a level: the reading before the first of these'),
  last_believed: readingReply.nullable().describe('As `previous`, but passing over those that are left out'),
  usual_per_day: z
    .number()
    .nullable()
    .describe('The mean usage a day, in the year up to that reading or these. Null with less than a day of history'),
  usage: z.number().describe("By how much the meter's total would change"),
  anomalies: z.array(anomalyReply).describe('What validation would make of these readings'),
});

function unitOf(meter: Meter, kind: ReadingKind | undefined): Unit {
  return (kind === 'rate' && rateUnitOf(meter.unit)) || meter.unit;
}

function showReading(meter: Meter, kind: ReadingKind, { start, end, amount }: Entry): z.infer<typeof readingReply> {
  const zone = zoneNamed(meter.timezone);
  const value = fromMillionths(amount, meter.unit, unitOf(meter, kind));
  return { id: `${kind}-${start}-${end}`, start: formatInstant(start, zone), end: formatInstant(end, zone), value };
}

function listReadings(
  ledger: Ledger,
  meter: Meter,
  span: Span,
  limit: number,
  wanted?: ReadingKind,
): z.infer<typeof readingsReply> {
  const kinds = READING_KINDS.filter((kind) => ledger.extent(meter, kind));
  const newest = (kind: ReadingKind): number => ledger.readingsBefore(meter, kind, span.end, 1)[0]?.start ?? 0;
  const kind = wanted ?? kinds.toSorted((a, b) => newest(b) - newest(a)).at(0);
  if (!kind) return { kinds, kind: null, unit: meter.unit, readings: [], more: false };
  const found = ledger.readingsBefore(meter, kind, span.end, limit + 1).filter(({ start }) => start >= span.start);
  // Intervals that share a start stay on one page, since the next is asked for by that time.
  const shown = found.length > limit ? found.filter(({ start }) => start > found[0].start) : found;
  const isBelieved = ledger.anomalies.believer(meter, kind, shown);
  return {
    kinds,
    kind,
    unit: unitOf(meter, kind),
    readings: shown.map((entry) => ({ ...showReading(meter, kind, entry), believed: isBelieved(entry) })).reverse(),
    more: found.length > limit,
  };
}

/** So many readings are searched for one that is believed. */
const LOOK_BACK = 500;

function lastBelieved(ledger: Ledger, meter: Meter, kind: ReadingKind, before: number): Entry | undefined {
  const earlier = ledger.readingsBefore(meter, kind, before, LOOK_BACK);
  return earlier.findLast(ledger.anomalies.believer(meter, kind, earlier));
}

function usualPerDay(ledger: Ledger, meter: Meter, until: number): number | null {
  const extent = ledger.extent(meter);
  if (!extent || isLevel(meter)) return null;
  const span = { start: Math.max(extent.start, until - 365 * DAY), end: until };
  const total = span.end - span.start >= DAY ? ledger.total(meter, span) : null;
  return total === null ? null : fromMillionths(Math.round((total * DAY) / (span.end - span.start)), meter.unit);
}

/** Stores a batch, looks at the result, and takes it all back. */
function preview(ledger: Ledger, id: string, batch: Batch): z.infer<typeof previewReply> {
  const total = (meter: Meter): number =>
    ledger.total(meter, { start: EARLIEST, end: ledger.extent(meter)?.end ?? 0 }) ?? 0;
  const before = total(ledger.meters.require(id));
  return ledger.database.dryRun(() => {
    const receipt = ledger.record(id, batch);
    const meter = ledger.meters.require(id);
    const spans = batch.readings.map((one) => ('at' in one ? { start: one.at, end: one.at } : one));
    const { start, end } = spans.reduce<Span>(hull, spans[0] ?? { start: 0, end: 0 });
    const [previous] = ['counter', 'level'].includes(batch.kind)
      ? ledger.readingsBefore(meter, batch.kind, start, 1)
      : [];
    const believed = previous && lastBelieved(ledger, meter, batch.kind, start);
    const anomalies =
      receipt.accepted > 0 ? ledger.anomalies.list(meter, { start: start - 1, end: end + 1 }, false) : [];
    return {
      ...receipt,
      unit: meter.unit,
      previous: previous ? showReading(meter, batch.kind, previous) : null,
      last_believed: believed ? showReading(meter, batch.kind, believed) : null,
      usual_per_day: usualPerDay(ledger, meter, believed?.start ?? start),
      usage: fromMillionths(total(meter) - before, meter.unit),
      anomalies: anomalies.slice(0, 100).map((anomaly) => showAnomaly(meter, anomaly)),
    };
  });
}

export function readingRoutes({ api, ledger }: Pick<Services, 'api' | 'ledger'>): void {
  api.route(
    {
      method: 'get',
      path: '/meters/{id}/readings',
      scope: 'read',
      summary: 'List the readings as they came',
      query: z.object({
        kind: z.enum(READING_KINDS).optional().describe('By default that of the newest reading'),
        from: boundField.optional(),
        to: boundField.optional(),
        limit: z.coerce.number().int().min(10).max(5000).default(100),
      }),
      reply: readingsReply,
    },
    ({ params, query: { kind, from = ALL_TIME.start, to = ALL_TIME.end, limit } }) =>
      listReadings(ledger, ledger.meters.require(params.id), { start: from, end: to }, limit, kind),
  );

  api.route(
    {
      method: 'post',
      path: '/meters/{id}/readings',
      scope: 'write',
      summary: 'Store readings',
      description: 'The accepted readings are on disk when this answers. Sending them again changes nothing.',
      body: readingsBody,
      reply: storedReply,
    },
    ({ params, body }) => ledger.record(params.id, body),
  );

  api.route(
    {
      method: 'post',
      path: '/meters/{id}/readings/preview',
      scope: 'write',
      summary: 'See what storing some readings would do, without storing them',
      body: readingsBody,
      reply: previewReply,
    },
    ({ params, body }) => preview(ledger, params.id, body),
  );

  api.route(
    {
      method: 'delete',
      path: '/meters/{id}/readings',
      scope: 'admin',
      summary: 'Move the readings of a span to the trash',
      description: "A counter's rise across the span is not booked. An interval that reaches outside the span stays.",
      query: z
        .object({ from: instantField, to: instantField })
        .refine(({ from, to }) => from < to, { path: ['to'], message: 'expected a time after "from"' }),
      reply: deletedReply,
    },
    ({ params, query: { from, to } }) => ({
      deleted: ledger.erase(ledger.meters.require(params.id), { start: Math.max(0, from), end: to }),
    }),
  );

  api.route(
    {
      method: 'delete',
      path: '/meters/{id}/readings/{reading}',
      scope: 'admin',
      summary: 'Move one reading to the trash',
      description: "A counter's rise is then booked from the reading before it to the one after.",
    },
    ({ params }) => {
      const meter = ledger.meters.require(params.id);
      const [name, start, end] = params.reading.split('-');
      const kind = READING_KINDS.find((one) => one === name);
      const near =
        kind && /^\d{1,15}$/.test(start) ? ledger.readings(meter, kind, { start: +start, end: +start + 1 }) : [];
      const reading = near.find((entry) => String(entry.end) === end);
      if (!kind || !reading)
        throw new RequestError(`"${meter.id}" has no reading "${params.reading}".`, 'reading', 'not_found');
      ledger.deleteReading(meter, kind, reading);
      return undefined;
    },
  );
}
