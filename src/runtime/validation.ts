import { z } from 'zod';
import { RequestError } from '../metering/request-error.ts';
import type { Answer } from './fetch.ts';
import { IntegrationError } from './integration-error.ts';

export interface Fault {
  /** Such as `readings[3].value`; empty for the input as a whole. */
  field: string;
  message: string;
}

/** A number, also one in quotes. `null`, `""` and `"unavailable"` are not zero. */
export function numberIn(value: unknown): number | undefined {
  const isNumeral = typeof value === 'string' && /^\s*[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?\s*$/i.test(value);
  const number = isNumeral ? Number(value) : value;
  return typeof number === 'number' && Number.isFinite(number) ? number : undefined;
}

export const numeral = z.preprocess((value) => numberIn(value) ?? value, z.number());

function pathOf(path: readonly PropertyKey[]): string {
  return path
    .map((key, index) => (typeof key === 'number' ? `[${key}]` : `${index ? '.' : ''}${String(key)}`))
    .join('');
}

/** What is wrong with an input, field by field. No message repeats a value, since it may be a secret. */
export function faultsOf(error: z.ZodError): Fault[] {
  return error.issues.flatMap((issue): Fault[] => {
    if (issue.code === 'unrecognized_keys') {
      return issue.keys.map((key) => ({
        field: pathOf([...issue.path, key]),
        message: `is not a known key${key.includes('.') ? '; a name with a dot stands for nested keys' : ''}`,
      }));
    }
    const message = issue.message
      .replace(/^Invalid (input|option): /, '')
      .replace(/, received undefined$/, ', but it is missing');
    return [{ field: pathOf(issue.path), message }];
  });
}

/**
 * Finds an object whose `length` property is itself an object, and returns its path. Iterative, since input can be
 * nested deeply.
 */
function pathOfObjectLength(input: unknown): PropertyKey[] | undefined {
  type Place = { value: unknown; key?: PropertyKey; parent?: Place };
  const places: Place[] = [{ value: input }];
  for (const place of places) {
    const { value } = place;
    if (typeof value !== 'object' || value === null) continue;
    if ('length' in value && typeof value.length === 'object' && value.length !== null) {
      const path: PropertyKey[] = [];
      for (let step: Place | undefined = place; step?.key !== undefined; step = step.parent) path.push(step.key);
      return path.reverse();
    }
    for (const [key, inner] of Array.isArray(value) ? value.entries() : Object.entries(value))
      places.push({ value: inner, key, parent: place });
  }
  return undefined;
}

/**
 * Validates input from outside without throwing. zod compares the `length` of whatever came in place of a string or an
 * array, and that comparison can throw.
 */
export function validate<Schema extends z.ZodType>(
  schema: Schema,
  input: unknown,
): z.ZodSafeParseResult<z.output<Schema>> {
  try {
    return schema.safeParse(input);
  } catch (error) {
    const path = pathOfObjectLength(input);
    if (!path) throw error;
    const issues: z.core.$ZodIssue[] = [{ code: 'custom', path, message: 'cannot be an object' }];
    return { success: false, error: new z.ZodError(issues) as z.ZodError<z.output<Schema>> };
  }
}

/** Validates what a user sent, and refuses it by the first field at fault. */
export function parseInput<Schema extends z.ZodType>(schema: Schema, input: unknown): z.output<Schema> {
  const result = validate(schema, input);
  if (result.success) return result.data;
  const [{ field, message }] = faultsOf(result.error);
  throw new RequestError(`${field || 'body'}: ${message}`, field || 'body');
}

/** Validates what a device or a cloud answered. */
export function parseAnswer<Schema extends z.ZodType>(
  schema: Schema,
  { text }: Pick<Answer, 'text'>,
): z.output<Schema> {
  let json: unknown;
  try {
    json = JSON.parse(text);
  } catch {
    throw new IntegrationError(text.trim() ? 'its answer was cut short or is not JSON.' : 'its answer was empty.');
  }
  return checkAnswer(schema, json);
}

/** Validates an answer, or a part of one, that has been parsed already. */
export function checkAnswer<Schema extends z.ZodType>(schema: Schema, json: unknown): z.output<Schema> {
  const result = validate(schema, json);
  if (result.success) return result.data;
  const [{ field, message }] = faultsOf(result.error);
  throw new IntegrationError(`its answer is not in the expected form (${field || 'body'}: ${message}).`);
}
