import { setTimeout as sleep } from 'node:timers/promises';
import { z } from 'zod';
import { ROLE_NAMES } from '../../../homeassistant/energy-preferences.ts';
import { withHomeAssistant } from '../../../homeassistant/route-errors.ts';
import type { Ledger } from '../../../ledger/ledger.ts';
import { RequestError } from '../../../metering/request-error.ts';
import { SECOND } from '../../../metering/time.ts';
import { flagField } from '../../../server/fields.ts';
import type { Services } from '../../../services.ts';
import type { HomeAssistantParts } from '../parts.ts';
import { partsOf } from './candidates.ts';
import { OUTCOMES, SOURCE_ROLES } from './plan.ts';
import type { Swap } from './swaps.ts';

/** A request to switch waits this long for the history. */
const PATIENCE = 20 * SECOND;

export const energyReply = z
  .object({
    saved: z.boolean(),
    items: z.array(
      z.object({
        meter: z.string(),
        role: z.enum(SOURCE_ROLES),
        statistic_id: z.string(),
        cost_statistic_id: z.string().nullable(),
        outcome: z.enum(OUTCOMES).describe('held_back: it may count something twice, and is added only by add_anyway'),
        warning: z.string().nullable(),
        overlaps: z.array(z.string()).describe('The statistics that may count the same'),
        replaces: z.boolean().describe('They are known to count the same, so adding it takes their place, or took it'),
      }),
    ),
    devices: z.array(z.string()).describe("The home's devices that the dashboard lacks. They are added only by name"),
  })
  .meta({ id: 'EnergyPlan' });

const swapReply = z.object({
  name: z.string().describe("The meter's"),
  role: z.enum(ROLE_NAMES),
  statistic_id: z.string(),
  replaces: z.array(z.string()).describe('The statistics whose place it takes'),
});

export const switchReply = z
  .object({
    ready: z.boolean().describe('False while history is still being read from Home Assistant or sent to it'),
    due: z
      .array(swapReply.extend({ loses_cost: z.boolean().describe('Its rows have a cost there, and it has none') }))
      .describe('What switching would do now'),
    switched: z.array(swapReply).describe('What can be put back'),
    edited: z.boolean().describe('The dashboard has been edited in Home Assistant since the switch'),
    meters: z.array(z.string()).describe('The meters that the dashboard depends on'),
  })
  .meta({ id: 'EnergySwitch' });

export const putBackReply = z.object({ exact: z.boolean().describe("False if the owner's later edits were kept") });

function describe({ name, role, statistic, rows }: Swap): z.output<typeof swapReply> {
  return { name, role, statistic_id: statistic, replaces: rows.map((row) => row.statistic) };
}

/** Whether the dashboard would show its whole history at once if it were switched now. */
function isReady({ sensors, history, statistics }: HomeAssistantParts, ledger: Ledger): boolean {
  return (
    !ledger.revalidation.pending().some(({ formula }) => formula) &&
    !sensors.isReadingHistory &&
    !history.isBehind &&
    statistics.progress().every(({ series, left, problem }) => left <= 2 || problem || series.isShare)
  );
}

export function energyRoutes({ api, ledger, runtime }: Services, parts: HomeAssistantParts | undefined): void {
  const using = withHomeAssistant(parts, runtime.log);
  const stateOf = async (all: HomeAssistantParts): Promise<z.output<typeof switchReply>> => {
    const ready = isReady(all, ledger);
    const { due, done, isEdited, shown } = await all.dashboard.state();
    return {
      ready,
      due: due.map(({ swap, losesCost }) => ({ ...describe(swap), loses_cost: losesCost })),
      switched: done.map(describe),
      edited: isEdited,
      meters: shown.flatMap((meter) => [meter, ...partsOf(meter, ledger)]).map(({ id }) => id),
    };
  };

  api.route(
    {
      method: 'get',
      path: '/home-assistant/energy',
      scope: 'read',
      summary: 'See what setting up the Energy dashboard would do',
      reply: energyReply,
    },
    ({ context }) => using(context, ({ dashboard }) => dashboard.setUp({}, true)),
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
        devices: z.array(z.string()).optional().describe('The meters of devices to add'),
        add_anyway: z
          .array(z.string())
          .optional()
          .describe("Meters to add in spite of their warning. One takes the place of its own sensor's row"),
      }),
      reply: energyReply,
    },
    ({ context, body }) => {
      for (const id of [body.meters ?? [], body.add_anyway ?? [], body.devices ?? []].flat()) ledger.meters.require(id);
      return using(context, ({ dashboard }) => dashboard.setUp(body, false));
    },
  );

  api.route(
    {
      method: 'get',
      path: '/home-assistant/energy/switch',
      scope: 'read',
      summary: "See which rows of the Energy dashboard show Meterhouse's figures, and which could",
      reply: switchReply,
    },
    ({ context }) => using(context, stateOf),
  );

  api.route(
    {
      method: 'post',
      path: '/home-assistant/energy/switch',
      scope: 'admin',
      summary: "Use Meterhouse's figures on the Energy dashboard",
      description: 'Each row that a meter measures too is replaced by that meter. The other rows stay.',
      reply: switchReply,
    },
    ({ context }) =>
      using(context, async (all) => {
        for (const deadline = performance.now() + PATIENCE; all.core.isUp && !isReady(all, ledger); await sleep(200)) {
          if (performance.now() > deadline)
            throw new RequestError('The history is still being copied. Try again in a while.', undefined, 'conflict');
        }
        await all.dashboard.switchOver();
        all.offer.delete('switch');
        return stateOf(all);
      }),
  );

  api.route(
    {
      method: 'delete',
      path: '/home-assistant/energy/switch',
      scope: 'admin',
      summary: "Put the Energy dashboard's own rows back",
      description: 'It becomes exactly as it was. If it has been edited since, those edits stay.',
      query: z.object({ discard_edits: flagField.default(false).describe('Undo those edits too') }),
      reply: putBackReply,
    },
    ({ context, query }) =>
      using(context, async ({ dashboard }) => ({ exact: await dashboard.putBack(query.discard_edits) })),
  );
}
