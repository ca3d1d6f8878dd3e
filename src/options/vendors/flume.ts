import { z } from 'zod';
import { flag, label, number, secret, text, token, url } from '../fields.ts';
import { sources, WEB } from '../sources.ts';

export const flumeOptions = {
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
      breakdown: flag().optional(),
    }),
  ),
};
