import { z } from 'zod';
import { priceWithTax } from '../../metering/billing-price.ts';
import type { Meter } from '../../metering/meter.ts';
import { RequestError } from '../../metering/request-error.ts';
import { type Tariff, tidy } from '../../metering/tariff.ts';
import { overlaps, type Span } from '../../metering/time.ts';
import { formatInstant } from '../../metering/timestamps.ts';
import { zoneNamed } from '../../metering/zone.ts';
import { flagField, unitField } from '../../server/fields.ts';
import type { Services } from '../../services.ts';
import { LONGEST_SPAN, spanOf, spanQuery, timesOf } from '../bill-routes.ts';
import type { Costs } from '../costs.ts';
import type { PriceFollower } from '../price-follower.ts';
import { ASSUMPTIONS } from './assumptions.ts';
import { ENTITY_KINDS, entitiesOf, type Followed, keyOf } from './followed.ts';
import { noticeReply, noticesOf } from './notices.ts';

const times = { start: z.string(), end: z.string() };

const followedReply = z.object({
  entity_id: z.string(),
  kind: z.enum(ENTITY_KINDS),
  name: z.string().nullable(),
  integration: z.string().nullable(),
  known_until: z.string().nullable().describe('The end of the last value that it has shown or published'),
  notices: z.array(noticeReply),
  corrections: z
    .array(z.object({ ...times, value: z.union([z.number(), z.string()]), unit: unitField.nullable() }))
    .describe('What the owner has entered in its place'),
});

export const pricesReply = z.object({
  currency: z.string(),
  prices: z.array(
    z.object({
      ...times,
      price: z.number().nullable(),
      with_tax: z.number().nullable(),
      unit: unitField,
      time_of_use: z.string().nullable(),
      assumed: z.boolean().describe('True where the price is not known for certain'),
      assumption: z.enum(ASSUMPTIONS).nullable(),
    }),
  ),
  first_reading: z.string().nullable().describe('Prices before it cost nothing, assumed or not'),
  entities: z.array(followedReply).describe('The Home Assistant entities that these prices follow'),
});

export function priceRoutes({ api, ledger, runtime }: Services, costs: Costs, follower?: PriceFollower): void {
  const describeFollowed = (followed: Followed, tariff: Tariff, meter: Meter): z.input<typeof followedReply> => {
    const { entityId, kind } = followed;
    const { timeline } = kind === 'price' ? costs.entityPrices : costs.dayTypes;
    const watch = follower?.watchOf(followed);
    const name = watch?.state?.attributes.friendly_name;
    const coming = kind === 'day_type' ? costs.dayTypes.around(entityId, { start: runtime.now(), end: Infinity }) : [];
    const last =
      coming.findLast((type, index) => type.assumed && !coming[index - 1]?.assumed) ??
      timeline.latest(entityId, 1).at(-1);
    return {
      entity_id: entityId,
      kind,
      name: typeof name === 'string' ? name : null,
      integration: watch?.identity?.integration?.name ?? null,
      known_until: last ? formatInstant(last.at, zoneNamed(meter.timezone)) : null,
      notices: noticesOf(watch, tariff, meter),
      corrections: timeline
        .corrections(entityId)
        .map((entry) => ({ ...timesOf(meter, entry), value: entry.value, unit: entry.per ?? null })),
    };
  };

  /** Each with the last version in the span that follows it. */
  const followedIn = (meter: Meter, span: Span): z.input<typeof followedReply>[] => {
    const uses = costs.tariffs
      .inForce(meter)
      .filter(({ from }, index, all) => overlaps({ start: from ?? 0, end: all[index + 1]?.from ?? Infinity }, span))
      .flatMap((tariff) => entitiesOf(tariff).map((followed) => [keyOf(followed), { followed, tariff }] as const));
    return [...new Map(uses).values()].map(({ followed, tariff }) => describeFollowed(followed, tariff, meter));
  };

  api.route(
    {
      method: 'get',
      path: '/meters/{id}/prices',
      scope: 'read',
      summary: 'List the prices over a span, before tiers',
      description: 'The present billing period by default. Prices that are not known for certain are marked.',
      query: spanQuery.extend({ uncertain: flagField.optional().describe('Only those that are assumed or missing') }),
      reply: pricesReply,
    },
    ({ params, query }) => {
      const meter = ledger.meters.require(params.id);
      const [tariff] = costs.tariffs.inForce(meter);
      if (!tariff) throw new RequestError(`"${meter.id}" has no tariff for that time.`, 'id', 'not_found');
      const span = spanOf(query, costs.billingPeriod(meter, query.from ?? runtime.now()), LONGEST_SPAN);
      const prices = costs.schedule(meter, span).map(({ start, end, price, period, fee, assumed }) => {
        const version = costs.tariffAt(meter, start) ?? tariff;
        const assumption = price === undefined ? undefined : ASSUMPTIONS.find((one) => one === assumed);
        return {
          ...timesOf(meter, { start, end }),
          price: price === undefined ? null : tidy(price),
          with_tax: price === undefined ? null : tidy(priceWithTax(version, { price, fee })),
          unit: version.unit ?? meter.unit,
          time_of_use: period ?? null,
          assumed: assumption !== undefined,
          assumption: assumption ?? null,
        };
      });
      const wanted = query.uncertain ? prices.filter(({ assumed, price }) => assumed || price === null) : prices;
      const first = ledger.extent(meter)?.start;
      const first_reading = first === undefined ? null : formatInstant(first, zoneNamed(meter.timezone));
      return { currency: tariff.currency, prices: wanted, first_reading, entities: followedIn(meter, span) };
    },
  );
}
