import { z } from 'zod';
import type { CoreLink } from '../../homeassistant/link.ts';
import { withHomeAssistant } from '../../homeassistant/route-errors.ts';
import { RequestError } from '../../metering/request-error.ts';
import { floorTo, MINUTE, type Span } from '../../metering/time.ts';
import { boundField, nameField, unitField } from '../../server/fields.ts';
import type { Services } from '../../services.ts';
import type { Costs } from '../costs.ts';
import { candidateReply, listCandidates } from './catalogue.ts';
import { announceFrom, ENTITY_KINDS, type Followed, metersFollowing } from './followed.ts';

/** They are all read with each cost. */
const MOST_CORRECTIONS = 500;

export const candidatesReply = z.object({ entities: z.array(candidateReply) });

function minutesOf({ from, to }: { from: number; to: number }): Span {
  const span = { start: floorTo(from, MINUTE), end: floorTo(to, MINUTE) };
  if (span.start >= span.end) throw new RequestError('to: expected a time at least a minute after "from"', 'to');
  return span;
}

export function entityRoutes({ api, ledger, runtime }: Services, costs: Costs, core: CoreLink | undefined): void {
  const using = withHomeAssistant(core, runtime.log);
  const timelineOf = ({ kind }: Followed) => (kind === 'price' ? costs.entityPrices : costs.dayTypes).timeline;

  api.route(
    {
      method: 'get',
      path: '/home-assistant/price-entities',
      scope: 'write',
      summary: "List Home Assistant's entities that a tariff can follow",
      query: z.object({ kind: z.enum(ENTITY_KINDS).default('price') }),
      reply: candidatesReply,
    },
    ({ context, query }) => using(context, async (link) => ({ entities: await listCandidates(link, query.kind) })),
  );

  api.route(
    {
      method: 'put',
      path: '/home-assistant/price-entities/{entity_id}/corrections',
      scope: 'write',
      summary: "Enter a price or a day type in place of an entity's",
      description: 'What the entity gave is kept, and holds again when the correction is removed.',
      body: z.strictObject({
        from: boundField,
        to: boundField,
        price: z.number().min(-1e6).max(1e6).optional().describe('In whole currency units, before factor and markup'),
        unit: unitField.optional().describe("What the price is for. The tariff's unit by default"),
        day_type: nameField.optional(),
      }),
    },
    ({ params, body }) => {
      const { price, unit: per, day_type } = body;
      if ((price === undefined) === (day_type === undefined))
        throw new RequestError('price: expected either a price or a day_type', 'price');
      const followed: Followed = { kind: price === undefined ? 'day_type' : 'price', entityId: params.entity_id };
      const { entityId } = followed;
      if (metersFollowing(followed, ledger, costs).length === 0) {
        const what = price === undefined ? 'its day types' : 'its price';
        throw new RequestError(`No tariff takes ${what} from "${entityId}".`, 'entity_id', 'not_found');
      }
      if (timelineOf(followed).corrections(entityId).length >= MOST_CORRECTIONS) {
        const message = `An entity has at most ${MOST_CORRECTIONS} corrections. Remove some first.`;
        throw new RequestError(message, 'from', 'conflict');
      }
      const span = minutesOf(body);
      if (price !== undefined) costs.entityPrices.timeline.correct(entityId, span, { value: price, per });
      if (day_type !== undefined) costs.dayTypes.timeline.correct(entityId, span, { value: day_type });
      announceFrom(span.start, followed, ledger, costs);
      return undefined;
    },
  );

  api.route(
    {
      method: 'delete',
      path: '/home-assistant/price-entities/{entity_id}/corrections',
      scope: 'admin',
      summary: "Remove what was entered in place of an entity's values in a span",
      query: z.strictObject({ from: boundField, to: boundField }),
    },
    ({ params, query }) => {
      const span = minutesOf(query);
      const corrected = ENTITY_KINDS.map((kind) => ({ kind, entityId: params.entity_id })).filter((followed) =>
        timelineOf(followed).correct(followed.entityId, span),
      );
      if (corrected.length === 0)
        throw new RequestError(`"${params.entity_id}" has no correction in that span.`, 'from', 'not_found');
      for (const followed of corrected) announceFrom(span.start, followed, ledger, costs);
      return undefined;
    },
  );
}
