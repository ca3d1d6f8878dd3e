import { z } from 'zod';
import { HEALTH_STATES, type Health, type Status } from '../runtime/health.ts';
import { VERSION } from '../runtime/runtime.ts';
import type { OwnApi } from '../server/own-api.ts';

const partReply = z
  .object({
    id: z.string(),
    state: z.enum(HEALTH_STATES),
    backlog: z
      .int()
      .optional()
      .describe('Changes that an output has yet to send, or requests that a source has yet to make'),
    quota: z.int().optional().describe('Requests that may be made right now'),
    name: z.string().optional(),
    reason: z.string().optional().describe('Only with a token'),
    last_success: z.string().nullable().optional(),
  })
  .meta({ id: 'Status' });

/** Answers 200 for as long as Meterhouse can answer: a watchdog should not restart it because a cloud is down. */
export function healthRoutes(api: OwnApi, { health, isDemo }: { health: Health; isDemo: boolean }): void {
  api.route(
    {
      method: 'get',
      path: '/health',
      scope: 'public',
      summary: 'Get the state of each source and output',
      reply: z.object({
        status: z.literal('ok'),
        version: z.string(),
        demo: z.boolean(),
        sources: z.array(partReply),
        outputs: z.array(partReply),
      }),
    },
    ({ grant }) => {
      const describe = ({ id, state, gauges, name, reason, lastSuccess }: Status): z.infer<typeof partReply> => ({
        id,
        state,
        backlog: gauges.backlog?.(),
        quota: gauges.quota?.(),
        ...(grant && {
          name,
          reason,
          last_success: lastSuccess === undefined ? null : new Date(lastSuccess).toISOString(),
        }),
      });
      const inRole = (role: Status['role']): z.infer<typeof partReply>[] =>
        health
          .list()
          .filter((status) => status.role === role)
          .map(describe);
      return {
        status: 'ok' as const,
        version: VERSION,
        demo: isDemo,
        sources: inRole('source'),
        outputs: inRole('output'),
      };
    },
  );
}
