import { z } from 'zod';
import { RequestError } from '../../metering/request-error.ts';
import { metricField, unitField } from '../../server/fields.ts';
import type { OwnApi } from '../../server/own-api.ts';
import { EVENTS } from './api/device-routes.ts';
import type { DeviceFacts } from './devices.ts';
import { isKeptAside, usualMeaningOf } from './media.ts';
import { ownSensorIdOf } from './sensors.ts';
import type { ServerState } from './server-state.ts';
import { idOf, keyOf, OWN_DEVICE } from './wire.ts';

const time = z.string().meta({ format: 'date-time' });
const facts = {
  id: z.string(),
  description: z.string().nullable(),
  type: z.string().nullable(),
  firmware: z.string().nullable(),
};

const deviceReply = z
  .object({
    ...facts,
    accepted_by: z.enum(['options', 'owner']),
    last_seen: time.nullable(),
    sensors: z.array(z.string()),
    events: z.array(z.object({ code: z.int(), name: z.string(), at: time })).describe('The last 20, oldest first'),
  })
  .meta({ id: 'MySmartGridDevice' });

const pendingReply = z
  .object({
    ...facts,
    address: z.string().describe('Where its first message came from'),
    first_seen: time,
    last_seen: time,
    needs_key: z.boolean().describe('Whether its approval must give the key'),
    sensors: z.array(z.string()).describe('The names of the sensors that it has announced'),
  })
  .meta({ id: 'MySmartGridPendingDevice' });

const sensorReply = z
  .object({
    id: z.string(),
    device: z.string().nullable(),
    name: z.string().nullable(),
    meter: z.string().nullable().describe("Null until the sensor's first measurement"),
    metric: metricField,
    unit: unitField.describe('What one count of the sensor is'),
    medium_set_by: z.enum(['device', 'options', 'owner']).nullable().describe('Null while the medium is a guess'),
  })
  .meta({ id: 'MySmartGridSensor' });

const iso = (instant: number): string => new Date(instant).toISOString();

function factsOf(id: string, { description, type, firmware }: DeviceFacts): z.infer<z.ZodObject<typeof facts>> {
  return { id, description: description ?? null, type: type ?? null, firmware: firmware ?? null };
}

function requireId(text: string): string {
  const id = idOf(text);
  if (!id || id === OWN_DEVICE) throw new RequestError('Expected the 32 hex digits of a device or a sensor.', 'id');
  return id;
}

export const devicesReply = z.object({
  devices: z.array(deviceReply),
  pending: z.array(pendingReply),
  own_device: z.string().describe('The device id under which the mySmartGrid API lists all other meters'),
});

export const sensorsReply = z.object({ sensors: z.array(sensorReply) });

/** What the owner sees of mySmartGrid devices, and does with them. No answer holds a key. */
export function deviceOwnerRoutes(api: OwnApi, server: ServerState): void {
  const { devices, sensors } = server;
  const describeDevice = (id: string): z.infer<typeof deviceReply> => {
    const [record, lastSeen] = [devices.record(id), devices.lastSeen(id)];
    return {
      ...factsOf(id, record),
      accepted_by: devices.isInOptions(id) ? 'options' : 'owner',
      last_seen: lastSeen === undefined ? null : iso(lastSeen),
      sensors: server.sensorsOf(id),
      events: (record.events ?? []).map(({ code, at }) => ({ code, name: EVENTS.get(code) ?? '', at: iso(at) })),
    };
  };
  const describeSensor = (id: string): z.infer<typeof sensorReply> => {
    const [record, meter] = [sensors.record(id), sensors.ownMeter(id)];
    return {
      id,
      device: record?.device ?? null,
      name: meter?.name ?? record?.config?.function ?? null,
      meter: meter?.id ?? null,
      ...sensors.meaningOf(id),
      medium_set_by: record?.setBy ?? null,
    };
  };
  const sensorIds = (): string[] => {
    const inUse = sensors.list().filter(([id, { config = {}, device, isUnlisted }]) => {
      return config.enable !== 0 && id !== device && !isUnlisted && !isKeptAside(config);
    });
    const fed = server.context.ledger.meters.list().flatMap((meter) => ownSensorIdOf(meter) ?? []);
    return [...new Set([...fed, ...inUse.map(([id]) => id)])];
  };

  api.route(
    {
      method: 'get',
      path: '/mysmartgrid/devices',
      scope: 'read',
      summary: 'List the mySmartGrid devices that are accepted, and those that wait for approval',
      reply: devicesReply,
    },
    () => ({
      devices: devices.accepted().map(describeDevice),
      pending: devices.pending().map(([id, device]) => ({
        ...factsOf(id, device),
        address: device.address,
        first_seen: iso(device.firstSeen),
        last_seen: iso(device.lastSeen),
        needs_key: device.key === undefined,
        sensors: Object.values(device.sensors).flatMap((config) => config.function ?? []),
      })),
      own_device: OWN_DEVICE,
    }),
  );

  api.route(
    {
      method: 'put',
      path: '/mysmartgrid/devices/{id}',
      scope: 'admin',
      summary: 'Approve a pending mySmartGrid device, or add one by its key',
      body: z.object({
        key: z
          .string()
          .trim()
          .refine((text) => keyOf(text) !== undefined, 'expected 32 hex digits')
          .optional()
          .describe('Needed unless the device has sent it'),
      }),
      reply: deviceReply,
    },
    ({ params, body }) => {
      const id = requireId(params.id);
      server.approve(id, keyOf(body.key));
      return describeDevice(id);
    },
  );

  api.route(
    {
      method: 'delete',
      path: '/mysmartgrid/devices/{id}',
      scope: 'admin',
      summary: 'Dismiss a pending mySmartGrid device, or end an approval',
      description: 'Its meters and their readings stay.',
    },
    ({ params }) => {
      devices.forget(requireId(params.id));
      return undefined;
    },
  );

  api.route(
    {
      method: 'get',
      path: '/mysmartgrid/sensors',
      scope: 'read',
      summary: 'List the sensors of mySmartGrid devices, Fluksos and servers',
      reply: sensorsReply,
    },
    () => ({ sensors: sensorIds().map(describeSensor) }),
  );

  api.route(
    {
      method: 'put',
      path: '/mysmartgrid/sensors/{id}',
      scope: 'write',
      summary: 'Say what a sensor measures',
      description:
        'Its whole history is read anew in that unit. If the unit changes, the meter keeps its id, name and readings, ' +
        'but its live total starts at 0 and its tariff and rules go.',
      body: z.object({
        metric: metricField,
        unit: unitField.optional().describe('What one count is. Without it: Wh for energy, L for water and gas'),
      }),
      reply: sensorReply,
    },
    ({ params, body: { metric, unit } }) => {
      const id = requireId(params.id);
      if (!sensorIds().includes(id)) throw new RequestError(`There is no sensor ${id}.`, 'id', 'not_found');
      sensors.setByOwner(id, unit ? { metric, unit } : usualMeaningOf(metric, sensors.meaningOf(id)));
      return describeSensor(id);
    },
  );
}
