import type { Memo } from '../../metering/billing-basis.ts';
import { PeakWatch } from '../../metering/billing-peak-watch.ts';
import { HOUR, MINUTE, QUARTER_HOUR, type Span, slices } from '../../metering/time.ts';
import { convert, rateUnitOf, unitFacts } from '../../metering/units.ts';
import { type DefinitionOf, LARGEST_LIMIT, SMALLEST_LIMIT } from '../definition.ts';
import { type Measurements, type Stretch, tidy } from '../measurements.ts';
import { CLEAR, CROSSED, UNDECIDED } from '../verdict.ts';
import { type Kind, LIMIT, refuse, unitOf, withUnit } from './kind.ts';
import { Run } from './run.ts';

/** Longer intervals are ignored, since the average of a day or a bill says nothing about the rate. */
const LONGEST_STRETCH = HOUR + 5 * MINUTE;

export const rateAbove: Kind<DefinitionOf<'rate_above' | 'rate_below'>> = {
  title: 'High rate',
  threshold: { field: 'limit', min: 0, max: LARGEST_LIMIT },
  follows: 'samples',
  unit: unitOf,
  fit: (rule, { meter }) =>
    withUnit(rule, meter, rateUnitOf(meter.unit) ?? refuse('meter', `"${meter.id}" has no power or flow.`)),
  *verdicts(rule, measurements, span, rests) {
    const sign = rule.type === 'rate_above' ? 1 : -1;
    const release = tidy(rule.limit * (1 - (sign * rule.hysteresis) / 100));
    const needed = rule.minutes * MINUTE;
    const run = new Run();
    for (const stretch of measurements.liveStretches(Run.reach(span, needed))) {
      const at = stretch.end;
      const value = tidy(convert(stretch.rate, measurements.meter.unit, unitOf(rule, measurements)));
      if (at - stretch.start > LONGEST_STRETCH) {
        yield { at, value, ...UNDECIDED, doubt: 'The readings are over an hour apart, which shows no rate.' };
        continue;
      }
      const isBeyond = sign * value > sign * rule.limit && !rests.touch(stretch);
      if (isBeyond) run.extend(stretch);
      else run.stop(stretch);
      if (at < span.start) continue;
      const isBack = sign * value <= sign * release;
      yield { at, value, ...(isBeyond && run.length >= needed ? CROSSED : isBack ? CLEAR : UNDECIDED) };
    }
  },
  describe: ({ type, minutes }, { value, threshold }) =>
    `${value}, ${type === 'rate_above' ? 'above' : 'below'} ${threshold}${minutes ? ` for ${minutes} min` : ''}.`,
};

export const rateBelow: typeof rateAbove = { ...rateAbove, title: 'Low rate', threshold: LIMIT };

/** The mean rate over the last minute, so that a motor's inrush is not forecast as a peak. */
function recentRate(stretches: readonly Stretch[]): number {
  const last = stretches[stretches.length - 1];
  let [time, amount] = [0, 0];
  for (let index = stretches.length - 1; index >= 0 && stretches[index].end > last.end - MINUTE; index--) {
    const { start, end, rate } = stretches[index];
    const length = end - Math.max(start, last.end - MINUTE);
    time += length;
    amount += rate * length;
  }
  return time > 0 ? amount / time : last.rate;
}

/** What a `peak_demand` rule compares: the length of its intervals, and the limit for one in the rule's unit. */
function limitsOf(
  rule: DefinitionOf<'peak_demand'>,
  measurements: Measurements,
  at: number,
): { length: number; limitFrom(start: number): number } {
  const { meter, sources } = measurements;
  const { limit = 0 } = rule;
  if (!rule.new_peak) return { length: QUARTER_HOUR, limitFrom: () => limit };
  const memo: Memo = { get: (key, until, work) => sources.cache.get(meter, key, until, work) };
  const peaks = new PeakWatch(sources.costs.basis(meter), at, memo);
  return {
    length: peaks.length,
    limitFrom: (start) => Math.max(limit, tidy(convert(peaks.toBeat(start), 'kW', unitOf(rule, measurements)))),
  };
}

/** Outside a demand charge's hours there is no limit to show. */
const thresholdOf = (limit: number): number | undefined => (limit < Infinity ? limit : undefined);

export const peakDemand: Kind<DefinitionOf<'peak_demand'>> = {
  title: 'Peak demand',
  threshold: LIMIT,
  follows: 'samples',
  unit: unitOf,
  fit(rule, { meter }) {
    if (unitFacts(meter.unit).dimension !== 'energy') refuse('meter', `"${meter.id}" does not measure energy.`);
    if (rule.limit === undefined && !rule.new_peak) refuse('limit', 'expected a limit, or new_peak.');
    return withUnit({ ...rule, limit: rule.limit ?? SMALLEST_LIMIT }, meter, 'kW');
  },
  *verdicts(rule, measurements, span, rests) {
    const { meter, zone } = measurements;
    const unit = unitOf(rule, measurements);
    const { length, limitFrom } = limitsOf(rule, measurements, span.end);
    const apart = length === QUARTER_HOUR ? 'a quarter of an hour' : `${length / MINUTE} minutes`;
    const intervalAt = (instant: number): Span => {
      const start = instant - (zone.wallTime(instant) % length);
      return { start, end: start + length };
    };
    let [period, used, parts, limit] = [{ start: 0, end: 0 }, 0, [] as Stretch[], Infinity];
    for (const stretch of measurements.liveStretches({ start: intervalAt(span.start - 1).start, end: span.end })) {
      if (stretch.end - stretch.start > length + MINUTE) {
        yield { at: stretch.end, value: 0, ...UNDECIDED, doubt: `The readings are over ${apart} apart.` };
        continue;
      }
      const rate = rests.touch(stretch) ? 0 : stretch.rate;
      for (const { start, end } of stretch.start < stretch.end ? slices(stretch, QUARTER_HOUR) : [stretch]) {
        if (intervalAt(start).start !== period.start) {
          [period, used, parts] = [intervalAt(start), 0, []];
          limit = limitFrom(period.start);
        }
        used += rate * (end - start);
        parts.push({ start, end, rate });
        if (end < span.start) continue;
        const ahead = end - period.start >= rule.after_minutes * MINUTE ? recentRate(parts) * (period.end - end) : 0;
        const value = tidy(convert((used + ahead) / length, meter.unit, unit));
        // Stay raised until the interval ends. Otherwise shedding a load would clear the alert and switch the load back
        // on.
        yield { at: end, value, period, threshold: thresholdOf(limit), ...(value > limit ? CROSSED : UNDECIDED) };
      }
    }
  },
  describe: ({ new_peak }, { value, threshold }) =>
    new_peak
      ? `demand is heading for ${value}. Above ${threshold}, that is a new peak.`
      : `this quarter-hour is heading for ${value}, above ${threshold}.`,
};
