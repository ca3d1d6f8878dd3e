import { z } from 'zod';
import { isLevel } from '../../../metering/meter.ts';
import { RequestError } from '../../../metering/request-error.ts';
import { unitFacts } from '../../../metering/units.ts';
import { metricField, nameField, unitField } from '../../../server/fields.ts';
import type { OwnApi } from '../../../server/own-api.ts';
import type { EnergyIdContext } from '../context.ts';
import type { FreeKey, Mapping } from '../hooks/keys.ts';
import type { Sender } from '../hooks/sender.ts';
import { iso, time } from './senders.ts';

const keyReply = z
  .object({
    sender: z.string().describe('The id of the device or webhook'),
    sender_name: z.string(),
    key: z.string(),
    state: z.enum(['waiting', 'mapped', 'ignored']),
    mapping: z
      .object({
        metric: metricField,
        kind: z.enum(['counter', 'rate', 'level']),
        unit: unitField,
        multiplier: z.number(),
      })
      .nullable(),
    meter: z.string().nullable(),
    held: z.int().describe('How many samples wait for a mapping'),
    last: z.object({ at: time, value: z.number() }).nullable().describe('The newest of them'),
  })
  .meta({ id: 'EnergyIdKey' });

const keyBody = z.object({
  metric: metricField.optional(),
  unit: unitField
    .optional()
    .describe('With a unit such as W or L/min the values are rates; otherwise a running total, or a level'),
  multiplier: z
    .number()
    .refine((value) => value !== 0, 'expected a number other than 0')
    .default(1),
  name: nameField.optional().describe('For its meter'),
  ignore: z.boolean().optional().describe("Drop the key's values. No other field is needed then"),
});

function mappingOf({ metric, unit, multiplier, ignore }: z.infer<typeof keyBody>): Mapping | 'ignore' {
  if (ignore) return 'ignore';
  if (!metric || !unit)
    throw new RequestError('Give a metric and a unit, or "ignore": true.', metric ? 'unit' : 'metric');
  const kind = isLevel({ metric }) ? 'level' : unitFacts(unit).isRate ? 'rate' : 'counter';
  return { metric, kind, unit, multiplier };
}

export const keysReply = z.object({ keys: z.array(keyReply) });

/** The owner's routes for saying what a sender's free keys are. */
export function keyRoutes(api: OwnApi, { webhooks, devices, keys }: EnergyIdContext): void {
  const senderWith = (id: string): Sender => webhooks.get(id) ?? devices.require(id);
  const describe = ({ sender, key, mapping, held, last }: FreeKey): z.infer<typeof keyReply> => ({
    sender,
    sender_name: senderWith(sender).name,
    key,
    state: mapping === 'ignore' ? 'ignored' : mapping ? 'mapped' : 'waiting',
    mapping: typeof mapping === 'object' ? mapping : null,
    meter: keys.meterOf(sender, key)?.id ?? null,
    held,
    last: last ? { at: iso(last.at), value: last.value } : null,
  });
  const path = '/energyid/keys/{sender}/{key}';

  api.route(
    {
      method: 'get',
      path: '/energyid/keys',
      scope: 'read',
      summary: 'List the free keys that senders use, with their mappings',
      reply: keysReply,
    },
    () => ({ keys: keys.list().map(describe) }),
  );
  api.route(
    {
      method: 'put',
      path,
      scope: 'write',
      summary: 'Say what a key measures',
      description: 'The samples that waited for this are booked. Readings that are already booked stay as they are.',
      body: keyBody,
      reply: keyReply,
    },
    ({ params, body }) => describe(keys.map(senderWith(params.sender), params.key, mappingOf(body), body.name)),
  );
  api.route(
    {
      method: 'delete',
      path,
      scope: 'admin',
      summary: 'Forget a key, its mapping and the samples that wait. Its meter stays',
    },
    ({ params }) => {
      const { id } = senderWith(params.sender);
      if (!keys.get(id, params.key)) throw new RequestError('The sender has no such key.', 'key', 'not_found');
      keys.forget(id, params.key);
      return undefined;
    },
  );
}
