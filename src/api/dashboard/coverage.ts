import { setImmediate as nextTurn } from 'node:timers/promises';
import { z } from 'zod';
import type { Ledger } from '../../ledger/ledger.ts';
import { BUCKETS, type Bucket, bucketEdges, USUAL_LENGTH } from '../../metering/calendar.ts';
import { isLevel, type Meter } from '../../metering/meter.ts';
import { DAY, joinSpans, type Span, slices } from '../../metering/time.ts';
import { formatInstant } from '../../metering/timestamps.ts';
import { zoneNamed } from '../../metering/zone.ts';
import { boundField } from '../../server/fields.ts';
import type { Services } from '../../services.ts';

const MOST_BUCKETS = 2000;
/**
 * Usage counts as estimated when it is spread over more than this many buckets. The margin allows for a slightly late
 * reading, or a day of 25 hours.
 */
const LEEWAY = 1.5;
/** Gaps are looked for at a finer resolution than the bucket, so that a half-measured day shows as such. */
const GAP_GRAIN: Record<Bucket, Bucket> = {
  minute: 'minute',
  quarter_hour: 'quarter_hour',
  hour: 'quarter_hour',
  day: 'hour',
  week: 'day',
  month: 'day',
  year: 'day',
};

const spans = z.array(z.object({ start: z.string(), end: z.string() }));
export const coverageReply = z
  .object({
    first_reading: z.string().nullable(),
    last_reading: z.string().nullable(),
    gaps: spans.describe('Where nothing was measured, between the first reading and the last'),
    estimated: spans.describe('Where one amount is spread over a time of more than one and a half buckets'),
  })
  .meta({ id: 'Coverage' });

export type CoverageReply = z.infer<typeof coverageReply>;

function gapsIn(ledger: Ledger, meter: Meter, span: Span, bucket: Bucket): Span[] {
  const edges = bucketEdges(span, GAP_GRAIN[bucket], zoneNamed(meter.timezone));
  return ledger
    .amounts(meter, edges)
    .flatMap((amount, index) => (amount === null ? [{ start: edges[index], end: edges[index + 1] }] : []));
}

async function estimatesIn(ledger: Ledger, meter: Meter, span: Span, bucket: Bucket): Promise<Span[]> {
  // A sum is cut as finely as its finest part, but is an estimate wherever any part is.
  const ofParts: Span[][] = [];
  for (const { meter: part } of ledger.calculations.partsOf(meter))
    if (part) ofParts.push(await estimatesIn(ledger, part, span, bucket));
  if (meter.formula) return ofParts.flat();
  // A segment longer than a bucket must cross a bucket's edge, so looking at the edges avoids unpacking years of
  // minutes.
  const looks =
    USUAL_LENGTH[bucket] < DAY
      ? [...slices(span, DAY)]
      : bucketEdges(span, bucket, zoneNamed(meter.timezone)).map((edge) => ({ start: edge - 1, end: edge + 1 }));
  const found: Span[] = [];
  for (const look of looks) {
    await nextTurn();
    for (const { start, end, amount } of ledger.segments(meter, look)) {
      // Zero usage is exactly zero in every bucket, however long its span, so it is not an estimate.
      if (amount !== 0 && end - start > LEEWAY * USUAL_LENGTH[bucket])
        found.push({ start: Math.max(start, span.start), end: Math.min(end, span.end) });
    }
  }
  return found.filter(({ start, end }) => start < end);
}

export function coverageRoutes({ api, ledger }: Services): void {
  api.route(
    {
      method: 'get',
      path: '/meters/{id}/coverage',
      scope: 'read',
      summary: 'See where usage by a bucket has gaps, or is an estimate',
      query: z
        .object({ from: boundField, to: boundField, bucket: z.enum(BUCKETS).default('day') })
        .refine(({ from, to }) => from < to, { path: ['to'], message: 'expected a time after "from"' })
        .refine(({ from, to, bucket }) => (to - from) / USUAL_LENGTH[bucket] <= MOST_BUCKETS, {
          path: ['bucket'],
          message: 'expected at most 2,000 buckets between "from" and "to"',
        }),
      reply: coverageReply,
    },
    async ({ params, query: { from, to, bucket } }) => {
      const meter = ledger.meters.require(params.id);
      const extent = ledger.extent(meter);
      if (!extent) return { first_reading: null, last_reading: null, gaps: [], estimated: [] };
      const label = (instant: number): string => formatInstant(instant, zoneNamed(meter.timezone));
      const labelled = (found: Span[]): CoverageReply['gaps'] =>
        joinSpans(found).map(({ start, end }) => ({ start: label(start), end: label(end) }));
      const span = { start: Math.max(from, extent.start), end: Math.min(to, extent.end) };
      const hasUsage = span.start < span.end && !isLevel(meter);
      return {
        first_reading: label(extent.start),
        last_reading: label(extent.end),
        gaps: hasUsage ? labelled(gapsIn(ledger, meter, span, bucket)) : [],
        estimated: hasUsage ? labelled(await estimatesIn(ledger, meter, span, bucket)) : [],
      };
    },
  );
}
