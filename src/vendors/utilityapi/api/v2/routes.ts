import {
  type Call,
  checkIntervalCount,
  cutoffsOf,
  find,
  passes,
  type Routes,
  type UtilityApiContext,
} from '../calls.ts';
import { csvOf, jsonListOf, type Row, reply, stream } from '../replies.ts';
import type { Account, Service } from '../service.ts';
import { BILL_COLUMNS, billLine, INTERVAL_COLUMNS, intervalLines } from './files.ts';
import { chosenServices, type ListedBill, listedBills, pageOf, queryOf, rowsOf } from './lists.ts';
import { authorizationObject, billObject, intervalsHead, meterObject, readingObject } from './objects.ts';

async function meterObjects(services: readonly Service[]): Promise<Row[]> {
  const rows: Row[] = [];
  for (const service of services) rows.push(await meterObject(service));
  return rows;
}

/** One object holds all of a meter's readings, since several clients read only the first. */
async function* intervalsText(
  call: Call,
  page: { uid: string; service: Service }[],
  next: string | null,
): AsyncGenerator<string> {
  yield '{"intervals":[';
  for (const [index, { uid, service }] of page.entries()) {
    const head = JSON.stringify(intervalsHead(service, uid));
    yield `${index ? ',' : ''}${head.slice(0, -1)},"readings":`;
    yield* jsonListOf(rowsOf(call, service, (interval) => readingObject(service, interval)));
    yield '}';
  }
  yield `],"next":${JSON.stringify(next)}}`;
}

/** The routes of version 2 that read. */
export function v2Routes({ directory }: UtilityApiContext): Routes {
  const chosen = (call: Call): Service[] => chosenServices(call, directory);
  const billsOf = (call: Call): ListedBill[] => listedBills(call, chosen(call));
  const showAccount = async (call: Call, account: Account): Promise<Row> => {
    if (!call.context.req.query('include')?.split(',').includes('meters')) return authorizationObject(account);
    const services = directory.services(2).filter((service) => service.account.uid === account.uid);
    return authorizationObject(account, await meterObjects(services));
  };

  return {
    'v2/authorizations': {
      async get(call) {
        const isNone = queryOf(call).is_archived || call.context.req.query('referrals');
        const { page, next } = pageOf(
          call,
          directory.accounts(2).filter(({ uid }) => !isNone && passes(call, 'uids', uid)),
        );
        return call.context.json({
          authorizations: await Promise.all(page.map((account) => showAccount(call, account))),
          next,
        });
      },
    },
    'v2/authorizations/<uid>': {
      get: async (call) =>
        call.context.json(await showAccount(call, find(directory.accounts(2), call.uid, 'authorization'))),
    },

    'v2/meters': {
      async get(call) {
        const { is_archived, is_activated = true, is_monitored = true } = queryOf(call);
        const services = is_archived || !is_activated || !is_monitored ? [] : directory.services(2);
        const wanted = services.filter(
          ({ uid, account }) => passes(call, 'uids', uid) && passes(call, 'authorizations', account.uid),
        );
        const { page, next } = pageOf(call, wanted);
        return call.context.json({ meters: await meterObjects(page), next });
      },
    },
    'v2/meters/<uid>': {
      get: async (call) => call.context.json(await meterObject(find(directory.services(2), call.uid, 'meter'))),
    },

    'v2/intervals': {
      async get(call) {
        const objects: { uid: string; service: Service }[] = [];
        for (const service of chosen(call)) {
          const { done } = await service.intervals.within(cutoffsOf(call, service.zone), 'newest_first').next();
          if (!done) objects.push({ uid: `${service.uid}-1`, service });
        }
        const { page, next } = pageOf(call, objects);
        await checkIntervalCount(
          page.map(({ service }) => service),
          ({ zone }) => cutoffsOf(call, zone),
        );
        return stream('json', intervalsText(call, page, next));
      },
    },

    'v2/bills': {
      get(call) {
        const { page, next } = pageOf(call, billsOf(call));
        return call.context.json({ bills: page.map(({ uid, service, bill }) => billObject(service, bill, uid)), next });
      },
    },

    'v2/files/intervals_csv': {
      async get(call) {
        queryOf(call);
        const services = chosen(call);
        await checkIntervalCount(services, ({ zone }) => cutoffsOf(call, zone));
        return stream('csv', csvOf(intervalLines(call, services), INTERVAL_COLUMNS));
      },
    },

    'v2/files/meters_bills_csv': {
      get(call) {
        const rows = billsOf(call).map(billLine);
        return reply(call.context, 'csv', rows, BILL_COLUMNS);
      },
    },

    'v2/events': { get: ({ context }) => context.json({ events: [], next: null }) },
  };
}
