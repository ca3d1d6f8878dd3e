import { z } from 'zod';
import type { Meter } from '../../../metering/meter.ts';
import { nameField } from '../../../server/fields.ts';
import type { Sender } from '../hooks/sender.ts';

export const time = z.string().meta({ format: 'date-time' });

export function iso(instant: number): string {
  return new Date(instant).toISOString();
}

const rateLimit = z.int().min(1).max(10_000).nullable().describe('Uploads in 15 minutes; null for no limit');

/** What the owner can set on a webhook and on a device alike. */
export const senderChanges = z.object({ name: nameField, enabled: z.boolean(), rate_limit: rateLimit }).partial();

export const senderReply = z.object({
  id: z.string(),
  name: z.string(),
  enabled: z.boolean(),
  rate_limit: rateLimit,
  created: time,
  last_upload: time.nullable(),
  problem: z.string().nullable().describe('What was wrong with the last upload'),
  meters: z.array(z.string()).describe('The ids of the meters that it feeds'),
});

export function describeSender(sender: Sender, meters: readonly Meter[]): z.infer<typeof senderReply> {
  return {
    id: sender.id,
    name: sender.name,
    enabled: sender.isEnabled,
    rate_limit: sender.rateLimit ?? null,
    created: iso(sender.created),
    last_upload: sender.lastUpload === undefined ? null : iso(sender.lastUpload),
    problem: sender.problem ?? null,
    meters: meters.filter(({ device }) => device?.serial === sender.id).map(({ id }) => id),
  };
}

export function withChanges<Kind extends Sender>(sender: Kind, changes: z.infer<typeof senderChanges>): Kind {
  const { name = sender.name, enabled = sender.isEnabled, rate_limit: limit = sender.rateLimit } = changes;
  return { ...sender, name, isEnabled: enabled, rateLimit: limit ?? undefined };
}
