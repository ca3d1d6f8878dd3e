import { z } from 'zod';
import { ROLE_NAMES } from '../../homeassistant/energy-preferences.ts';
import { withHomeAssistant } from '../../homeassistant/route-errors.ts';
import { HEALTH_STATES } from '../../runtime/health.ts';
import type { Services } from '../../services.ts';
import { OUTCOMES } from './energy/plan.ts';
import { type EnergyParts, setUpEnergy } from './energy/set-up.ts';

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

export const energyReply = z
  .object({
    saved: z.boolean(),
    items: z.array(
      z.object({
        meter: z.string(),
        role: z.enum(ROLE_NAMES),
        statistic_id: z.string(),
        cost_statistic_id: z.string().nullable(),
        outcome: z.enum(OUTCOMES).describe('held_back: it may count something twice, and is added only by add_anyway'),
        warning: z.string().nullable(),
        overlaps: z.array(z.string()).describe('The statistics that may count the same'),
      }),
    ),
  })
  .meta({ id: 'EnergyPlan' });

/** `parts` is undefined when no Home Assistant is configured. */
export function homeAssistantRoutes({ api, home, ledger, runtime }: Services, parts: EnergyParts | undefined): void {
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

  api.route(
    {
      method: 'get',
      path: '/home-assistant/energy',
      scope: 'read',
      summary: 'See what setting up the Energy dashboard would do',
      reply: energyReply,
    },
    ({ context }) => using(context, (all) => setUpEnergy(all, {}, true)),
  );

  api.route(
    {
      method: 'post',
      path: '/home-assistant/energy',
      scope: 'admin',
      summary: 'Put the meters and their costs on the Energy dashboard',
      description: 'Everything that is there stays. A meter that may count something twice is held back.',
      body: z.object({
        meters: z.array(z.string()).optional().describe('Only these meters'),
        add_anyway: z.array(z.string()).optional().describe('Meters to add in spite of their warning'),
      }),
      reply: energyReply,
    },
    ({ context, body }) => {
      for (const id of [body.meters ?? [], body.add_anyway ?? []].flat()) ledger.meters.require(id);
      return using(context, (all) => setUpEnergy(all, body, false));
    },
  );
}
