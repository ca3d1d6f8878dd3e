import { z } from 'zod';
import { nameField } from '../server/fields.ts';
import type { OwnApi } from '../server/own-api.ts';
import { KIND_NAMES } from './kinds.ts';
import { TEACHING_STATES, type Teaching } from './teaching.ts';
import { applianceReply, type Views } from './views.ts';

export const teachingReply = z.object({
  state: z.enum(TEACHING_STATES),
  power: z.number().nullable().describe('Of the load that came on, in W'),
  matches: z.array(applianceReply).describe('The appliances found so far that draw the same'),
});

const finishBody = z
  .strictObject({
    kind: z.enum(KIND_NAMES).optional(),
    label: nameField.optional(),
    appliance: z.string().nullable().optional().describe('One of `matches`, or null for a new appliance'),
  })
  .refine(({ kind = 'other', label }) => label !== undefined || (kind !== 'other' && kind !== 'unidentified'), {
    path: ['label'],
    message: 'expected a label or a kind',
  });

export function teachingRoutes(api: OwnApi, teaching: Teaching, views: Views, caughtUp: () => Promise<void>): void {
  const status = (): z.input<typeof teachingReply> => {
    const { state, seen, matches } = teaching.status();
    return {
      state,
      power: seen ? Math.round(seen.step.power) : null,
      matches: matches.map((each) => views.appliance(each)),
    };
  };

  api.route(
    {
      method: 'post',
      path: '/appliances/teaching',
      scope: 'write',
      summary: 'Start listening for an appliance that is about to be switched on',
      description: 'It listens for 15 minutes. Starting again forgets what was seen.',
      reply: teachingReply,
    },
    async () => {
      await caughtUp();
      teaching.start();
      return status();
    },
  );

  api.route(
    {
      method: 'get',
      path: '/appliances/teaching',
      scope: 'read',
      summary: 'Get what has been switched on since listening began',
      reply: teachingReply,
    },
    async () => {
      await caughtUp();
      return status();
    },
  );

  api.route(
    {
      method: 'post',
      path: '/appliances/teaching/finish',
      scope: 'write',
      summary: 'Name the appliance that was switched on',
      body: finishBody,
      reply: applianceReply,
    },
    async ({ body: { appliance, kind, label } }) => {
      await caughtUp();
      return views.appliance(teaching.finish({ kind: kind ?? 'other', label }, appliance));
    },
  );
}
