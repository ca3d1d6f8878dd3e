import { z } from 'zod';
import type { Meter } from '../../metering/meter.ts';
import { DAY, HOUR, MINUTE } from '../../metering/time.ts';
import { formatInstant } from '../../metering/timestamps.ts';
import { zoneNamed } from '../../metering/zone.ts';
import { instantField, unitField } from '../../server/fields.ts';
import type { Services } from '../../services.ts';
import type { Finding } from '../alerts.ts';
import { between, LONGEST_PAUSE_MINUTES, RULE_TYPES, ruleBody } from '../definition.ts';
import { BLIND_SPOTS, sensitivityOf } from '../kinds/continuous-flow.ts';
import { kindOf, nameOf, thresholdOf } from '../kinds/index.ts';
import { refuse } from '../kinds/kind.ts';
import { Measurements } from '../measurements.ts';
import { isRaised, type Rule, type Rules, restsOf } from '../rules.ts';
import { tryRule } from '../trial.ts';

const typeField = z.enum(RULE_TYPES);
const stepField = z.number().describe('100 when raised, a lower percentage for a warning, 0 for neither');

const sensitivityReply = z
  .object({
    unit: unitField,
    learnt_step: z.number().nullable().describe("The register's step as its readings show it, in `unit`"),
    step: z.number().nullable().describe('The step that the rule goes by: its `register_step`, or else the learnt one'),
    standstill_minutes: z.number().describe('Stillness of this length rules out a leak'),
    smallest_leak: z.number().nullable().describe('The smallest steady flow that it can see, in `rate_unit`'),
    rate_unit: unitField,
    reason: z.enum(BLIND_SPOTS).nullable().describe('Why there is no `smallest_leak`'),
  })
  .describe('What a `continuous_flow` rule can see on its meter');

const ruleReply = z
  .looseObject({
    id: z.string(),
    meter: z.string(),
    type: typeField,
    name: z.string(),
    enabled: z.boolean(),
    active: z.boolean().describe('True while the rule is raised'),
    state: z.object({
      step: stepField,
      since: z.string().nullable().describe('When the step was reached'),
      message: z.string().nullable().describe('Of its open alert'),
      value: z.number().nullable().describe('What was last measured'),
      threshold: z.number().nullable(),
      unit: z.string(),
      problem: z.string().nullable().describe('Why the rule cannot tell anything at present'),
      resting: z.boolean().describe('True while its schedule or a pause keeps it from watching'),
      paused_until: z.string().nullable(),
      sensitivity: sensitivityReply.optional(),
    }),
  })
  .meta({ id: 'Rule', description: 'With the other fields of its RuleDefinition' });

const findingReply = z.object({
  step: stepField,
  at: z.string(),
  ended_at: z.string().nullable(),
  value: z.number(),
  threshold: z.number(),
  unit: z.string(),
  message: z.string(),
});

const alertReply = findingReply
  .extend({ id: z.int(), rule: z.string(), name: z.string(), type: typeField, meter: z.string() })
  .meta({ id: 'Alert' });

export const awayReply = z.object({ away: z.boolean(), since: z.string().nullable() });
const whole = (min: number, max: number): z.ZodCoercedNumber => z.coerce.number().int().min(min).max(max);

function timeAt(instant: number, { timezone }: Pick<Meter, 'timezone'>): string {
  return formatInstant(instant, zoneNamed(timezone));
}

function describeFinding(finding: Finding, meter: Meter): z.input<typeof findingReply> {
  const { step, at, endedAt, value, threshold, unit, message } = finding;
  const ended_at = endedAt === undefined ? null : timeAt(endedAt, meter);
  return { step, at: timeAt(at, meter), ended_at, value, threshold, unit, message };
}

function describeRule(rules: Rules, rule: Rule): z.input<typeof ruleReply> {
  const { id, definition, standing } = rule;
  const [kind, subject, verdict] = [kindOf(definition), rules.subjectOf(definition), rules.verdicts.get(id)];
  const [misfit, pausedUntil, now] = [rules.misfitOf(rule), rules.pausedUntil(rule), rules.now()];
  const problem = misfit ?? verdict?.doubt ?? null;
  const sensitivity =
    definition.type === 'continuous_flow' && !misfit
      ? sensitivityOf(definition, new Measurements(subject.meter, rules.sources, now), verdict)
      : undefined;
  return {
    ...definition,
    id,
    name: nameOf(definition),
    active: isRaised(rule),
    state: {
      step: standing.step,
      since: standing.step > 0 ? timeAt(standing.at, subject.meter) : null,
      message: rules.openAlerts(rule).at(-1)?.message ?? null,
      value: problem ? null : (verdict?.value ?? null),
      threshold: verdict?.threshold ?? (kind.threshold.field === 'factor' ? null : thresholdOf(definition)),
      unit: kind.unit(definition, subject),
      problem,
      resting: restsOf(rule, subject.meter).touch({ start: now, end: now }),
      paused_until: pausedUntil === undefined ? null : timeAt(pausedUntil, subject.meter),
      sensitivity,
    },
  };
}

export const rulesReply = z.object({ rules: z.array(ruleReply) });

export const trialReply = z.object({
  from: z.string(),
  to: z.string(),
  measured: z.object({ from: z.string(), to: z.string() }).nullable().describe('The part that has readings'),
  raised: z.int(),
  warnings: z.int(),
  alerts: z.array(findingReply).describe('The last 500, oldest first'),
  problem: z.string().nullable().describe('Why the rule could tell nothing from the readings'),
});

export const alertsReply = z.object({ alerts: z.array(alertReply) });

export function ruleRoutes({ api, ledger, runtime }: Services, rules: Rules): void {
  api.route(
    {
      method: 'get',
      path: '/rules',
      scope: 'read',
      summary: 'List the rules',
      query: z.object({ meter: z.string().optional() }),
      reply: rulesReply,
    },
    ({ query: { meter } }) => {
      rules.events.emit('asked');
      const listed = rules.list(meter ? ledger.meters.require(meter) : undefined);
      return { rules: listed.map((rule) => describeRule(rules, rule)) };
    },
  );

  api.route(
    { method: 'get', path: '/rules/{id}', scope: 'read', summary: 'Get a rule', reply: ruleReply },
    ({ params }) => {
      rules.events.emit('asked');
      return describeRule(rules, rules.require(params.id));
    },
  );

  api.route(
    {
      method: 'put',
      path: '/rules/{id}',
      scope: 'write',
      summary: 'Make or replace a rule',
      body: ruleBody,
      reply: ruleReply,
    },
    ({ params, body }) => describeRule(rules, rules.put(params.id, body)),
  );

  api.route({ method: 'delete', path: '/rules/{id}', scope: 'write', summary: 'Remove a rule' }, ({ params }) => {
    rules.remove(params.id);
    return undefined;
  });

  api.route(
    {
      method: 'post',
      path: '/rule-trials',
      scope: 'read',
      summary: 'See when a rule would have fired',
      description: 'Nothing is saved or sent.',
      query: z.object({ days: whole(1, 366).default(90) }),
      body: ruleBody,
      reply: trialReply,
    },
    async ({ query, body }) => {
      const { meter } = rules.subjectOf(body);
      const now = runtime.now();
      const span = { start: now - query.days * DAY, end: now };
      const { measured, raised, warnings, findings, doubt } = await tryRule(rules, body, span);
      return {
        from: timeAt(span.start, meter),
        to: timeAt(span.end, meter),
        measured: measured ? { from: timeAt(measured.start, meter), to: timeAt(measured.end, meter) } : null,
        raised,
        warnings,
        alerts: findings.map((finding) => describeFinding(finding, meter)),
        problem: doubt ?? null,
      };
    },
  );

  api.route(
    {
      method: 'get',
      path: '/alerts',
      scope: 'read',
      summary: 'Get the alert history, newest first',
      query: z.object({
        rule: z.string().optional(),
        meter: z.string().optional(),
        open: z.enum(['true', 'false']).optional().describe('Only those that have not ended, or only those that have'),
        before: whole(1, 1e13).optional().describe("An alert's id, for the next page"),
        limit: whole(1, 2000).default(100),
      }),
      reply: alertsReply,
    },
    ({ query }) => {
      rules.events.emit('asked');
      const asked = query.meter ? [ledger.meters.require(query.meter)] : ledger.meters.list();
      const meters = new Map(asked.map((meter) => [meter.key, meter]));
      const alerts: z.input<typeof alertReply>[] = [];
      for (const alert of rules.alerts.newestFirst(query.before)) {
        const { id, rule, name, type, endedAt } = alert;
        const meter = meters.get(alert.meter);
        if (!meter || (query.rule && rule !== query.rule) || query.open === String(endedAt !== undefined)) continue;
        if (alerts.push({ id, rule, name, type, meter: meter.id, ...describeFinding(alert, meter) }) === query.limit)
          break;
      }
      return { alerts };
    },
  );
}

const pauseBody = z.strictObject({
  until: instantField.optional(),
  minutes: between(0.1, LONGEST_PAUSE_MINUTES).optional(),
  hours: between(0.01, LONGEST_PAUSE_MINUTES / 60).optional(),
});

function pauseEnd({ until, minutes, hours }: z.output<typeof pauseBody>, now: number): number {
  if ([until, minutes, hours].filter((given) => given !== undefined).length !== 1)
    refuse('until', 'expected exactly one of until, minutes and hours.');
  if (until === undefined) return now + (minutes ?? 0) * MINUTE + (hours ?? 0) * HOUR;
  if (until <= now || until > now + LONGEST_PAUSE_MINUTES * MINUTE)
    refuse('until', 'expected a time in the future, at most 366 days from now.');
  return until;
}

export function pauseRoutes({ api }: Services, rules: Rules): void {
  api.route(
    {
      method: 'put',
      path: '/rules/{id}/pause',
      scope: 'write',
      summary: 'Pause a rule',
      description: 'From now, in place of any pause that it is in. Give one of the three fields.',
      body: pauseBody,
      reply: ruleReply,
    },
    ({ params, body }) => describeRule(rules, rules.pause(params.id, pauseEnd(body, rules.now()))),
  );
  api.route(
    { method: 'delete', path: '/rules/{id}/pause', scope: 'write', summary: "End a rule's pause", reply: ruleReply },
    ({ params }) => describeRule(rules, rules.pause(params.id, rules.now())),
  );
}

export function awayRoutes({ api, home }: Services, { away }: Rules): void {
  const describe = (): z.input<typeof awayReply> => {
    const { since } = away;
    return { away: since !== undefined, since: since === undefined ? null : timeAt(since, home) };
  };
  api.route({ method: 'get', path: '/away', scope: 'read', summary: 'Get away mode', reply: awayReply }, describe);
  api.route(
    {
      method: 'put',
      path: '/away',
      scope: 'write',
      summary: 'Set away mode',
      body: z.object({ away: z.boolean() }),
      reply: awayReply,
    },
    ({ body }) => {
      away.set(body.away);
      return describe();
    },
  );
}
