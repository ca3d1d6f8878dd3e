import { z } from 'zod';
import { ROLE_NAMES, ROLES } from '../../../homeassistant/energy-preferences.ts';
import { withHomeAssistant } from '../../../homeassistant/route-errors.ts';
import { metricField, unitField } from '../../../server/fields.ts';
import type { Services } from '../../../services.ts';
import type { HomeAssistantParts } from '../parts.ts';
import { REASONS, type Reason } from './left-out.ts';
import type { Item, Plan } from './takeover.ts';

const itemReply = z.object({
  role: z.enum(ROLE_NAMES),
  metric: metricField,
  name: z.string(),
  meter: z.string().nullable().describe('The meter that stands for it, once there is one'),
  taken: z.boolean().describe('Nothing is left to do for it'),
  registers: z
    .array(
      z.object({
        statistic_id: z.string(),
        name: z.string().describe('Of its meter'),
        sensor_name: z.string().describe('In Home Assistant'),
        price: z.number().nullable(),
        price_entity: z.string().nullable(),
      }),
    )
    .describe('Its rows on the dashboard. Several get a calculated meter that adds them up'),
  power: z.array(z.string()).describe('The names of the sensors that give its live rate'),
  inside: z.string().nullable().describe('The name of the device that includes it'),
  cost: z
    .enum(['tariff', 'statistic', 'kept', 'none'])
    .describe(
      "Its prices become a tariff, or Home Assistant's statistic of its cost is followed, or it has a cost already",
    ),
  price_unit: unitField.nullable(),
});

export const takeoverReply = z
  .object({
    currency: z.string().nullable(),
    items: z.array(itemReply),
    left_out: z.array(
      z.object({
        what: z.string().describe("A statistic's id, or a name"),
        reason: z.enum(Object.keys(REASONS) as [Reason, ...Reason[]]),
        message: z.string(),
      }),
    ),
  })
  .meta({ id: 'Takeover' });

function describeItem(item: Item): z.output<typeof itemReply> {
  const { group, name, meter, registers, extras, inside = null, pricing, isPriced, isTaken } = item;
  const isTariff = pricing.by === 'prices' && !isPriced;
  return {
    role: group.role,
    metric: ROLES[group.role].metric,
    name,
    meter: meter?.id ?? null,
    taken: isTaken,
    registers: group.rows.map(({ statistic, price, priceEntity }, index) => ({
      statistic_id: statistic,
      name: registers[index].name,
      sensor_name: registers[index].sensor.name,
      price: (isTariff ? price : undefined) ?? null,
      price_entity: (isTariff ? priceEntity : undefined) ?? null,
    })),
    power: extras.filter(({ kind }) => kind === 'rate').map((sensor) => sensor.name),
    inside,
    cost: isPriced ? 'kept' : isTariff ? 'tariff' : pricing.by === 'costs' ? 'statistic' : 'none',
    price_unit: (isTariff ? pricing.unit : undefined) ?? null,
  };
}

export function takeoverRoutes({ api, home, runtime }: Services, parts: HomeAssistantParts | undefined): void {
  const using = withHomeAssistant(parts, runtime.log);
  const describe = ({ items, leftOut }: Plan): z.output<typeof takeoverReply> => ({
    currency: home.currency ?? null,
    items: items.map(describeItem),
    left_out: leftOut.map((one) => ({ ...one, message: REASONS[one.reason] })),
  });

  api.route(
    {
      method: 'get',
      path: '/home-assistant/takeover',
      scope: 'admin',
      summary: 'See what taking over the Energy dashboard would do',
      reply: takeoverReply,
    },
    ({ context }) => using(context, async ({ takeover }) => describe(await takeover.preview())),
  );

  api.route(
    {
      method: 'post',
      path: '/home-assistant/takeover',
      scope: 'admin',
      summary: 'Make meters of everything on the Energy dashboard',
      description: 'Each gets its role, sum, power sensor, price and history. Nothing changes on the dashboard.',
      reply: takeoverReply,
    },
    ({ context }) =>
      using(context, async ({ takeover, offer }) => {
        const plan = await takeover.run();
        offer.set('switch', true);
        return describe(plan);
      }),
  );

  api.route(
    {
      method: 'delete',
      path: '/home-assistant/takeover/offer',
      scope: 'admin',
      summary: "Stop the overview from offering Meterhouse's figures for the Energy dashboard",
    },
    ({ context }) => using(context, ({ offer }) => void offer.delete('switch')),
  );
}
