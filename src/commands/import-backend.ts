import type { z } from 'zod';
import { defaultTimezone } from '../hub.ts';
import { type ImportBackend, type ImportBackendOptions, openImportBackend, type Query } from '../imports/backend.ts';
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

export async function withImportBackend(
  flags: Flags,
  withoutLedger: ImportBackendOptions['withoutLedger'],
  use: (backend: ImportBackend) => Promise<number>,
): Promise<number> {
  const { folder, options, runtime } = await setUp(flags);
  const backend = await openImportBackend({
    folder,
    timezone: defaultTimezone(options),
    token: options.api_token,
    now: runtime.now,
    withoutLedger,
  });
  try {
    return await use(backend);
  } finally {
    backend.close();
  }
}
