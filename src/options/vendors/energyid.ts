import { z } from 'zod';
import { label, matching, number, text, token, url } from '../fields.ts';
import { sources, WEB } from '../sources.ts';

export const energyidOptions = {
  energyid_accounts: sources(
    'energyid',
    z.strictObject({
      id: label().optional(),
      api_key: token(),
      record: text().optional(),
      base_url: url(WEB).default('https://api.energyid.eu'),
      interval: number(0.05, 86_400).optional(),
    }),
  ),
  energyid_uploads: sources(
    'energyid',
    z
      .strictObject({
        id: label().optional(),
        meters: matching(/^[a-z0-9_-]+([\s,]+[a-z0-9_-]+)*$/, 'expected the ids of meters, with commas between them'),
        webhook_url: url(WEB).optional(),
        provisioning_key: token().optional(),
        provisioning_secret: token().optional(),
        base_url: url(WEB).default('https://hooks.energyid.eu'),
        interval: number(0.05, 86_400).optional(),
      })
      .refine(
        ({ webhook_url: webhook, provisioning_key: key, provisioning_secret: secret }) =>
          webhook ? !key && !secret : key && secret,
        { path: ['webhook_url'], message: 'expected either this, or provisioning_key and provisioning_secret' },
      ),
  ),
};
