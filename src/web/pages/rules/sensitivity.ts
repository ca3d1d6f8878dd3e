import { MINUTE } from '../../../metering/time.ts';
import { convert, type Unit } from '../../../metering/units.ts';
import { duration, quantity } from '../../words/figures.ts';
import { t } from '../../words/words.ts';
import type { Rule } from './kinds.ts';

/** A step and a leak are small, so they read better in litres than in cubic metres. */
const SMALLER: Partial<Record<Unit, Unit>> = { 'm³': 'L', 'm³/h': 'L/min', 'ft³/min': 'gal/min' };

function smallQuantity(value: number, unit: Unit): string {
  const smaller = SMALLER[unit] ?? unit;
  return quantity(convert(value, unit, smaller), smaller);
}

/** What a leak rule knows of its meter, and what it can see there. Undefined for any other rule. */
export function describeSensitivity(rule: Rule): string | undefined {
  const { sensitivity } = rule.state;
  if (!sensitivity) return undefined;
  const { step, unit, smallest_leak, rate_unit, standstill_minutes, reason } = sensitivity;
  if (reason === 'readings_too_far_apart') return t('The readings are too far apart to show a leak.');
  if (reason === 'fed_rates') return t('The meter reports its flow, so any flow above zero counts.');
  if (step === null || smallest_leak === null)
    return t('The readings show no step yet, so a stop of {length} counts as a standstill.', {
      length: duration(standstill_minutes * MINUTE),
    });
  const figures = { step: smallQuantity(step, unit), leak: smallQuantity(smallest_leak, rate_unit) };
  return rule.register_step === undefined
    ? t('Learnt: the meter counts in steps of {step}. Sees leaks from {leak}.', figures)
    : t('Set by you: the meter counts in steps of {step}. Sees leaks from {leak}.', figures);
}
