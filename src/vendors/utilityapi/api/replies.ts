import type { Context } from 'hono';
import type { ContentfulStatusCode } from 'hono/utils/http-status';
import { floorTo, SECOND } from '../../../metering/time.ts';
import { formatInstant } from '../../../metering/timestamps.ts';
import { type Zone, zoneNamed } from '../../../metering/zone.ts';
import type { Logger } from '../../../runtime/logger.ts';
import { failureOf } from '../../../server/request.ts';
import { streamText } from '../../../server/stream.ts';

export type Format = 'json' | 'csv';
export type Row = Record<string, unknown>;

const CSV = 'text/csv; charset=utf-8';

const ERRORS = {
  400: 'invalid_param',
  401: 'invalid_token',
  403: 'forbidden',
  404: 'not_found',
  405: 'method_not_allowed',
  409: 'conflict',
  413: 'too_large',
  500: 'server_error',
  503: 'unavailable',
} as const;

export class ApiError extends Error {
  constructor(
    readonly status: keyof typeof ERRORS,
    message: string,
  ) {
    super(message);
  }
}

/** The shape of v2's errors. The manual of v1 gives none. */
export function failure(context: Context, error: unknown, log: Logger): Response {
  const { status, message } = error instanceof ApiError ? error : failureOf(error, log);
  if (status === 401) context.header('WWW-Authenticate', 'Token');
  return context.json({ error: ERRORS[status], error_description: message, url: null }, status as ContentfulStatusCode);
}

/** `2014-06-17T16:04:34.023000+00:00` */
export function stamp(instant: number, zone: Zone = zoneNamed('UTC')): string {
  const second = floorTo(instant, SECOND);
  const text = formatInstant(second, zone);
  return `${text.slice(0, 19)}.${String(Math.floor(instant - second)).padStart(3, '0')}000${text.slice(19)}`;
}

function cell(value: unknown): string {
  if (value === null || value === undefined) return '';
  if (typeof value === 'number' || typeof value === 'boolean') return String(value);
  // A spreadsheet would run text that starts like a formula.
  const text = (typeof value === 'string' ? value : JSON.stringify(value)).replace(/^\s*[=+\-@]|^[\t\r]/, "'$&");
  return /[",;\r\n\t]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

function line(cells: readonly unknown[]): string {
  return `${cells.map(cell).join(',')}\r\n`;
}

/** One object or a list. CSV has the given columns, or else all of the object's. */
export function reply(
  context: Context,
  format: Format,
  value: Row | Row[],
  columns: readonly string[] = Object.keys(value),
): Response {
  if (format === 'json') return context.json(value);
  const lines = [value].flat().map((row) => line(columns.map((column) => row[column])));
  return context.body(line(columns) + lines.join(''), 200, { 'Content-Type': CSV });
}

export async function* csvOf(batches: AsyncIterable<Row[]>, columns: readonly string[]): AsyncGenerator<string> {
  yield line(columns);
  for await (const rows of batches) yield rows.map((row) => line(columns.map((column) => row[column]))).join('');
}

/** No batch may be empty. */
export async function* jsonListOf(batches: AsyncIterable<Row[]>): AsyncGenerator<string> {
  let separator = '';
  yield '[';
  for await (const rows of batches) {
    yield separator + JSON.stringify(rows).slice(1, -1);
    separator = ',';
  }
  yield ']';
}

export function stream(format: Format, parts: AsyncGenerator<string>): Promise<Response> {
  return streamText(parts, { 'Content-Type': format === 'csv' ? CSV : 'application/json' });
}
