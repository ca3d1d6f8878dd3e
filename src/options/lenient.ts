import { isAbsolute, join } from 'node:path';
import type { z } from 'zod';
import { type Fault, faultsOf, validate } from '../runtime/validation.ts';
import { takenAs } from './assumptions.ts';
import { type FormField, optionsForm } from './form.ts';
import { areAlike, defaultIdAt, type OptionList, REPEATED } from './lists.ts';
import { checkOptions, withoutBlanks } from './load.ts';
import { generalOptions, type Options } from './schema.ts';

/** A connection that is not made, because its options are wrong. */
export interface StoppedPart {
  /** A section's name in health, or the title of a list's sources. */
  title: string;
  /** For an entry of a list: the owner's name for it, or where it stands. */
  id?: string;
  reason: string;
}

/** What had to be done to the options to run on them. */
export interface OptionNotes {
  assumed: string[];
  stopped: StoppedPart[];
}

type Given = Record<string, unknown>;

/** Each section, and what switches it off. Without a URL, MQTT and Home Assistant would fall back on the Supervisor's. */
const SECTIONS = {
  mqtt: { title: 'MQTT', off: { url: 'off' } },
  influxdb: { title: 'InfluxDB', off: {} },
  home_assistant: { title: 'Home Assistant', off: { url: 'off' } },
  tls: { title: 'TLS', off: {} },
} as const;
/** Where an add-on finds Home Assistant's certificates. */
const SSL_FOLDER = '/ssl';

const isObject = (value: unknown): value is Given =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/**
 * Reads the options so that a slip costs as little as it can: a value that is nearly right is understood, and a
 * connection that is wrong is left out. The notes say both. Any other fault is thrown, as `checkOptions` does.
 */
export function readLeniently(
  raw: unknown,
  lists: readonly OptionList[],
  origin: string,
  isAddOn: boolean,
): { options: Options; notes: OptionNotes } {
  const notes: OptionNotes = { assumed: [], stopped: [] };
  const form = optionsForm(lists);
  const given = understand(withoutBlanks(raw) ?? {}, { fields: form }, '', notes.assumed);
  // A key that is misspelled or missing means that a file is not read as it was meant, and whoever started Meterhouse
  // on it is there to hear so. An add-on's keys come from its form, which leaves a required one blank if asked.
  if (!isObject(given) || (!isAddOn && !hasKeysOf(given, form)))
    return { options: checkOptions(given, lists, origin), notes };

  const usable = { ...given };
  if (isAddOn) fitToAddOn(usable, notes.assumed);
  const wrong = (Object.keys(SECTIONS) as (keyof typeof SECTIONS)[]).filter((key) => {
    const faults = faultsIn(generalOptions.shape[key], usable[key]);
    if (faults.length > 0) notes.stopped.push({ title: SECTIONS[key].title, reason: describe(key, faults) });
    return faults.length > 0;
  });
  for (const key of wrong) usable[key] = undefined;
  for (const list of lists) usable[list.key] = usableEntries(list, usable[list.key] ?? [], notes.stopped);

  const options = checkOptions(usable, lists, origin);
  for (const key of wrong) Object.assign(options[key], SECTIONS[key].off);
  if (options.tls.certificate_file && options.tls.port === undefined)
    notes.assumed.push('tls.certificate_file is not used, since tls.port is not set.');
  return { options, notes };
}

function understand(value: unknown, field: Partial<FormField>, path: string, told: string[]): unknown {
  const { fields, assume, pattern } = field;
  // The form takes spaces alone for a blank.
  if (pattern && typeof value === 'string' && !value.trim()) return undefined;
  if (fields && Array.isArray(value))
    return value.map((entry, index) => understand(entry, field, `${path}[${index}]`, told));
  if (fields && isObject(value)) {
    const inner = ([key, item]: [string, unknown]): [string, unknown] => [
      key,
      understand(item, fields.find(({ name }) => name === key) ?? {}, path ? `${path}.${key}` : key, told),
    ];
    return Object.fromEntries(Object.entries(value).map(inner));
  }
  const assumption = typeof value === 'string' || value === false ? assume?.(String(value).trim()) : undefined;
  if (assumption) told.push(`${path} ${assumption.told}.`);
  return assumption?.value ?? value;
}

function hasKeysOf(value: unknown, fields: readonly FormField[]): boolean {
  if (Array.isArray(value)) return value.every((entry) => hasKeysOf(entry, fields));
  if (!isObject(value)) return value === undefined;
  return (
    Object.keys(value).every((key) => fields.some(({ name }) => name === key)) &&
    fields.every(({ name, isRequired, fields: inner }) =>
      inner ? hasKeysOf(value[name], inner) : !isRequired || value[name] !== undefined,
    )
  );
}

/** An add-on knows Home Assistant's time zone, and its owners name certificates as other add-ons have them do. */
function fitToAddOn(given: Given, told: string[]): void {
  if (faultsIn(generalOptions.shape.timezone, given.timezone).length > 0) {
    given.timezone = undefined;
    told.push("timezone is no time zone such as Europe/Brussels, so Home Assistant's is used.");
  }
  const { tls } = given;
  if (!isObject(tls)) return;
  for (const name of ['certificate_file', 'key_file']) {
    const file = typeof tls[name] === 'string' ? tls[name].trim() : '';
    if (!file || isAbsolute(file)) continue;
    const assumption = takenAs(join(SSL_FOLDER, file.replace(/^ssl\//, '')));
    tls[name] = assumption.value;
    told.push(`tls.${name} ${assumption.told}.`);
  }
}

/** Each entry keeps the id that its place gives it, so that none takes over the meters of one that is left out. */
function usableEntries(list: OptionList & { title?: string }, given: unknown, stopped: StoppedPart[]): unknown {
  if (!Array.isArray(given)) return given;
  const title = list.title ?? list.label[0].split(' | ')[0];
  const unique = list.defaultId === undefined ? [] : ['id', ...(list.unique ?? [])];
  const earlier: object[] = [];
  return given.flatMap((entry, index) => {
    const named = isObject(entry) ? { ...entry, id: entry.id ?? defaultIdAt(list, index) } : entry;
    const { data, error } = validate(list.schema, named);
    const repeated = unique.filter((field) =>
      earlier.some((other) => areAlike(other, data ?? { id: named.id }, field)),
    );
    const faults = error ? faultsOf(error) : repeated.map((field) => ({ field, message: REPEATED }));
    earlier.push(data ?? { id: named.id });
    if (faults.length === 0) return [named];
    const hasOwnName = unique.length > 0 && !repeated.includes('id') && /[a-z0-9]/i.test(named.id ?? '');
    const reason = describe(`${list.key}[${index}]`, faults);
    stopped.push({ title, id: hasOwnName ? String(named.id) : `entry ${index + 1}`, reason });
    return [];
  });
}

function faultsIn(schema: z.ZodType, value: unknown): Fault[] {
  const { error } = validate(schema, value);
  return error ? faultsOf(error) : [];
}

function describe(path: string, faults: readonly Fault[]): string {
  const lines = faults.map(({ field, message }) => `${field ? `${path}.${field}` : path}: ${message}.`);
  return `it is not started, because an option is wrong. ${lines.join(' ')}`;
}
