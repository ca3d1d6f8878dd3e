import { wallBucketStart } from '../../metering/calendar.ts';
import type { Meter } from '../../metering/meter.ts';
import { DAY, describeDuration, HOUR, MINUTE, type Span } from '../../metering/time.ts';
import { unitFacts } from '../../metering/units.ts';
import { type DefinitionOf, MOST_MINUTES } from '../definition.ts';
import { type Measurements, tidy } from '../measurements.ts';
import { CLEAR, CROSSED, UNDECIDED, type Verdict } from '../verdict.ts';
import { checkHasUsage, type Kind, refuse } from './kind.ts';
import { Run } from './run.ts';

/** Senders keep their rhythm only roughly. */
const JITTER = 0.1;

function checkFlows(meter: Meter): void {
  checkHasUsage(meter);
  if (meter.unitIsSettled ? unitFacts(meter.unit).dimension !== 'volume' : meter.unit === 'kWh')
    refuse('meter', `"${meter.id}" does not measure a volume. For power, use the type rate_above.`);
}

/** Usage in each of two hours does not show that water ran for two hours. Steps up to this length are taken to. */
function longestStep(length: number): number {
  return Math.max(MINUTE, Math.min(15 * MINUTE, length / 2), length / 8);
}

export const continuousFlow: Kind<DefinitionOf<'continuous_flow'>> = {
  title: 'Leak alert',
  threshold: { field: 'minutes', min: 0.01, max: MOST_MINUTES },
  unit: () => 'min',
  fit(rule, { meter }) {
    checkFlows(meter);
    return rule;
  },
  *verdicts(rule, measurements, span) {
    const needed = rule.minutes * MINUTE;
    const step = longestStep(needed);
    // Between two pulses of a meter nothing is counted, though the water runs.
    const pause = (rule.pause_minutes ?? (measurements.isFedRates ? 0 : 1)) * MINUTE * (1 - JITTER);
    const doubt = `The readings are too far apart: this rule needs one every ${describeDuration(step)}.`;
    const run = new Run();
    let [stillFor, slowest] = [0, Infinity];
    for (const stretch of measurements.stretches(Run.reach(span, needed + pause))) {
      const [at, length] = [stretch.end, stretch.end - stretch.start];
      const isCoarse = length > step * (1 + JITTER);
      stillFor = stretch.rate > 0 ? 0 : stillFor + length;
      // A meter that reports only changes says nothing until the next use. Its small rise then shows that the flow ended.
      const hasStopped =
        stretch.rate > 0 ? isCoarse && run.length > 0 && stretch.rate < slowest / 2 : stillFor >= pause;
      if (hasStopped) {
        run.stop(stretch);
        slowest = Infinity;
        if (at >= span.start) yield { at, value: 0, ...CLEAR };
      } else if (isCoarse) {
        yield { at, value: 0, ...UNDECIDED, doubt };
      } else if (stretch.rate > 0 || run.length > 0) {
        run.extend(stretch);
        slowest = Math.min(slowest, stretch.rate);
        if (at < span.start) continue;
        const isShort = run.length < needed;
        const steps = isShort && run.hasKnownStart ? CLEAR : isShort || stretch.rate === 0 ? UNDECIDED : CROSSED;
        yield { at, value: tidy(Math.min(run.length, needed) / MINUTE), ...steps };
      }
    }
  },
  describe: (_rule, { threshold }) => `the flow has not stopped for ${threshold}.`,
};

type NightFlow = DefinitionOf<'night_flow'>;

/** The night's end in a day, and its length, by the clock. */
function nightOf(rule: NightFlow): { end: number; length: number } {
  const [from, end] = [rule.from, rule.to].map((time) => +time.slice(0, 2) * HOUR + +time.slice(3) * MINUTE);
  return { end, length: (end - from + DAY) % DAY };
}

/** The nights that end within a span. */
function* nightsIn(rule: NightFlow, { zone }: Measurements, span: Span): Generator<Span> {
  const { end, length } = nightOf(rule);
  for (let wallEnd = wallBucketStart(zone.wallTime(span.start), 'day') + end; ; wallEnd += DAY) {
    const night = { start: zone.firstInstantAt(wallEnd - length), end: zone.firstInstantAt(wallEnd) };
    if (night.end > span.end) return;
    if (night.end >= span.start) yield night;
  }
}

export const nightFlow: Kind<NightFlow> = {
  title: 'Drip alert',
  threshold: { field: 'minutes', min: 1, max: 720 },
  unit: () => 'min',
  fit(rule, { meter }) {
    checkFlows(meter);
    if (nightOf(rule).length < rule.minutes * MINUTE) refuse('minutes', 'expected no more than the night is long.');
    return rule;
  },
  verdicts(rule, measurements, span) {
    const measured = measurements.measured(span);
    if (!measured) return [];
    const needed = rule.minutes * MINUTE;
    const verdicts: Verdict[] = [];
    for (const night of nightsIn(rule, measurements, measured)) {
      // Whatever is not known to hold usage may have been a standstill.
      let [usedUntil, longest] = [night.start, 0];
      for (const { start, end, rate } of measurements.stretches(night)) {
        if (rate === 0 || end - start > needed * (1 + JITTER)) continue;
        longest = Math.max(longest, start - usedUntil);
        usedUntil = end;
      }
      longest = Math.max(longest, night.end - usedUntil);
      if (longest < needed && night.end - night.start >= needed)
        verdicts.push({ at: night.end, value: tidy(longest / MINUTE), ...CROSSED });
    }
    let still = { start: 0, end: 0 };
    for (const { start, end, rate } of measurements.stretches({ start: span.start - needed, end: span.end })) {
      if (rate > 0) continue;
      still = { start: start === still.end ? still.start : start, end };
      if (end - still.start >= needed) verdicts.push({ at: end, value: rule.minutes, ...CLEAR });
    }
    return verdicts.sort((a, b) => a.at - b.at);
  },
  describe: ({ from, to }, { threshold }) => `from ${from} to ${to} the flow never stopped for ${threshold}.`,
};
