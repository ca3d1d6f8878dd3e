import type { Definition, RuleType } from '../definition.ts';
import { costAbove, projectedCost, projectedUsage, usageAbove } from './budgets.ts';
import { continuousFlow } from './continuous-flow.ts';
import { awayUsage, unusualUsage } from './habits.ts';
import type { Kind } from './kind.ts';
import { nightFlow } from './night-flow.ts';
import { peakDemand, rateAbove, rateBelow } from './rates.ts';
import { silence } from './silence.ts';

const KINDS: Record<RuleType, Kind> = {
  usage_above: usageAbove,
  cost_above: costAbove,
  projected_usage: projectedUsage,
  projected_cost: projectedCost,
  rate_above: rateAbove,
  rate_below: rateBelow,
  peak_demand: peakDemand,
  continuous_flow: continuousFlow,
  night_flow: nightFlow,
  away_usage: awayUsage,
  unusual_usage: unusualUsage,
  silence,
};

export function kindOf({ type }: { type: RuleType }): Kind {
  return KINDS[type];
}

export function thresholdOf(rule: Definition): number {
  return (rule as Record<string, unknown>)[kindOf(rule).threshold.field] as number;
}

export function nameOf(rule: Definition): string {
  return rule.name ?? kindOf(rule).title;
}

export function isLeakRule({ type }: { type: RuleType }): boolean {
  return type === 'continuous_flow' || type === 'night_flow';
}
