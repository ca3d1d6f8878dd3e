import { z } from 'zod';
import { flagField, nameField } from '../../../server/fields.ts';
import { bodyOf, type Call, find, type Routes, type UtilityApiContext } from './calls.ts';
import { HOME_UID, NEVER } from './directory.ts';
import { Confirmations, fieldsOf, requirements } from './forms.ts';
import { accountObject, COLUMNS } from './objects.ts';
import { ApiError, reply } from './replies.ts';
import type { Account, Log, Service } from './service.ts';

const UTILITIES = {
  DEMO: 'Demo (username: test, password: test)',
  'PG&E': 'Pacific Gas and Electric (PG&E)',
  SCE: 'Southern California Edison (SCE)',
  'SDG&E': 'San Diego Gas and Electric (SDG&E)',
};
const AUTH_TYPES = ['owner', '3rdparty'] as const;
const MOST_ACCOUNTS = 100;

const LOGIN_FIELDS = {
  utility_username: 'The login username for the utility account. It is not kept.',
  utility_password: 'The login password for the utility account. It is not kept.',
};

const authorization = z.object({
  auth_type: z.enum(AUTH_TYPES).optional(),
  real_name: nameField.optional(),
  '3rdparty_file': z
    .string()
    .min(1)
    .refine((text) => !/[^A-Za-z0-9+/=\s]/.test(text), 'expected a file in base64')
    .optional(),
  utility_username: z.string().optional(),
  utility_password: z.string().optional(),
});
const addBody = authorization.extend({ utility: z.enum(Object.keys(UTILITIES)), auth_type: z.enum(AUTH_TYPES) });
const modifyBody = authorization.extend({
  update_services: flagField.optional(),
  update_data: flagField.default(true),
});

function checkPairs(body: z.output<typeof authorization>): void {
  const needs = (field: keyof typeof body, isNeeded: boolean, reason: string): void => {
    if (isNeeded && body[field] === undefined) throw new ApiError(400, `${field}: is required ${reason}`);
  };
  needs('real_name', body.auth_type === 'owner', 'when auth_type is "owner"');
  needs('3rdparty_file', body.auth_type === '3rdparty', 'when auth_type is "3rdparty"');
  needs('utility_password', body.utility_username !== undefined, 'with utility_username');
  needs('utility_username', body.utility_password !== undefined, 'with utility_password');
}

/** Only DEMO has a login that can be tried from here. */
function loginLog(
  utility: string,
  { utility_username = 'test', utility_password = 'test' }: z.output<typeof authorization>,
  at: number,
): Log {
  return utility === 'DEMO' && (utility_username !== 'test' || utility_password !== 'test')
    ? { type: 'error', message: "Login credentials don't seem to work.", at }
    : { type: 'updated', message: 'Services refreshed', at };
}

export function accountRoutes(parts: UtilityApiContext): Routes {
  const { directory, runtime } = parts;
  const confirmations = new Confirmations(parts);
  const accountOf = ({ uid }: Call): Account => find(directory.accounts(1), uid, 'account');
  const servicesOf = ({ uid }: Account): Service[] =>
    directory.services(1).filter(({ account }) => account.uid === uid);
  const show = ({ context, format }: Call, value: Account | Account[]): Response =>
    reply(context, format, Array.isArray(value) ? value.map(accountObject) : accountObject(value), COLUMNS.account);
  // Include the services in the code's subject, so that a code cannot delete one that was added after it was issued.
  const deletionOf = (account: Account): string => `delete ${account.uid} ${servicesOf(account).map(({ uid }) => uid)}`;

  return {
    accounts: { get: (call) => show(call, call.context.req.query('referrals') ? [] : directory.accounts(1)) },

    'accounts/add': {
      get: (call) =>
        requirements(
          call,
          'DEMO makes an account with sample data. Any other makes an empty one, to move imported meters into.',
          Object.entries(UTILITIES).map(([utility, name]) => ({
            utility,
            name,
            allows: AUTH_TYPES,
            options: [fieldsOf(LOGIN_FIELDS)],
          })),
        ),
      post: [
        'write',
        async (call) => {
          const body = await bodyOf(call, addBody);
          checkPairs(body);
          if (directory.accounts(1).length >= MOST_ACCOUNTS) {
            throw new ApiError(409, `There are ${MOST_ACCOUNTS} accounts, which is the limit. Delete one first.`);
          }
          const { utility, auth_type: authType, real_name = null } = body;
          const created = runtime.now();
          const auth = authType === 'owner' ? real_name : null;
          const latest = loginLog(utility, body, created);
          return show(call, directory.add({ utility, created, authType, auth, authExpires: NEVER, latest }));
        },
      ],
    },

    'accounts/<uid>': { get: (call) => show(call, accountOf(call)) },

    'accounts/<uid>/modify': {
      get(call) {
        const fields = fieldsOf({
          auth_type: 'Either "owner" or "3rdparty"',
          real_name: 'The name of the owner, for "owner"',
          '3rdparty_file': 'An authorization form in base64, for "3rdparty". It is not kept.',
          ...LOGIN_FIELDS,
          update_services: 'Has no effect: the list of services is always up to date',
          update_data: 'False to leave active services as they are',
        });
        return requirements(call, `Changes account ${accountOf(call).uid}. Every field is optional.`, fields);
      },
      post: [
        'write',
        async (call) => {
          const body = await bodyOf(call, modifyBody);
          const account = accountOf(call);
          checkPairs(body);
          const { auth_type: authType = account.authType, real_name = account.auth } = body;
          const now = runtime.now();
          const latest = body.utility_username === undefined ? account.latest : loginLog(account.utility, body, now);
          const saved = directory.save({ ...account, authType, auth: authType === 'owner' ? real_name : null, latest });
          for (const service of body.update_data ? servicesOf(saved) : []) {
            if ((service.state.activeUntil ?? NEVER) > now) service.collect();
          }
          return show(call, saved);
        },
      ],
    },

    'accounts/<uid>/delete': {
      get(call) {
        const account = accountOf(call);
        const names = servicesOf(account).map(({ facts }) => facts.serviceId);
        const what = account.uid === HOME_UID ? "the home's meters" : 'this account and its services';
        const help = `Post the code to delete ${what}, with all their history: ${names.join(', ') || 'none'}.`;
        return confirmations.offer(call, deletionOf(account), help);
      },
      post: [
        'admin',
        async (call) => {
          const confirm = await confirmations.posted(call);
          const account = accountOf(call);
          confirm(deletionOf(account));
          directory.remove(account);
          return reply(call.context, call.format, { success: true, uid: account.uid });
        },
      ],
    },
  };
}
