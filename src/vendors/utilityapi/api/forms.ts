import { createHmac, timingSafeEqual } from 'node:crypto';
import { z } from 'zod';
import { HOUR } from '../../../metering/time.ts';
import { refuseSpan } from '../../../server/span-guard.ts';
import { bodyOf, type Call, type UtilityApiContext } from './calls.ts';
import { ApiError, type Row, reply } from './replies.ts';

const CODE_LIFE = HOUR;

/** A form's fields, from their names and help texts. */
export function fieldsOf(helps: Record<string, string>): Row[] {
  return Object.entries(helps).map(([name, help]) => ({ name, type: 'text', help }));
}

/** What a GET says of the POST on the same path. */
export function requirements({ context, format }: Call, help: string, options: Row[], more: Row = {}): Response {
  return reply(context, format, { help, docs: 'https://utilityapi.com/docs/v1', options, ...more });
}

/** Codes that confirm a deletion. Each is for one subject, one token and one hour. */
export class Confirmations {
  constructor(private readonly parts: Pick<UtilityApiContext, 'access' | 'runtime'>) {}

  offer(call: Call, subject: string, help: string): Response {
    const code = this.codeFor(call, subject, this.parts.runtime.now() + CODE_LIFE);
    return requirements(call, help, fieldsOf({ code: 'The confirmation code from this answer' }), { code });
  }

  /**
   * Reads the posted code, and returns a function that checks it. Call that immediately before deleting, with no await
   * in between.
   */
  async posted(call: Call): Promise<(subject: string) => void> {
    const { code, ...others } = await bodyOf(call, z.looseObject({ code: z.string() }));
    refuseSpan([...Object.keys(call.context.req.query()), ...Object.keys(others)]);
    return (subject) => {
      const expiresAt = Number.parseInt(code, 36);
      const [given, expected] = [Buffer.from(code), Buffer.from(this.codeFor(call, subject, expiresAt))];
      if (given.length === expected.length && timingSafeEqual(given, expected) && this.parts.runtime.now() < expiresAt)
        return;
      throw new ApiError(400, 'code: it is wrong, used or expired. Get a new one with a GET to this path.');
    };
  }

  private codeFor({ grant }: Call, subject: string, expiresAt: number): string {
    const signature = createHmac('sha256', this.parts.access.signingKey).update(
      `utilityapi:${grant.id}:${subject}:${expiresAt}`,
    );
    return `${Math.floor(expiresAt).toString(36)}.${signature.digest('hex')}`;
  }
}
