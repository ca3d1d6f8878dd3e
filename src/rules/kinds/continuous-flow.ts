import { DAY, HOUR, MINUTE, type Span } from '../../metering/time.ts';
import { convert, MILLION, rateUnitOf, type Unit } from '../../metering/units.ts';
import { MOST_MINUTES } from '../definition.ts';
import { LONGEST_SEARCH, standstillFor } from '../flow/leak-search.ts';
import { learntUntil, profileOf } from '../flow/profile.ts';
import { type ContinuousFlow, FixedStandstillRun, type FlowRun, RegisterRun, stepInLitres } from '../flow/runs.ts';
import type { Measurements } from '../measurements.ts';
import type { Rests } from '../rests.ts';
import { RAISED, type Verdict } from '../verdict.ts';
import { checkFlows, type Kind, refuse, unitOf, withUnit } from './kind.ts';
import { Run } from './run.ts';

/** A run is followed back across at most this much rest. */
const LONGEST_REST = 3 * DAY;
/** Two learnt steps that differ by less than this share are the same step. */
const SAME_STEP = 0.02;

export const continuousFlow: Kind<ContinuousFlow> = {
  title: 'Leak alert',
  threshold: { field: 'minutes', min: 0.01, max: MOST_MINUTES },
  unit: () => 'min',
  fit({ unit, ...rule }, { meter }) {
    checkFlows(meter);
    if (rule.register_step === undefined) return rule;
    if (rule.pause_minutes !== undefined)
      refuse('register_step', 'it has no effect beside pause_minutes. Give one of the two.');
    return withUnit({ ...rule, unit }, meter, meter.unit);
  },
  verdicts(rule, measurements, span, rests) {
    const isFixed = rule.pause_minutes !== undefined || measurements.isFedRates;
    if (isFixed)
      return follow(rule, measurements, span, rests, () => new FixedStandstillRun(rule, rests, measurements));
    return partsWithOneStep(rule, measurements, span).flatMap((part) =>
      follow(rule, measurements, part, rests, () => new RegisterRun(rule, rests, measurements, part.start)),
    );
  },
  describe: (_rule, { threshold }) => `the flow has not stopped for ${threshold}.`,
};

/** Cuts a span wherever another step was learnt. Each part is then judged as if its step had always been known. */
function partsWithOneStep(rule: ContinuousFlow, measurements: Measurements, span: Span): Span[] {
  const parts: (Span & { step: number })[] = [];
  let until: number | undefined;
  for (const { end: at } of measurements.stretches(span)) {
    if (at > span.end) break;
    const last = parts.at(-1);
    const learnt = learntUntil(measurements, at);
    const step =
      last && learnt === until ? last.step : stepInLitres(rule, measurements, profileOf(measurements, learnt));
    until = learnt;
    if (last && Math.abs(step - last.step) <= SAME_STEP * step) last.end = at;
    else parts.push({ start: at, end: at, step });
  }
  return parts;
}

/** The verdicts in a span. The last hours usually decide them; only if they do not is the day before read as well. */
function follow(
  rule: ContinuousFlow,
  measurements: Measurements,
  span: Span,
  rests: Rests,
  newRun: () => FlowRun,
): Verdict[] {
  const followFrom = (start: number): { verdicts: Verdict[]; isDecided: boolean } => {
    const [run, verdicts] = [newRun(), [] as Verdict[]];
    let isDecided = true;
    for (const stretch of run.stretchesFor(span, start)) {
      const verdict = run.judge(stretch);
      if (!verdict || verdict.at < span.start || verdict.at > span.end) continue;
      verdicts.push(verdict);
      isDecided &&= run.hasKnownStart || verdict.reached === RAISED || verdict.doubt !== undefined;
    }
    return { verdicts, isDecided };
  };
  const near = Run.reach(span, (rule.minutes + (rule.pause_minutes ?? 1)) * MINUTE).start;
  const { verdicts, isDecided } = followFrom(near);
  if (isDecided || near <= (measurements.extent?.start ?? near)) return verdicts;

  const watched = Math.max(span.start - near, LONGEST_SEARCH + 2 * HOUR);
  let far = span.start - watched;
  while (far > span.start - watched - LONGEST_REST && rests.watchedTime({ start: far, end: span.start }) < watched)
    far -= HOUR;
  return followFrom(far).verdicts;
}

export const BLIND_SPOTS = ['readings_too_far_apart', 'fed_rates', 'step_unknown'] as const;

/** What a leak rule can see on its meter at present. */
export interface Sensitivity {
  unit: Unit;
  learnt_step: number | null;
  step: number | null;
  standstill_minutes: number;
  smallest_leak: number | null;
  rate_unit: Unit;
  reason: (typeof BLIND_SPOTS)[number] | null;
}

export function sensitivityOf(rule: ContinuousFlow, measurements: Measurements, newest?: Verdict): Sensitivity {
  const { meter, extent, now, isFedRates } = measurements;
  const unit = unitOf(rule, measurements);
  const rateUnit = rateUnitOf(unit) ?? 'L/min';
  const profile = profileOf(measurements, learntUntil(measurements, extent?.end ?? now));
  const step = isFedRates ? 0 : stepInLitres(rule, measurements, profile);
  const standstill = rule.pause_minutes ?? (isFedRates ? 0 : standstillFor(step) / MINUTE);
  const unknown = isFedRates ? 'fed_rates' : 'step_unknown';
  const reason = newest?.doubt ? 'readings_too_far_apart' : step === 0 ? unknown : null;
  const rounded = (figure: number): number => Number(figure.toPrecision(4));
  return {
    unit,
    learnt_step: profile.step && !isFedRates ? rounded(convert(profile.step / MILLION, meter.unit, unit)) : null,
    step: step > 0 ? (rule.register_step ?? rounded(convert(step, 'L', unit))) : null,
    standstill_minutes: rounded(standstill),
    smallest_leak: reason ? null : rounded(convert(step / standstill, 'L/min', rateUnit)),
    rate_unit: rateUnit,
    reason,
  };
}
