import { z } from 'zod';
import { TRASH_KINDS, type TrashItem } from '../ledger/trash/store.ts';
import { TRASH_TIME } from '../ledger/trash/trash.ts';
import { HOUR } from '../metering/time.ts';
import { messageOf } from '../runtime/runtime.ts';
import { metricField, unitField } from '../server/fields.ts';
import type { Services } from '../services.ts';

const itemReply = z.object({
  id: z.string(),
  kind: z.enum(TRASH_KINDS).describe('A meter with all that it had, or some readings of a meter'),
  meter: z.string().describe("The meter's id. It and the next three are as they were then"),
  name: z.string(),
  metric: metricField,
  unit: unitField,
  readings: z.number(),
  start: z.string().nullable(),
  end: z.string().nullable(),
  deleted_at: z.string(),
  expires_at: z.string(),
});

export const trashReply = z.object({ items: z.array(itemReply) });

function describe({ id, kind, deletedAt, details }: TrashItem): z.infer<typeof itemReply> {
  const iso = (instant: number): string => new Date(instant).toISOString();
  const { meterId, definition, readings, span } = details;
  const { name, metric, unit } = definition;
  const [start, end] = span ? [iso(span.start), iso(span.end)] : [null, null];
  const times = { start, end, deleted_at: iso(deletedAt), expires_at: iso(deletedAt + TRASH_TIME) };
  return { id: String(id), kind, meter: meterId, name, metric, unit, readings, ...times };
}

/** The trash's routes, and the timer that frees the room of expired items. */
export function installTrash({ api, ledger: { trash }, run, runtime }: Services): void {
  let timer: NodeJS.Timeout | undefined;
  const expire = (): void => {
    try {
      trash.expire();
    } catch (error) {
      runtime.log.warn(`Expired items of the trash could not be deleted: ${messageOf(error)}`);
    }
  };
  run('source', {
    start() {
      expire();
      timer = setInterval(expire, HOUR).unref();
    },
    stop: () => clearInterval(timer),
  });

  api.route(
    {
      method: 'get',
      path: '/trash',
      scope: 'read',
      summary: 'List the meters and readings that were removed in the last 30 days, newest first',
      reply: trashReply,
    },
    () => ({ items: trash.list().map(describe) }),
  );

  api.route(
    {
      method: 'post',
      path: '/trash/{id}/restore',
      scope: 'admin',
      summary: 'Bring an item back',
      description:
        'What came since stays: a meter that its source has made anew is merged into the one that comes back.',
      reply: z.object({ meter: z.string().describe("The meter's id") }),
    },
    ({ params }) => ({ meter: trash.restore(params.id).id }),
  );

  api.route(
    {
      method: 'delete',
      path: '/trash/{id}',
      scope: 'admin',
      summary: 'Delete an item for good',
      description: 'A meter takes along the items that hold readings of it.',
    },
    ({ params }) => void trash.delete(params.id),
  );

  api.route({ method: 'delete', path: '/trash', scope: 'admin', summary: 'Empty the trash' }, () => void trash.empty());
}
