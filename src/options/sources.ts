import { z } from 'zod';
import { slugOf } from '../metering/meter.ts';

export const WEB = ['http', 'https'];

/** A list of sources. One without an id is called after its vendor: `flume`, `flume_2`. */
export function sources<Entry extends { id?: string }>(
  vendor: string,
  entry: z.ZodType<Entry>,
  ...alsoUnique: (keyof Entry & string)[]
): z.ZodType<(Entry & { id: string })[]> {
  return z
    .array(entry)
    .default([])
    .transform((entries, context) => {
      const named = entries.map((given, index) => ({
        ...given,
        id: given.id ?? (index === 0 ? vendor : `${vendor}_${index + 1}`),
      }));
      for (const key of ['id' as const, ...alsoUnique]) {
        const values = named.map((item) => (key === 'id' ? slugOf(item.id) : String(item[key]).toLowerCase()));
        const index = values.findIndex((value, position) => values.indexOf(value) < position);
        if (index >= 0)
          context.addIssue({ code: 'custom', path: [index, key], message: 'is the same as in an earlier entry' });
      }
      return named;
    });
}
