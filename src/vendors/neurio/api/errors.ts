import type { Context } from 'hono';
import type { ContentfulStatusCode } from 'hono/utils/http-status';
import type { Logger } from '../../../runtime/logger.ts';
import { failureOf } from '../../../server/request.ts';

/** An error with one of Neurio's own codes. A `RequestError` becomes its `invalid_request` or `not_found`. */
export class NeurioError extends Error {
  constructor(
    readonly status: ContentfulStatusCode,
    readonly code: string,
    message: string,
  ) {
    super(message);
  }
}

export function missingParameter(name: string): NeurioError {
  return new NeurioError(400, 'missing_parameter', `Required parameter '${name}' is missing.`);
}

export function failure(context: Context, error: unknown, log: Logger): Response {
  if (error instanceof NeurioError) {
    const { status, code, message } = error;
    return context.json(code === 'missing_parameter' ? { code, message } : { status, code, message }, status);
  }
  const { status, code: kind, message, field = '' } = failureOf(error, log);
  if (status !== 400 && status !== 404) return context.json({ status, code: kind, message }, status);
  const code = status === 400 ? 'invalid_request' : 'not_found';
  return context.json(
    {
      status,
      code,
      message: "Your request could not be processed. See 'errors' property for more details.",
      errors: [{ code, field, resource: '', message }],
    },
    status,
  );
}
