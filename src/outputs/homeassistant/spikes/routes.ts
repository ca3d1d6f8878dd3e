import { z } from 'zod';
import { withHomeAssistant } from '../../../homeassistant/route-errors.ts';
import { formatInstant } from '../../../metering/timestamps.ts';
import { zoneNamed } from '../../../metering/zone.ts';
import { unitField } from '../../../server/fields.ts';
import type { Services } from '../../../services.ts';
import type { HomeAssistantParts } from '../parts.ts';
import type { ListedSpike } from './mender.ts';

export const spikesReply = z.object({
  spikes: z
    .array(
      z.object({
        id: z.string(),
        meter: z.string(),
        statistic_id: z.string(),
        start: z.string(),
        end: z.string(),
        unit: unitField,
        there: z.number().describe('What the statistic has, or had, in the hour that is furthest off'),
        here: z.number().describe('What mending makes of that hour'),
        mended: z.boolean(),
      }),
    )
    .describe('Newest first'),
});

function describe(spike: ListedSpike): z.output<typeof spikesReply>['spikes'][number] {
  const { id, meter, statistic, hours, isMended } = spike;
  const [start, end] = [spike.start, spike.end].map((instant) => formatInstant(instant, zoneNamed(meter.timezone)));
  const [worst] = hours.toSorted((a, b) => Math.abs(b.has - b.should) - Math.abs(a.has - a.should));
  const [there, here] = [worst.has, worst.should].map((amount) => Number(amount.toFixed(6)));
  return { id, meter: meter.id, statistic_id: statistic, start, end, unit: meter.unit, there, here, mended: isMended };
}

export function spikeRoutes({ api, runtime }: Services, parts: HomeAssistantParts | undefined): void {
  const using = withHomeAssistant(parts, runtime.log);

  api.route(
    {
      method: 'get',
      path: '/home-assistant/spikes',
      scope: 'read',
      summary: "List the spikes that validation left out and that the sensors' own statistics have, or had",
      reply: spikesReply,
    },
    ({ context }) => using(context, async ({ spikes }) => ({ spikes: (await spikes.list()).map(describe) })),
  );

  api.route(
    {
      method: 'put',
      path: '/home-assistant/spikes/{id}/mend',
      scope: 'admin',
      summary: "Take a spike out of the sensor's statistic in Home Assistant, and out of that of its cost",
    },
    ({ context, params }) => using(context, async ({ spikes }) => void (await spikes.mend(params.id))),
  );

  api.route(
    { method: 'delete', path: '/home-assistant/spikes/{id}/mend', scope: 'admin', summary: 'Put a mended spike back' },
    ({ context, params }) => using(context, async ({ spikes }) => void (await spikes.undo(params.id))),
  );
}
