import { z } from 'zod';
import { RequestError } from '../../metering/request-error.ts';
import type { FormField } from '../../options/form.ts';
import { HIDDEN, maskedUrl } from '../../options/secrets.ts';
import type { SourceType } from './source-type.ts';
import type { GivenSettings } from './sources-file.ts';

/** Settings as a request has them. `null` removes a secret. */
export type Changes = Record<string, GivenSettings[string] | null>;

/** Settings as their owner is shown them again: without secrets, of which `secrets` names those that are set. */
export function shownSettings(settings: object, fields: FormField[]): { shown: GivenSettings; secrets: string[] } {
  const given = fields.flatMap((field) => {
    const value = (settings as GivenSettings)[field.name];
    return value === undefined ? [] : [{ ...field, value }];
  });
  const open = given.filter(({ privacy }) => privacy !== 'secret');
  return {
    shown: Object.fromEntries(
      open.map(({ name, value }) => [name, typeof value === 'string' ? maskedUrl(value) : value]),
    ),
    secrets: given.filter(({ privacy }) => privacy === 'secret').map(({ name }) => name),
  };
}

/** A URL that is a secret as a whole, such as a webhook's, is its own login, and gets no other secret. */
export function isShownAddress({ isAddress, privacy }: FormField): boolean {
  return isAddress === true && privacy !== 'secret';
}

/** Where a source sends its requests. `meter.local` and `http://meter.local/` give the same text. */
export function addressOf({ schema }: SourceType<object, never>, fields: FormField[], settings: GivenSettings): string {
  const shape: Record<string, z.ZodType> = schema instanceof z.ZodObject ? schema.shape : {};
  const addresses = fields.filter(isShownAddress);
  return JSON.stringify(addresses.map(({ name }) => shape[name].safeParse(settings[name]).data ?? settings[name]));
}

/**
 * Completes a request with what its sender was never shown: the secrets that it leaves out, and the hidden part of a URL.
 * They are kept only while the address stays, or whoever may edit a source could have its password sent to them.
 */
export function withKeptSecrets(
  type: SourceType<object, never>,
  fields: FormField[],
  changes: Changes,
  before: GivenSettings = {},
): GivenSettings {
  const given = Object.entries(changes).filter(([, value]) => value !== null && value !== '' && value !== HIDDEN);
  const settings = Object.fromEntries(given) as GivenSettings;
  for (const { name } of fields.filter(isShownAddress)) {
    if (!String(settings[name]).includes(HIDDEN)) continue;
    if (settings[name] !== maskedUrl(String(before[name])))
      throw new RequestError(`${name}: expected the whole URL, with its real path in the place of ${HIDDEN}`, name);
    settings[name] = before[name];
  }
  const isMoved = addressOf(type, fields, settings) !== addressOf(type, fields, before);
  for (const { name, isRequired } of fields.filter(({ privacy }) => privacy === 'secret')) {
    if (name in settings || changes[name] === null || before[name] === undefined) continue;
    const otherwise = isRequired ? '' : ', or remove it (null) if the new one needs none';
    if (isMoved) throw new RequestError(`${name}: enter it again, since the address has changed${otherwise}`, name);
    settings[name] = before[name];
  }
  return settings;
}
