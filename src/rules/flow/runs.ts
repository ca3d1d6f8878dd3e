import { describeDuration, HOUR, MINUTE, type Span } from '../../metering/time.ts';
import { convert, MILLION } from '../../metering/units.ts';
import type { DefinitionOf } from '../definition.ts';
import { LONGEST_GAP, Run } from '../kinds/run.ts';
import { type Measurements, type Stretch, tidy } from '../measurements.ts';
import type { Rests } from '../rests.ts';
import { CLEAR, CROSSED, UNDECIDED, type Verdict } from '../verdict.ts';
import { LeakSearch, standstillFor } from './leak-search.ts';
import { learntUntil, type Profile, profileOf } from './profile.ts';

export type ContinuousFlow = DefinitionOf<'continuous_flow'>;

/** Senders keep their rhythm only roughly. */
export const JITTER = 0.1;

/** Follows a meter's flow, one stretch after the other, and says after each where a leak rule stands. */
export interface FlowRun {
  /** False while the flow comes out of the unknown, so that earlier stretches could change the verdict. */
  readonly hasKnownStart: boolean;
  /** What to judge, for the verdicts of a span, if the flow is followed from an earlier instant. */
  stretchesFor(span: Span, from: number): Stretch[];
  judge(stretch: Stretch): Verdict | undefined;
}

/** Usage in each of two hours does not show that water ran for two hours. Readings up to this far apart are taken to. */
function slowestPace({ minutes }: ContinuousFlow): number {
  const length = minutes * MINUTE;
  return Math.max(MINUTE, Math.min(15 * MINUTE, length / 2), length / 8);
}

function isTooLong(rule: ContinuousFlow, length: number): boolean {
  return length > slowestPace(rule) * (1 + JITTER);
}

function tooFarApart(rule: ContinuousFlow): string {
  return `The readings are too far apart: this rule needs one every ${describeDuration(slowestPace(rule))}.`;
}

/** The register's step in litres, as the owner gave it or else as it was learnt; 0 if it is unknown. */
export function stepInLitres(rule: ContinuousFlow, { meter }: Measurements, profile: Profile): number {
  if (rule.register_step !== undefined) return convert(rule.register_step, rule.unit ?? meter.unit, 'L');
  return convert((profile.step ?? 0) / MILLION, meter.unit, 'L');
}

/** Undoes the rounding of a conversion, which makes a step of 10 gal now 37 and now 38 L. */
function inWholeSteps(litres: number, step: number): number {
  const whole = Math.round(litres / step) * step;
  return whole > 0 && Math.abs(litres - whole) < step / 3 ? whole : litres;
}

/** Takes any flow for a leak that does not stand still for a fixed time: the owner's, or one sample of a rate. */
export class FixedStandstillRun implements FlowRun {
  private readonly run = new Run();
  private stillFor = 0;
  private slowest = Infinity;

  constructor(
    private readonly rule: ContinuousFlow,
    private readonly rests: Rests,
    private readonly measurements: Measurements,
  ) {}

  get hasKnownStart(): boolean {
    return this.run.hasKnownStart;
  }

  stretchesFor({ end }: Span, start: number): Stretch[] {
    return this.measurements.stretches({ start, end });
  }

  judge(stretch: Stretch): Verdict | undefined {
    const { rule, run } = this;
    const [at, needed] = [stretch.end, rule.minutes * MINUTE];
    const isCoarse = isTooLong(rule, at - stretch.start);
    if (this.hasStopped(stretch, isCoarse)) {
      run.stop(stretch);
      this.slowest = Infinity;
      return { at, value: 0, ...CLEAR };
    }
    if (isCoarse) return { at, value: 0, ...UNDECIDED, doubt: tooFarApart(rule) };
    if (stretch.rate === 0 && run.length === 0) return undefined;
    const isWatched = !this.rests.touch(stretch);
    run.extend(stretch, isWatched);
    if (isWatched) this.slowest = Math.min(this.slowest, stretch.rate);
    const isShort = run.length < needed;
    const steps = isShort && run.hasKnownStart ? CLEAR : isShort || stretch.rate === 0 ? UNDECIDED : CROSSED;
    return { at, value: tidy(Math.min(run.length, needed) / MINUTE), ...steps };
  }

  private hasStopped({ start, end, rate }: Stretch, isCoarse: boolean): boolean {
    this.stillFor = rate > 0 ? 0 : this.stillFor + end - start;
    // A meter that reports only changes says nothing until the next use. Its small rise then shows that the flow ended.
    if (rate > 0) return isCoarse && this.run.length > 0 && rate < this.slowest / 2;
    return this.stillFor >= (this.rule.pause_minutes ?? 0) * MINUTE * (1 - JITTER);
  }
}

/** Takes stillness for a standstill only if it is longer than a leak would leave between two steps of the register. */
export class RegisterRun implements FlowRun {
  hasKnownStart = false;
  private readonly search: LeakSearch;
  private readonly step: number;
  private readonly litresInUnit: number;
  private profile: Profile;
  private until: number;
  private end = -Infinity;

  constructor(
    private readonly rule: ContinuousFlow,
    private readonly rests: Rests,
    private readonly measurements: Measurements,
    /** What is known at this instant is used for all that came before it. The step stays the one known then. */
    private readonly from: number,
  ) {
    this.until = learntUntil(measurements, from);
    this.profile = profileOf(measurements, this.until);
    this.step = stepInLitres(rule, measurements, this.profile);
    this.litresInUnit = convert(1, measurements.meter.unit, 'L');
    this.search = new LeakSearch(rule.minutes * MINUTE, this.step);
  }

  stretchesFor(span: Span, start: number): Stretch[] {
    return this.measurements.condensedStretches({ start, end: span.end }, span.start);
  }

  judge(stretch: Stretch): Verdict {
    const { rule, search, step } = this;
    const { start, end: at } = stretch;
    if (start - this.end > LONGEST_GAP) this.startOver();
    this.end = at;
    if (at > this.from) this.learnUpTo(at);

    const litres = inWholeSteps((stretch.rate * this.litresInUnit * (at - start)) / HOUR, step);
    const isOneStep = step > 0 && litres === step;
    const delay = isOneStep ? this.profile.delay.ofOneStep : this.profile.delay.ofSeveral;
    // A meter that reports only changes stood still until shortly before its reading.
    const began = litres > 0 && at - start > delay * (1 + JITTER) ? at - delay : start;
    const pace = began > start ? delay : (stretch.pace ?? at - start);
    const isCoarse = litres > 0 && isTooLong(rule, pace) && !(isOneStep && pace <= standstillFor(step));
    const isWatched = !isCoarse && !this.rests.touch(stretch);
    const waitEnded = began > start && this.add({ start, end: began }, 0, pace, isWatched);
    const hasEnded = this.add({ start: began, end: at }, litres, pace, isWatched) || waitEnded;

    if (isCoarse) {
      this.startOver();
      return { at, value: 0, ...(hasEnded ? CLEAR : UNDECIDED), doubt: tooFarApart(rule) };
    }
    if (search.hasLeak) return { at, value: rule.minutes, ...CROSSED };
    return { at, value: tidy(search.progress / MINUTE), ...(hasEnded || this.hasKnownStart ? CLEAR : UNDECIDED) };
  }

  /** Returns whether this usage rules out a leak, or ends the one that was found. */
  private add({ start, end }: Span, litres: number, pace: number, isWatched: boolean): boolean {
    const outcome = this.search.add({ start, end, litres, pace, isWatched, usualRate: this.profile.usualRate });
    this.hasKnownStart ||= outcome === 'standstill';
    return outcome !== undefined;
  }

  private learnUpTo(instant: number): void {
    const until = learntUntil(this.measurements, instant);
    if (until !== this.until) [this.until, this.profile] = [until, profileOf(this.measurements, until)];
  }

  private startOver(): void {
    this.search.reset();
    this.hasKnownStart = false;
  }
}
