import { z } from 'zod';
import type { HomeModel } from '../../home/model.ts';
import type { Services } from '../../services.ts';

const unitSystem = z.enum(['metric', 'us_customary']);

const choicesBody = z.strictObject({
  currency: z
    .string()
    .regex(/^[A-Z]{3}$/, 'expected a code of three capitals such as EUR')
    .nullable()
    .default(null)
    .describe("For new tariffs. Null for Home Assistant's"),
  unit_system: unitSystem.nullable().default(null).describe("Null for Home Assistant's, else each meter's own unit"),
  balance_meters: z
    .array(z.string().max(64))
    .max(100)
    .nullable()
    .default(null)
    .describe('The meters that are added up for grid, solar, battery and consumption. Null leaves it to /home/meters'),
});

export const homeReply = z
  .object({
    now: z.string().describe("By Meterhouse's clock"),
    timezone: z.string(),
    language: z.string().nullable(),
    currency: z.string().nullable(),
    unit_system: unitSystem.nullable(),
    chosen: choicesBody.describe('What was set here, and goes before what Home Assistant says'),
  })
  .meta({ id: 'Home' });

export type HomeReply = z.infer<typeof homeReply>;

export function homeRoutes({ api, home, ledger, runtime }: Services, model: HomeModel): void {
  const settings = ledger.settings('dashboard/home', choicesBody);
  const describe = (): HomeReply => {
    const chosen = settings.get('chosen') ?? choicesBody.parse({});
    return {
      now: new Date(runtime.now()).toISOString(),
      timezone: home.timezone,
      language: home.language ?? null,
      currency: chosen.currency ?? home.currency ?? null,
      unit_system: chosen.unit_system ?? home.unitSystem ?? null,
      chosen,
    };
  };

  api.route(
    { method: 'get', path: '/home', scope: 'read', summary: 'Get how the dashboard shows the home', reply: homeReply },
    describe,
  );

  api.route(
    {
      method: 'put',
      path: '/home',
      scope: 'admin',
      summary: 'Choose how the dashboard shows the home',
      body: choicesBody,
      reply: homeReply,
    },
    ({ body }) => {
      model.countOnly(body.balance_meters, () => settings.set('chosen', body));
      return describe();
    },
  );
}
