import { Hono } from 'hono';
import type { Access } from '../access/access.ts';
import { allowTokenCallers, throttleLogins } from './guards.ts';
import type { LoopGuard } from './loop-guard.ts';
import { errorResponse, OWN_API_PATH, type OwnApi, unauthorized } from './own-api.ts';
import { bearerToken, type ServerEnv } from './request.ts';

/** Puts every API on one port, each vendor's at its own paths. Call it once all routes are declared. */
export function createApp(
  api: OwnApi,
  vendorApis: readonly Hono<ServerEnv>[],
  access: Access,
  loopGuard: LoopGuard,
): Hono<ServerEnv> {
  const app = new Hono<ServerEnv>({ strict: false });
  app.use(loopGuard.refuseOwnRequests, allowTokenCallers, throttleLogins(access));
  // Watchdogs and Prometheus look for these at the root.
  app.on('GET', ['/health', '/metrics'], (context) => api.app.fetch(context.req.raw, context.env));
  app.route(OWN_API_PATH, api.app);
  for (const vendorApi of vendorApis) app.route('/', vendorApi);
  app.notFound((context) => {
    if (!access.authenticate(bearerToken(context))) return unauthorized(context);
    const message = `There is no such route. ${OWN_API_PATH}/openapi.json lists Meterhouse's own.`;
    return errorResponse(context, 404, { code: 'not_found', message });
  });
  return app;
}
