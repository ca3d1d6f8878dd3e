import type { Context } from 'hono';
import { type Access, allows, type Grant, type Scope } from '../../../access/access.ts';
import { bearerToken, parseJson, readBody, type ServerEnv } from '../../../server/request.ts';
import { refuseSpanIn } from '../../../server/span-guard.ts';
import { deferredList, jsonParts, streamText } from '../../../server/stream.ts';
import type { Devices } from '../devices.ts';
import { API_VERSION, digestOf, idOf, isSignedWith } from '../wire.ts';

/** An error with one of mySmartGrid's own status codes. */
export class MySmartGridError extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

/** Who sent a request: a device by its digest, or the holder of a token. */
export type Caller =
  { device: string; key: string; grant?: undefined } | { grant: Grant; device?: undefined; key?: undefined };

/**
 * A Flukso finds `Content-Length` and `X-Digest` only in this spelling. The server keeps the case of headers that are
 * given as a plain object, which Hono's helpers would not.
 */
export function reply(
  body: unknown,
  { status = 200, key, callback }: { status?: number; key?: string; callback?: string } = {},
): Response {
  const text = callback ? `${callback}(${JSON.stringify(body)});` : JSON.stringify(body);
  const headers = {
    ...headersFor(callback),
    'Content-Length': String(Buffer.byteLength(text)),
    ...(key && { 'X-Digest': digestOf(key, text) }),
  };
  return new Response(text, { status, headers });
}

/** A list of any length. */
export function replyInBatches(batches: AsyncIterable<unknown[]>, callback: string | undefined): Promise<Response> {
  async function* parts(): AsyncGenerator<string> {
    if (callback) yield `${callback}(`;
    yield* jsonParts(deferredList(batches));
    if (callback) yield ');';
  }
  return streamText(parts(), headersFor(callback));
}

function headersFor(callback: string | undefined): Record<string, string> {
  return {
    'Content-Type': callback ? 'application/javascript' : 'application/json',
    'X-Content-Type-Options': 'nosniff',
  };
}

export function requireId(text: unknown, what: string): string {
  const id = idOf(text);
  if (!id) throw new MySmartGridError(474, `A ${what} id is 32 hex digits.`);
  return id;
}

export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** A request, parsed as far as possible before its sender is known. */
export class Exchange {
  private constructor(
    readonly context: Context<ServerEnv>,
    private readonly body: Buffer,
    /** The grant of the request's Meterhouse token, if it had a valid one. */
    readonly grant: Grant | undefined,
  ) {}

  static async open(context: Context<ServerEnv>, access: Access): Promise<Exchange> {
    const { req } = context;
    const either = (name: string): string | undefined => {
      const [header, parameter] = [req.header(`x-${name}`), req.query(name)];
      if (header !== undefined && parameter !== undefined)
        throw new MySmartGridError(400, `Give the ${name} in a header or in the query, not in both.`);
      return header ?? parameter;
    };
    const [version, token] = [either('version'), either('token')];
    const isNative = token !== undefined || req.header('x-digest') !== undefined;
    if (version !== API_VERSION && (version !== undefined || isNative))
      throw new MySmartGridError(501, `The header X-Version must be ${API_VERSION}.`);
    if (!/json|javascript|(\*|application)\/\*/i.test(req.header('accept') || '*/*'))
      throw new MySmartGridError(406, 'Answers are JSON, which the header Accept does not allow.');
    const secret = token ?? bearerToken(context);
    const grant = access.authenticate(secret);
    // Reject a wrong token even if the digest is valid. Only a 401 counts as a failed login, so any other answer would
    // allow unthrottled guessing.
    if (secret && !grant) throw unauthorized();
    const body = await readBody(context);
    if (req.method === 'DELETE') refuseSpanIn(context, body);
    return new Exchange(context, body, grant);
  }

  get address(): string {
    return this.context.env.incoming.socket.remoteAddress?.replace(/^::ffff:/, '') ?? 'an unknown address';
  }

  get isSigned(): boolean {
    return this.context.req.header('x-digest') !== undefined;
  }

  isSignedWith(key: string | undefined): boolean {
    return key !== undefined && isSignedWith(key, this.body, this.context.req.header('x-digest'));
  }

  /** The body as an object. libmysmartgrid's heartbeat has none at all. */
  json(): Record<string, unknown> {
    const json = this.body.length < 3 && !this.body.toString().trim() ? {} : parseJson(this.body);
    if (!isObject(json)) throw new MySmartGridError(400, 'The body must be a JSON object.');
    return json;
  }

  /** The first of these devices that signed the request, else the holder of a token. */
  caller(devices: Devices, candidates: readonly string[], scope: Scope): Caller | undefined {
    // A device's digest never gives admin rights; only a token can.
    if (this.grant && scope === 'admin' && allows(this.grant, scope)) return { grant: this.grant };
    for (const device of candidates) {
      const key = devices.keysOf(device).find((spelling) => this.isSignedWith(spelling));
      if (key) return { device, key };
    }
    if (!this.grant) return undefined;
    if (!allows(this.grant, scope)) throw new MySmartGridError(403, `This needs a token with the scope "${scope}".`);
    return { grant: this.grant };
  }

  require(devices: Devices, candidates: readonly string[], scope: Scope): Caller {
    const caller = this.caller(devices, candidates, scope);
    if (!caller) throw unauthorized();
    return caller;
  }
}

export function unauthorized(): MySmartGridError {
  return new MySmartGridError(
    401,
    "This needs an X-Digest made with an accepted device's key, or a Meterhouse token in X-Token.",
  );
}

export function awaitingApproval(status = 403): MySmartGridError {
  return new MySmartGridError(status, 'This device is not accepted yet. Approve it in the Meterhouse dashboard.');
}
