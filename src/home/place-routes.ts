import { z } from 'zod';
import { HOME_ROLES } from '../metering/placement.ts';
import type { Services } from '../services.ts';
import type { HomeModel } from './model.ts';
import { type Place, REASONS } from './place.ts';

const meterId = z.string().max(64);
const role = z.enum(HOME_ROLES);

const placementBody = z.strictObject({
  role: role.optional().describe("A role that the meter's metric does not have changes the metric"),
  counts: z.boolean().optional().describe('True adds it to the others of its role; false leaves it out of every total'),
  inside: meterId.optional().describe("The meter whose usage includes this one's"),
  same_as: meterId
    .optional()
    .describe('The meter that measures the same. That one counts, and this one fills its gaps'),
  rate_from: meterId.nullable().optional().describe('The meter that gives this one its live rate. Null for none'),
});

const placeReply = z
  .object({
    id: z.string(),
    role,
    counts: z.boolean().describe("It is in its role's total. A device inside another is taken off that one"),
    inside: z.string().nullable(),
    same_as: z.array(z.string()).describe('The meters that together measure what this one does'),
    rate_from: z.string().nullable(),
    reason: z.enum(REASONS),
    chosen: placementBody.describe('What the owner has said'),
  })
  .meta({ id: 'Place' });

export const placesReply = z.object({ meters: z.array(placeReply) });
export type PlaceReply = z.infer<typeof placeReply>;

export function placeRoutes({ api, ledger }: Services, model: HomeModel): void {
  const describe = ({ meter, role, counts, inside, sameAs, rateFrom, reason }: Place): PlaceReply => {
    const { sameAs: same_as, rateFrom: rate_from, ...chosen } = model.chosenFor(meter);
    return {
      id: meter.id,
      role,
      counts,
      inside: inside?.id ?? null,
      same_as: sameAs.map(({ id }) => id),
      rate_from: rateFrom?.id ?? null,
      reason,
      chosen: { ...chosen, same_as, rate_from },
    };
  };

  api.route(
    {
      method: 'get',
      path: '/home/meters',
      scope: 'read',
      summary: "List each meter's place in the home",
      reply: placesReply,
    },
    () => ({ meters: model.places().map(describe) }),
  );

  api.route(
    {
      method: 'put',
      path: '/home/meters/{id}',
      scope: 'write',
      summary: "Choose a meter's place in the home",
      description: 'It replaces the earlier choice. What it does not name is worked out, so `{}` undoes a choice.',
      body: placementBody,
      reply: placeReply,
    },
    ({ params, body: { same_as: sameAs, rate_from: rateFrom, ...rest } }) => {
      const meter = ledger.meters.require(params.id);
      model.place(meter, { ...rest, sameAs, rateFrom });
      return describe(model.placeOf(meter) as Place);
    },
  );
}
