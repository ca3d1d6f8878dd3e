import { z } from 'zod';
import { LOG_LEVELS } from '../runtime/logger.ts';
import { assumeSlug } from './assumptions.ts';
import {
  account,
  assuming,
  BROKERS,
  choice,
  flag,
  matching,
  number,
  refusedUnless,
  secret,
  text,
  timeZone,
  token,
  url,
  WEB,
} from './fields.ts';

const siteName = matching(
  /^[A-Za-z0-9]+([_-][A-Za-z0-9]+)*$/,
  'expected letters and digits, with single "_" or "-" between them',
);

/** The options that are no source's or vendor's. After a change here or in labels.ts, run `npm run generate`. */
export const generalOptions = z.strictObject({
  timezone: timeZone().optional(),
  site: refusedUnless('.*[A-Za-z0-9].*', assuming(assumeSlug, siteName)).default('home'),
  // The Supervisor's own `password(8,)` would refuse a blank, which stored options may hold.
  api_token: refusedUnless('[!-~]{8,}', token(8)).optional(),
  log_level: choice(LOG_LEVELS).default('info'),
  mqtt: z
    .strictObject({
      url: url(BROKERS, ['off']).optional(),
      username: account().optional(),
      password: secret().optional(),
      discovery_prefix: matching(/^[\w-]+(\/[\w-]+)*$/, 'expected a topic without wildcards').default('homeassistant'),
      embedded_port: number(0, 65535, 'int').default(1883),
    })
    .prefault({}),
  influxdb: z
    .strictObject({
      url: url(WEB).optional(),
      database: matching(/^[^\p{Cc}\\"]+$/u, 'expected a name without quotes or backslashes').default('meterhouse'),
      username: account().optional(),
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
  tls: z
    .strictObject({
      port: number(0, 65535, 'int').optional(),
      hostname: matching(/^(?![\d.]+$)[a-z0-9-]+(\.[a-z0-9-]+)*$/i, 'expected a host name').optional(),
      certificate_file: text().optional(),
      key_file: text().optional(),
      allow_tls_1_0: flag().default(false),
    })
    .refine((tls) => !tls.certificate_file === !tls.key_file, {
      path: ['key_file'],
      message: 'expected together with certificate_file',
    })
    .prefault({}),
});

/** They also hold the lists that sources declare, which `entriesOf` reads. */
export type Options = z.output<typeof generalOptions>;
