import type { z } from 'zod';
import { defaultTimezone } from '../hub.ts';
import { type Desk, type DeskSettings, openDesk, type Query } from '../imports/desk.ts';
import { flagOf } from '../imports/settings.ts';
import { faultsOf } from '../runtime/validation.ts';
import { type Command, type Flags, setUp, UsageError } from './command.ts';

/** A flag for each parameter of an API route. */
export function flagsFor(settings: z.ZodObject): Command['flags'] {
  return Object.fromEntries(Object.keys(settings.shape).map((name) => [flagOf(name), { type: 'string' }]));
}

export function queryFrom(settings: z.ZodObject, flags: Flags): Query {
  const given = Object.keys(settings.shape).filter((name) => flags[flagOf(name)] !== undefined);
  const query = Object.fromEntries(given.map((name) => [name, String(flags[flagOf(name)])]));
  const { error } = settings.safeParse(query);
  if (!error) return query;
  const [{ field, message }] = faultsOf(error);
  throw new UsageError(`--${flagOf(field)}: ${message}`);
}

export async function withDesk(
  flags: Flags,
  withoutLedger: DeskSettings['withoutLedger'],
  use: (desk: Desk) => Promise<number>,
): Promise<number> {
  const { folder, options, runtime } = await setUp(flags);
  const desk = await openDesk({
    folder,
    timezone: defaultTimezone(options),
    token: options.api_token,
    now: runtime.now,
    withoutLedger,
  });
  try {
    return await use(desk);
  } finally {
    desk.close();
  }
}
