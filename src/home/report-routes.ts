import { z } from 'zod';
import { type Flows, selfConsumption, selfSufficiency } from '../metering/balance.ts';
import { BUCKETS, bucketAt, bucketEdges, USUAL_LENGTH } from '../metering/calendar.ts';
import { FLOW_ROLES, type FlowRole, HOME_ROLES, type HomeRole } from '../metering/placement.ts';
import { RequestError } from '../metering/request-error.ts';
import { HOUR, MINUTE, QUARTER_HOUR, widenTo } from '../metering/time.ts';
import { formatInstant } from '../metering/timestamps.ts';
import { type Zone, zoneNamed } from '../metering/zone.ts';
import { boundField, metricField, unitField } from '../server/fields.ts';
import type { Services } from '../services.ts';
import type { Costs } from '../tariffs/costs.ts';
import type { HomeModel } from './model.ts';
import { accountsOf, allAccounts } from './payers.ts';
import type { Layout } from './place.ts';
import { type Consumer, Report, type Share } from './report.ts';
import { added, type Series, totalOf } from './series.ts';

const MOST_BUCKETS = 2000;
const amount = z.number().nullable();
const series = z.array(amount).describe('In each row');

export const flowFields = Object.fromEntries(FLOW_ROLES.map((role) => [role, amount.optional()])) as Record<
  FlowRole,
  z.ZodOptional<typeof amount>
>;
const balance = z
  .object({ ...flowFields, used: amount, cost: amount.describe('Of all media, less the export credit') })
  .describe('In kWh. A role is absent if the home has no meter for it, and null where nothing was measured');

const share = z.object({
  amount,
  amounts: series,
  cost: amount,
  unpriced: z.number().describe('The part of `amount` that `cost` leaves out, since no price is known for it'),
  solar: z.number().describe('The part of `amount` that came straight from solar'),
  battery: z.number().describe('The part of `amount` that came from the battery'),
});
const consumer = share
  .extend({ id: z.string(), inside: z.string().nullable() })
  .describe('Its figures include those of the meters that are inside it');

export const reportReply = z
  .object({
    first_reading: z.string().nullable(),
    last_reading: z.string().nullable(),
    currency: z.string().nullable().describe('Of every cost but that of an account in another'),
    total: balance.extend({ self_sufficiency: amount, self_consumption: amount }),
    rows: z.array(balance.extend({ start: z.string(), end: z.string() })),
    home: share.describe('All the electricity that was used'),
    devices: z.array(consumer),
    always_on: share.extend({ power: amount.describe('Its mean, in W') }).describe('Outside the devices'),
    untracked: share.describe('The rest. It is negative if the devices show more than the home'),
    battery_cost: amount.describe('What charging from the grid cost, less what the home had of it'),
    other_cost: amount.describe('The rest of what electricity cost: fixed, minimum and demand charges'),
    accounts: z.array(
      z.object({
        id: z.string().describe('The meter that counts for it'),
        role: z.enum(HOME_ROLES),
        currency: z.string(),
        cost: amount.describe('Negative for the export credit'),
        costs: series,
      }),
    ),
    media: z.array(
      z.object({
        metric: metricField,
        unit: unitField,
        meters: z.array(z.string()),
        amount,
        amounts: series,
        parts: z.array(consumer),
      }),
    ),
    gaps: z.array(z.object({ id: z.string(), minutes: z.number() })).describe('The meters that lack readings'),
    estimated: z.array(z.string()).describe('The meters whose readings are longer than a row, and are spread evenly'),
    lagging: z.array(z.enum(FLOW_ROLES)).describe("The roles whose readings end over 90 minutes before the others'"),
    without_tariff: z.array(z.string()).describe('The meters of the grid, gas and water that no cost is known for'),
    calculating: z.array(z.string()).describe('The calculated meters whose history is still being worked out'),
  })
  .meta({ id: 'HomeUsage' });
export type ReportReply = z.infer<typeof reportReply>;

export const accountsReply = z.object({
  meters: z.array(z.string()).describe('The meters whose bills are real, each of which is for something else'),
});

const reportQuery = z.object({
  from: boundField.optional().describe('The start of today by default'),
  to: boundField.optional().describe('The end of today by default'),
  bucket: z.enum([...BUCKETS.filter((bucket) => bucket !== 'minute'), 'all']).default('all'),
});

const rounded = (value: number): number => Math.round(value * 1e6) / 1e6 || 0;
const shown = (value: number | null): number | null => (value === null ? null : rounded(value));

function describeShare({ amounts, cost, unpriced, solar, battery }: Share): z.infer<typeof share> {
  const parts = { unpriced: rounded(unpriced), solar: rounded(solar), battery: rounded(battery) };
  return { amount: shown(totalOf(amounts)), amounts: amounts.map(shown), cost: shown(cost), ...parts };
}

function describeConsumer({ meter, inside, share }: Consumer): z.infer<typeof consumer> {
  return { id: meter.id, inside: inside?.id ?? null, ...describeShare(share) };
}

function describe(report: Report, zone: Zone): Omit<ReportReply, 'without_tariff' | 'calculating'> {
  const { edges, extent, home, gaps } = report;
  const accounts = report.accounts.map(({ meter, role, currency, costs }) => {
    const signed = costs.map((cost) => cost && (role === 'grid_export' ? -cost : cost));
    return { id: meter.id, role, currency, cost: shown(totalOf(signed)), costs: signed.map(shown) };
  });
  const currency = accounts[0]?.currency ?? null;
  const summed = accounts.filter((account) => account.currency === currency);
  const costs = added(
    summed.map((account) => account.costs),
    edges.length - 1,
  );
  const balanceOf = (pick: (values: Series) => number | null): z.infer<typeof balance> => {
    const flows: Flows = Object.fromEntries(
      Object.entries(report.flows).map(([role, all]) => [role, shown(pick(all))]),
    );
    const used = shown(pick(home.amounts));
    return { ...flows, used: used && Math.max(0, used), cost: shown(pick(costs)) };
  };
  const total = balanceOf(totalOf);
  const lagging = gaps.lagging({ start: edges[0], end: edges[edges.length - 1] });
  // A share is of the days on which the use is known, and the import of other days would spoil it.
  const isBalanced = !report.hasUnbalancedDays && !lagging.includes('grid_import');
  const paid = totalOf(summed.filter(({ role }) => role === 'grid_import').map(({ cost }) => cost));
  const label = (instant: number): string => formatInstant(instant, zone);
  const steady = describeShare(report.alwaysOn);
  return {
    first_reading: extent ? label(extent.start) : null,
    last_reading: extent ? label(extent.end) : null,
    currency,
    total: {
      ...total,
      self_sufficiency: isBalanced ? shown(selfSufficiency(total, total.used)) : null,
      self_consumption: lagging.includes('grid_export') ? null : shown(selfConsumption(total)),
    },
    rows: edges.slice(1).map((end, row) => ({
      start: label(edges[row]),
      end: label(end),
      ...balanceOf((values) => values[row]),
    })),
    home: describeShare(home),
    devices: report.devices.map(describeConsumer),
    always_on: { ...steady, power: steady.amount && rounded((1000 * steady.amount * HOUR) / report.alwaysOnTime) },
    untracked: describeShare(report.untracked),
    battery_cost: report.flows.battery_charge && home.cost !== null ? rounded(report.batteryCost) : null,
    other_cost: paid === null || home.cost === null ? null : rounded(paid - home.cost - report.batteryCost),
    accounts,
    media: report.media.map(({ metric, unit, things, amounts, parts }) => ({
      metric,
      unit,
      meters: things.map(([[{ id }]]) => id),
      amount: shown(totalOf(amounts)),
      amounts: amounts.map(shown),
      parts: parts.map(describeConsumer),
    })),
    gaps: [...gaps.missing].map(([{ id }, length]) => ({ id, minutes: length / MINUTE })),
    estimated: gaps.spreadOver(edges).map(({ id }) => id),
    lagging,
  };
}

/** The meters that the total cost should have, and lacks. An export is missed only if the tariff has a price for it. */
function withoutTariff({ accounts }: Report, layout: Layout, costs: Costs): string[] {
  const isHousePriced = accounts.some(({ role }) => role === 'house');
  const tariffs = accounts.flatMap(({ priced }) => priced.flat()).flatMap((meter) => costs.tariffs.own(meter));
  const roles: HomeRole[] = ['gas', 'water'];
  if (tariffs.some(({ export_price }) => export_price !== undefined)) roles.unshift('grid_export');
  if (!isHousePriced) roles.unshift('grid_import');
  const counted = roles.flatMap((role) => layout.measured(role)).map(([[meter]]) => meter);
  return counted.filter((meter) => !accounts.some((account) => account.meter === meter)).map(({ id }) => id);
}

export function reportRoutes({ api, ledger, runtime, home }: Services, model: HomeModel, costs: Costs): void {
  api.route(
    {
      method: 'get',
      path: '/home/usage',
      scope: 'read',
      summary: "Get the home's balance and cost by bucket, and where the energy and the money went",
      description: "Buckets follow the home's time zone. `from` and `to` are widened to whole quarter-hours.",
      query: reportQuery,
      reply: reportReply,
    },
    async ({ query: { from, to, bucket } }) => {
      const [now, zone, layout] = [runtime.now(), zoneNamed(home.timezone), model.layout()];
      const today = bucketAt(now, 'day', zone);
      const asked = { start: from ?? today.start, end: to ?? today.end };
      if (asked.start >= asked.end) throw new RequestError('to: expected a time after "from".', 'to');
      const span = widenTo(asked, QUARTER_HOUR);
      if (bucket !== 'all' && (span.end - span.start) / USUAL_LENGTH[bucket] > MOST_BUCKETS)
        throw new RequestError('bucket: expected at most 2,000 buckets between "from" and "to".', 'bucket');
      const edges = bucket === 'all' ? [span.start, span.end] : bucketEdges(span, bucket, zone);
      // Before the figures, since the work may end while they are being added up.
      const calculating = ledger.revalidation.pending().flatMap(({ id, formula }) => (formula ? [id] : []));
      const report = await new Report({ ledger, costs, layout }, edges, zone, now).fill();
      return { ...describe(report, zone), without_tariff: withoutTariff(report, layout, costs), calculating };
    },
  );

  api.route(
    {
      method: 'get',
      path: '/home/accounts',
      scope: 'read',
      summary: 'List the meters that the home is billed or paid for',
      reply: accountsReply,
    },
    () => {
      const layout = model.layout();
      const accounts = [...allAccounts(layout, costs), ...accountsOf(layout, costs, 'solar')];
      return { meters: accounts.flatMap(({ priced: [billed] }) => billed.map(({ id }) => id)) };
    },
  );
}
