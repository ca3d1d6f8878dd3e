import { z } from 'zod';
import { SECOND } from '../../metering/time.ts';
import { IntegrationError, RequestRefused } from '../../runtime/integration-error.ts';
import { checkAnswer, parseAnswer } from '../../runtime/validation.ts';
import type { Get } from './generation.ts';

/** The firmware does not have that method. */
export class NoSuchMethod extends RequestRefused {}

const errorSchema = z.object({ code: z.number(), message: z.string().catch('') });

/** The only methods that are ever called. Their namespaces also hold those that delete a device's data. */
type Method = `Shelly.${'GetStatus' | 'GetConfig'}` | `${'EMData' | 'EM1Data'}.${'GetRecords' | 'GetData'}`;

export async function call<Schema extends z.ZodType>(
  get: Get,
  [method, parameters = {}]: [Method, Record<string, number | boolean>?],
  schema: Schema,
  signal: AbortSignal,
): Promise<z.output<Schema>> {
  const query = Object.entries(parameters).map(([name, value]) => `${name}=${value}`);
  const path = `/rpc/${method}${query.length > 0 ? `?${query.join('&')}` : ''}`;
  const answer = await get(path, { signal, ...(method.endsWith('GetData') && { timeout: 30 * SECOND }) }).catch(
    (error: unknown) => {
      throw error instanceof RequestRefused && /HTTP (404|501)/.test(error.message)
        ? new NoSuchMethod(error.message)
        : error;
    },
  );
  const json = parseAnswer(z.record(z.string(), z.unknown()), answer);
  const error = errorSchema.safeParse(json.error ?? json).data;
  if (!error) return checkAnswer(schema, json);
  const message = `it answered ${method} with error ${error.code} (${error.message.slice(0, 100)}).`;
  const isMissing = error.code === 404 || error.code === -32601 || /no handler|method.*not found/i.test(error.message);
  throw isMissing ? new NoSuchMethod(message) : new IntegrationError(message);
}
