import { z } from 'zod';
import { TARGET_ID } from '../homeassistant/notifications.ts';
import { WEEKDAYS } from '../metering/tariff.ts';
import { nameField, unitField } from '../server/fields.ts';

export const MOST_MINUTES = 3 * 1440;
export const MOST_SILENT_MINUTES = 366 * 1440;
export const LONGEST_PAUSE_MINUTES = 366 * 1440;
export const LARGEST_LIMIT = 1e9;
export const SMALLEST_LIMIT = 0.001;
export const FACTORS = { min: 1.1, max: 100 };

export const between = (min: number, max: number): z.ZodNumber => {
  const expected = `expected a number from ${min} to ${max}`;
  return z.number(expected).min(min, expected).max(max, expected);
};
const limit = between(SMALLEST_LIMIT, LARGEST_LIMIT);
const amount = between(0, LARGEST_LIMIT);
const unit = unitField.optional().describe("The unit of the rule's figures. By default the meter's own");
const timeOfDay = z.string().regex(/^([01]\d|2[0-3]):[0-5]\d$/, 'expected a time of day such as 01:30');
const IGNORED = 'Ignored, so that a rule can be sent back as it was read';

const CALENDAR_PERIODS = ['day', 'week', 'month', 'year', 'billing_period'] as const;

const DAYS = `expected a list of days out of ${WEEKDAYS.join(', ')}`;
const WINDOWS = 'expected 1 to 20 windows, such as {"days": ["mon"], "from": "05:00", "to": "07:30"}';
const scheduleWindow = z.strictObject({
  days: z
    .array(z.enum(WEEKDAYS, DAYS), DAYS)
    .min(1, DAYS)
    .max(7, DAYS)
    .optional()
    .describe('The days on which it begins. By default every day'),
  from: timeOfDay,
  to: z
    .string()
    .regex(/^([01]\d|2[0-3]):[0-5]\d$|^24:00$/, 'expected a time of day such as 07:30')
    .describe('If it is not after `from`, it is on the next day'),
});
const schedule = z
  .strictObject({
    mode: z
      .enum(['rest', 'watch'], 'expected rest (not during the windows) or watch (only during them)')
      .describe('`rest`: the rule does not watch during the windows. `watch`: it watches only then'),
    windows: z.array(scheduleWindow, WINDOWS).min(1, WINDOWS).max(20, WINDOWS),
  })
  .meta({ id: 'RuleSchedule', description: "By the clock of the meter's time zone" });
export type Schedule = z.output<typeof schedule>;

export const targetsField = z
  .array(z.string().regex(TARGET_ID, 'expected a notify action, such as notify.mobile_app_pixel'))
  .max(20)
  .describe("Notify actions or entities. `notify.persistent_notification` is Home Assistant's own list");

const common = {
  meter: z.string("expected a meter's id"),
  name: nameField.optional(),
  enabled: z.boolean().default(true),
  late_hours: between(0.25, 168).default(6).describe('Measurements that are older when they arrive raise nothing'),
  schedule: schedule.optional(),
  notify: targetsField.optional().describe('Where its alerts go, if not where all do'),
  id: z.string().optional().describe(IGNORED),
  active: z.boolean().optional().describe(IGNORED),
  state: z.looseObject({}).optional().describe(IGNORED),
};

const budget = {
  limit,
  period: z.enum(['hour', ...CALENDAR_PERIODS, 'rolling']).default('day'),
  minutes: between(1, 31 * 1440)
    .int('expected whole minutes')
    .optional()
    .describe('The length of a rolling period'),
  warn_at: z.array(between(1, 100)).max(10).default([80]).describe('Percentages of the limit that give a warning'),
};
const projection = { limit, period: z.enum(CALENDAR_PERIODS).default('billing_period') };
const rate = {
  unit,
  minutes: between(0, MOST_MINUTES).default(5),
  hysteresis: between(0, 90).default(10).describe('By how many percent the rate must come back to clear the rule'),
};

const shape = <const Type extends string, Fields extends z.ZodRawShape>(type: Type, fields: Fields) =>
  z.strictObject({ type: z.literal(type), ...common, ...fields });

const SHAPES = [
  shape('usage_above', { ...budget, unit }),
  shape('cost_above', budget),
  shape('projected_usage', { ...projection, unit }),
  shape('projected_cost', projection),
  shape('rate_above', { limit: amount, ...rate }),
  shape('rate_below', { limit, ...rate }),
  shape('peak_demand', {
    limit: limit.optional().describe('With `new_peak`, the least that is worth an alert'),
    new_peak: z.boolean().optional().describe("Warn only when the tariff's demand charge is set to rise"),
    unit: unitField.optional().describe('kW by default'),
    after_minutes: between(0, 15).default(5).describe('How far into a quarter-hour its forecast starts to count'),
  }),
  shape('continuous_flow', {
    minutes: between(0.01, MOST_MINUTES).default(120),
    pause_minutes: between(0.1, 60)
      .optional()
      .describe("How long a standstill must last to count. By default that follows from the register's step"),
    register_step: between(0.000001, 100_000)
      .optional()
      .describe('The least that the register can rise by. By default it is learnt from the readings'),
    unit: unitField.optional().describe("Of `register_step`. By default the meter's own"),
  }),
  shape('night_flow', {
    minutes: between(1, 720).default(60).describe('A sound night has a standstill of this length'),
    from: timeOfDay.default('00:00'),
    to: timeOfDay.default('06:00'),
  }),
  shape('away_usage', {
    limit: amount.default(0),
    unit,
    grace_minutes: between(0, 1440).default(0).describe('Usage this soon after leaving does not count'),
  }),
  shape('unusual_usage', {
    factor: between(FACTORS.min, FACTORS.max).default(3),
    minimum: amount.optional().describe('The least excess that counts. By default half of a usual day'),
    unit,
  }),
  shape('silence', { minutes: between(1, MOST_SILENT_MINUTES).default(60) }),
] as const;

export const RULE_TYPES = SHAPES.map((one) => one.shape.type.value);

/** A rule as its owner writes it. */
export const ruleBody = z
  .discriminatedUnion('type', SHAPES, {
    error: (issue) => (issue.code === 'invalid_union' ? `expected one of ${RULE_TYPES.join(', ')}` : undefined),
  })
  .meta({ id: 'RuleDefinition' });

export type Definition = z.output<typeof ruleBody>;
export type RuleType = Definition['type'];
export type DefinitionOf<Type extends RuleType> = Extract<Definition, { type: Type }>;
