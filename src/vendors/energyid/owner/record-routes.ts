import { z } from 'zod';
import { metricField, nameField } from '../../../server/fields.ts';
import type { OwnApi } from '../../../server/own-api.ts';
import type { EnergyIdContext } from '../context.ts';
import { CARRIERS, RECORD_ID, RECORD_NUMBER } from '../record.ts';

export const areaField = z.number().positive().max(1e7);
export const occupantsField = z.int().min(1).max(100_000);

const settings = z.object({
  name: nameField,
  area: areaField.nullable().describe('The gross floor area in m²'),
  occupants: occupantsField.nullable(),
  emission_factors: z
    .partialRecord(z.enum(CARRIERS), z.number().min(0).max(10).nullable())
    .describe('In kg CO₂ a kWh. Setting one to null brings back its usual value, where it has one'),
  conversions: z
    .array(
      z.object({
        metric: metricField,
        unit: z.enum(['l', 'm³', 'kg', 'count']),
        factor: z.number().positive().max(1e6),
      }),
    )
    .max(100)
    .describe('What one unit is in kWh, or for waste in kg. A given list replaces the one that was set before'),
  excluded_meters: z
    .array(z.string())
    .describe('The meters that datasets leave out, such as a second meter of one flow'),
});

const recordReply = settings.extend({ id: z.int(), number: z.string() }).meta({ id: 'EnergyIdRecord' });

/** The owner's routes for what datasets and benchmarks need to know about the home. */
export function recordRoutes(api: OwnApi, { ledger, record }: EnergyIdContext): void {
  const describe = (): z.infer<typeof recordReply> => ({
    id: RECORD_ID,
    number: RECORD_NUMBER,
    name: record.name,
    area: record.settings.area ?? null,
    occupants: record.settings.occupants ?? null,
    emission_factors: Object.fromEntries(CARRIERS.map((carrier) => [carrier, record.emissionFactors[carrier] ?? null])),
    conversions: record.conversions as z.infer<typeof settings>['conversions'],
    excluded_meters: record
      .meters()
      .filter((meter) => record.notesOn(meter).excludeFromReports)
      .map(({ id }) => id),
  });
  const route = { path: '/energyid/record', reply: recordReply };

  api.route(
    { ...route, method: 'get', scope: 'read', summary: "Get the home's area, occupants and emission factors" },
    describe,
  );
  api.route(
    {
      ...route,
      method: 'patch',
      scope: 'write',
      summary: "Change the home's area, occupants or emission factors",
      body: settings.partial(),
    },
    ({ body }) => {
      const old = record.settings;
      const { name = old.name, area = old.area, occupants = old.occupants, conversions = old.conversions } = body;
      const factors = Object.entries({ ...old.emissionFactors, ...body.emission_factors }).filter(
        ([, factor]) => factor !== null,
      );
      const excluded = body.excluded_meters?.map((id) => ledger.meters.require(id).key);
      ledger.transaction(() => {
        record.change({
          name,
          area: area ?? undefined,
          occupants: occupants ?? undefined,
          conversions,
          emissionFactors: Object.fromEntries(factors),
        });
        if (excluded)
          for (const meter of record.meters()) record.note(meter, { excludeFromReports: excluded.includes(meter.key) });
      });
      return describe();
    },
  );
}
