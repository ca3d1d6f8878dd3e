import type { Live } from '../../../live/live.ts';
import { bucketAt } from '../../../metering/calendar.ts';
import type { Meter } from '../../../metering/meter.ts';
import { convert, fromMillionths, rateUnitOf, type Unit } from '../../../metering/units.ts';
import { zoneNamed } from '../../../metering/zone.ts';
import type { Definition } from '../../../rules/definition.ts';
import { isLeakRule, nameOf } from '../../../rules/kinds/index.ts';
import { tidy } from '../../../rules/measurements.ts';
import { isRaised, type Rules } from '../../../rules/rules.ts';
import { formatLocal } from '../wire.ts';
import type { FlumeRecord } from './devices.ts';

const BUDGET_TYPES = { day: 'DAILY', week: 'WEEKLY', month: 'MONTHLY' } as const;

function gallonsAMinute(rate: number, unit: Unit | undefined): number {
  return tidy(convert(rate, unit ?? 'gal/min', 'gal/min'));
}

/** The period of a rule that Flume would call a budget. */
function budgetPeriodOf(rule: Definition): keyof typeof BUDGET_TYPES | undefined {
  if (rule.type !== 'usage_above') return undefined;
  return rule.period === 'day' || rule.period === 'week' || rule.period === 'month' ? rule.period : undefined;
}

export function budgetTypeOf(rule: Definition | undefined): string | undefined {
  const period = rule && budgetPeriodOf(rule);
  return period && BUDGET_TYPES[period];
}

/** Flume's API cannot express an unknown flow, so that is reported as 0. */
export function flowOf(meter: Meter, live: Live, now: number): FlumeRecord {
  const gpm = gallonsAMinute(live.rate(meter) ?? 0, rateUnitOf(meter.unit));
  return { active: gpm > 0, gpm, datetime: formatLocal(zoneNamed(meter.timezone).wallTime(now)) };
}

/** Whether one of our leak rules is raised, or Flume itself reports a leak for a polled sensor. */
export function isLeaking(meter: Meter, rules: Rules): boolean {
  const raised = rules.list(meter).filter(isRaised);
  return raised.some(({ definition }) => isLeakRule(definition)) || rules.sources.live.signals(meter).leak === true;
}

export function isSilent(meter: Meter, rules: Rules): boolean {
  return rules.list(meter).some((rule) => rule.definition.type === 'silence' && isRaised(rule));
}

/** The rules that Flume can express: a flow above a rate for some minutes. */
export function usageRulesOf(meter: Meter, rules: Rules): FlumeRecord[] {
  return rules.list(meter).flatMap(({ id, definition: rule }) => {
    if (rule.type !== 'continuous_flow' && rule.type !== 'rate_above') return [];
    const flow_rate = rule.type === 'rate_above' ? gallonsAMinute(rule.limit, rule.unit) : 0;
    return [
      { id, name: nameOf(rule), active: rule.enabled, flow_rate, duration: Math.ceil(rule.minutes), notify_every: 0 },
    ];
  });
}

export function budgetsOf(meter: Meter, rules: Rules, now: number): FlumeRecord[] {
  return rules.list(meter).flatMap(({ serial, definition: rule }) => {
    const period = budgetPeriodOf(rule);
    if (rule.type !== 'usage_above' || !period || !rule.enabled) return [];
    const gallons = convert(rule.limit, rule.unit ?? meter.unit, 'gal');
    const steps = [...new Set([...rule.warn_at, 100])].sort((a, b) => a - b);
    const used = rules.sources.ledger.total(meter, bucketAt(now, period, zoneNamed(meter.timezone)));
    return [
      {
        id: serial,
        name: nameOf(rule),
        type: BUDGET_TYPES[period],
        value: Math.round(gallons),
        thresholds: steps.map((step) => Math.round((gallons * step) / 100)),
        actual: fromMillionths(used ?? 0, meter.unit, 'gal'),
      },
    ];
  });
}
