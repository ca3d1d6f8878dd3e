import { z } from 'zod';
import { isTimeZone } from '../../metering/zone.ts';
import { choice, label, matching, number, text, token, url } from '../fields.ts';
import { sources, WEB } from '../sources.ts';

export const utilityapiOptions = {
  utilityapi_accounts: sources(
    'utilityapi',
    z.strictObject({
      id: label().optional(),
      token: token(),
      version: choice(['v2', 'v1']).default('v2'),
      meters: matching(/^[\w-]+(\s*,\s*[\w-]+)*$/, 'expected meter uids with commas between them').optional(),
      timezone: text().refine(isTimeZone, 'expected a time zone such as America/Denver').optional(),
      base_url: url(WEB).default('https://utilityapi.com'),
      interval: number(60, 86_400).default(3600),
    }),
  ),
};
