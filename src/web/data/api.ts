import type { z } from 'zod';
import { t } from '../words/words.ts';
import { Store } from './store.ts';

/** Relative, so that it holds under ingress's prefix too. */
const BASE = 'meterhouse/v1';

/** What a route answers, given its reply schema: `Reply<typeof healthReply>`. */
export type Reply<Schema extends z.ZodType> = z.output<Schema>;

export class ApiError extends Error {
  constructor(
    message: string,
    readonly status: number,
    readonly field?: string,
  ) {
    super(message);
  }
}

/** Counts the changes made from this page. Whatever is shown is loaded anew after each. */
export const changes = new Store(0);

let reloadHome = async (): Promise<void> => {};

export function beforeEachRefresh(reload: () => Promise<void>): void {
  reloadHome = reload;
}

/**
 * Reloads the page's data. The login and the list of meters come first, so that no page asks for a meter that is gone.
 */
export async function refresh(): Promise<void> {
  await reloadHome();
  // Wait one task, so that pages whose meter is gone have unmounted.
  await new Promise((resolve) => setTimeout(resolve));
  changes.set(changes.value + 1);
}

export type Query = Record<string, string | number | boolean | undefined>;

export function urlOf(path: string, query: Query = {}): string {
  const given = Object.entries(query).flatMap(([name, value]) => (value === undefined ? [] : [[name, String(value)]]));
  return `${BASE}${path}${given.length > 0 ? `?${new URLSearchParams(given)}` : ''}`;
}

export function spanQuery({ start, end }: { start: number; end: number }): { from: string; to: string } {
  return { from: new Date(start).toISOString(), to: new Date(end).toISOString() };
}

interface Options {
  query?: Query;
  body?: unknown;
  token?: string;
}

/** Sends a request without reloading the page's data afterwards. For requests that change nothing, such as a trial. */
export async function ask<Schema extends z.ZodType>(
  method: string,
  path: string,
  { query, body, token }: Options = {},
): Promise<Reply<Schema>> {
  const isFile = body instanceof Blob || body instanceof FormData;
  const response = await fetch(urlOf(path, query), {
    method,
    cache: 'no-store',
    headers: {
      'X-Requested-By': 'meterhouse',
      ...(token && { Authorization: `Bearer ${token}` }),
      ...(body !== undefined &&
        !(body instanceof FormData) && { 'Content-Type': isFile ? 'application/octet-stream' : 'application/json' }),
    },
    body: isFile ? body : JSON.stringify(body),
  }).catch(() => {
    throw new ApiError(t('Meterhouse does not answer. Check that it is running.'), 0);
  });
  if (response.status === 204) return undefined as Reply<Schema>;
  const reply = await response.json().catch(() => undefined);
  if (response.ok && reply) return reply;
  if (response.status === 401 && path !== '/session') reloadHome();
  const message =
    reply?.error?.message ?? t('The answer was not understood (HTTP {status}).', { status: response.status });
  throw new ApiError(message, response.status, reply?.error?.field);
}

export function get<Schema extends z.ZodType>(path: string, query?: Query): Promise<Reply<Schema>> {
  return ask<Schema>('GET', path, { query });
}

export async function change<Schema extends z.ZodType>(
  method: string,
  path: string,
  body?: unknown,
  query?: Query,
): Promise<Reply<Schema>> {
  const reply = await ask<Schema>(method, path, { body, query });
  await refresh();
  return reply;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
