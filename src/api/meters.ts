import { z } from 'zod';
import type { Home } from '../context.ts';
import type { Ledger } from '../ledger/ledger.ts';
import type { MeterDraft } from '../ledger/meters.ts';
import { isLevel, type Meter } from '../metering/meter.ts';
import { metricFacts, unitToKeep } from '../metering/metrics.ts';
import { RequestError } from '../metering/request-error.ts';
import { rateUnitOf, type Unit, unitFacts } from '../metering/units.ts';
import { yieldToEventLoop } from '../runtime/yield.ts';
import { flagField, metricField, nameField, timezoneField, unitField } from '../server/fields.ts';
import type { OwnApi } from '../server/own-api.ts';
import type { VendorApi } from '../services.ts';

const meterFields = z.object({
  id: z.string(),
  name: z.string(),
  metric: metricField,
  unit: unitField,
  timezone: z.string(),
  source: z.string().nullable().describe('The id of the source that feeds it, as /health lists it'),
  net: z.boolean().describe('Its counter runs backwards during export, which goes to the meter `<id>_export`'),
  max_rate: z.number().nullable().describe('The highest rate that it can have, in `rate_unit`'),
  rate_unit: unitField.nullable(),
  sends_on_change: z.boolean().describe('Its rate is sent only when it changes, and holds until the next sample'),
  formula: z.string().nullable().describe('Of a calculated meter, such as `low + high` or `grid - 0.5 * plug`'),
  parts: z
    .array(
      z.object({
        meter: z.string(),
        factor: z.number(),
        optional: z.boolean().describe('Written `meter?`: where it has no readings it counts as nothing'),
        implied: z.boolean().describe('It is the export side of a meter that the formula names'),
        missing: z.boolean().describe('It is gone, or its unit does not fit'),
      }),
    )
    .describe('The meters that it is calculated from'),
  ids: z.record(z.string(), z.string().nullable()),
});

type MeterReply = z.infer<typeof meterFields>;

export const metersReply = z.object({ meters: z.array(meterFields) });

/** A highest rate as the ledger keeps it. */
function inBaseUnits(
  rate: number,
  given: Unit | null | undefined,
  draft: MeterDraft,
  known: Meter | undefined,
): number {
  const kept = known?.unitIsSettled && unitToKeep(draft.metric, known.unit) ? known.unit : undefined;
  const usual = isLevel(draft) ? undefined : rateUnitOf(draft.unit ?? kept ?? metricFacts(draft.metric).units[0]);
  if (!usual) throw new RequestError('max_rate: only a meter of energy or volume has a rate.', 'max_rate');
  const { size, dimension, isRate } = unitFacts(given ?? usual);
  if (!isRate || dimension !== unitFacts(usual).dimension)
    throw new RequestError(`rate_unit: expected the unit of a rate, such as ${usual}.`, 'rate_unit');
  return rate * size;
}

/** Books a calculated meter's whole history, and its export side's, so that no query after the answer gets a part of it. */
async function finishCalculating({ meters, revalidation }: Ledger, id: string): Promise<void> {
  const unfinished = (): Meter | undefined =>
    revalidation.pending().find((meter) => meter.id === id || meters.importSideOf(meter)?.id === id);
  for (let meter = unfinished(); meter; meter = unfinished()) {
    revalidation.step(meter);
    await yieldToEventLoop();
  }
}

function checkIsNoPart({ calculations, meters }: Ledger, meter: Meter): void {
  const dependants = calculations.dependantsOf(meter).filter((other) => !meters.importSideOf(other));
  if (dependants.length === 0) return;
  const names = dependants.map(({ id, formula }) => `"${id}" (${formula})`).join(', ');
  const advice = 'Change that formula first, or remove it anyway with force=true.';
  throw new RequestError(
    `"${meter.id}" is a part of ${names}, which would lose its usage. ${advice}`,
    'id',
    'conflict',
  );
}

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
    const { id, name, metric, unit, timezone, source = null, formula = null } = meter;
    const ids = Object.fromEntries(vendorApis.map((vendor) => [vendor.name, vendor.idOf(meter) ?? null]));
    const rateUnit = isLevel(meter) ? undefined : rateUnitOf(unit);
    const maxRate = meter.maxRate && rateUnit && Number((meter.maxRate / unitFacts(rateUnit).size).toPrecision(12));
    const settings = {
      net: meter.net === true,
      max_rate: maxRate || null,
      sends_on_change: meter.sendsOnChange === true,
    };
    const parts = ledger.calculations.partsOf(meter).map((part) => ({
      meter: part.id,
      factor: part.factor,
      optional: part.isOptional,
      implied: part.isImplied,
      missing: !part.meter,
    }));
    return { id, name, metric, unit, timezone, source, ...settings, rate_unit: rateUnit ?? null, formula, parts, ids };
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
        net: meterFields.shape.net.optional(),
        max_rate: z.number().positive().max(1e12).nullable().optional().describe('In `rate_unit`. Null for none'),
        rate_unit: unitField
          .nullable()
          .optional()
          .describe("The unit of `max_rate`. By default the meter's `rate_unit`"),
        sends_on_change: meterFields.shape.sends_on_change.optional(),
        formula: meterFields.shape.formula.optional(),
      }),
      reply: meterReply,
    },
    async ({ params: { id }, body }) => {
      const known = ledger.meters.get(id);
      const timezone = body.timezone ?? known?.timezone ?? home.timezone;
      const { net, max_rate: maxRate, rate_unit: rateUnit, sends_on_change: sendsOnChange, formula, ...fields } = body;
      const draft: MeterDraft = { ...fields, timezone };
      // A setting that is not named stays as it is.
      if (net !== undefined) draft.net = net;
      if (sendsOnChange !== undefined) draft.sendsOnChange = sendsOnChange;
      if (formula !== undefined) draft.formula = formula?.trim();
      if (maxRate !== undefined)
        draft.maxRate = maxRate === null ? undefined : inBaseUnits(maxRate, rateUnit, draft, known);
      ledger.meters.edit(id, draft);
      if (formula !== undefined) await finishCalculating(ledger, id);
      return describe(ledger.meters.require(id));
    },
  );

  api.route(
    {
      method: 'delete',
      path: '/meters/{id}',
      scope: 'admin',
      summary: 'Move a meter to the trash, with all that it has',
      description: 'It is refused with 409 if another meter is calculated from this one, unless `force` is set.',
      query: z.object({ force: flagField.default(false) }),
    },
    ({ params, query: { force } }) => {
      if (!force) checkIsNoPart(ledger, ledger.meters.require(params.id));
      ledger.meters.remove(params.id);
      return undefined;
    },
  );
}
