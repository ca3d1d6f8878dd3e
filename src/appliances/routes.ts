import { setImmediate as nextTurn } from 'node:timers/promises';
import { z } from 'zod';
import type { HomeModel } from '../home/model.ts';
import type { Ledger } from '../ledger/ledger.ts';
import { BUCKETS, bucketEdges, USUAL_LENGTH } from '../metering/calendar.ts';
import { DAY, SECOND } from '../metering/time.ts';
import { formatInstant } from '../metering/timestamps.ts';
import { zoneNamed } from '../metering/zone.ts';
import { boundField, nameField } from '../server/fields.ts';
import type { OwnApi } from '../server/own-api.ts';
import { checkRowCount } from '../server/request.ts';
import { APPLIANCE_NAMES, type Appliance } from './appliance.ts';
import type { Appliances } from './appliances.ts';
import { KIND_NAMES } from './kinds.ts';
import { type HomeSurroundings, storedVolts, VOLTS_SOURCES } from './surroundings.ts';
import { applianceReply, eventReply, usageReply, type Views } from './views.ts';
import { DETECTION_STATES, type Watches } from './watches.ts';

export interface RouteParts {
  appliances: Appliances;
  ledger: Ledger;
  homeModel: HomeModel;
  views: Views;
  watches: Watches;
  surroundings: HomeSurroundings;
  /** Gives the detector a moment to finish with readings that were just posted. */
  caughtUp(): Promise<void>;
}

/** Bounds the events and prices that one request unpacks. */
const LONGEST_SPAN = 400 * DAY;

const spanQuery = z
  .object({ from: boundField, to: boundField, appliance: z.string().optional().describe('An id; all by default') })
  .refine(({ from, to }) => from < to, { path: ['to'], message: 'expected a time after "from"' })
  .refine(({ from, to }) => to - from <= LONGEST_SPAN, {
    path: ['to'],
    message: 'expected at most 400 days after "from"',
  });

const detectionReply = z.object({
  state: z.enum(DETECTION_STATES).describe('Only `watching` finds all that can be found'),
  meter: z.string().nullable().describe('The meter that the state is about'),
  seconds: z.number().nullable().describe('The usual time between its power samples'),
  volts: storedVolts.describe('Names are guessed among the appliances that are sold for this voltage'),
  volts_from: z.enum(VOLTS_SOURCES),
});

export const listReply = z.object({
  appliances: z.array(applianceReply).describe('One entry for each appliance, then "Other"'),
  detection: detectionReply,
  always_on: z
    .array(z.object({ meter: z.string(), power: z.number().describe('In W'), updated_at: z.string() }))
    .describe('Of each whole-house meter that has enough readings'),
});

const namingBody = z.strictObject({
  name: z.enum(APPLIANCE_NAMES).optional(),
  kind: z.enum(KIND_NAMES).optional().describe('Sets `name`, and `label` if that is empty'),
  label: z.union([z.literal(''), nameField]).optional(),
  tags: z.array(nameField).max(20).optional(),
});

export const eventsReply = z.object({
  events: z.array(eventReply),
  more: z.boolean().describe('Whether `limit` cut the list short'),
});

export const appliancesUsageReply = z.object({ appliances: z.array(usageReply) });

/** Leaves out a register beside its sum, and a power sensor beside its counter. */
function withoutRepeats<Load extends { meter: string }>(loads: readonly Load[], model: HomeModel): Load[] {
  return loads.filter(({ meter: id }) => {
    const place = model.placeOf({ id });
    const whole = place?.reason === 'rate' ? place.sameAs[0] : place?.counts ? undefined : place?.inside;
    return !loads.some(({ meter }) => meter === whole?.id);
  });
}

export function applianceRoutes(api: OwnApi, parts: RouteParts): void {
  const { appliances, ledger, homeModel, views, watches, surroundings, caughtUp } = parts;
  const chosen = (id: string | undefined): Appliance[] =>
    id === undefined ? appliances.entries() : [appliances.require(id)];
  const detection = (): z.input<typeof detectionReply> => {
    const { state, meter, spacing } = watches.status();
    const { volts, from } = surroundings.voltsOf(meter);
    const seconds = spacing ? Math.max(1, Math.round(spacing / SECOND)) : null;
    return { state, meter: meter?.id ?? null, seconds, volts, volts_from: from };
  };
  /** What the owner says of one appliance bears on the names and the places of the others. */
  const edited = ({ id }: Appliance): z.input<typeof applianceReply> => {
    watches.rearrange();
    return views.appliance(appliances.require(id));
  };

  api.route(
    {
      method: 'get',
      path: '/appliances',
      scope: 'read',
      summary: 'List the appliances and the always-on load',
      reply: listReply,
    },
    async () => {
      await caughtUp();
      const [consumption, bought] = ['electricity_consumption', 'electricity_import'].map((metric) =>
        ledger.meters.list().flatMap((meter) => {
          const load = meter.metric === metric ? appliances.alwaysOn(meter) : undefined;
          const zone = zoneNamed(meter.timezone);
          return load ? [{ meter: meter.id, power: load.power, updated_at: formatInstant(load.updatedAt, zone) }] : [];
        }),
      );
      return {
        appliances: appliances.entries().map((appliance) => views.appliance(appliance)),
        detection: detection(),
        always_on: withoutRepeats(consumption.length > 0 ? consumption : bought, homeModel),
      };
    },
  );

  api.route(
    {
      method: 'get',
      path: '/appliances/events',
      scope: 'read',
      summary: 'List the events that touch a span, oldest first',
      query: spanQuery.safeExtend({ limit: z.coerce.number().int().min(1).max(20_000).default(5000) }),
      reply: eventsReply,
    },
    async ({ query: { from, to, appliance, limit } }) => {
      await caughtUp();
      const events = appliances.eventsIn(chosen(appliance), { start: from, end: to }, { limit: limit + 1 });
      return { events: views.events(events.slice(0, limit)), more: events.length > limit };
    },
  );

  api.route(
    {
      method: 'get',
      path: '/appliances/usage',
      scope: 'read',
      summary: 'Get the energy and cost of each appliance by bucket',
      description: "Buckets follow the time zone of the appliance's meter.",
      query: spanQuery.safeExtend({ bucket: z.enum([...BUCKETS, 'all']).default('all') }),
      reply: appliancesUsageReply,
    },
    async ({ query: { from, to, appliance, bucket } }) => {
      await caughtUp();
      const [span, asked] = [{ start: from, end: to }, chosen(appliance)];
      if (bucket !== 'all') checkRowCount((asked.length * (to - from)) / USUAL_LENGTH[bucket], 'bucket');
      const pricesFor = await views.loadPrices(span);
      const answer: z.input<typeof usageReply>[] = [];
      for (const each of asked) {
        await nextTurn();
        if (appliances.get(each.id)?.id !== each.id) continue;
        const meter = views.meterOf(each);
        const edges = bucket === 'all' ? [from, to] : bucketEdges(span, bucket, zoneNamed(meter.timezone));
        answer.push(views.usage(each, edges, pricesFor(meter)));
      }
      return { appliances: answer };
    },
  );

  api.route(
    {
      method: 'put',
      path: '/appliances/detection',
      scope: 'write',
      summary: "Say which voltage the home's appliances are made for",
      body: z.strictObject({ volts: storedVolts.nullable().describe('Null to go by what is known') }),
      reply: detectionReply,
    },
    ({ body }) => {
      surroundings.choose(body.volts ?? undefined);
      watches.rearrange();
      return detection();
    },
  );

  api.route(
    { method: 'get', path: '/appliances/{id}', scope: 'read', summary: 'Get an appliance', reply: applianceReply },
    ({ params }) => views.appliance(appliances.require(params.id)),
  );

  api.route(
    {
      method: 'patch',
      path: '/appliances/{id}',
      scope: 'write',
      summary: 'Name an appliance',
      description:
        'What is left out stays as it is, so `{}` confirms the guess. The appliance then appears in Home Assistant.',
      body: namingBody,
      reply: applianceReply,
    },
    ({ params, body }) => edited(appliances.rename(params.id, body)),
  );

  api.route(
    {
      method: 'post',
      path: '/appliances/{id}/merge',
      scope: 'write',
      summary: 'Make an appliance a part of another',
      description: 'Its past and future events go to the other, which is the answer.',
      body: z.object({ into: z.string() }),
      reply: applianceReply,
    },
    ({ params, body }) => edited(appliances.merge(params.id, body.into)),
  );

  api.route(
    {
      method: 'post',
      path: '/appliances/{id}/link',
      scope: 'write',
      summary: 'Say that a submeter measures this appliance',
      description: "Only the submeter's appliance is listed from then on, and it is the answer.",
      body: z.strictObject({ to: z.string() }),
      reply: applianceReply,
    },
    ({ params, body }) => edited(appliances.link(params.id, body.to)),
  );

  api.route(
    {
      method: 'post',
      path: '/appliances/{id}/separate',
      scope: 'write',
      summary: 'Give a part of an appliance an entry of its own',
      description: 'The id is that of one of the `parts` of an appliance.',
      reply: applianceReply,
    },
    ({ params }) => edited(appliances.separate(params.id)),
  );
}
