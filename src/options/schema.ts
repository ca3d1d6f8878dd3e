import { z } from 'zod';
import { slugOf } from '../metering/meter.ts';
import { isTimeZone } from '../metering/zone.ts';
import { LOG_LEVELS } from '../runtime/logger.ts';
import { choice, host, label, matching, number, secret, text, token, url } from './fields.ts';

const WEB = ['http', 'https'];

/** A list of sources. One without an id is called after its vendor: `flume`, `flume_2`. */
function sources<Entry extends { id?: string }>(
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

/** Every option. A test holds config.yaml, translations/ and docs/options.md to it. */
export const optionsSchema = z.strictObject({
  timezone: text().refine(isTimeZone, 'expected a time zone such as America/Denver').optional(),
  site: matching(
    /^[A-Za-z0-9]+([_-][A-Za-z0-9]+)*$/,
    'expected letters and digits, with single "_" or "-" between them',
  ).default('home'),
  api_token: token(8).optional(),
  log_level: choice(LOG_LEVELS).default('info'),
  mqtt: z
    .strictObject({
      url: url(['mqtt', 'mqtts', 'ws', 'wss'], ['off']).optional(),
      username: text().optional(),
      password: secret().optional(),
      discovery_prefix: matching(/^[\w-]+(\/[\w-]+)*$/, 'expected a topic without wildcards').default('homeassistant'),
      embedded_port: number(0, 65535, 'int').default(1883),
    })
    .prefault({}),
  influxdb: z
    .strictObject({
      url: url(WEB).optional(),
      database: matching(/^[^\p{Cc}\\"]+$/u, 'expected a name without quotes or backslashes').default('meterhouse'),
      username: text().optional(),
      password: secret().optional(),
      token: token().optional(),
    })
    .refine((influx) => influx.url || !(influx.username || influx.password || influx.token), {
      path: ['url'],
      message: 'expected a URL, since credentials are given',
    })
    .prefault({}),
  home_assistant: z
    .strictObject({ url: url(WEB).optional(), token: token().optional() })
    .refine((core) => !core.url || core.token, {
      path: ['token'],
      message: 'expected a long-lived access token for that URL',
    })
    .refine((core) => core.url || !core.token, { path: ['url'], message: 'expected a URL, since a token is given' })
    .prefault({}),
  neurio_sensors: sources(
    'neurio',
    z.strictObject({
      id: label().optional(),
      host: host(),
      interval: number(0.05, 3600).default(5),
      username: text().optional(),
      password: secret().optional(),
    }),
    'host',
  ),
  flume_accounts: sources(
    'flume',
    z.strictObject({
      id: label().optional(),
      username: text(),
      password: secret(),
      client_id: text(),
      client_secret: token(),
      base_url: url(WEB).default('https://api.flumewater.com'),
      interval: number(0.05, 86_400).optional(),
    }),
  ),
  mysmartgrid_devices: z
    .array(
      z.strictObject({
        id: matching(/^(-?[0-9a-f]){32}$/i, 'expected 32 hex digits'),
        key: token().regex(/^(-?[0-9a-f]){32}$/i, 'expected 32 hex digits'),
      }),
    )
    .default([]),
});

export type Options = z.output<typeof optionsSchema>;
