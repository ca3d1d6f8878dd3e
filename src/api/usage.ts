import { z } from 'zod';
import type { DeviceCosts } from '../home/device-costs.ts';
import type { Ledger } from '../ledger/ledger.ts';
import { BUCKETS, bucketBatches, USUAL_LENGTH } from '../metering/calendar.ts';
import { isLevel, type Meter } from '../metering/meter.ts';
import { RequestError } from '../metering/request-error.ts';
import { tidy } from '../metering/tariff.ts';
import { formatInstant } from '../metering/timestamps.ts';
import { fromMillionths, type Unit, unitFacts } from '../metering/units.ts';
import { zoneNamed } from '../metering/zone.ts';
import { boundField, unitField } from '../server/fields.ts';
import type { OwnApi } from '../server/own-api.ts';
import { checkRowCount } from '../server/request.ts';
import { deferredList, streamJson } from '../server/stream.ts';
import type { Costs } from '../tariffs/costs.ts';

const usageQuery = z
  .object({
    from: boundField,
    to: boundField,
    bucket: z.enum([...BUCKETS, 'all']).default('all'),
    unit: unitField.optional().describe("The meter's own by default"),
  })
  .refine(({ from, to }) => from < to, { path: ['to'], message: 'expected a time after "from"' });

export const usageReply = z.object({
  unit: unitField,
  currency: z.string().optional().describe('Where the cost is known'),
  rows: z.array(
    z.object({
      start: z.string(),
      end: z.string(),
      value: z.number().nullable().describe('The usage, or the mean of a level. Null where nothing was measured'),
      cost: z
        .number()
        .nullable()
        .optional()
        .describe(
          'With tax and fixed charges; for an export meter, the credit; for a device without a tariff, its share of what the home paid',
        ),
      min: z.number().optional().describe('Of a level'),
      max: z.number().optional().describe('Of a level'),
    }),
  ),
});

type Row = z.infer<typeof usageReply>['rows'][number];

async function rowsOf(ledger: Ledger, meter: Meter, edges: readonly number[], unit: Unit): Promise<Row[]> {
  const zone = zoneNamed(meter.timezone);
  const labels = edges.map((edge) => formatInstant(edge, zone));
  const shown = (amount: number): number => fromMillionths(amount, meter.unit, unit);
  if (!isLevel(meter)) {
    return ledger.amounts(meter, edges).map((amount, index) => ({
      start: labels[index],
      end: labels[index + 1],
      value: amount === null ? null : shown(amount),
    }));
  }
  return (await ledger.levelsGently(meter, edges)).map((level, index) => ({
    start: labels[index],
    end: labels[index + 1],
    ...(level ? { value: shown(level.mean), min: shown(level.min), max: shown(level.max) } : { value: null }),
  }));
}

export function usageRoutes(
  api: OwnApi,
  { ledger, costs, deviceCosts }: { ledger: Ledger; costs: Costs; deviceCosts: DeviceCosts },
): void {
  api.route(
    {
      method: 'get',
      path: '/meters/{id}/usage',
      scope: 'read',
      summary: 'Get usage by bucket',
      description: "Buckets follow the meter's time zone. The first and last row are cut at `from` and `to`.",
      query: usageQuery,
      reply: usageReply,
    },
    ({ params, query: { from, to, bucket, unit: asked } }) => {
      const meter = ledger.meters.require(params.id);
      const unit = asked ?? meter.unit;
      if (unitFacts(unit).isRate || unitFacts(unit).dimension !== unitFacts(meter.unit).dimension) {
        throw new RequestError(
          `unit: "${meter.id}" is kept in ${meter.unit}, which cannot be given in ${unit}.`,
          'unit',
        );
      }
      if (bucket !== 'all') checkRowCount((to - from) / USUAL_LENGTH[bucket], 'bucket');
      const isShare = deviceCosts.devices().some(({ key }) => key === meter.key);
      const currency = isShare ? deviceCosts.currency() : costs.currency(meter);
      const costsOf = async (edges: number[]): Promise<(number | null)[]> =>
        isShare
          ? (await deviceCosts.betweenInSteps(meter, edges)).map((cost) => cost && tidy(cost))
          : costs.between(meter, edges);
      async function* batches(): AsyncGenerator<Row[]> {
        await costs.prepare(meter, { start: from, end: to });
        for (const edges of bucketBatches({ start: from, end: to }, bucket, zoneNamed(meter.timezone))) {
          // If the meter has been removed meanwhile, the rest would pass for a gap.
          ledger.meters.require(meter.id);
          const rows = await rowsOf(ledger, meter, edges, unit);
          if (currency) for (const [index, cost] of (await costsOf(edges)).entries()) rows[index].cost = cost;
          yield rows;
        }
      }
      return streamJson({ unit, currency, rows: deferredList(batches()) });
    },
  );
}
