import { z } from 'zod';
import { CLOCK_SLACK, describeDuration } from '../../../metering/time.ts';
import { type Answer, retryAfterOf } from '../../../runtime/fetch.ts';
import { IntegrationError, RequestRefused } from '../../../runtime/integration-error.ts';
import { numberIn } from '../../../runtime/validation.ts';

/** A value that a device may leave out, or give as null. */
export const maybeNumber = z.unknown().optional().transform(numberIn);

export const maybeText = z
  .unknown()
  .optional()
  .transform((value) => (typeof value === 'string' && value.replace(/[\p{Cc}\p{Cs}]/gu, ' ').trim()) || undefined);

/** Throws what the owner should know of any answer but 200. `loginAdvice` is for a 401. */
export function expectOk(answer: Answer, now: number, loginAdvice: string): Answer {
  const { status } = answer;
  if (status === 200) return answer;
  if (status === 401) throw new IntegrationError(loginAdvice, 'needs_attention');
  if (status === 429)
    throw new IntegrationError('it asks for fewer requests.', 'rate_limited', retryAfterOf(answer, now));
  const message = `it answered with HTTP ${status}.`;
  throw status < 500 || status === 501 ? new RequestRefused(message) : new IntegrationError(message);
}

/** Undefined if the device does not have what was asked for, as older firmware may not. Other failures are passed on. */
export function unlessRefused<Result>(request: Promise<Result>): Promise<Result | undefined> {
  return request.catch((error: unknown) => (error instanceof RequestRefused ? undefined : Promise.reject(error)));
}

/** Undefined if the request fails in any way: for what a meter can do without, such as its name. */
export function ifAnswered<Result>(request: Promise<Result>, signal: AbortSignal): Promise<Result | undefined> {
  return request.catch((error: unknown) =>
    error instanceof IntegrationError && !signal.aborted ? undefined : Promise.reject(error),
  );
}

/** The answer to the question which device this is. A refusal, or another form, means that the address is wrong. */
export function identityIn<Schema extends z.ZodType>(
  schema: Schema,
  answer: Answer | undefined,
  title: string,
): z.output<Schema> {
  const identity = answer && jsonIn(schema, answer.text);
  if (identity) return identity;
  throw new IntegrationError(`what answers at that address is no ${title}. Check the address.`, 'needs_attention');
}

/** Undefined unless the text is JSON of that form. */
export function jsonIn<Schema extends z.ZodType>(schema: Schema, text: string): z.output<Schema> | undefined {
  try {
    return schema.safeParse(JSON.parse(text)).data;
  } catch {
    return undefined;
  }
}

/** A sentence for the owner, if a device's clock is that far ahead of ours, or behind, that its records are misdated. */
export function clockNotes(lead: number): string[] {
  const error = `${describeDuration(Math.abs(lead))} ${lead > 0 ? 'ahead' : 'behind'}`;
  return Math.abs(lead) > CLOCK_SLACK ? [`Its clock, which dates its stored minutes, is ${error}.`] : [];
}
