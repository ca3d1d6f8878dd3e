import { setImmediate as breathe } from 'node:timers/promises';
import { z } from 'zod';
import { allows } from '../access/access.ts';
import { bucketAt, bucketEdges } from '../metering/calendar.ts';
import { RequestError } from '../metering/request-error.ts';
import type { Tariff } from '../metering/tariff.ts';
import { DAY } from '../metering/time.ts';
import { formatInstant } from '../metering/timestamps.ts';
import { fromMillionths } from '../metering/units.ts';
import { zoneNamed } from '../metering/zone.ts';
import { boundField, unitField } from '../server/fields.ts';
import type { Services } from '../services.ts';
import type { Costs } from './costs.ts';
import { draftTariff } from './drafting.ts';
import type { PriceFollower } from './price-follower.ts';
import { entitiesOf } from './prices/followed.ts';
import { describeTariff, instantOfStart, startField, tariffBody, tariffDraft } from './schema.ts';

const MOST_VERSIONS = 500;

const outcomeReply = z.object({
  name: z.string().nullable(),
  currency: z.string(),
  cost: z.number(),
  credit: z.number().describe('For what was exported'),
  total: z.number(),
  unpriced: z.number().describe('Usage that no price is known for. It is not in the cost'),
  months: z.array(z.object({ start: z.string(), end: z.string(), total: z.number().nullable() })),
});

export const tariffsReply = z.object({
  tariffs: z.array(tariffBody),
  export_meter: z.string().nullable().describe('The meter whose credit goes on the bill, named or found'),
  inherited: z.boolean().describe("True where they come from another meter's `export_price` or `extra_meters`"),
});

export const comparisonReply = z.object({
  start: z.string(),
  end: z.string(),
  unit: unitField,
  usage: z.number().nullable(),
  current: outcomeReply.nullable().describe("Under the meter's own tariff, with its price changes"),
  tariffs: z.array(outcomeReply),
});

export function tariffRoutes(
  { api, ledger, runtime, home }: Services,
  costs: Costs,
  follower: PriceFollower | undefined,
): void {
  api.route(
    {
      method: 'get',
      path: '/meters/{id}/tariff',
      scope: 'read',
      summary: 'Get the tariff in force, or the first to come',
      reply: tariffBody,
    },
    ({ params }) => {
      const meter = ledger.meters.require(params.id);
      const tariff = costs.tariffAt(meter, runtime.now()) ?? costs.tariffs.inForce(meter)[0];
      if (!tariff) throw new RequestError(`"${meter.id}" has no tariff.`, 'id', 'not_found');
      return describeTariff(tariff, meter);
    },
  );

  api.route(
    {
      method: 'get',
      path: '/meters/{id}/tariffs',
      scope: 'read',
      summary: "List a tariff's versions, oldest first",
      reply: tariffsReply,
    },
    ({ params }) => {
      const meter = ledger.meters.require(params.id);
      const tariffs = costs.tariffs.inForce(meter).map((tariff) => describeTariff(tariff, meter));
      const own = costs.tariffs.own(meter);
      const export_meter = costs.tariffs.exportMeterOf(meter, own)?.id ?? null;
      return { tariffs, export_meter, inherited: tariffs.length > own.length };
    },
  );

  api.route(
    {
      method: 'put',
      path: '/meters/{id}/tariff',
      scope: 'write',
      summary: 'Set a tariff, or a new version of it',
      description: 'A version with the same `from` is replaced. The others stay.',
      body: tariffDraft,
      reply: tariffBody,
    },
    async ({ params, body }) => {
      const meter = ledger.meters.require(params.id);
      const versions = costs.tariffs.own(meter);
      const tariff = draftTariff(body, { meter, meters: ledger.meters, versions, now: runtime.now(), home });
      if (versions.filter(({ from }) => from !== tariff.from).length >= MOST_VERSIONS) {
        const message = `from: a tariff has at most ${MOST_VERSIONS} versions. For a price that changes often, use price_entity.`;
        throw new RequestError(message, 'from');
      }
      costs.tariffs.put(meter, tariff);
      await follower?.settle(tariff);
      return describeTariff(tariff, meter);
    },
  );

  api.route(
    {
      method: 'post',
      path: '/meters/{id}/tariff/preview',
      scope: 'write',
      summary: 'See the tariff that a body would set, such as a loaded rate',
      description: 'Nothing is stored.',
      body: tariffDraft,
      reply: tariffBody,
    },
    ({ params, body }) => {
      const meter = ledger.meters.require(params.id);
      const setting = { meter, meters: ledger.meters, versions: costs.tariffs.own(meter), now: runtime.now(), home };
      return describeTariff(draftTariff(body, setting), meter);
    },
  );

  api.route(
    {
      method: 'delete',
      path: '/meters/{id}/tariff',
      scope: 'write',
      summary: 'Remove a tariff, or one version of it',
      query: z.strictObject({
        from: z
          .union([z.literal('null'), startField], 'expected the "from" of a version, or null')
          .optional()
          .describe('The start of the version to remove, or `null`. Without it, all are removed'),
      }),
    },
    ({ params, query }) => {
      const meter = ledger.meters.require(params.id);
      const from =
        query.from === 'null' ? null : query.from ? instantOfStart(query.from, zoneNamed(meter.timezone)) : undefined;
      if (from !== undefined && !costs.tariffs.own(meter).some((tariff) => tariff.from === from)) {
        throw new RequestError(
          `from: "${meter.id}" has no version of its tariff with that start.`,
          'from',
          'not_found',
        );
      }
      costs.tariffs.remove(meter, from);
      return undefined;
    },
  );

  api.route(
    {
      method: 'post',
      path: '/meters/{id}/tariff/comparison',
      scope: 'read',
      summary: 'See what the past would have cost under other tariffs',
      description: 'No tariff is changed. The span is the last 365 whole days by default.',
      body: z.strictObject({
        tariffs: z.array(tariffDraft).min(1).max(10),
        from: boundField.optional(),
        to: boundField.optional(),
      }),
      reply: comparisonReply,
    },
    async ({ params, body, grant }) => {
      const meter = ledger.meters.require(params.id);
      const zone = zoneNamed(meter.timezone);
      const now = runtime.now();
      const end = body.to ?? bucketAt(now, 'day', zone).start;
      const start = body.from ?? zone.firstInstantAt(zone.wallTime(end) - 365 * DAY);
      if (start >= end) throw new RequestError('to: expected a time after "from"', 'to');
      const own = costs.tariffs.inForce(meter);
      const candidates = body.tariffs.map((tariff, index) =>
        draftTariff(
          { ...tariff, from: null },
          { meter, meters: ledger.meters, versions: own.slice(-1), now, home, path: `tariffs[${index}].` },
        ),
      );
      for (const followed of candidates.flatMap(entitiesOf)) {
        // A read token must not be able to read arbitrary Home Assistant entities by naming them in a tariff.
        if (grant && allows(grant, 'write')) await follower?.prefetch(followed, start);
      }

      const edges = bucketEdges({ start, end }, 'month', zone);
      const labels = edges.map((edge) => formatInstant(edge, zone));
      const outcome = (versions: readonly Tariff[]): z.input<typeof outcomeReply> => {
        const { totals, name = null, ...sums } = costs.outcomeUnder(meter, versions, edges);
        return {
          name,
          ...sums,
          months: totals.map((total, index) => ({ start: labels[index], end: labels[index + 1], total })),
        };
      };
      const tariffs = [];
      for (const tariff of candidates) {
        tariffs.push(outcome([tariff]));
        await breathe();
      }
      const amount = ledger.total(meter, { start, end });
      const usage = amount === null ? null : fromMillionths(amount, meter.unit);
      const current = own.length ? outcome(own) : null;
      return { start: labels[0], end: labels[labels.length - 1], unit: meter.unit, usage, current, tariffs };
    },
  );
}
