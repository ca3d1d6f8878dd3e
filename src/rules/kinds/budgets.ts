import { bucketAt } from '../../metering/calendar.ts';
import { ceilTo, DAY, HOUR, MINUTE, QUARTER_HOUR, type Span } from '../../metering/time.ts';
import { convert } from '../../metering/units.ts';
import type { DefinitionOf } from '../definition.ts';
import { checkpoints, type Measurements, tidy } from '../measurements.ts';
import type { Rests } from '../rests.ts';
import { RAISED, type Verdict } from '../verdict.ts';
import { checkHasUsage, type Kind, LIMIT, refuse, type Subject, unitOf, withUnit } from './kind.ts';
import { outlook } from './outlook.ts';

type Budget = DefinitionOf<'usage_above' | 'cost_above'>;
type Projection = DefinitionOf<'projected_usage' | 'projected_cost'>;

/** Hysteresis: a figure that can fall again keeps its alert level until it is this fraction below it. */
const HYSTERESIS = 0.05;
/** A forecast needs at least a whole day of history, since usage varies with the time of day. */
const LEAST_HISTORY = DAY;

const PERIOD_WORDS = {
  hour: 'this hour',
  day: 'today',
  week: 'this week',
  month: 'this month',
  year: 'this year',
  billing_period: 'this billing period',
};

function isUsage(rule: Budget | Projection): rule is DefinitionOf<'usage_above' | 'projected_usage'> {
  return rule.type === 'usage_above' || rule.type === 'projected_usage';
}

/** A limit leaves out what was used in a rest. A forecast is of the bill, and so counts everything. */
function between(
  rule: Budget | Projection,
  measurements: Measurements,
  edges: number[],
  rests: Rests,
): (number | null)[] {
  const leftOut = 'warn_at' in rule ? rests.within({ start: edges[0], end: edges[edges.length - 1] }) : [];
  if (!isUsage(rule)) return measurements.betweenExcept('cost', edges, leftOut);
  const [from, to] = [measurements.meter.unit, unitOf(rule, measurements)];
  return measurements
    .betweenExcept('usage', edges, leftOut)
    .map((amount) => (amount === null ? null : convert(amount, from, to)));
}

function stepsAt(rule: Budget | Projection, value: number, hysteresis: number): Pick<Verdict, 'reached' | 'held'> {
  const steps = [...('warn_at' in rule ? rule.warn_at : []), RAISED];
  const stepOf = (share: number): number =>
    Math.max(0, ...steps.filter((step) => value >= tidy((share * rule.limit * step) / 100)));
  return { reached: stepOf(1), held: stepOf(1 - hysteresis) };
}

/** The sum so far in its period, at each measured step of a span and at its end. */
function* runningSums(
  rule: Budget | Projection,
  bucket: keyof typeof PERIOD_WORDS,
  measurements: Measurements,
  span: Span,
  rests: Rests,
  step = QUARTER_HOUR,
): Generator<{ at: number; sum: number; period: Span }> {
  const { meter, zone, sources } = measurements;
  const measured = measurements.measured(span);
  let instants = measured ? checkpoints(measured, step) : [];
  while (instants.length > 0) {
    // The sum at midnight belongs to the day that ends there.
    const within = instants[0] - 1;
    const period =
      bucket === 'billing_period' ? sources.costs.billingPeriod(meter, within) : bucketAt(within, bucket, zone);
    const ours = instants.filter((instant) => instant <= period.end);
    instants = instants.slice(ours.length);
    let sum = 0;
    for (const [index, amount] of between(rule, measurements, [period.start, ...ours], rests).entries()) {
      sum += amount ?? 0;
      if (amount !== null) yield { at: ours[index], sum: tidy(sum), period };
    }
  }
}

function* rollingVerdicts(rule: Budget, measurements: Measurements, span: Span, rests: Rests): Generator<Verdict> {
  const measured = measurements.measured(span);
  if (!measured) return;
  const length = (rule.minutes ?? 0) * MINUTE;
  const step = length < 4 * HOUR ? MINUTE : QUARTER_HOUR;
  const instants = checkpoints(measured, step);
  const edges = [ceilTo(instants[0], step) - step, ...instants];
  const earlier = edges.map((edge) => edge - length);
  const [entering, leaving] = [edges, earlier].map((some) => between(rule, measurements, some, rests));
  let sum = between(rule, measurements, [earlier[0], edges[0]], rests)[0] ?? 0;
  for (const [index, at] of instants.entries()) {
    sum += (entering[index] ?? 0) - (leaving[index] ?? 0);
    // Skip times without readings, so that a rolling sum that falls during a gap clears no alert.
    if (entering[index] !== null) yield { at, value: tidy(sum), ...stepsAt(rule, tidy(sum), HYSTERESIS) };
  }
}

function fitBudget<Rule extends Budget | Projection>(rule: Rule, { meter, costs }: Subject): Rule {
  const plain: Budget | Projection = rule;
  if (isUsage(plain)) return withUnit(plain, meter, meter.unit) as Rule;
  checkHasUsage(meter);
  if (!costs.currency(meter))
    refuse('meter', `"${meter.id}" has no tariff, so its cost is unknown. Give it one first.`);
  return rule;
}

function unit(rule: Budget | Projection, subject: Subject): string {
  return isUsage(rule) ? unitOf(rule, subject) : (subject.costs.currency(subject.meter) ?? '');
}

export const usageAbove: Kind<Budget> = {
  title: 'Usage limit',
  threshold: LIMIT,
  unit,
  fit(rule, subject) {
    if (rule.period === 'rolling' && rule.minutes === undefined)
      refuse('minutes', 'a rolling period needs its length.');
    if (rule.period !== 'rolling' && rule.minutes !== undefined)
      refuse('minutes', 'only a rolling period has a length.');
    return fitBudget(rule, subject);
  },
  *verdicts(rule, measurements, span, rests) {
    if (rule.period === 'rolling') return yield* rollingVerdicts(rule, measurements, span, rests);
    // A negative price makes a cost fall.
    const hysteresis = isUsage(rule) ? 0 : HYSTERESIS;
    for (const { at, sum, period } of runningSums(rule, rule.period, measurements, span, rests))
      yield { at, value: sum, period, ...stepsAt(rule, sum, hysteresis) };
  },
  describe(rule, { value, threshold }, step) {
    const when = rule.period === 'rolling' ? `in ${rule.minutes} minutes` : PERIOD_WORDS[rule.period];
    return `${value} ${when} has reached ${step < RAISED ? `${step}% of ` : ''}the limit of ${threshold}.`;
  },
};

export const costAbove: Kind<Budget> = { ...usageAbove, title: 'Cost limit', follows: 'costs' };

export const projectedUsage: Kind<Projection> = {
  title: 'Usage forecast',
  threshold: LIMIT,
  unit,
  fit: fitBudget,
  *verdicts(rule, measurements, span, rests) {
    const step = rule.period === 'day' ? HOUR : 6 * HOUR;
    for (const { at, sum, period } of runningSums(rule, rule.period, measurements, span, rests, step)) {
      const hasHistory = at - (measurements.extent?.start ?? at) >= LEAST_HISTORY;
      const whole = hasHistory ? outlook(isUsage(rule) ? 'usage' : 'cost', measurements, period, at) : null;
      const inUnit =
        whole !== null && isUsage(rule) ? convert(whole, measurements.meter.unit, unitOf(rule, measurements)) : whole;
      const value = tidy(inUnit ?? sum);
      yield { at, value, period, ...stepsAt(rule, value, HYSTERESIS) };
    }
  },
  describe: (rule, { value, threshold }) =>
    `${PERIOD_WORDS[rule.period]} is heading for ${value}, against a budget of ${threshold}.`,
};

export const projectedCost: Kind<Projection> = { ...projectedUsage, title: 'Cost forecast', follows: 'costs' };
