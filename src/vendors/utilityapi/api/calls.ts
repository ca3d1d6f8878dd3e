import type { Context } from 'hono';
import { z } from 'zod';
import type { Access, Grant, Scope } from '../../../access/access.ts';
import type { Ledger } from '../../../ledger/ledger.ts';
import { MINUTE, type Span } from '../../../metering/time.ts';
import { parseDateTime } from '../../../metering/timestamps.ts';
import type { Zone } from '../../../metering/zone.ts';
import type { Runtime } from '../../../runtime/runtime.ts';
import { parseInput } from '../../../runtime/validation.ts';
import { checkRowCount, MAX_ROWS, parseJson, readBody, type ServerEnv } from '../../../server/request.ts';
import type { Directory } from './directory.ts';
import { ApiError, type Format } from './replies.ts';
import type { Service } from './service.ts';

export interface UtilityApiContext {
  runtime: Runtime;
  ledger: Ledger;
  access: Access;
  directory: Directory;
}

export interface Call {
  context: Context<ServerEnv>;
  token: string;
  grant: Grant;
  format: Format;
  /** What stood in the path for `<uid>`. */
  uid: string;
}

type Handler = (call: Call) => Response | Promise<Response>;

/** By path under `/api`, such as `services/<uid>/bills`. A GET needs the scope read. */
export type Routes = Record<string, { get: Handler; post?: [scope: Scope, handle: Handler] }>;

export function find<Item extends { uid: string }>(items: readonly Item[], uid: string, what: string): Item {
  const item = items.find((candidate) => candidate.uid === uid);
  if (!item) throw new ApiError(404, `There is no ${what} with that uid.`);
  return item;
}

/** A comma-separated filter lets everything through when it is absent. */
export function passes({ context }: Call, parameter: string, value: string | undefined): boolean {
  return (
    context.req
      .query(parameter)
      ?.split(',')
      .some((wanted) => wanted.trim() === value) ?? true
  );
}

/** JSON or a form, since UtilityAPI's own pages post forms. */
export async function bodyOf<Schema extends z.ZodType>({ context }: Call, schema: Schema): Promise<z.output<Schema>> {
  const bytes = await readBody(context);
  const isForm = /^\s*(\w+=|$)/.test(bytes.toString('latin1', 0, 64));
  return parseInput(schema, isForm ? Object.fromEntries(new URLSearchParams(bytes.toString())) : parseJson(bytes));
}

const TIME = 'expected an ISO 8601 time such as 2014-01-01T01:01:01+00:00';

/** A time without an offset, or a bare date, is in `zone`. */
export function timeIn(text: string, zone: Zone | undefined, allowDate = false): number | undefined {
  const parsed = parseDateTime(allowDate && text.length === 10 ? `${text}T00:00` : text[10] === 'T' ? text : '');
  if (!parsed) return undefined;
  const { wallTime, offset } = parsed;
  return offset === undefined && zone ? zone.firstInstantAt(wallTime) : wallTime - (offset ?? 0);
}

export const timeField = z.string(TIME).transform((text, context) => {
  const instant = timeIn(text, undefined);
  if (instant === undefined || Math.abs(instant) > Date.UTC(9999, 11, 31)) context.addIssue(TIME);
  return instant ?? z.NEVER;
});

/** The query's `start` and `end`. */
export function cutoffsOf({ context }: Call, zone?: Zone): Span {
  const [start = -Infinity, end = Infinity] = ['start', 'end'].map((name) => {
    const text = context.req.query(name);
    const instant = text ? timeIn(text, zone, true) : undefined;
    if (text && instant === undefined) throw new ApiError(400, `${name}: ${TIME}, or a date`);
    return instant;
  });
  return { start, end };
}

/** Checks the limit before streaming starts, since an error cannot be sent after the first byte. */
export async function checkIntervalCount(
  services: readonly Service[],
  spanOf: (service: Service) => Span,
): Promise<void> {
  const minutes = services.map(spanOf).reduce((sum, { start, end }) => sum + Math.max(0, end - start) / MINUTE, 0);
  if (minutes <= MAX_ROWS) return;
  let rows = 0;
  for (const service of services) rows += (await service.intervals.summarize(spanOf(service))).count;
  checkRowCount(rows, 'start');
}
