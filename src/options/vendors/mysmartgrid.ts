import { z } from 'zod';
import { matching, token } from '../fields.ts';

export const mysmartgridOptions = {
  mysmartgrid_devices: z
    .array(
      z.strictObject({
        id: matching(/^(-?[0-9a-f]){32}$/i, 'expected 32 hex digits'),
        key: token().regex(/^(-?[0-9a-f]){32}$/i, 'expected 32 hex digits'),
      }),
    )
    .default([]),
};
