import { wallBucketStart } from '../../metering/calendar.ts';
import { DAY, MINUTE, type Span } from '../../metering/time.ts';
import type { DefinitionOf } from '../definition.ts';
import { JITTER } from '../flow/runs.ts';
import { type Measurements, tidy } from '../measurements.ts';
import { type Rests, timeOfDay } from '../rests.ts';
import { CLEAR, CROSSED, type Verdict } from '../verdict.ts';
import { checkFlows, type Kind, refuse } from './kind.ts';

type NightFlow = DefinitionOf<'night_flow'>;

/** The night's end in a day, and its length, by the clock. */
function nightOf(rule: NightFlow): { end: number; length: number } {
  const [from, end] = [rule.from, rule.to].map(timeOfDay);
  return { end, length: (end - from + DAY) % DAY };
}

/** The nights that end within a span. One whose last part is a rest ends where that begins. */
function* nightsIn(rule: NightFlow, { zone }: Measurements, span: Span, rests: Rests): Generator<Span> {
  const { end, length } = nightOf(rule);
  for (let wallEnd = wallBucketStart(zone.wallTime(span.start), 'day') + end; ; wallEnd += DAY) {
    const whole = { start: zone.firstInstantAt(wallEnd - length), end: zone.firstInstantAt(wallEnd) };
    if (whole.start > span.end) return;
    const lastRest = rests.within(whole).at(-1);
    const night = lastRest?.end === whole.end ? { start: whole.start, end: lastRest.start } : whole;
    // A little of a night says too little: someone may just have been up.
    const isWatched = !lastRest || rests.watchedTime(night) >= 2 * rule.minutes * MINUTE;
    if (isWatched && night.end >= span.start && night.end <= span.end) yield night;
  }
}

/** Whatever is not known to hold usage may have been a standstill. Usage in a rest does not break one around it. */
function longestStandstill(rule: NightFlow, measurements: Measurements, night: Span, rests: Rests): number {
  const used = measurements
    .stretches(night)
    .filter(({ start, end, rate }) => rate > 0 && end - start <= rule.minutes * MINUTE * (1 + JITTER));
  const longestBetween = (uses: Span[], lengthOf: (gap: Span) => number): number =>
    [night.start, ...uses.map(({ end }) => end)].reduce(
      (longest, start, index) => Math.max(longest, lengthOf({ start, end: uses[index]?.start ?? night.end })),
      0,
    );
  const watched = used.filter((use) => !rests.touch(use));
  return Math.max(
    longestBetween(used, ({ start, end }) => end - start),
    longestBetween(watched, (gap) => rests.watchedTime(gap)),
  );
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
  verdicts(rule, measurements, span, rests) {
    const measured = measurements.measured(span);
    if (!measured) return [];
    const needed = rule.minutes * MINUTE;
    const verdicts: Verdict[] = [];
    for (const night of nightsIn(rule, measurements, measured, rests)) {
      const longest = longestStandstill(rule, measurements, night, rests);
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
