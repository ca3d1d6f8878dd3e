import { isLevel } from '../../../metering/meter.ts';
import { rateUnitOf, type Unit, unitFacts } from '../../../metering/units.ts';
import type { rulesReply } from '../../../rules/api/rules.ts';
import type { Definition, RuleType } from '../../../rules/definition.ts';
import { ALERT_WORDING, isUnnamed } from '../../../words/alerts.ts';
import type { Reply } from '../../data/api.ts';
import type { Meter } from '../../data/replies.ts';
import { ownersUnit } from '../../words/figures.ts';
import { type Phrase, t } from '../../words/words.ts';

type Listed = Reply<typeof rulesReply>['rules'][number];
type KeysOf<Union> = Union extends unknown ? keyof Union : never;

/** The reply's schema allows any further field. Here only those of a definition are, so that a wrong name fails. */
export type Rule = { [Key in keyof Listed as string extends Key ? never : Key]: Listed[Key] } & {
  [Key in Exclude<KeysOf<Definition>, 'id' | 'active' | 'state'>]?: unknown;
};

export interface RuleField {
  name: KeysOf<Definition>;
  label: Phrase;
  /** What a new rule starts with. Without it the field may stay empty, unless it is the limit. */
  usual?: number | string;
  isAdvanced?: true;
}

interface Kind {
  about: Phrase;
  /** What its figures are in. */
  measures?: 'amount' | 'rate' | 'money';
  periods?: readonly string[];
  fields: RuleField[];
}

const CALENDAR = ['billing_period', 'day', 'week', 'month', 'year'];
const LIMIT: RuleField = { name: 'limit', label: 'Limit' };
const BUDGET = {
  periods: ['day', 'hour', 'week', 'month', 'year', 'billing_period', 'rolling'],
  fields: [LIMIT, { name: 'warn_at', label: 'Warn at these percentages', usual: 80 }],
} satisfies Partial<Kind>;
const FORECAST = {
  periods: CALENDAR,
  fields: [LIMIT],
} satisfies Partial<Kind>;
const RATE = {
  measures: 'rate',
  fields: [
    LIMIT,
    { name: 'minutes', label: 'For how many minutes', usual: 5 },
    { name: 'hysteresis', label: 'Ends when back by (%)', usual: 10, isAdvanced: true },
  ],
} satisfies Partial<Kind>;

export const KINDS: Record<RuleType, Kind> = {
  usage_above: { ...BUDGET, about: 'The usage in a period reaches a limit.', measures: 'amount' },
  cost_above: { ...BUDGET, about: 'The cost in a period reaches a limit.', measures: 'money' },
  projected_usage: {
    ...FORECAST,
    about: 'A period is set to end above a limit.',
    measures: 'amount',
  },
  projected_cost: {
    ...FORECAST,
    about: 'A period is set to end above a limit.',
    measures: 'money',
  },
  rate_above: { ...RATE, about: 'The power or flow stays above a limit.' },
  rate_below: { ...RATE, about: 'The power or flow stays below a limit.' },
  peak_demand: {
    about: 'The mean power of this quarter-hour is set to pass a limit.',
    measures: 'rate',
    fields: [
      { ...LIMIT, usual: 2.5 },
      { name: 'after_minutes', label: 'Minutes to wait first', usual: 5, isAdvanced: true },
    ],
  },
  continuous_flow: {
    about: 'The flow does not stop for a long time.',
    fields: [
      { name: 'minutes', label: 'For how many minutes', usual: 120 },
      { name: 'pause_minutes', label: 'Minutes that count as a stop', isAdvanced: true },
    ],
  },
  night_flow: {
    about: 'A night passes without a standstill.',
    fields: [
      { name: 'from', label: 'From', usual: '00:00' },
      { name: 'to', label: 'Until', usual: '06:00' },
      { name: 'minutes', label: 'Minutes that count as a stop', usual: 60 },
    ],
  },
  away_usage: {
    about: 'Something is used while away mode is on.',
    measures: 'amount',
    fields: [
      { ...LIMIT, usual: 0 },
      { name: 'grace_minutes', label: 'Minutes to wait first', usual: 0 },
    ],
  },
  unusual_usage: {
    about: 'An hour is far above the same hour in earlier weeks.',
    measures: 'amount',
    fields: [
      { name: 'factor', label: 'Times the usual', usual: 3 },
      { name: 'minimum', label: 'Least excess that counts' },
    ],
  },
  silence: {
    about: 'No readings arrive.',
    fields: [{ name: 'minutes', label: 'For how many minutes', usual: 60 }],
  },
};

export function ruleName(rule: { name: string; type: RuleType }): string {
  return isUnnamed(rule) ? t(ALERT_WORDING[rule.type].title) : rule.name;
}

export function typesFor(meter: Meter): RuleType[] {
  if (isLevel(meter)) return ['silence'];
  const { dimension } = unitFacts(meter.unit);
  return (Object.keys(KINDS) as RuleType[]).filter((type) => {
    if (type === 'peak_demand') return dimension === 'energy';
    if (type === 'continuous_flow' || type === 'night_flow') return dimension === 'volume';
    return KINDS[type].measures !== 'rate' || rateUnitOf(meter.unit) !== undefined;
  });
}

export function usualUnit(type: RuleType, meter: Meter): Unit | undefined {
  const { measures } = KINDS[type];
  if (type === 'peak_demand') return 'kW';
  const unit = measures === 'rate' ? rateUnitOf(meter.unit) : measures === 'amount' ? meter.unit : undefined;
  return unit && ownersUnit(unit);
}
