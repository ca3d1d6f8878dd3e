import { z } from 'zod';
import { slugOf } from '../metering/meter.ts';
import type { COMMON_LABELS, Label } from './labels.ts';

/** A list in the options, declared by the source or vendor that reads it. */
export interface OptionList<Entry = object> {
  /** Its key in the options file. */
  key: string;
  label: Label;
  /** One entry, built from the fields of fields.ts. */
  schema: z.ZodType<Entry>;
  /** The compiler asks for one for each field that has no common label. */
  fieldLabels: Record<Exclude<keyof Entry, keyof typeof COMMON_LABELS>, Label> & Partial<Record<string, Label>>;
  /** What the dashboard calls the values of a choice, by field and value. */
  choiceLabels?: Record<string, Record<string, Label>>;
  /** The page of docs/ that explains it. */
  page: string;
  /** What entries without an id are called: `meter`, then `meter_2`. With this, no two ids may be alike. */
  defaultId?: string;
  /** Other fields in which no two entries may be alike. */
  unique?: readonly string[];
}

/** An entry once it has been read. */
export type EntryOf<Schema extends z.ZodType> = z.output<Schema> & { id: string };

/** The entries of a list, from options that were parsed with that list. */
export function entriesOf<Entry>(options: object, { key }: OptionList<Entry>): (Entry & { id: string })[] {
  return (options as Record<string, (Entry & { id: string })[]>)[key];
}

/** Whether two entries have the same value in a field. Ids are compared as they appear in topics. */
export function areAlike(a: object, b: object, field: string): boolean {
  const [first, second] = [a, b].map((entry) => String((entry as Record<string, unknown>)[field]));
  return field === 'id' ? slugOf(first) === slugOf(second) : first.toLowerCase() === second.toLowerCase();
}

export const REPEATED = 'is the same as in an earlier entry';

/** The id of an entry that has none of its own. */
export function defaultIdAt({ defaultId }: Pick<OptionList, 'defaultId'>, index: number): string | undefined {
  return defaultId && index > 0 ? `${defaultId}_${index + 1}` : defaultId;
}

export function listSchema({ schema, defaultId, unique = [] }: OptionList): z.ZodType<object[]> {
  const list = z.array(schema as z.ZodType<{ id?: string }>).default([]);
  if (defaultId === undefined) return list;
  return list.transform((entries, context) => {
    const named = entries.map((given, index) => ({
      ...given,
      id: given.id ?? defaultIdAt({ defaultId }, index),
    }));
    for (const field of ['id', ...unique]) {
      const index = named.findIndex((entry, at) => named.slice(0, at).some((other) => areAlike(entry, other, field)));
      if (index >= 0) context.addIssue({ code: 'custom', path: [index, field], message: REPEATED });
    }
    return named;
  });
}
