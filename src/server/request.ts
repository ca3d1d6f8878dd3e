import type { HttpBindings } from '@hono/node-server';
import type { Context } from 'hono';
import { describeStorageFault } from '../ledger/database.ts';
import { RequestError } from '../metering/request-error.ts';
import type { Logger } from '../runtime/logger.ts';
import { decodeUnicode } from '../runtime/text.ts';

export interface ServerEnv {
  Bindings: HttpBindings;
}

export const MAX_BODY_BYTES = 4 * 1024 * 1024;
export const MAX_ROWS = 600_000;

export function bearerToken(context: Context): string | undefined {
  return /^bearer +(\S+)$/i.exec(context.req.header('authorization')?.trim() ?? '')?.[1];
}

/**
 * The check against cross-site request forgery. Browsers send `Sec-Fetch-Site` only over HTTPS, and `SameSite` treats
 * other ports of a host as the same site. So a request that changes something must also carry a header that CORS lets
 * no other page set.
 */
export function isCrossSite({ req }: Context): boolean {
  if (!['same-origin', 'none'].includes(req.header('sec-fetch-site') ?? 'none')) return true;
  return !['GET', 'HEAD'].includes(req.method) && req.header('x-requested-by') !== 'meterhouse';
}

/** The whole body, refused as soon as it is known to be too large. */
export async function readBody<Env extends ServerEnv>(context: Context<Env>): Promise<Buffer> {
  const { incoming } = context.env;
  const tooLarge = (): RequestError =>
    new RequestError('The body is larger than the limit of 4 MB. Send it in parts.', 'body', 'too_large');
  if (Number(incoming.headers['content-length']) > MAX_BODY_BYTES) throw tooLarge();
  const chunks: Buffer[] = [];
  let size = 0;
  try {
    for await (const chunk of incoming.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
      size += chunk.length;
      if (size > MAX_BODY_BYTES) break;
      chunks.push(chunk);
    }
  } catch {
    throw new RequestError('The body was cut short.', 'body');
  }
  if (size > MAX_BODY_BYTES) throw tooLarge();
  return Buffer.concat(chunks);
}

export function parseJson(body: Buffer): unknown {
  const text = decodeUnicode(body);
  if (text === undefined) throw new RequestError('The body is not in UTF-8.', 'body');
  try {
    return JSON.parse(text);
  } catch {
    throw new RequestError(text.trim() ? 'The body is not valid JSON.' : 'The body is empty; expected JSON.', 'body');
  }
}

/** The body as JSON, whatever its Content-Type says: `curl -d` and many devices label it wrongly. */
export async function readJson<Env extends ServerEnv>(context: Context<Env>): Promise<unknown> {
  return parseJson(await readBody(context));
}

/** Logins come as JSON or as a form. */
export async function readJsonOrForm<Env extends ServerEnv>(context: Context<Env>): Promise<unknown> {
  const body = await readBody(context);
  return /^\s*\w+=/.test(body.toString('latin1', 0, 64))
    ? Object.fromEntries(new URLSearchParams(body.toString()))
    : parseJson(body);
}

export function checkRowCount(rows: number, field: string): void {
  if (rows <= MAX_ROWS) return;
  throw new RequestError(
    `The answer would have more than the limit of 600,000 rows. Ask for a shorter span or a larger bucket.`,
    field,
  );
}

export interface Failure {
  status: 400 | 404 | 409 | 413 | 500 | 503;
  code: RequestError['kind'] | 'storage' | 'internal';
  message: string;
  field?: string;
}

/** What to tell a client about an error. Each API wraps this in its own shape. */
export function failureOf(error: unknown, log: Logger): Failure {
  if (error instanceof RequestError) {
    const status = ({ invalid: 400, not_found: 404, conflict: 409, too_large: 413 } as const)[error.kind];
    return { status, code: error.kind, message: error.message, field: error.field };
  }
  const fault = describeStorageFault(error);
  log.error(fault ? `A request failed: ${fault}` : `A request failed: ${(error as Error).stack ?? error}`);
  return fault
    ? { status: 503, code: 'storage', message: `Nothing was stored: ${fault}` }
    : { status: 500, code: 'internal', message: 'Meterhouse failed to answer. Its log has the cause.' };
}
