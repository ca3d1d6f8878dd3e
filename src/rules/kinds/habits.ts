import { bucketAt } from '../../metering/calendar.ts';
import { DAY, floorTo, joinSpans, MINUTE, QUARTER_HOUR, type Span } from '../../metering/time.ts';
import { convert } from '../../metering/units.ts';
import { type DefinitionOf, FACTORS, LARGEST_LIMIT } from '../definition.ts';
import { checkpoints, type Measurements, tidy } from '../measurements.ts';
import { CLEAR, CROSSED, UNDECIDED } from '../verdict.ts';
import { type Kind, unitOf, withUnit } from './kind.ts';

const WEEKS = 8;
const LEAST_WEEKS = 3;

function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[Math.floor((sorted.length - 1) / 2)] + sorted[Math.floor(sorted.length / 2)]) / 2;
}

/** In the meter's unit, what an hour must exceed; undefined while too few weeks are known. */
function barFor(rule: DefinitionOf<'unusual_usage'>, measurements: Measurements, hour: Span): number | undefined {
  const { zone, meter } = measurements;
  const earlier = Array.from({ length: WEEKS }, (_, index) => {
    const then = bucketAt(zone.firstInstantAt(zone.wallTime(hour.start) - (index + 1) * 7 * DAY), 'hour', zone);
    return measurements.between('usage', [then.start, then.end])[0];
  }).filter((amount) => amount !== null);
  if (earlier.length < LEAST_WEEKS) return undefined;
  const usual = median(earlier);
  const usualDay = (): number => {
    const midnight = floorTo(hour.start, DAY);
    const days = measurements.between('usage', checkpoints({ start: midnight - WEEKS * 7 * DAY, end: midnight }, DAY));
    return median(days.filter((amount) => amount !== null));
  };
  // Also require a minimum, since the usual usage of many hours is zero, and so is any multiple of it.
  const minimum =
    rule.minimum === undefined ? usualDay() / 2 : convert(rule.minimum, unitOf(rule, measurements), meter.unit);
  return Math.max(rule.factor * usual, usual + minimum, ...earlier);
}

export const unusualUsage: Kind<DefinitionOf<'unusual_usage'>> = {
  title: 'Unusual usage',
  threshold: { field: 'factor', ...FACTORS },
  unit: unitOf,
  fit: (rule, { meter }) => withUnit(rule, meter, meter.unit),
  *verdicts(rule, measurements, span, rests) {
    const measured = measurements.measured(span);
    const shown = (amount: number): number =>
      tidy(convert(amount, measurements.meter.unit, unitOf(rule, measurements)));
    let known: { start: number; bar: number | undefined } | undefined;
    for (const at of measured ? checkpoints(measured, QUARTER_HOUR) : []) {
      const hour = bucketAt(at - 1, 'hour', measurements.zone);
      const [used] = measurements.between('usage', [hour.start, at]);
      if (used === null || rests.touch({ start: hour.start, end: at })) continue;
      if (known?.start !== hour.start) known = { start: hour.start, bar: barFor(rule, measurements, hour) };
      const value = shown(used);
      if (known.bar === undefined) {
        yield { at, value, ...UNDECIDED, doubt: `It takes ${LEAST_WEEKS} weeks of readings to know what is usual.` };
        continue;
      }
      const threshold = shown(known.bar);
      yield { at, value, threshold, ...(value > threshold ? CROSSED : at === hour.end ? CLEAR : UNDECIDED) };
    }
  },
  describe: (_rule, { value, threshold }) =>
    `${value} this hour is far above the usual for this time of the week; the bar was ${threshold}.`,
};

/** The reading that began before an instant and ended after it, if there is one. */
function readingAcross({ meter, sources }: Measurements, instant: number): Span | undefined {
  return sources.cache.get(meter, 'across', instant + 1, () =>
    sources.ledger.segments(meter, { start: instant, end: instant + 1 }).find(({ start }) => start < instant),
  );
}

export const awayUsage: Kind<DefinitionOf<'away_usage'>> = {
  title: 'Use while away',
  threshold: { field: 'limit', min: 0, max: LARGEST_LIMIT },
  follows: 'away',
  unit: unitOf,
  fit: (rule, { meter }) => withUnit(rule, meter, meter.unit),
  *verdicts(rule, measurements, span, rests) {
    // A reading that began before leaving, ended after coming home or reaches into a rest may be the owner's own use.
    const across = (instant: number): Span | undefined => readingAcross(measurements, instant);
    for (const period of measurements.sources.away.absences(span)) {
      const left = period.start + rule.grace_minutes * MINUTE;
      const from = across(left)?.end ?? left;
      const until = period.end === Infinity ? span.end : (across(period.end)?.start ?? period.end);
      const measured = measurements.measured({ start: Math.max(from + 1, span.start), end: Math.min(until, span.end) });
      const instants = measured ? checkpoints(measured, QUARTER_HOUR) : [];
      const leftOut = joinSpans(
        rests
          .within({ start: from, end: instants.at(-1) ?? from })
          .map(({ start, end }) => ({ start: across(start)?.start ?? start, end: across(end)?.end ?? end })),
      );
      let sum = 0;
      for (const [index, amount] of measurements.betweenExcept('usage', [from, ...instants], leftOut).entries()) {
        sum += amount ?? 0;
        const value = tidy(convert(sum, measurements.meter.unit, unitOf(rule, measurements)));
        if (amount !== null) yield { at: instants[index], value, period, ...(value > rule.limit ? CROSSED : CLEAR) };
      }
      if (period.end <= span.end) yield { at: period.end, value: 0, ...CLEAR };
    }
    const { now, extent, sources } = measurements;
    if (span.end >= now && sources.away.since === undefined)
      yield { at: Math.max(now, extent?.end ?? 0), value: 0, ...CLEAR };
  },
  describe: (_rule, { value }) => `${value} used while away.`,
};
