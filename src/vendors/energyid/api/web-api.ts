import { type Context, Hono } from 'hono';
import { z } from 'zod';
import { type Access, allows, type Scope } from '../../../access/access.ts';
import type { OAuth } from '../../../access/oauth.ts';
import { RequestError } from '../../../metering/request-error.ts';
import type { Logger } from '../../../runtime/logger.ts';
import { parseInput } from '../../../runtime/validation.ts';
import { parseJson, readBody, type ServerEnv } from '../../../server/request.ts';
import { guardDelete } from '../../../server/span-guard.ts';
import { streamJson } from '../../../server/stream.ts';
import { EnergyIdError, failure } from '../http.ts';

const BASE = '/api/v1';

/** What a route asks of its caller: an OAuth scope's object, and a Meterhouse scope. */
export type Need = `${'profile' | 'records' | 'groups'}:${Scope}` | 'nothing';

export interface WebCall {
  /** In lower case. */
  params: Record<string, string>;
  /** The arguments from the query and the body, whatever the letter case of their names. */
  read<Shape extends z.ZodRawShape>(shape: Shape): z.output<z.ZodObject<Shape>>;
}

export function notFound(what: string): RequestError {
  return new RequestError(`There is no such ${what}.`, undefined, 'not_found');
}

/** What all routes of EnergyID's Web API share: paths in any letter case, every kind of credential, and scopes. */
export class WebApi {
  private readonly routes = new Hono<ServerEnv>({
    getPath: (request) => new URL(request.url).pathname.toLowerCase().replace(/\/+$/, ''),
  });

  constructor(
    private readonly access: Access,
    private readonly oauth: OAuth,
    log: Logger,
  ) {
    this.routes.onError((error, context) => failure(context, error, log));
    this.routes.notFound((context) => failure(context, notFound('route'), log));
  }

  /** A handler that returns nothing answers 204. An answer may have deferred lists. */
  on(methods: string, path: string, need: Need, handle: (call: WebCall) => unknown): void {
    this.routes.on(methods.split(' '), `${BASE}/${path}`.toLowerCase(), async (context) => {
      await this.authorize(context, need);
      // Only an administrator's DELETE removes anything.
      if (need.endsWith(':admin')) await guardDelete(context);
      const given = await argumentsOf(context);
      const read: WebCall['read'] = (shape) =>
        parseInput(
          z.object(shape),
          Object.fromEntries(Object.keys(shape).map((key) => [key, given.get(key.toLowerCase())])),
        );
      const answer = await handle({ params: context.req.param() as Record<string, string>, read });
      return answer === undefined ? context.body(null, 204) : streamJson(answer);
    });
  }

  toApp(): Hono<ServerEnv> {
    return new Hono<ServerEnv>().all(`${BASE}/*`, (context) => this.routes.fetch(context.req.raw, context.env));
  }

  private async authorize(context: Context, need: Need): Promise<void> {
    if (need === 'nothing') return;
    const token = /^(?:bearer|apikey|device) +(\S+)$/i.exec(context.req.header('authorization')?.trim() ?? '')?.[1];
    const consent = await this.oauth.verify(token);
    const grant = consent?.grant ?? this.access.authenticate(token);
    if (!grant) {
      const message = 'Send a Meterhouse token as "Authorization: apiKey <token>", or an access token as a bearer.';
      throw new EnergyIdError(401, message, { 'WWW-Authenticate': 'Bearer' });
    }
    const [object, scope] = need.split(':') as [string, Scope];
    const enough = scope === 'read' ? [`${object}:read`, `${object}:write`] : [`${object}:write`];
    if (consent && !enough.some((name) => consent.scopes.includes(name)))
      throw new EnergyIdError(403, `This needs the OAuth scope "${enough[0]}".`);
    if (!allows(grant, scope)) throw new EnergyIdError(403, `This needs a Meterhouse token with the scope "${scope}".`);
  }
}

/** One client puts everything in the query, another posts a form, and either may call it JSON. */
async function argumentsOf(context: Context<ServerEnv>): Promise<Map<string, unknown>> {
  const pairs: [string, unknown][] = [...new URL(context.req.url).searchParams];
  const body = ['POST', 'PUT'].includes(context.req.method) ? await readBody(context) : Buffer.alloc(0);
  const text = body.toString().trim();
  const fields = /^\w+=/.test(text) ? Object.fromEntries(new URLSearchParams(text)) : text ? parseJson(body) : {};
  if (typeof fields !== 'object' || fields === null)
    throw new RequestError('The body is neither a form nor a JSON object.', 'body');
  return new Map(
    pairs
      .concat(Object.entries(fields))
      .filter(([, value]) => value !== '' && value !== null)
      .map(([name, value]) => [name.toLowerCase(), value]),
  );
}
