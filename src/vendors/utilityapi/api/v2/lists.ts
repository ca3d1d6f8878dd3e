import { z } from 'zod';
import type { Entry } from '../../../../metering/reading.ts';
import { parseInput } from '../../../../runtime/validation.ts';
import { type Call, cutoffsOf, passes } from '../calls.ts';
import type { Directory } from '../directory.ts';
import { lastDayOf } from '../objects.ts';
import { ApiError, type Row } from '../replies.ts';
import type { ServedBill, Service } from '../service.ts';

export interface ListedBill {
  uid: string;
  service: Service;
  bill: ServedBill;
}

const listQuery = z.object({
  limit: z.coerce.number('expected a whole number').int().min(1).default(Number.MAX_SAFE_INTEGER),
  after: z.string().optional(),
  order: z.enum(['latest_first', 'earliest_first']).default('latest_first'),
  is_archived: z.stringbool().optional(),
  is_activated: z.stringbool().optional(),
  is_monitored: z.stringbool().optional(),
});

export function queryOf({ context }: Call): z.output<typeof listQuery> {
  return parseInput(listQuery, context.req.query());
}

/** Everything comes on one page unless `limit` says otherwise, since several clients never follow `next`. */
export function pageOf<Item extends { uid: string }>(
  call: Call,
  items: readonly Item[],
): { page: Item[]; next: string | null } {
  const { limit, after } = queryOf(call);
  const from = after === undefined ? 0 : items.findIndex(({ uid }) => uid === after) + 1;
  if (after !== undefined && from === 0) throw new ApiError(400, 'after: expected the uid of an item in this list');
  const page = items.slice(from, from + limit);
  if (from + page.length >= items.length) return { page, next: null };
  const url = new URL(call.context.req.url);
  url.searchParams.delete('access_token');
  url.searchParams.set('after', page[page.length - 1].uid);
  return { page, next: url.href };
}

/** The meters whose intervals or bills are asked for. */
export function chosenServices(call: Call, directory: Directory): Service[] {
  const { meters, authorizations } = call.context.req.query();
  if (!meters && !authorizations)
    throw new ApiError(400, 'meters: expected a list of uids, here or in "authorizations"');
  return directory
    .services(2)
    .filter(({ uid, account }) => passes(call, 'meters', uid) && passes(call, 'authorizations', account.uid));
}

export function listedBills(call: Call, services: readonly Service[]): ListedBill[] {
  const sign = queryOf(call).order === 'latest_first' ? -1 : 1;
  return services
    .flatMap((service) => {
      const { start, end } = cutoffsOf(call, service.zone);
      const bills = service.bills().filter((bill) => bill.start >= start && lastDayOf(bill, service.zone) <= end);
      return bills.map((bill) => ({ uid: `${service.uid}-${bill.start / 1000}-${bill.end / 1000}`, service, bill }));
    })
    .sort((a, b) => sign * (a.bill.start - b.bill.start));
}

export async function* rowsOf(call: Call, service: Service, rowOf: (interval: Entry) => Row): AsyncGenerator<Row[]> {
  const order = queryOf(call).order === 'latest_first' ? 'newest_first' : 'oldest_first';
  for await (const intervals of service.intervals.within(cutoffsOf(call, service.zone), order))
    yield intervals.map(rowOf);
}
