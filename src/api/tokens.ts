import { z } from 'zod';
import { type Access, type NamedToken, SCOPES } from '../access/access.ts';
import { RequestError } from '../metering/request-error.ts';
import type { Runtime } from '../runtime/runtime.ts';
import { instantField, nameField } from '../server/fields.ts';
import type { OwnApi } from '../server/own-api.ts';

const scopeField = z.enum(SCOPES).describe('write includes read, and admin includes both');
const tokenReply = z
  .object({ id: z.string(), name: z.string(), scope: scopeField, created: z.string(), expires: z.string().nullable() })
  .meta({ id: 'Token' });

function describe({ id, name, scope, createdAt, expiresAt }: NamedToken): z.infer<typeof tokenReply> {
  const expires = expiresAt === undefined ? null : new Date(expiresAt).toISOString();
  return { id, name, scope, created: new Date(createdAt).toISOString(), expires };
}

export const tokensReply = z.object({ tokens: z.array(tokenReply) });

export const newTokenReply = tokenReply.extend({ token: z.string() });

export function tokenRoutes(api: OwnApi, { access, runtime }: { access: Access; runtime: Runtime }): void {
  api.route(
    {
      method: 'get',
      path: '/tokens',
      scope: 'admin',
      summary: 'List the named tokens',
      reply: tokensReply,
    },
    () => ({
      tokens: access.tokens().map(describe),
    }),
  );

  api.route(
    {
      method: 'post',
      path: '/tokens',
      scope: 'admin',
      summary: 'Make a token',
      description: 'Only this answer holds the token itself.',
      body: z.object({ name: nameField, scope: scopeField.default('read'), expires: instantField.nullish() }),
      reply: newTokenReply,
    },
    ({ body: { name, scope, expires } }) => {
      if ((expires ?? Infinity) <= runtime.now())
        throw new RequestError('expires: expected a time in the future', 'expires');
      const { token, secret } = access.createToken({ name, scope, expiresAt: expires ?? undefined });
      return { ...describe(token), token: secret };
    },
  );

  api.route(
    {
      method: 'delete',
      path: '/tokens/{id}',
      scope: 'admin',
      summary: 'Revoke a token, and every vendor token issued from it',
    },
    ({ params }) => {
      if (!access.revoke(params.id)) throw new RequestError('There is no such token.', 'id', 'not_found');
      return undefined;
    },
  );
}
