import { z } from 'zod';
import { bucketAt, bucketEdges } from '../../metering/calendar.ts';
import { isLevel } from '../../metering/meter.ts';
import { RequestError } from '../../metering/request-error.ts';
import { DAY, HOUR } from '../../metering/time.ts';
import { formatInstant } from '../../metering/timestamps.ts';
import { fromMillionths } from '../../metering/units.ts';
import { zoneNamed } from '../../metering/zone.ts';
import { unitField } from '../../server/fields.ts';
import type { Services } from '../../services.ts';

const USUAL_DAYS = 28;
const amount = z.number().nullable();

export const todayReply = z
  .object({
    unit: unitField,
    last_reading: z.string().nullable(),
    total: amount,
    usual_so_far: amount.describe('For the part of today that has readings. Null if an hour of that has no usual'),
    hours: z.array(z.object({ start: z.string(), end: z.string(), value: amount, usual: amount })),
  })
  .meta({ id: 'Today' });

export type TodayReply = z.infer<typeof todayReply>;

export function todayRoutes({ api, ledger, runtime }: Services): void {
  api.route(
    {
      method: 'get',
      path: '/meters/{id}/today',
      scope: 'read',
      summary: "Get today's usage beside that of a usual day",
      description: `An hour's usual is the mean of that hour of the clock in the ${USUAL_DAYS} days before, where it was measured.`,
      reply: todayReply,
    },
    ({ params }) => {
      const meter = ledger.meters.require(params.id);
      if (isLevel(meter)) throw new RequestError(`"${meter.id}" measures a level, which has no usage.`, 'id');
      const zone = zoneNamed(meter.timezone);
      const today = bucketAt(runtime.now(), 'day', zone);
      const extent = ledger.extent(meter);
      const hourOf = (instant: number): number => Math.floor(zone.wallTime(instant) / HOUR) % 24;

      const from = zone.firstInstantAt(zone.wallTime(today.start) - USUAL_DAYS * DAY);
      const past = bucketEdges({ start: from, end: today.start }, 'hour', zone);
      const seen = Array.from({ length: 24 }, () => ({ sum: 0, count: 0 }));
      ledger.amounts(meter, past).forEach((used, index) => {
        // Leave out the first and last hours of the readings, which are only partly measured.
        if (used === null || !extent || past[index] < extent.start || past[index + 1] > extent.end) return;
        seen[hourOf(past[index])].sum += used;
        seen[hourOf(past[index])].count++;
      });

      const edges = bucketEdges(today, 'hour', zone);
      const hours = ledger.amounts(meter, edges).map((used, index) => {
        const { sum, count } = seen[hourOf(edges[index])];
        return { start: edges[index], end: edges[index + 1], used, usual: count > 0 ? sum / count : null };
      });
      const measured = hours.filter(({ used }) => used !== null);
      const total = measured.reduce((sum, { used }) => sum + (used ?? 0), 0);
      const usualSoFar = measured.reduce(
        (sum, { start, end, usual }) =>
          sum + ((usual ?? Number.NaN) * (Math.min(end, extent?.end ?? end) - start)) / (end - start),
        0,
      );
      const shown = (millionths: number | null): number | null =>
        millionths === null || Number.isNaN(millionths) ? null : fromMillionths(Math.round(millionths), meter.unit);
      return {
        unit: meter.unit,
        last_reading: extent ? formatInstant(extent.end, zone) : null,
        total: measured.length > 0 ? shown(total) : null,
        usual_so_far: measured.length > 0 ? shown(usualSoFar) : null,
        hours: hours.map(({ start, end, used, usual }) => ({
          start: formatInstant(start, zone),
          end: formatInstant(end, zone),
          value: shown(used),
          usual: shown(usual),
        })),
      };
    },
  );
}
