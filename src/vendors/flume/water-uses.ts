import { z } from 'zod';
import type { HomeModel } from '../../home/model.ts';
import type { Meter } from '../../metering/meter.ts';
import { RequestError } from '../../metering/request-error.ts';
import type { Services } from '../../services.ts';
import { flumeIdOf } from './api/devices.ts';
import type { Breakdown } from './breakdown.ts';
import { ALL_TYPES, typeName } from './wire.ts';

const useBody = z.object({
  part_of: z.string().describe('The id of the meter that this water also passes'),
  types: z
    .array(typeName.refine((type) => type !== ALL_TYPES, `expected another type than ${ALL_TYPES}`))
    .min(1)
    .max(10)
    .describe('Such as IRRIGATION and OUTDOOR'),
});
const useReply = z
  .object({ meter: z.string(), part_of: z.string(), types: z.array(z.string()) })
  .meta({ id: 'WaterUse' });

/** The own API's routes for tagging sub-meters, from which Flume queries with `types` are answered. */
export function waterUseRoutes({ api, ledger }: Services, { uses }: Breakdown, model: HomeModel): void {
  const waterMeter = (meter: Meter | undefined, field: string): Meter => {
    if (!meter || !flumeIdOf(meter)) throw new RequestError(`${field}: expected the id of a water meter.`, field);
    return meter;
  };
  const path = '/meters/{id}/water-use';

  api.route(
    {
      method: 'get',
      path: '/water-uses',
      scope: 'read',
      summary: 'List the water meters that are tagged as part of another',
      reply: z.object({ uses: z.array(useReply) }),
    },
    () => ({
      uses: uses.select('ORDER BY part').flatMap(({ part: key, whole, types }) => {
        const [part, parent] = [ledger.meters.withKey(key), ledger.meters.withKey(whole)];
        return part && parent ? [{ meter: part.id, part_of: parent.id, types }] : [];
      }),
    }),
  );

  api.route(
    {
      method: 'put',
      path,
      scope: 'write',
      summary: 'Tag a water meter as part of another',
      body: useBody,
      reply: useReply,
    },
    ({ params, body }) => {
      const part = waterMeter(ledger.meters.require(params.id), 'id');
      const whole = waterMeter(ledger.meters.get(body.part_of), 'part_of');
      if (whole === part) throw new RequestError('part_of: a meter cannot be a part of itself.', 'part_of');
      const types = [...new Set(body.types)];
      uses.put({ part: part.key, whole: whole.key, types });
      // The home's total must not add it to the meter that it passes. Two meters may be tagged as parts of each other.
      if (model.chosenFor(whole).inside === undefined && model.chosenFor(whole).sameAs === undefined)
        model.place(part, { inside: whole.id, rateFrom: model.chosenFor(part).rateFrom });
      return { meter: part.id, part_of: whole.id, types };
    },
  );

  api.route({ method: 'delete', path, scope: 'write', summary: "Remove a water meter's tags" }, ({ params }) => {
    uses.delete('WHERE part = ?', ledger.meters.require(params.id).key);
    return undefined;
  });
}
