import { z } from 'zod';
import { withHomeAssistant } from '../../homeassistant/route-errors.ts';
import { HEALTH_STATES } from '../../runtime/health.ts';
import type { Services } from '../../services.ts';
import type { HomeAssistantParts } from './parts.ts';

export const connectionReply = z.object({
  configured: z.boolean(),
  connected: z.boolean(),
  state: z.enum(HEALTH_STATES).nullable(),
  reason: z.string().nullable(),
  version: z.string().nullable(),
  timezone: z.string().describe('The zone that new meters get'),
  currency: z.string().nullable(),
  unit_system: z.enum(['metric', 'us_customary']).nullable(),
  language: z.string().nullable(),
  reading_history: z.boolean().describe("Some adopted sensor's past has yet to be read"),
  offers_switch: z
    .boolean()
    .describe("After a takeover, until Meterhouse's figures are used on the Energy dashboard or declined"),
});

const statisticsReply = z.object({
  statistics: z.array(
    z.object({
      statistic_id: z.string(),
      meter: z.string(),
      kind: z.enum(['usage', 'cost', 'level']),
      unit: z.string().nullable(),
      hours: z.int().describe('From the first reading to the last'),
      hours_left: z.int().describe('Yet to be compared with Home Assistant. 0 when it is up to date'),
      rows_sent: z.int().describe('Since Meterhouse started'),
      problem: z.string().nullable(),
    }),
  ),
});

/** `parts` is undefined when no Home Assistant is configured. */
export function homeAssistantRoutes({ api, home, runtime }: Services, parts: HomeAssistantParts | undefined): void {
  const using = withHomeAssistant(parts, runtime.log);

  api.route(
    {
      method: 'get',
      path: '/home-assistant',
      scope: 'read',
      summary: "Get the state of the connection to Home Assistant, and the home's settings",
      reply: connectionReply,
    },
    () => ({
      configured: parts !== undefined,
      connected: parts?.core.isUp ?? false,
      state: parts?.core.status.state ?? null,
      reason: parts?.core.status.reason ?? null,
      version: parts?.core.settings?.version ?? null,
      timezone: home.timezone,
      currency: home.currency ?? null,
      unit_system: home.unitSystem ?? null,
      language: home.language ?? null,
      reading_history: parts?.sensors.isReadingHistory ?? false,
      offers_switch: parts?.offer.get('switch') === true,
    }),
  );

  api.route(
    {
      method: 'get',
      path: '/home-assistant/statistics',
      scope: 'read',
      summary: 'List the statistics that Home Assistant is given, and how far each has come',
      reply: statisticsReply,
    },
    () => ({
      statistics: (parts?.statistics.progress() ?? []).map(({ series, hours, left, sent, problem = null }) => ({
        statistic_id: series.id,
        meter: series.meter.id,
        kind: series.kind,
        unit: series.unit,
        hours,
        hours_left: left,
        rows_sent: sent,
        problem,
      })),
    }),
  );

  api.route(
    {
      method: 'post',
      path: '/home-assistant/statistics/check',
      scope: 'write',
      summary: 'Compare every hour in Home Assistant with the ledger again, and mend what differs',
    },
    ({ context }) => using(context, ({ statistics }) => void statistics.checkAll()),
  );
}
