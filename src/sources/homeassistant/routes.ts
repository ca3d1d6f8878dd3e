import { z } from 'zod';
import type { Core } from '../../homeassistant/core.ts';
import { withHomeAssistant } from '../../homeassistant/route-errors.ts';
import { metricField, nameField, unitField } from '../../server/fields.ts';
import type { Services } from '../../services.ts';
import { type AdoptedSensor, SENSOR_STATES } from './adopted-sensor.ts';
import { SENSOR_KINDS } from './catalogue.ts';
import type { AdoptedSensors } from './source.ts';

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
  meter_name: z.string().describe('What its meter is called, unless a name is given'),
  state: z.string(),
  unit: unitField,
  kind: z.enum(SENSOR_KINDS),
  metrics: z.array(metricField).describe('What it can measure, the likeliest first'),
  invert: z.boolean().describe('The Energy dashboard says that its sign is the other way round'),
  has_history: z.boolean(),
  meter: z.string().nullable().describe('The meter that it feeds'),
});

function describeAdopted({ adoption, meter, state }: AdoptedSensor): z.infer<typeof adoptedReply> {
  const { entityId, kind, invert, past } = adoption;
  const net = meter.net === true;
  const until = new Date(past.until).toISOString();
  return { entity_id: entityId, meter: meter.id, kind, invert, net, state, history_until: until };
}

export const adoptedSensorsReply = z.object({ sensors: z.array(adoptedReply) });

export const candidatesReply = z.object({ candidates: z.array(candidateReply) });

/** `parts` is undefined when no Home Assistant is configured. */
export function sensorRoutes(
  { api, runtime }: Services,
  parts: { core: Core; sensors: AdoptedSensors } | undefined,
): void {
  const using = withHomeAssistant(parts, runtime.log);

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
      using(context, async ({ sensors }) => {
        const catalogue = await sensors.catalogue();
        const nameOf = sensors.namer(catalogue);
        const candidates = catalogue.sensors.map((sensor) => {
          const { entityId, hasHistory, standing, device: _device, ...rest } = sensor;
          const invert = standing?.isNegative === true;
          const meter = sensors.withEntity(entityId)?.meter.id ?? null;
          return { entity_id: entityId, ...rest, meter_name: nameOf(sensor), invert, has_history: hasHistory, meter };
        });
        return { candidates };
      }),
  );

  api.route(
    {
      method: 'put',
      path: '/home-assistant/sensors/{entity_id}',
      scope: 'admin',
      summary: 'Make a sensor a meter',
      description:
        'Its past comes from long-term statistics, and it is followed live. An external statistic on the Energy dashboard will do too.',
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
