import { OpenAPIHono, type RouteConfig } from '@hono/zod-openapi';
import type { Context } from 'hono';
import type { ContentfulStatusCode } from 'hono/utils/http-status';
import { z } from 'zod';
import { type Access, allows, type Grant, type Scope } from '../access/access.ts';
import type { Logger } from '../runtime/logger.ts';
import { VERSION } from '../runtime/runtime.ts';
import { parseInput } from '../runtime/validation.ts';
import { bearerToken, failureOf, isCrossSite, readJson, type ServerEnv } from './request.ts';
import { guardDelete } from './span-guard.ts';

export const OWN_API_PATH = '/meterhouse/v1';

export interface Route<Query extends z.ZodObject, Body extends z.ZodType, Reply extends z.ZodType> {
  method: 'get' | 'put' | 'post' | 'patch' | 'delete';
  /** As in OpenAPI: `/meters/{id}`. */
  path: string;
  /** What a token must allow. */
  scope: Scope | 'public';
  summary: string;
  description?: string;
  query?: Query;
  /** A JSON body. Without one the handler may read the request itself. */
  body?: Body;
  /** The JSON answer. Without one the handler returns a `Response`, or nothing for a 204. */
  reply?: Reply;
  /** Anything else for the OpenAPI document, such as a body or an answer that is a file. */
  document?: Partial<RouteConfig>;
}

export interface Call<Query, Body> {
  params: Record<string, string>;
  query: Query;
  body: Body;
  /** Absent only on a public route. */
  grant: Grant | undefined;
  context: Context<ServerEnv>;
}

type Outcome<Reply> = Reply | Response | undefined;

const errorReply = z
  .object({ error: z.object({ code: z.string(), message: z.string(), field: z.string().optional() }) })
  .meta({ id: 'Error' });

export function errorResponse(
  context: Context,
  status: ContentfulStatusCode,
  error: z.infer<typeof errorReply>['error'],
): Response {
  if (status === 401) context.header('WWW-Authenticate', 'Bearer');
  return context.json({ error }, status);
}

export function unauthorized(context: Context): Response {
  const message = 'This needs a Meterhouse token. Send it in the header "Authorization: Bearer <token>".';
  return errorResponse(context, 401, { code: 'unauthorized', message });
}

export function crossSite(context: Context): Response {
  const message = "Without a token, only Meterhouse's own page may ask this.";
  return errorResponse(context, 403, { code: 'cross_site', message });
}

/** Meterhouse's own API. A route is declared once, and is guarded, validated and documented from that. */
export class OwnApi {
  readonly app = new OpenAPIHono<ServerEnv>();
  /** Authenticates a browser by its session cookie or by ingress's headers. The dashboard sets this. */
  browserGrantOf: (context: Context<ServerEnv>) => Grant | undefined = () => undefined;
  /** Hears of each error that ends a request. */
  onFailure: (error: unknown) => void = () => undefined;

  constructor(
    private readonly access: Access,
    log: Logger,
  ) {
    this.app.onError((error, context) => {
      this.onFailure(error);
      const { status, ...failure } = failureOf(error, log);
      return errorResponse(context, status, failure);
    });
    this.app.openAPIRegistry.registerComponent('securitySchemes', 'token', { type: 'http', scheme: 'bearer' });
    this.route(
      { method: 'get', path: '/openapi.json', scope: 'read', summary: 'This document', reply: z.looseObject({}) },
      () => ({
        ...this.app.getOpenAPI31Document({
          openapi: '3.1.0',
          info: { title: 'Meterhouse', version: VERSION },
          servers: [{ url: OWN_API_PATH }],
        }),
      }),
    );
  }

  route<Query extends z.ZodObject, Body extends z.ZodType, Reply extends z.ZodType>(
    route: Route<Query, Body, Reply>,
    handle: (
      call: Call<z.output<Query>, z.output<Body>>,
    ) => Outcome<z.output<Reply>> | Promise<Outcome<z.output<Reply>>>,
  ): void {
    this.document(route);
    this.app.on(route.method, route.path.replace(/\{(\w+)\}/g, ':$1'), async (context) => {
      const visitor = this.browserGrantOf(context);
      if (visitor && isCrossSite(context)) return crossSite(context);
      const grant = visitor ?? this.access.authenticate(bearerToken(context));
      if (route.scope !== 'public') {
        if (!grant) return unauthorized(context);
        if (!allows(grant, route.scope)) {
          return errorResponse(context, 403, {
            code: 'forbidden',
            message: `This needs a token with the scope "${route.scope}".`,
          });
        }
      }
      await guardDelete(context, Object.keys(route.query?.shape ?? {}));
      const query = (route.query && parseInput(route.query, context.req.query())) as z.output<Query>;
      const body = (route.body && parseInput(route.body, await readJson(context))) as z.output<Body>;
      const outcome = await handle({ params: context.req.param(), query, body, grant, context });
      if (outcome === undefined) return context.body(null, 204);
      return outcome instanceof Response ? outcome : context.json(outcome as object);
    });
  }

  private document({
    method,
    path,
    scope,
    summary,
    description,
    query,
    body,
    reply,
    document,
  }: Route<z.ZodObject, z.ZodType, z.ZodType>): void {
    const json = (schema: z.ZodType): { 'application/json': { schema: z.ZodType } } => ({
      'application/json': { schema },
    });
    const params = z.object(Object.fromEntries([...path.matchAll(/\{(\w+)\}/g)].map(([, name]) => [name, z.string()])));
    this.app.openAPIRegistry.registerPath({
      method,
      path,
      summary,
      description,
      security: scope === 'public' ? [] : [{ token: [scope] }],
      ...document,
      request: { params, query, body: body && { required: true, content: json(body) }, ...document?.request },
      responses: {
        ...(document?.responses ??
          (reply ? { 200: { description: 'Done', content: json(reply) } } : { 204: { description: 'Done' } })),
        default: { description: 'Refused or failed', content: json(errorReply) },
      },
    });
  }
}
