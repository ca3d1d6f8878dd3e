import { STATUS_CODES } from 'node:http';
import type { Context } from 'hono';
import type { ContentfulStatusCode } from 'hono/utils/http-status';
import { z } from 'zod';
import type { Logger } from '../../../runtime/logger.ts';
import { parseInput } from '../../../runtime/validation.ts';
import { failureOf } from '../../../server/request.ts';

/** An error in Flume's format. */
export class FlumeError extends Error {
  constructor(
    readonly status: ContentfulStatusCode,
    message: string,
    readonly detailed: unknown[] | null = null,
    readonly code?: number,
  ) {
    super(message);
  }
}

export function notFound(): FlumeError {
  return new FlumeError(404, 'Record could not be found', null, 610);
}

export function success(context: Context, data: unknown[], count = data.length, pagination: unknown = null): Response {
  return context.json(envelopeOf(context, data, count, pagination));
}

export function envelopeOf(context: Context, data: unknown[], count: number, pagination: unknown = null): object {
  if (context.req.query('envelope') === 'false') return context.req.method === 'POST' ? (data[0] as object) : data;
  return {
    success: true,
    code: 602,
    message: 'Request OK',
    http_code: 200,
    http_message: 'OK',
    detailed: null,
    data,
    count,
    pagination,
  };
}

/** PyFlume reads `message` of every error, and the first item of `detailed` of a 400. */
export function failure(context: Context, error: unknown, log: Logger): Response {
  const { status, code, message, detailed } = error instanceof FlumeError ? error : translate(error, log);
  const http = { http_code: status, http_message: STATUS_CODES[status] };
  return context.json(
    { success: false, code, message, ...http, detailed, data: [], count: 0, pagination: null },
    status,
  );
}

function translate(error: unknown, log: Logger): FlumeError {
  const { status, message, field } = failureOf(error, log);
  if (status === 404) return notFound();
  return status === 400
    ? new FlumeError(400, 'A provided parameter failed validation', [{ field, message }])
    : new FlumeError(status, message, [message]);
}

function whole(min: number, max: number): z.ZodType<number> {
  const expected = `expected a whole number from ${min} to ${max}`;
  return z.coerce.number(expected).int(expected).min(min, expected).max(max, expected);
}

const paging = z.object({
  limit: whole(1, 2000).default(50),
  offset: whole(0, 1e9).default(0),
  sort_field: z.string().default('id'),
  sort_direction: z
    .string()
    .toUpperCase()
    .pipe(z.enum(['ASC', 'DESC']))
    .default('ASC'),
});

/** One page of a list, sorted as the query asks. */
export function page(context: Context, records: readonly Record<string, unknown>[]): Response {
  const { limit, offset, sort_field: field, sort_direction: direction } = parseInput(paging, context.req.query());
  const sorted = records.toSorted((a, b) => String(a[field]).localeCompare(String(b[field]), 'en', { numeric: true }));
  if (direction === 'DESC') sorted.reverse();
  const link = (to: number): string =>
    `${context.req.path}?${new URLSearchParams({ ...context.req.query(), offset: String(to), limit: String(limit) })}`;
  const next = offset + limit < records.length ? link(offset + limit) : null;
  const prev = offset > 0 ? link(Math.max(0, offset - limit)) : null;
  // One client fails on an object here when there is a single page.
  return success(context, sorted.slice(offset, offset + limit), records.length, next || prev ? { next, prev } : null);
}
