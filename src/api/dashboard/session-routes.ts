import type { Context } from 'hono';
import { z } from 'zod';
import { type Grant, SCOPES } from '../../access/access.ts';
import { generatedOwnerToken } from '../../access/owner-token.ts';
import { crossSite, unauthorized } from '../../server/own-api.ts';
import { bearerToken, isCrossSite, type ServerEnv } from '../../server/request.ts';
import type { Services } from '../../services.ts';
import type { Ingress } from './ingress.ts';
import type { Sessions } from './sessions.ts';

export const sessionReply = z
  .object({
    scope: z.enum(SCOPES).nullable().describe('What the caller may do. Null if it has not logged in'),
    ingress: z.boolean().describe('Whether the request came through Home Assistant'),
    demo_entry: z.boolean().describe('Whether this is a demo that the caller may enter without a token'),
  })
  .meta({ id: 'Session' });

export type SessionReply = z.infer<typeof sessionReply>;

/**
 * Whether the request comes from loopback and names loopback as its host. That rules out a proxy, and DNS rebinding.
 */
function isLocal({ env, req }: Context<ServerEnv>): boolean {
  return (
    /^(::1|(::ffff:)?127\.[\d.]+)$/.test(env.incoming.socket.remoteAddress ?? '') &&
    /^(localhost|127\.0\.0\.1|\[::1\])(:\d+)?$/.test(req.header('host') ?? '') &&
    !req.header('x-forwarded-for') &&
    !req.header('forwarded')
  );
}

export function sessionRoutes(services: Services, sessions: Sessions, ingress: Ingress | undefined): void {
  const { api, access, options, folder } = services;
  // The demo needs no login, unless it was given a token or a real Home Assistant to act on.
  const isOpenDemo = services.isDemo && !options.api_token && !options.home_assistant.url && !services.supervisor;
  const describe = (context: Context<ServerEnv>, grant: Grant | undefined): SessionReply => ({
    scope: grant?.scope ?? null,
    ingress: ingress?.grantOf(context) !== undefined,
    demo_entry: isOpenDemo && isLocal(context),
  });
  const open = (context: Context<ServerEnv>, grant: Grant | undefined): SessionReply | Response => {
    if (!grant) return unauthorized(context);
    sessions.open(context, grant);
    return describe(context, grant);
  };

  api.route(
    { method: 'get', path: '/session', scope: 'public', summary: 'See what the caller may do', reply: sessionReply },
    ({ context, grant }) => {
      context.header('Cache-Control', 'no-store');
      // A wrong token must count as a failed login here too.
      return !grant && bearerToken(context) ? unauthorized(context) : describe(context, grant);
    },
  );

  api.route(
    {
      method: 'post',
      path: '/session',
      scope: 'read',
      summary: 'Log a browser in',
      description: 'Sets a cookie that stands for the token of this request, for 90 days or until that is revoked.',
      reply: sessionReply,
    },
    ({ context }) => open(context, ingress?.grantOf(context) ? undefined : access.authenticate(bearerToken(context))),
  );

  api.route({ method: 'delete', path: '/session', scope: 'read', summary: 'Log a browser out' }, ({ context }) => {
    sessions.close(context);
    return undefined;
  });

  if (!isOpenDemo) return;
  api.route(
    {
      method: 'post',
      path: '/demo-session',
      scope: 'public',
      summary: 'Enter the demo from the machine that runs it',
      reply: sessionReply,
    },
    ({ context }) => {
      if (!isLocal(context)) return unauthorized(context);
      return isCrossSite(context)
        ? crossSite(context)
        : open(context, access.authenticate(generatedOwnerToken(folder)));
    },
  );
}
