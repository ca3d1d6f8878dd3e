import type { Context } from 'hono';
import type { ContentfulStatusCode } from 'hono/utils/http-status';
import type { Logger } from '../../runtime/logger.ts';
import { failureOf } from '../../server/request.ts';

/** An error with an HTTP status that `RequestError` does not have. */
export class EnergyIdError extends Error {
  constructor(
    readonly status: ContentfulStatusCode,
    message: string,
    readonly headers: Record<string, string> = {},
  ) {
    super(message);
  }
}

/** EnergyID's clients read `message`. Its webhooks know no conflict, only bad requests. */
export function failure(context: Context, error: unknown, log: Logger): Response {
  if (error instanceof EnergyIdError) return context.json({ message: error.message }, error.status, error.headers);
  const { status, message } = failureOf(error, log);
  return context.json({ message }, status === 409 ? 400 : status);
}

/** The scheme and host by which the caller reached us, also through a proxy that ends TLS. */
export function originOf(context: Context): string {
  const url = new URL(context.req.url);
  return context.req.header('x-forwarded-proto') === 'https' ? `https://${url.host}` : url.origin;
}
