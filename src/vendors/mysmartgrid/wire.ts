import { createHash, createHmac, timingSafeEqual } from 'node:crypto';
import { z } from 'zod';
import { DAY, HOUR, MINUTE, QUARTER_HOUR } from '../../metering/time.ts';

export const API_VERSION = '1.0';
export const WEEK = 7 * DAY;

/** The lengths that `interval` and `resolution` name. */
export const PERIODS = new Map([
  ['minute', MINUTE],
  ['15min', QUARTER_HOUR],
  ['hour', HOUR],
  ['day', DAY],
  ['week', WEEK],
  ['month', 28 * DAY],
  ['night', 28 * DAY],
  ['year', 365 * DAY],
]);

/** A key as devices sign with it: without the dashes of a UUID, but in the case it was typed in. */
export function keyOf(text: unknown): string | undefined {
  const key = typeof text === 'string' ? text.replaceAll('-', '') : '';
  return /^[0-9a-f]{32}$/i.test(key) ? key : undefined;
}

export function idOf(text: unknown): string | undefined {
  return keyOf(text)?.toLowerCase();
}

/** An id for something that has none of its own, the same on every installation. */
export function idFor(text: string): string {
  return createHash('sha256').update(text).digest('hex').slice(0, 32);
}

/** The virtual device under which the API lists all meters that belong to no real device. */
export const OWN_DEVICE = idFor('device meterhouse');

/** The value of `X-Digest`. */
export function digestOf(key: string, body: Buffer | string): string {
  return createHmac('sha1', key).update(body).digest('hex');
}

export function isSignedWith(key: string, body: Buffer, digest: string | undefined): boolean {
  const [given, expected] = [Buffer.from(digest?.toLowerCase() ?? ''), Buffer.from(digestOf(key, body))];
  return given.length === expected.length && timingSafeEqual(given, expected);
}

/** What a device says about one of its sensors. */
export type SensorConfig = z.infer<typeof storedSensorConfig>;
export const storedSensorConfig = z.object({
  externalid: z.string().optional(),
  function: z.string().optional(),
  description: z.string().optional(),
  /** In lower case. */
  unit: z.string().optional(),
  class: z.string().optional(),
  type: z.string().optional(),
  voltage: z.number().optional(),
  current: z.number().optional(),
  constant: z.number().optional(),
  phase: z.number().optional(),
  port: z.union([z.number(), z.array(z.number())]).optional(),
  enable: z.number().optional(),
});
