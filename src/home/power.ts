import { z } from 'zod';
import type { SourceContext } from '../context.ts';
import type { Ledger } from '../ledger/ledger.ts';
import type { Live } from '../live/live.ts';
import { type Flows, useOf } from '../metering/balance.ts';
import type { Meter } from '../metering/meter.ts';
import { FLOW_ROLES, type FlowRole } from '../metering/placement.ts';
import { floorTo, HOUR, MINUTE } from '../metering/time.ts';
import { zoneNamed } from '../metering/zone.ts';
import type { Services } from '../services.ts';
import { isDaylight } from './gaps.ts';
import type { HomeModel } from './model.ts';
import type { Layout, Measured } from './place.ts';
import { flowFields } from './report-routes.ts';
import { type Series, seriesOf, totalOf, usageOf } from './series.ts';

const MOST_POINTS = 360;
/** Sources store about once a minute. */
const UNSTORED = MINUTE;

export const powerFields = z
  .object({ ...flowFields, used: z.number().nullable() })
  .describe('In W. A role is absent if the home has no meter for it, and null where its power is not known');
export type Power = z.infer<typeof powerFields>;

export const powerReply = z.object({ rows: z.array(powerFields.extend({ start: z.string(), end: z.string() })) });

/** The home's power from that of each thing. One that is unknown makes its role unknown, but for a resting register. */
function powerOf(layout: Layout, isDay: boolean, read: (thing: Measured) => number | null): Power {
  const flows: Flows = {};
  const ofRole = (role: FlowRole, things: Measured[]): number | null => {
    const values = things.map(read);
    const mayRest = role === 'solar' || things.some(([[meter]]) => layout.placeOf(meter)?.reason === 'register');
    const total = mayRest || !values.includes(null) ? totalOf(values) : null;
    return total && Math.round(total * 10) / 10;
  };
  for (const role of FLOW_ROLES) {
    const things = layout.measured(role);
    if (things.length > 0) flows[role] = ofRole(role, things);
  }
  // A silent inverter is asleep if nothing goes to the grid, except in the middle of the day.
  const isAsleep = flows.solar === null && !isDay && flows.grid_export === 0;
  return { ...flows, used: useOf(isAsleep ? { ...flows, solar: 0 } : flows) };
}

/** A power sensor is quicker and finer than a counter, so a set of meters with samples of its own goes first. */
function quickestFirst(thing: Measured, hasSamples: (meter: Meter) => boolean): Measured {
  return thing.toSorted((a, b) => Number(b.every(hasSamples)) - Number(a.every(hasSamples)));
}

export function powerNow({ ledger, live, runtime, home }: SourceContext, layout: Layout): Power {
  const hasSamples = (meter: Meter): boolean => live.samples(meter).length > 0 || !!ledger.extent(meter, 'rate');
  return powerOf(layout, isDaylight(runtime.now(), zoneNamed(home.timezone)), (thing) => {
    const sets = thing.length > 1 ? quickestFirst(thing, hasSamples) : thing;
    return seriesOf(sets, 1, (meter) => [live.rate(meter)])[0];
  });
}

/** Between neighbouring edges, the last of which is now. The newest minutes are not stored yet, and come from samples. */
function meanPower(ledger: Ledger, live: Live, meter: Meter, edges: readonly number[]): Series {
  const extent = ledger.extent(meter) ?? { start: 0, end: 0 };
  const samples = live.samples(live.rateSourceOf(meter) ?? meter);
  return usageOf(ledger, [[meter]], edges, 'Wh').map((amount, row) => {
    const [start, end] = [edges[row], edges[row + 1]];
    const measured = Math.min(end, extent.end) - Math.max(start, extent.start);
    const stored = amount !== null && measured > 0 ? (amount * HOUR) / measured : null;
    if (end <= extent.end) return stored;
    const rates = samples.filter(({ at }) => at >= start && at < end).map(({ rate }) => rate);
    if (rates.length > 0) return (totalOf(rates) ?? 0) / rates.length;
    return stored ?? (edges[edges.length - 1] - end <= UNSTORED ? live.rate(meter) : null);
  });
}

export function powerRoutes({ api, ledger, live, runtime, home }: Services, model: HomeModel): void {
  api.route(
    {
      method: 'get',
      path: '/home/power',
      scope: 'read',
      summary: "Get the home's mean power in each of the last minutes",
      description: `Over ${MOST_POINTS} minutes, a row is several minutes. The last ends now.`,
      query: z.object({ minutes: z.coerce.number().int().min(1).max(1440).default(60) }),
      reply: powerReply,
    },
    ({ query: { minutes } }) => {
      const layout = model.layout();
      const step = Math.ceil(minutes / MOST_POINTS) * MINUTE;
      const count = Math.ceil((minutes * MINUTE) / step);
      const now = runtime.now();
      const first = floorTo(now - 1, step) - (count - 1) * step;
      const edges = [...Array.from({ length: count }, (_, index) => first + index * step), now];
      const watts = (meter: Meter): Series => meanPower(ledger, live, meter, edges);
      const hasSamples = (meter: Meter): boolean => ledger.extent(meter, 'rate') !== undefined;
      const things = FLOW_ROLES.flatMap((role) => layout.measured(role));
      const read = new Map(things.map((thing) => [thing, seriesOf(quickestFirst(thing, hasSamples), count, watts)]));
      return {
        rows: edges.slice(1).map((edge, row) => ({
          start: new Date(edges[row]).toISOString(),
          end: new Date(edge).toISOString(),
          ...powerOf(layout, isDaylight(edge, zoneNamed(home.timezone)), (thing) => read.get(thing)?.[row] ?? null),
        })),
      };
    },
  );
}
