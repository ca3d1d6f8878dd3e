import type { Context } from 'hono';
import { z } from 'zod';
import { ROLE_NAMES } from '../../homeassistant/energy-preferences.ts';
import { RequestError } from '../../metering/request-error.ts';
import { HEALTH_STATES } from '../../runtime/health.ts';
import { IntegrationError } from '../../runtime/integration-error.ts';
import { metricField, nameField, unitField } from '../../server/fields.ts';
import { errorResponse } from '../../server/own-api.ts';
import type { Services } from '../../services.ts';
import { type AdoptedSensor, SENSOR_STATES } from '../../sources/homeassistant/adopted-sensor.ts';
import { listSensors, SENSOR_KINDS } from '../../sources/homeassistant/catalogue.ts';
import { OUTCOMES } from './energy/plan.ts';
import { type EnergyParts, setUpEnergy } from './energy/set-up.ts';

export const connectionReply = z.object({
  configured: z.boolean(),
  connected: z.boolean(),
  state: z.enum(HEALTH_STATES).nullable(),
  reason: z.string().nullable(),
  version: z.string().nullable(),
  timezone: z.string().describe('The zone that new meters get'),
  currency: z.string().nullable(),
  unit_system: z.enum(['metric', 'us_customary']).nullable(),
  language: z.string().nullable(),
});

const statisticsReply = z.object({
  statistics: z.array(
    z.object({
      statistic_id: z.string(),
      meter: z.string(),
      kind: z.enum(['usage', 'cost', 'level']),
      unit: z.string().nullable(),
      hours: z.int().describe('From the first reading to the last'),
      hours_left: z.int().describe('Yet to be compared with Home Assistant. 0 when it is up to date'),
      rows_sent: z.int().describe('Since Meterhouse started'),
      problem: z.string().nullable(),
    }),
  ),
});

export const energyReply = z
  .object({
    saved: z.boolean(),
    items: z.array(
      z.object({
        meter: z.string(),
        role: z.enum(ROLE_NAMES),
        statistic_id: z.string(),
        cost_statistic_id: z.string().nullable(),
        outcome: z.enum(OUTCOMES).describe('held_back: it may count something twice, and is added only by add_anyway'),
        warning: z.string().nullable(),
        overlaps: z.array(z.string()).describe('The statistics that may count the same'),
      }),
    ),
  })
  .meta({ id: 'EnergyPlan' });

const adoptedReply = z
  .object({
    entity_id: z.string(),
    meter: z.string(),
    kind: z.enum(SENSOR_KINDS),
    invert: z.boolean(),
    net: z.boolean(),
    state: z.enum(SENSOR_STATES),
    history_until: z.string().describe('How far its long-term statistics have been read'),
  })
  .meta({ id: 'AdoptedSensor' });

const candidateReply = z.object({
  entity_id: z.string(),
  name: z.string(),
  state: z.string(),
  unit: unitField,
  kind: z.enum(SENSOR_KINDS),
  metrics: z.array(metricField).describe('What it can measure, the likeliest first'),
  has_history: z.boolean(),
  meter: z.string().nullable().describe('The meter that it feeds'),
});

function describeAdopted({ adoption, meter, state }: AdoptedSensor): z.infer<typeof adoptedReply> {
  const { entityId, kind, invert, net, past } = adoption;
  const until = new Date(past.until).toISOString();
  return { entity_id: entityId, meter: meter.id, kind, invert, net, state, history_until: until };
}

export const adoptedSensorsReply = z.object({ sensors: z.array(adoptedReply) });

export const candidatesReply = z.object({ candidates: z.array(candidateReply) });

/** `parts` is undefined when no Home Assistant is configured. */
export function homeAssistantRoutes({ api, home, ledger, runtime }: Services, parts: EnergyParts | undefined): void {
  const using = async <Reply>(
    context: Context,
    work: (parts: EnergyParts) => Reply | Promise<Reply>,
  ): Promise<Reply | Response> => {
    if (!parts) {
      const advice = 'Set home_assistant.url and home_assistant.token, or run Meterhouse as an add-on.';
      throw new RequestError(`No Home Assistant is configured. ${advice}`, undefined, 'conflict');
    }
    try {
      return await work(parts);
    } catch (error) {
      if (!(error instanceof IntegrationError)) throw error;
      const message = runtime.log.scrub(`Home Assistant: ${error.message}`);
      return errorResponse(context, 503, { code: 'unavailable', message });
    }
  };

  api.route(
    {
      method: 'get',
      path: '/home-assistant',
      scope: 'read',
      summary: "Get the state of the connection to Home Assistant, and the home's settings",
      reply: connectionReply,
    },
    () => ({
      configured: parts !== undefined,
      connected: parts?.core.isUp ?? false,
      state: parts?.core.status.state ?? null,
      reason: parts?.core.status.reason ?? null,
      version: parts?.core.settings?.version ?? null,
      timezone: home.timezone,
      currency: home.currency ?? null,
      unit_system: home.unitSystem ?? null,
      language: home.language ?? null,
    }),
  );

  api.route(
    {
      method: 'get',
      path: '/home-assistant/statistics',
      scope: 'read',
      summary: 'List the statistics that Home Assistant is given, and how far each has come',
      reply: statisticsReply,
    },
    () => ({
      statistics: (parts?.statistics.progress() ?? []).map(({ series, hours, left, sent, problem = null }) => ({
        statistic_id: series.id,
        meter: series.meter.id,
        kind: series.kind,
        unit: series.unit,
        hours,
        hours_left: left,
        rows_sent: sent,
        problem,
      })),
    }),
  );

  api.route(
    {
      method: 'post',
      path: '/home-assistant/statistics/check',
      scope: 'write',
      summary: 'Compare every hour in Home Assistant with the ledger again, and mend what differs',
    },
    ({ context }) => using(context, ({ statistics }) => void statistics.checkAll()),
  );

  api.route(
    {
      method: 'get',
      path: '/home-assistant/energy',
      scope: 'read',
      summary: 'See what setting up the Energy dashboard would do',
      reply: energyReply,
    },
    ({ context }) => using(context, (all) => setUpEnergy(all, {}, true)),
  );

  api.route(
    {
      method: 'post',
      path: '/home-assistant/energy',
      scope: 'admin',
      summary: 'Put the meters and their costs on the Energy dashboard',
      description: 'Everything that is there stays. A meter that may count something twice is held back.',
      body: z.object({
        meters: z.array(z.string()).optional().describe('Only these meters'),
        add_anyway: z.array(z.string()).optional().describe('Meters to add in spite of their warning'),
      }),
      reply: energyReply,
    },
    ({ context, body }) => {
      for (const id of [body.meters ?? [], body.add_anyway ?? []].flat()) ledger.meters.require(id);
      return using(context, (all) => setUpEnergy(all, body, false));
    },
  );

  api.route(
    {
      method: 'get',
      path: '/home-assistant/sensors',
      scope: 'read',
      summary: "List Home Assistant's sensors that feed meters",
      reply: adoptedSensorsReply,
    },
    () => ({ sensors: parts?.sensors.list().map(describeAdopted) ?? [] }),
  );

  api.route(
    {
      method: 'get',
      path: '/home-assistant/candidates',
      scope: 'admin',
      summary: "List Home Assistant's sensors that can feed a meter",
      reply: candidatesReply,
    },
    ({ context }) =>
      using(context, async ({ core, sensors }) => ({
        candidates: (await listSensors(core)).sensors.map(({ entityId, hasHistory, ...sensor }) => ({
          entity_id: entityId,
          ...sensor,
          has_history: hasHistory,
          meter: sensors.withEntity(entityId)?.meter.id ?? null,
        })),
      })),
  );

  api.route(
    {
      method: 'put',
      path: '/home-assistant/sensors/{entity_id}',
      scope: 'admin',
      summary: 'Make a sensor a meter',
      description: 'Its past comes from long-term statistics, and it is followed live.',
      body: z.object({
        meter: z.string().optional().describe('The id of a new meter, or of one that the sensor takes over'),
        name: nameField.optional(),
        metric: metricField.optional(),
        invert: z.boolean().optional().describe('Its sign is the other way round'),
        net: z.boolean().optional().describe('A counter that runs backwards while the home exports'),
      }),
      reply: adoptedReply,
    },
    ({ context, params, body }) =>
      using(context, async ({ sensors }) => describeAdopted(await sensors.adopt(params.entity_id, body))),
  );

  api.route(
    {
      method: 'delete',
      path: '/home-assistant/sensors/{entity_id}',
      scope: 'admin',
      summary: 'Stop following a sensor. Its meter keeps its readings',
    },
    ({ context, params }) => using(context, ({ sensors }) => void sensors.release(params.entity_id)),
  );
}
