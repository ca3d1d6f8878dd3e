import type { Context } from 'hono';
import { RequestError } from '../metering/request-error.ts';
import { parseJson, readBody, type ServerEnv } from './request.ts';

/** The words by which APIs name a time or a span, also as in `startDate`, `since_datetime` and `from[]`. */
const SPAN_WORD =
  /^((from|to|start|end|since|until|till|before|after|begin|stop|min|max|older|newer)(date|time|datetime|timestamp|ts|at|than)?|at|ts|date|datetime|time|timestamp|day|days|month|year|span|range|period|interval)$/;

/** Refuses a removal that names a span which its route would ignore, and so would remove more than was meant. */
export function refuseSpan(given: Iterable<string>, taken: readonly string[] = []): void {
  for (const name of given) {
    if (taken.includes(name) || !SPAN_WORD.test(name.toLowerCase().replace(/[^a-z]/g, ''))) continue;
    const takes = taken.length > 0 ? `it takes only ${taken.join(' and ')}, in the query` : 'it takes no span';
    const advice = 'To delete the readings of a span, use DELETE /meterhouse/v1/meters/{id}/readings?from=…&to=….';
    throw new RequestError(`${name}: nothing was removed, since ${takes}. ${advice}`, name);
  }
}

/** The same for a whole request: its query, and its body as JSON or a form. `taken` is what the query may hold. */
export function refuseSpanIn(context: Context, body: Buffer, taken: readonly string[] = []): void {
  refuseSpan(Object.keys(context.req.query()), taken);
  const [stray] = fieldsOf(body).filter((name) => taken.includes(name));
  if (stray) throw new RequestError(`${stray}: nothing was removed. Give this in the query, not in the body.`, stray);
  refuseSpan(fieldsOf(body));
}

/** For a route that does not read its body itself. Does nothing unless the request is a DELETE. */
export async function guardDelete(context: Context<ServerEnv>, taken?: readonly string[]): Promise<void> {
  if (context.req.method === 'DELETE') refuseSpanIn(context, await readBody(context), taken);
}

function fieldsOf(body: Buffer): string[] {
  const text = body.toString().trim();
  if (/^\w+=/.test(text)) return [...new URLSearchParams(text).keys()];
  try {
    return text.startsWith('{') ? Object.keys(parseJson(body) as object) : [];
  } catch {
    // A DELETE needs no body, so one that cannot be read is ignored.
    return [];
  }
}
