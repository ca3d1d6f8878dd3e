import { type Context, Hono } from 'hono';
import { allows } from '../../../access/access.ts';
import type { ServerEnv } from '../../../server/request.ts';
import { accountRoutes } from './accounts.ts';
import type { Routes, UtilityApiContext } from './calls.ts';
import { ApiError, type Format, failure } from './replies.ts';
import { serviceRoutes } from './services.ts';
import { userRoutes } from './users.ts';
import { v2Routes } from './v2/routes.ts';

/** Other APIs live under /api too. */
const ROOTS = ['accounts', 'services', 'users', 'tokens', 'v2'];

function tokenOf(context: Context): string | undefined {
  const [, scheme = '', value] = /^(\w+) +(\S+)$/.exec(context.req.header('authorization')?.trim() ?? '') ?? [];
  if (/^(token|bearer)$/i.test(scheme)) return value;
  if (/^basic$/i.test(scheme))
    return Buffer.from(value, 'base64')
      .toString()
      .replace(/:[^:]*$/, '');
  return context.req.query('access_token');
}

function acceptedFormat(context: Context): Format {
  return /^(?!.*application\/json).*text\/csv/i.test(context.req.header('accept') ?? '') ? 'csv' : 'json';
}

/** The route for a path such as `/api/services/12/bills.csv`, with the uid and the suffix in it. */
function routeAt(
  fullPath: string,
  routes: ReadonlyMap<string, Routes[string]>,
): { route: Routes[string]; uid: string; suffix: string | undefined } {
  const [, path = '', suffix] = /^\/api\/(.*?)(?:\.(json|csv))?\/?$/s.exec(fullPath) ?? [];
  const steps = path.split('/');
  const place = steps[0] === 'v2' ? 2 : 1;
  const uid = steps[place];
  const route = routes.get(path) ?? (uid ? routes.get(steps.with(place, '<uid>').join('/')) : undefined);
  if (!route) throw new ApiError(404, 'There is no such route.');
  return { route, uid, suffix };
}

/** `requests` counts by grant id. */
export function routeTable(parts: UtilityApiContext, requests: ReadonlyMap<string, number>): Routes {
  return { ...accountRoutes(parts), ...serviceRoutes(parts), ...userRoutes(parts, requests), ...v2Routes(parts) };
}

/** UtilityAPI's v1, and the routes of v2 that read, as a view of the ledger. */
export function utilityApi(parts: UtilityApiContext): Hono<ServerEnv> {
  const requests = new Map<string, number>();
  const routes = new Map(Object.entries(routeTable(parts, requests)));

  const answer = (context: Context<ServerEnv>): Response | Promise<Response> => {
    const token = tokenOf(context) ?? '';
    const grant = parts.access.authenticate(token);
    if (!grant) {
      throw new ApiError(
        401,
        'This needs a Meterhouse token, as "Authorization: Token <token>", as the Basic user name, or in access_token.',
      );
    }
    requests.set(grant.id, (requests.get(grant.id) ?? 0) + 1);

    const { route, uid, suffix } = routeAt(context.req.path, routes);
    const call = { context, token, grant, uid, format: (suffix ?? acceptedFormat(context)) as Format };

    const { method } = context.req;
    if (method === 'GET' || method === 'HEAD') return route.get(call);
    if (method !== 'POST' || !route.post) {
      context.header('Allow', route.post ? 'GET, POST' : 'GET');
      throw new ApiError(405, `This route takes ${route.post ? 'GET and POST' : 'only GET'}.`);
    }
    const [scope, handle] = route.post;
    if (!allows(grant, scope)) throw new ApiError(403, `This needs a token with the scope "${scope}".`);
    return handle(call);
  };

  const app = new Hono<ServerEnv>();
  app.onError((error, context) => failure(context, error, parts.runtime.log));
  for (const root of ROOTS) for (const ending of ['/*', '.json', '.csv']) app.all(`/api/${root}${ending}`, answer);
  return app;
}
