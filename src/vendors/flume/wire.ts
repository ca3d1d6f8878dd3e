import { z } from 'zod';
import { formatWallTime, parseDateTime } from '../../metering/timestamps.ts';

/** Flume's queries speak the device's wall time, as `2026-03-01 08:30:00`. */
export function formatLocal(wallTime: number): string {
  return formatWallTime(wallTime, ' ');
}

const LOCAL = 'expected a date and time as YYYY-MM-DD HH:MM:SS, in the time zone of the device';

/** Gives the wall time. Flume's own examples also write a T for the space. */
export const localDateTime = z.string(LOCAL).transform((text, context) => {
  const parsed = /^\d{4}-\d\d-\d\d[ T]\d\d:\d\d:\d\d$/.test(text) ? parseDateTime(text) : undefined;
  if (!parsed) context.addIssue(LOCAL);
  return parsed?.wallTime ?? z.NEVER;
});

const records = <Item extends z.ZodType>(item: Item) => z.object({ data: z.array(item), count: z.number().nullish() });

export const tokenAnswer = z.object({
  data: z.tuple(
    [z.object({ access_token: z.string(), refresh_token: z.string().optional(), expires_in: z.number().optional() })],
    z.unknown(),
  ),
});

export const errorAnswer = z.object({ message: z.string().nullish(), detailed: z.unknown().optional() });

const location = z.object({ id: z.number().optional(), name: z.string().nullish(), tz: z.string().nullish() });
export const locationsAnswer = records(location);

export const SENSOR = 2;

const device = z.object({
  /** 19 digits: as a number it would have lost some already. */
  id: z.union([z.string().min(1), z.int().transform(String)]),
  type: z.number(),
  bridge_id: z.union([z.string(), z.number().transform(String)]).nullish(),
  location_id: z.number().nullish(),
  connected: z.boolean().nullish(),
  last_seen: z.string().nullish(),
  battery_level: z.string().nullish(),
  product: z.string().nullish(),
  location: location.nullish(),
});
export const devicesAnswer = records(device);
export type FlumeDevice = z.output<typeof device>;

const row = z.object({ datetime: localDateTime, value: z.number().nullable() });
export const queryAnswer = z.object({ data: z.tuple([z.record(z.string(), z.unknown())], z.unknown()) });
export const queryRows = z.array(row);
export type Row = z.output<typeof row>;

/** The type that stands for all usage. */
export const ALL_TYPES = 'ALL';
export const typeName = z
  .string()
  .toUpperCase()
  .regex(/^[A-Z][A-Z0-9_]{0,39}$/, 'expected a type such as IRRIGATION');

const typedRow = z.object({
  datetime: localDateTime,
  types: z.record(z.string(), z.number().nullable()).nullish().catch(null),
});
export const typesAnswer = z.object({ data: z.tuple([z.object({ types: z.array(typedRow) })], z.unknown()) });
export type TypedRow = z.output<typeof typedRow>;

export const flowAnswer = records(z.object({ gpm: z.number() }));
export const leaksAnswer = records(z.object({ active: z.boolean().nullish() }));
