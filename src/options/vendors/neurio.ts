import { z } from 'zod';
import { host, label, number, secret, text } from '../fields.ts';
import { sources } from '../sources.ts';

export const neurioOptions = {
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
};
