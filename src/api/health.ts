import { z } from 'zod';
import { BACKLOG_UNITS, HEALTH_STATES, type Health, type Status } from '../runtime/health.ts';
import { VERSION } from '../runtime/runtime.ts';
import type { OwnApi } from '../server/own-api.ts';

const partReply = z
  .object({
    id: z.string(),
    state: z.enum(HEALTH_STATES),
    backlog: z.int().optional().describe('How much is still to be fetched or sent'),
    backlog_unit: z.enum(BACKLOG_UNITS).optional().describe('What `backlog` counts'),
    quota: z.int().optional().describe('Requests that may be made right now'),
    comparison: z
      .object({ at: z.string(), days: z.int(), differing: z.int() })
      .optional()
      .describe(
        "The last comparison of the output's sums with the ledger's, counted by meter and day. Only with a token.",
      ),
    name: z.string().optional(),
    reason: z.string().optional().describe('Only with a token'),
    last_success: z.string().nullable().optional(),
  })
  .meta({ id: 'Status' });

export const healthReply = z.object({
  status: z
    .enum(['ok', 'degraded', 'needs_attention'])
    .describe('`degraded`: a part keeps failing, or works in part. `needs_attention`: the owner has to act.'),
  version: z.string(),
  demo: z.boolean(),
  sources: z.array(partReply),
  outputs: z.array(partReply),
});

function withIsoTime<Rest>(
  value: (Rest & { at: number }) | undefined,
): (Omit<Rest, 'at'> & { at: string }) | undefined {
  return value && { ...value, at: new Date(value.at).toISOString() };
}

/** One lost poll does not count. */
function overallStatus(parts: readonly Status[]): z.infer<typeof healthReply>['status'] {
  if (parts.some(({ state }) => state === 'needs_attention')) return 'needs_attention';
  return parts.some((part) => !part.isAvailable || part.worksInPart) ? 'degraded' : 'ok';
}

/**
 * Answers 200 for as long as Meterhouse can answer, whatever `status` says. The Supervisor's watchdog reads only the
 * code, and a restart mends neither a cloud that is down nor a wrong password.
 */
export function healthRoutes(api: OwnApi, { health, isDemo }: { health: Health; isDemo: boolean }): void {
  api.route(
    {
      method: 'get',
      path: '/health',
      scope: 'public',
      summary: 'Get the state of each source and output',
      reply: healthReply,
    },
    ({ grant }) => {
      const describe = ({ id, state, gauges, name, reason, lastSuccess }: Status): z.infer<typeof partReply> => ({
        id,
        state,
        backlog: gauges.backlog?.(),
        backlog_unit: gauges.backlog && (gauges.backlogUnit ?? 'requests'),
        quota: gauges.quota?.(),
        ...(grant && {
          name,
          reason,
          comparison: withIsoTime(gauges.comparison?.()),
          last_success: lastSuccess === undefined ? null : new Date(lastSuccess).toISOString(),
        }),
      });
      const inRole = (role: Status['role']): z.infer<typeof partReply>[] =>
        health
          .list()
          .filter((status) => status.role === role)
          .map(describe);
      return {
        status: overallStatus(health.list()),
        version: VERSION,
        demo: isDemo,
        sources: inRole('source'),
        outputs: inRole('output'),
      };
    },
  );
}
