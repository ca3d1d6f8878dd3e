import { z } from 'zod';
import type { CoreLink } from '../../homeassistant/link.ts';
import { IN_HOME_ASSISTANT, listTargets, nameOf } from '../../homeassistant/notifications.ts';
import { RequestError } from '../../metering/request-error.ts';
import type { Services } from '../../services.ts';
import { targetsField } from '../definition.ts';
import type { Notifier } from '../notifications/notifier.ts';
import type { Rules } from '../rules.ts';

export const notificationsReply = z.object({
  connected: z.boolean().describe('Whether Home Assistant could be asked for its notify actions'),
  notify: z.array(z.string()).describe('Where the alerts go of rules that have no `notify` of their own'),
  targets: z
    .array(
      z.object({
        id: z.string(),
        name: z.string(),
        missing: z.boolean().describe('It is in use, but Home Assistant no longer has it'),
        failure: z.string().nullable().describe('Why its newest alert did not arrive'),
      }),
    )
    .describe('What can be chosen. Empty if no Home Assistant is set up'),
});

export const testsReply = z.object({ results: z.array(z.object({ id: z.string(), failure: z.string().nullable() })) });

export function notificationRoutes(
  { api }: Services,
  { core, notifier, rules }: { core: CoreLink | undefined; notifier: Notifier | undefined; rules: Rules },
): void {
  const required = (): Notifier => {
    if (notifier) return notifier;
    throw new RequestError(
      'Notifications go through Home Assistant. Set home_assistant in the options.',
      undefined,
      'conflict',
    );
  };
  const describe = async (): Promise<z.infer<typeof notificationsReply>> => {
    if (!core || !notifier) return { connected: false, notify: [], targets: [] };
    const listed = await listTargets(core).catch(() => undefined);
    const names = new Map([
      [IN_HOME_ASSISTANT, 'Home Assistant'],
      ...(listed ?? []).map(({ id, name }) => [id, name] as const),
    ]);
    const inUse = [...notifier.targets, ...rules.list().flatMap(({ definition }) => definition.notify ?? [])];
    const failures = notifier.failures();
    const targets = [...new Set([...names.keys(), ...inUse])].map((id) => ({
      id,
      name: names.get(id) ?? nameOf(id),
      missing: listed !== undefined && !names.has(id),
      failure: failures.get(id) ?? null,
    }));
    return { connected: listed !== undefined, notify: notifier.targets, targets };
  };

  api.route(
    {
      method: 'get',
      path: '/notifications',
      scope: 'read',
      summary: 'See where alerts go, and can go',
      reply: notificationsReply,
    },
    describe,
  );

  api.route(
    {
      method: 'put',
      path: '/notifications',
      scope: 'write',
      summary: 'Choose where alerts go',
      body: z.strictObject({ notify: targetsField }),
      reply: notificationsReply,
    },
    ({ body }) => {
      required().choose(body.notify);
      return describe();
    },
  );

  api.route(
    {
      method: 'post',
      path: '/notifications/test',
      scope: 'write',
      summary: 'Send a test notification',
      body: z.strictObject({ notify: targetsField.optional().describe('By default, where alerts go') }),
      reply: testsReply,
    },
    async ({ body }) => {
      const sender = required();
      const tests = (body.notify ?? sender.targets).map(async (id) => ({
        id,
        failure: (await sender.test(id)) ?? null,
      }));
      return { results: await Promise.all(tests) };
    },
  );
}
