import { z } from 'zod';
import { allows, type Grant, type NamedToken } from '../../../access/access.ts';
import { bodyOf, type Call, find, type Routes, timeField, type UtilityApiContext } from './calls.ts';
import { NEVER } from './directory.ts';
import { fieldsOf, requirements } from './forms.ts';
import { COLUMNS } from './objects.ts';
import { ApiError, type Row, reply, stamp } from './replies.ts';
import { USER_UID } from './service.ts';

const notHere = (reason: string): z.ZodOptional<z.ZodNever> => z.never(reason).optional();
const noPassword = notHere('cannot be set: Meterhouse has tokens, not passwords');
const noPortal = notHere('is for widget and referral tokens, of which Meterhouse has none');

const userBody = z.object({
  password: z.string(),
  email: z.email().max(254).optional(),
  new_password: noPassword,
  new_password_confirm: noPassword,
  allow_owner: notHere('cannot be set: Meterhouse has one user'),
});

const tokenBody = z.object({
  expires: timeField.optional(),
  portal: noPortal,
  company_name: noPortal,
  company_email: noPortal,
  button: noPortal,
  logo: noPortal,
  after_email: noPortal,
  after_redirect: noPortal,
});

type Token = Grant & Partial<NamedToken>;

/** The one user, and Meterhouse's tokens. `requests` counts by grant id. */
export function userRoutes(
  { access, ledger, directory, runtime }: UtilityApiContext,
  requests: ReadonlyMap<string, number>,
): Routes {
  const profile = ledger.settings('utilityapi/user', z.string());
  const user = (): Row & { uid: string } => ({
    uid: USER_UID,
    email: profile.get('email') ?? null,
    password: '****',
    created: stamp(directory.since),
  });
  const userOf = ({ uid }: Call): Row => find([user()], uid, 'user');

  const tokensFor = ({ grant }: Call): Token[] => {
    const named = access.tokens().filter(({ id }) => id === grant.id || allows(grant, 'admin'));
    return named.some(({ id }) => id === grant.id) ? named : [grant, ...named];
  };
  // At UtilityAPI a token's uid is the token itself, so clients put that in the path.
  const tokenOf = (call: Call): Token => {
    const id = call.uid === call.token ? call.grant.id : call.uid;
    return find(
      tokensFor(call).map((token) => ({ ...token, uid: token.id })),
      id,
      'token',
    );
  };
  const tokenObject = ({ id, createdAt = directory.since, expiresAt = NEVER }: Token): Row => ({
    uid: id,
    type: 'api',
    created: stamp(createdAt),
    expires: stamp(expiresAt),
    user_uid: USER_UID,
    request_count: requests.get(id) ?? 0,
    signup_count: 0,
  });
  const endAt = (expires: number, { id, expiresAt = Infinity }: Token, caller: Grant): void => {
    if (expires > expiresAt && !allows(caller, 'admin'))
      throw new ApiError(403, 'Making a token last longer needs a token with the scope "admin".');
    const isNamed = expires > runtime.now() ? access.setExpiry(id, expires) : access.revoke(id);
    if (!isNamed) throw new ApiError(403, "The owner's token cannot be ended here. Change api_token in the options.");
  };
  const refuse = (reason: string) => (): never => {
    throw new ApiError(403, reason);
  };
  const noUsers = 'Meterhouse has one user, and no invite is valid.';
  const noTokens = 'As at UtilityAPI, this API makes no tokens. Make one in the dashboard or at /meterhouse/v1/tokens.';

  return {
    users: { get: ({ context, format }) => reply(context, format, [user()], COLUMNS.user) },
    'users/new': { get: (call) => requirements(call, noUsers, []), post: ['read', refuse(noUsers)] },
    'users/<uid>': { get: (call) => reply(call.context, call.format, userOf(call), COLUMNS.user) },
    'users/<uid>/modify': {
      get: (call) =>
        requirements(
          call,
          `Changes user ${userOf(call).uid}.`,
          fieldsOf({ password: 'The token of this request', email: 'A new address' }),
        ),
      post: [
        'write',
        async (call) => {
          userOf(call);
          const { password, email } = await bodyOf(call, userBody);
          if (password !== call.token) throw new ApiError(400, 'password: expected the token of this request');
          if (email) profile.set('email', email);
          return reply(call.context, call.format, user(), COLUMNS.user);
        },
      ],
    },

    tokens: { get: (call) => reply(call.context, call.format, tokensFor(call).map(tokenObject), COLUMNS.token) },
    'tokens/new': { get: (call) => requirements(call, noTokens, []), post: ['read', refuse(noTokens)] },
    'tokens/<uid>': { get: (call) => reply(call.context, call.format, tokenObject(tokenOf(call)), COLUMNS.token) },
    'tokens/<uid>/modify': {
      get: (call) =>
        requirements(
          call,
          `Sets the end of token ${tokenOf(call).id}.`,
          fieldsOf({ expires: 'An ISO 8601 time. One in the past revokes the token' }),
        ),
      post: [
        'write',
        async (call) => {
          const { expires } = await bodyOf(call, tokenBody);
          const token = tokenOf(call);
          if (expires !== undefined) endAt(expires, token, call.grant);
          return reply(
            call.context,
            call.format,
            tokenObject({ ...token, expiresAt: expires ?? token.expiresAt }),
            COLUMNS.token,
          );
        },
      ],
    },
  };
}
