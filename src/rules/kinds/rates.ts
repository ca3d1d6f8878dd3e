import { floorTo, HOUR, MINUTE, QUARTER_HOUR, slices } from '../../metering/time.ts';
import { convert, rateUnitOf, unitFacts } from '../../metering/units.ts';
import { type DefinitionOf, LARGEST_LIMIT } from '../definition.ts';
import { type Stretch, tidy } from '../measurements.ts';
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

export const peakDemand: Kind<DefinitionOf<'peak_demand'>> = {
  title: 'Peak demand',
  threshold: LIMIT,
  follows: 'samples',
  unit: unitOf,
  fit(rule, { meter }) {
    if (unitFacts(meter.unit).dimension !== 'energy') refuse('meter', `"${meter.id}" does not measure energy.`);
    return withUnit(rule, meter, 'kW');
  },
  *verdicts(rule, measurements, span, rests) {
    const from = floorTo(span.start - 1, QUARTER_HOUR);
    let [quarter, used, parts] = [Number.NaN, 0, [] as Stretch[]];
    for (const stretch of measurements.liveStretches({ start: from, end: span.end })) {
      if (stretch.end - stretch.start > QUARTER_HOUR + MINUTE) {
        yield { at: stretch.end, value: 0, ...UNDECIDED, doubt: 'The readings are over a quarter of an hour apart.' };
        continue;
      }
      const rate = rests.touch(stretch) ? 0 : stretch.rate;
      for (const { start, end } of stretch.start < stretch.end ? slices(stretch, QUARTER_HOUR) : [stretch]) {
        if (floorTo(start, QUARTER_HOUR) !== quarter) [quarter, used, parts] = [floorTo(start, QUARTER_HOUR), 0, []];
        used += rate * (end - start);
        parts.push({ start, end, rate });
        if (end < span.start) continue;
        const period = { start: quarter, end: quarter + QUARTER_HOUR };
        const ahead = end - quarter >= rule.after_minutes * MINUTE ? recentRate(parts) * (period.end - end) : 0;
        const value = tidy(convert((used + ahead) / QUARTER_HOUR, measurements.meter.unit, unitOf(rule, measurements)));
        // Stay raised until the quarter-hour ends. Otherwise shedding a load would clear the alert and switch the load
        // back on.
        yield { at: end, value, period, ...(value > rule.limit ? CROSSED : UNDECIDED) };
      }
    }
  },
  describe: (_rule, { value, threshold }) => `this quarter-hour is heading for ${value}, above ${threshold}.`,
};
