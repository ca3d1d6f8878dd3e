import { isLevel, type Meter } from '../../metering/meter.ts';
import { RequestError } from '../../metering/request-error.ts';
import type { Span } from '../../metering/time.ts';
import { type Unit, unitFacts } from '../../metering/units.ts';
import type { Costs } from '../../tariffs/costs.ts';
import { type Definition, LARGEST_LIMIT, SMALLEST_LIMIT } from '../definition.ts';
import type { Measurements } from '../measurements.ts';
import type { Rests } from '../rests.ts';
import type { Verdict } from '../verdict.ts';

export interface Subject {
  meter: Meter;
  costs: Costs;
}

/** The figures of an alert as text, each with its unit. */
export interface Figures {
  value: string;
  threshold: string;
}

/** One type of rule. */
export interface Kind<Rule extends Definition = Definition> {
  /** The name of a rule that was given none. */
  title: string;
  /** The field that Home Assistant's number entity sets. */
  threshold: { field: 'limit' | 'minutes' | 'factor'; min: number; max: number };
  /** What else, besides new usage, makes the rule be evaluated again. */
  follows?: 'samples' | 'clock' | 'costs' | 'away';
  /**
   * Returns the rule with the defaults that depend on its meter filled in. Throws a `RequestError` if it cannot work on
   * that meter.
   */
  fit(rule: Rule, subject: Subject): Rule;
  /** The unit of a verdict's value. */
  unit(rule: Rule, subject: Subject): string;
  /**
   * In order of time, at least for every measured moment of the span. Earlier ones are not used. A verdict during a rest
   * raises nothing; it is for the type to keep what was measured then out of later verdicts.
   */
  verdicts(rule: Rule, measurements: Measurements, span: Span, rests: Rests): Iterable<Verdict>;
  /** The alert's text, which follows the meter's name. */
  describe(rule: Rule, figures: Figures, step: number): string;
}

export const LIMIT = { field: 'limit', min: SMALLEST_LIMIT, max: LARGEST_LIMIT } as const;

export function refuse(field: string, reason: string): never {
  throw new RequestError(`${field}: ${reason}`, field);
}

export function checkHasUsage(meter: Meter): void {
  if (isLevel(meter)) refuse('meter', `"${meter.id}" measures ${meter.metric}, a level. This rule needs usage.`);
}

export function checkFlows(meter: Meter): void {
  checkHasUsage(meter);
  if (meter.unitIsSettled ? unitFacts(meter.unit).dimension !== 'volume' : meter.unit === 'kWh')
    refuse('meter', `"${meter.id}" does not measure a volume. For power, use the type rate_above.`);
}

/** The rule with its unit fixed, so that it keeps its meaning if the meter's first readings choose another. */
export function withUnit<Rule extends { unit?: Unit }>(rule: Rule, meter: Meter, usual: Unit): Rule {
  checkHasUsage(meter);
  const unit = rule.unit ?? usual;
  const [given, wanted] = [unitFacts(unit), unitFacts(usual)];
  if (given.dimension !== wanted.dimension || given.isRate !== wanted.isRate)
    refuse('unit', `${unit} does not suit this rule on "${meter.id}". Use a unit such as ${usual}.`);
  return { ...rule, unit };
}

export function unitOf(rule: { unit?: Unit }, { meter }: { meter: Meter }): Unit {
  return rule.unit ?? meter.unit;
}
