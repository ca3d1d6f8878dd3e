import { z } from 'zod';
import type { Span } from '../../../metering/time.ts';
import { flagField } from '../../../server/fields.ts';
import {
  bodyOf,
  type Call,
  checkIntervalCount,
  cutoffsOf,
  find,
  passes,
  type Routes,
  timeField,
  type UtilityApiContext,
} from './calls.ts';
import { HOME_UID } from './directory.ts';
import { Confirmations, fieldsOf, requirements } from './forms.ts';
import { billObject, COLUMNS, intervalObjects, serviceObject } from './objects.ts';
import { ApiError, csvOf, jsonListOf, type Row, reply, stream } from './replies.ts';
import type { Service } from './service.ts';

const modifyBody = z.object({
  active_until: z
    .union([z.literal('now'), timeField], 'expected "now" or an ISO 8601 time such as 2014-01-01T01:01:01+00:00')
    .optional(),
  update_data: flagField.default(true),
  account_uid: z.string().optional(),
});

async function* intervalRows(service: Service, span: Span): AsyncGenerator<Row[]> {
  const objectOf = intervalObjects(service);
  for await (const intervals of service.intervals.within(span, 'oldest_first')) yield intervals.map(objectOf);
}

export function serviceRoutes(parts: UtilityApiContext): Routes {
  const { directory, runtime } = parts;
  const confirmations = new Confirmations(parts);
  const serviceOf = ({ uid }: Call): Service => find(directory.services(1), uid, 'service');
  const show = async (call: Call): Promise<Response> =>
    reply(call.context, call.format, await serviceObject(serviceOf(call)), COLUMNS.service);
  const resetOf = ({ uid, state }: Service): string => `reset ${uid} ${state.created} ${state.resets}`;

  const checkMove = (service: Service, to: string): void => {
    const account = directory.accounts(1).find(({ uid }) => uid === to);
    if ((account || to === HOME_UID) && ![account?.utility, service.account.utility].includes('DEMO')) return;
    throw new ApiError(
      400,
      'account_uid: expected the uid of an account. Nothing moves into or out of a DEMO account.',
    );
  };

  return {
    services: {
      async get(call) {
        const rows: Row[] = [];
        for (const service of directory.services(1)) {
          if (passes(call, 'accounts', service.account.uid)) rows.push(await serviceObject(service));
        }
        return reply(call.context, call.format, rows, COLUMNS.service);
      },
    },

    'services/<uid>': { get: show },

    'services/<uid>/bills': {
      get(call) {
        const service = serviceOf(call);
        const bills = service.bills().map((bill) => billObject(service, bill));
        return reply(call.context, call.format, bills, COLUMNS.bill);
      },
    },

    'services/<uid>/intervals': {
      async get(call) {
        const [service, span] = [serviceOf(call), cutoffsOf(call)];
        await checkIntervalCount([service], () => span);
        const rows = intervalRows(service, span);
        return stream(call.format, call.format === 'csv' ? csvOf(rows, COLUMNS.interval) : jsonListOf(rows));
      },
    },

    'services/<uid>/modify': {
      get(call) {
        const fields = fieldsOf({
          active_until: 'An ISO 8601 time, or "now"',
          update_data: 'False to fetch nothing now',
          account_uid: 'The account to move the service to',
        });
        return requirements(call, `Changes service ${serviceOf(call).uid}. Every field is optional.`, fields);
      },
      post: [
        'write',
        async (call) => {
          const { active_until, update_data, account_uid } = await bodyOf(call, modifyBody);
          const service = serviceOf(call);
          const now = runtime.now();
          const activeUntil = active_until === 'now' ? now : (active_until ?? service.state.activeUntil);
          if ((activeUntil ?? 0) > service.account.authExpires) {
            throw new ApiError(400, "active_until: expected a time no later than the account's auth_expires");
          }
          if (account_uid !== undefined) checkMove(service, account_uid);
          service.update({ activeUntil, account: account_uid ?? service.state.account });
          if (update_data && (activeUntil ?? now) >= now) service.collect();
          return show(call);
        },
      ],
    },

    'services/<uid>/reset': {
      get(call) {
        const service = serviceOf(call);
        const help = `Post the code to delete every reading and bill of ${service.facts.serviceId ?? service.uid}.`;
        return confirmations.offer(call, resetOf(service), help);
      },
      post: [
        'admin',
        async (call) => {
          const confirm = await confirmations.posted(call);
          const service = serviceOf(call);
          confirm(resetOf(service));
          service.update({ activeUntil: runtime.now(), resets: service.state.resets + 1 });
          await service.empty();
          return show(call);
        },
      ],
    },
  };
}
