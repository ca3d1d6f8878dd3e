import { z } from 'zod';
import { flag, host, label, matching, number, secret, text, token, url } from '../fields.ts';
import { sources, WEB } from '../sources.ts';

export const neurioOptions = {
  neurio_sensors: sources(
    'neurio',
    z.strictObject({
      id: label().optional(),
      host: host(),
      interval: number(0.05, 3600).default(5),
      username: text().optional(),
      password: secret().optional(),
      open_relay: flag().default(true),
    }),
    'host',
  ),
  neurio_accounts: sources(
    'neurio',
    z.strictObject({
      id: label().optional(),
      client_id: text(),
      client_secret: token(),
      base_url: url(WEB).default('https://api.neur.io'),
      interval: number(0.05, 86_400).optional(),
      currency: matching(/^[A-Z]{3}$/, 'expected a code such as USD or CAD').optional(),
    }),
    'client_id',
  ),
};
