import { z } from 'zod';
import type { Home } from '../context.ts';
import type { Ledger } from '../ledger/ledger.ts';
import type { Meter } from '../metering/meter.ts';
import { instantField, metricField, nameField, timezoneField, unitField } from '../server/fields.ts';
import type { OwnApi } from '../server/own-api.ts';
import type { VendorApi } from '../services.ts';

const meterFields = z.object({
  id: z.string(),
  name: z.string(),
  metric: metricField,
  unit: unitField,
  timezone: z.string(),
  source: z.string().nullable().describe('The id of the source that feeds it, as /health lists it'),
  ids: z.record(z.string(), z.string().nullable()),
});

type MeterReply = z.infer<typeof meterFields>;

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

export const metersReply = z.object({ meters: z.array(meterFields) });

export const storedReply = z.object({
  accepted: z.int(),
  rejected: z.array(z.object({ index: z.int(), reason: z.string() })),
});

export const deletedReply = z.object({ deleted: z.int() });

/** Call once every vendor's API is installed, since the OpenAPI document names them. */
export function meterRoutes(
  api: OwnApi,
  { ledger, home, vendorApis }: { ledger: Ledger; home: Home; vendorApis: readonly VendorApi[] },
): void {
  const ids = z
    .object(Object.fromEntries(vendorApis.map(({ name }) => [name, z.string().nullable()])))
    .describe("Its id in each vendor's API; null where that API does not show it");
  const meterReply = meterFields.extend({ ids }).meta({ id: 'Meter' });
  const describe = (meter: Meter): MeterReply => {
    const { id, name, metric, unit, timezone, source = null } = meter;
    const ids = Object.fromEntries(vendorApis.map((vendor) => [vendor.name, vendor.idOf(meter) ?? null]));
    return { id, name, metric, unit, timezone, source, ids };
  };

  api.route(
    {
      method: 'get',
      path: '/meters',
      scope: 'read',
      summary: 'List the meters',
      reply: metersReply.extend({ meters: z.array(meterReply) }),
    },
    () => ({
      meters: ledger.meters.list().map(describe),
    }),
  );

  api.route(
    { method: 'get', path: '/meters/{id}', scope: 'read', summary: 'Get a meter', reply: meterReply },
    ({ params }) => describe(ledger.meters.require(params.id)),
  );

  api.route(
    {
      method: 'put',
      path: '/meters/{id}',
      scope: 'write',
      summary: 'Make or change a meter',
      body: z.object({
        name: nameField,
        metric: metricField,
        timezone: timezoneField.optional(),
        unit: unitField.optional().describe('The unit to keep usage in. Without it, the first readings decide'),
      }),
      reply: meterReply,
    },
    ({ params: { id }, body }) => {
      const known = ledger.meters.get(id);
      const timezone = body.timezone ?? known?.timezone ?? home.timezone;
      return describe(ledger.meters.edit(id, { ...body, timezone }));
    },
  );

  api.route(
    { method: 'delete', path: '/meters/{id}', scope: 'admin', summary: 'Remove a meter and all its readings' },
    ({ params }) => {
      ledger.meters.remove(params.id);
      return undefined;
    },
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
      method: 'delete',
      path: '/meters/{id}/readings',
      scope: 'admin',
      summary: 'Delete the readings of a span',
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
}
