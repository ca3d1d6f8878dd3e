import { z } from 'zod';
import { isTimeZone } from '../metering/zone.ts';
import { type Assumption, assumeOff, assumeScheme, assumeTimeZone } from './assumptions.ts';

export interface FieldFacts {
  /** How a form shows it, in the Supervisor's schema language: `str`, `password`, `int(0,65535)`, `list(a|b)`. */
  type: string;
  /** A secret is never logged or shown. A private value may be in the owner's log, but not in a bug report. */
  privacy?: 'secret' | 'private';
  /** It says where requests, and so secrets, are sent. */
  isAddress?: true;
  /**
   * What the Supervisor's form lets through at Save, as a regular expression that Python and JavaScript read alike. It
   * must match a blank and all that any release has accepted: stored options that fail it keep the add-on from starting.
   */
  pattern?: string;
  /** What was probably meant by a text that is not valid as it is. */
  assume?(text: string): Assumption | undefined;
}

/** Every option is built from the fields in this file, which note their facts here. */
export const fieldFacts = z.registry<FieldFacts>();

export const WEB = ['http', 'https'];
export const BROKERS = ['mqtt', 'mqtts', 'ws', 'wss'];

function field<Schema extends z.ZodType>(type: string, schema: Schema): Schema {
  fieldFacts.add(schema as z.ZodType, { type, privacy: type === 'password' ? 'secret' : undefined });
  return schema;
}

/** Has the Supervisor's form refuse a text, spaces around it aside, that does not match. */
export function refusedUnless<Schema extends z.ZodType>(pattern: string, schema: Schema): Schema {
  return withFacts({ pattern: `^\\s*(${pattern})?\\s*$` }, schema);
}

/** Has a text that the field refuses read as `assume` says, if the field takes that. */
export function assuming<Schema extends z.ZodType>(assume: NonNullable<FieldFacts['assume']>, schema: Schema): Schema {
  const accepts = (value: string): boolean => schema.safeParse(value).success;
  const ifRefused = (value: string): Assumption | undefined => {
    const assumption = accepts(value) ? undefined : assume(value);
    return assumption && accepts(assumption.value) ? assumption : undefined;
  };
  return withFacts({ assume: ifRefused }, schema);
}

function withFacts<Schema extends z.ZodType>(facts: Partial<FieldFacts>, schema: Schema): Schema {
  fieldFacts.add(schema as z.ZodType, { type: 'str', ...fieldFacts.get(schema as z.ZodType), ...facts });
  return schema;
}

/** Marks a field that is no password, but must be kept from others too. */
export function hidden<Schema extends z.ZodType>(privacy: FieldFacts['privacy'], schema: Schema): Schema {
  return withFacts({ type: 'str', privacy }, schema);
}

/** Marks a field that says where secrets are sent. */
export function address<Schema extends z.ZodType>(schema: Schema): Schema {
  return withFacts({ isAddress: true }, schema);
}

/** Marks a field that takes a URL. The form refuses another scheme, and a missing one is assumed. */
export function urlAddress<Schema extends z.ZodType>(schemes: readonly string[], schema: Schema): Schema {
  const assume = (value: string): Assumption | undefined => assumeOff(value) ?? assumeScheme(value, schemes);
  return address(
    refusedUnless(`(${schemes.join('|')})://[\\s\\S]+|(?![a-z]+://)\\S[\\s\\S]*`, assuming(assume, schema)),
  );
}

const anyText = (): z.ZodString =>
  z.string({ error: (issue) => (typeof issue.input === 'number' ? 'expected text: put it in quotes' : undefined) });

export function text(): z.ZodString {
  return field('str', anyText().trim().min(1, 'expected some text'));
}

/** A user name or a client id. */
export function account(): z.ZodString {
  return hidden('private', text());
}

export function timeZone(): z.ZodString {
  return assuming(assumeTimeZone, text().refine(isTimeZone, 'expected a time zone such as America/Denver'));
}

export function secret(shortest = 1): z.ZodString {
  return field('password', anyText().min(shortest, `expected at least ${shortest} characters`));
}

/** A secret that goes into a header. It is trimmed, since pasting often adds spaces. */
export function token(shortest = 1): z.ZodString {
  const visible = anyText().trim().min(shortest, `expected at least ${shortest} characters`);
  return field(
    'password',
    visible.regex(/^[!-~]*$/, 'expected letters, digits and punctuation, without spaces or accents'),
  );
}

/** The owner's name for a source. It becomes part of meter ids and topics. */
export function sourceId(): z.ZodString {
  const name = anyText()
    .trim()
    .max(40)
    .regex(/[a-z0-9]/i, 'expected a name with a letter or digit in it');
  return refusedUnless('(?=[\\s\\S]*[A-Za-z0-9])\\S[\\s\\S]{0,39}', name);
}

/** YAML is read with every value as text, so that a password of digits or a hex id stays as typed. */
export function number(min: number, max: number, kind: 'int' | 'float' = 'float'): z.ZodType<number> {
  const expected = `expected a ${kind === 'int' ? 'whole ' : ''}number from ${min} to ${max}`;
  const fromText = (value: unknown): unknown =>
    typeof value === 'string' && /^\s*-?\d+(\.\d+)?\s*$/.test(value) ? Number(value) : value;
  const inRange = z
    .number(expected)
    .refine((value) => value >= min && value <= max && (kind === 'float' || value % 1 === 0), expected);
  // Older Supervisors refuse a negative bound, and with it the whole add-on.
  return field(min < 0 ? kind : `${kind}(${min},${max})`, z.preprocess(fromText, inRange));
}

export function flag(): z.ZodType<boolean> {
  return field('bool', z.union([z.boolean(), z.stringbool()], 'expected true or false'));
}

export function choice<const Values extends readonly [string, ...string[]]>(values: Values): z.ZodType<Values[number]> {
  return field(`list(${values.join('|')})`, z.enum(values));
}

/** A URL without its trailing slash. `words` are allowed in its place. */
export function url(schemes: readonly string[], words: readonly string[] = []): z.ZodType<string> {
  const starts = schemes.map((scheme) => `${scheme}://`).join(' or ');
  const expected = `expected a URL that starts with ${starts}${words.map((word) => `, or "${word}"`).join('')}`;
  const isValid = (value: string): boolean =>
    words.includes(value) ||
    (URL.canParse(value) && schemes.includes(new URL(value).protocol.slice(0, -1)) && new URL(value).host !== '');
  return urlAddress(
    schemes,
    z
      .string(expected)
      .trim()
      .refine(isValid, expected)
      .transform((value) => value.replace(/\/+$/, '')),
  );
}

/** A device on the LAN: `192.168.1.20`, `sensor.local:8080`, or the URL from a browser. Gives its origin. */
export function host(): z.ZodType<string> {
  const expected = 'expected a host name or address, with or without a port';
  const asUrl = (value: string): string => (/^https?:\/\//i.test(value) ? value : `http://${value}`);
  const isValid = (value: string): boolean =>
    URL.canParse(asUrl(value)) && !/[\s@]/.test(value) && !/^(?!https?:)\w+:\/\//i.test(value);
  const origin = z
    .string(expected)
    .trim()
    .refine(isValid, expected)
    .transform((value) => new URL(asUrl(value)).origin);
  return address(refusedUnless('(https?://|(?![a-z]+://))[^\\s@]+', origin));
}

/** `pattern` starts with `^` and ends with `$`. */
export function matching(pattern: RegExp, expected: string): z.ZodString {
  // Python has no Unicode properties, so control characters pass the form. Flags cannot be given to it.
  const source = pattern.source.slice(1, -1).replaceAll('\\p{Cc}', '');
  const inForm = pattern.ignoreCase ? source.replace(/a-[fz]/g, (range) => range + range.toUpperCase()) : source;
  return refusedUnless(inForm, anyText().trim().regex(pattern, expected));
}
