import type { Entry } from '../reading.ts';
import { DAY, HOUR, MINUTE } from '../time.ts';
import { type Finding, findingOf, type Hint, hintFinder, NO_FINDINGS, type Validator } from './finding.ts';
import { ordinaryAmount, type Profile } from './profile.ts';

/** A reading is an outlier only if it is this many times the highest that the meter has lately shown. */
const OUT_OF_CHARACTER = 5;
/**
 * And this many times what is ordinary for its kind: for a sample of a meter that has been watched for a day, for any
 * other sample or short interval, and for an interval that is long or has few before it.
 */
const BEYOND_KIND = { known: 2, unknown: 6, stated: 100 };
const SHORT_INTERVAL = 5.5 * MINUTE;
/** So many outliers in a row are a real load; more of them if they are this many times what is ordinary. */
const SUSTAINED = { usual: 3, extreme: 30, extremeFrom: 30 };
/** A run of intervals that is never believed is closed after this many, which bounds the state. */
const LONGEST_RUN = 60;
const WEEK = 7 * DAY;

export interface SpikeState {
  /** The highest believed rate in the last week with any usage, and in the one before. */
  week: number;
  peak: number;
  earlierPeak: number;
  /** For how long it has been watched, up to a day, and with how many readings, up to ten. */
  watched: number;
  count: number;
  /** The end of the last believed reading of at most an hour. */
  reach: number;
  /** When a spike was last left out; 0 if not lately. */
  spikedAt: number;
  /** The outliers since the last ordinary reading. */
  run: Finding[];
}

export const NO_SPIKE_STATE: SpikeState = {
  week: 0,
  peak: 0,
  earlierPeak: 0,
  watched: 0,
  count: 0,
  reach: 0,
  spikedAt: 0,
  run: [],
};

/** Whether a number has the digits of a register of 15 to 32 bits with all bits set, which devices send for "no value". */
function isErrorCode(amount: number): boolean {
  let digits = amount;
  while (digits > 0 && digits % 10 === 0) digits /= 10;
  return [15, 16, 24, 31, 32].some((bits) => digits >= 2 ** bits - 2 && digits <= 2 ** bits);
}

/** The same for a rate given as its amount in an hour, which a device may have sent as that in a minute. */
export function isErrorRate(perHour: number): boolean {
  return isErrorCode(perHour) || (perHour % 60 === 0 && isErrorCode(perHour / 60));
}

/** Whether a sample of a rate, as its amount in an hour, is far beyond both a meter's highest rate so far and its kind. */
export function isOutlier(perHour: number, peak: number, profile: Profile, isKnown: boolean): boolean {
  const rate = perHour / HOUR;
  if (rate <= profile.ordinaryRate) return false;
  if (rate > profile.maxRate) return true;
  const factor = isErrorRate(perHour) ? 1 : isKnown ? BEYOND_KIND.known : BEYOND_KIND.unknown;
  return rate > factor * profile.ordinaryRate && rate > OUT_OF_CHARACTER * peak;
}

/** Outlying samples in a row are one finding. */
function joined(run: Finding | undefined, sample: Finding, length: number): Finding {
  const rest = Math.min(Number.MAX_SAFE_INTEGER, (run?.rest ?? 0) + Math.round((sample.seen * length) / HOUR));
  if (!run) return { ...sample, rest };
  return { ...run, end: sample.end, seen: Math.max(run.seen, sample.seen), skipped: run.skipped + 1, rest };
}

/**
 * Leaves out the absurd samples of a rate, or absurd intervals. An outlier is held back until the next readings show
 * whether it was a spike or the start of a real load.
 */
export class SpikeValidator implements Validator<SpikeState> {
  private readonly now: SpikeState;
  private readonly hintOn: (from: number, to: number) => Hint | undefined;

  constructor(
    private readonly profile: Profile,
    hints: readonly Hint[],
    state: SpikeState = NO_SPIKE_STATE,
  ) {
    this.now = { ...state, run: [...state.run] };
    this.hintOn = hintFinder(hints);
  }

  take(readings: readonly Entry[], index: number): readonly Finding[] {
    const { now } = this;
    const reading = readings[index];
    const { start, end, amount } = reading;
    if (now.spikedAt > 0 && start - now.spikedAt > WEEK) now.spikedAt = 0;
    const sinceLast = Math.min(HOUR, start - (readings[index - 1]?.start ?? start));
    const hint = this.hintOn(start, start + 1);
    // A verdict on one interval is not about the longer ones around it.
    const verdict = hint && hint.start <= start && hint.end >= end ? hint.says : undefined;
    if (verdict === 'real' || !this.isOutlying(reading, verdict === 'glitch')) {
      this.believe(reading, sinceLast);
      return this.endRun();
    }
    const peak = Math.round(this.peak() * HOUR);
    const isLarge = now.spikedAt === 0 && amount > 0;
    const span = { start, end: Math.max(end, start + 1) };
    const finding = findingOf('spike', span, { before: peak, seen: amount, skipped: 1, isLarge });
    const caughtUp = verdict ? undefined : this.asCatchUp(reading, finding);
    if (caughtUp) return [...this.endRun(), caughtUp];
    // Absurd samples are no part of a load that starts right after them.
    const extreme = SUSTAINED.extremeFrom * this.profile.ordinaryRate * HOUR;
    const ended = start === end && now.run[0]?.seen > extreme && amount <= extreme ? this.endRun() : NO_FINDINGS;
    if (start === end) now.run = [joined(now.run[0], finding, sinceLast)];
    else now.run.push(finding);
    if ((verdict && start < end) || now.run.length >= LONGEST_RUN) return this.endRun();
    if (!verdict && this.isSustained(reading)) {
      now.run = [];
      this.believe(reading, 0);
    }
    return ended;
  }

  open(): Finding[] {
    return this.now.run.map((finding) => ({ ...finding, kind: 'held' }));
  }

  peak(): number {
    return Math.max(this.now.peak, this.now.earlierPeak);
  }

  state(): SpikeState {
    return { ...this.now, run: [...this.now.run] };
  }

  private isOutlying({ start, end, amount }: Entry, isRefused: boolean): boolean {
    const { now, profile } = this;
    const peak = isRefused ? 0 : this.peak();
    if (start === end) return isOutlier(amount, peak, profile, isRefused || now.watched >= DAY);
    const length = end - start;
    if (amount <= profile.ordinaryRate * Math.min(length, HOUR)) return false;
    // A coarse register puts a whole step into one interval.
    const least = amount - Math.min(profile.coarsestStep, amount / 2);
    if (least > profile.maxRate * length) return true;
    const isMeasured = isRefused || (length <= SHORT_INTERVAL && now.count >= 10);
    const factor = isMeasured ? BEYOND_KIND.unknown : BEYOND_KIND.stated;
    const most = factor * ordinaryAmount(profile, Math.max(length, now.count >= 10 ? 1 : HOUR));
    return least > most && amount > OUT_OF_CHARACTER * peak * length;
  }

  /** An interval that follows a silence may hold the usage of that silence. */
  private asCatchUp({ start, end, amount }: Entry, finding: Finding): Finding | undefined {
    const { reach } = this.now;
    const time = end - reach;
    if (start === end || reach === 0 || start - reach < end - start) return undefined;
    if (amount > Math.max(ordinaryAmount(this.profile, time), this.peak() * time)) return undefined;
    this.now.reach = end;
    return { ...finding, kind: 'catch_up', start: reach, booking: 'spread', amount, rest: end - start, skipped: 0 };
  }

  private isSustained({ start, end, amount }: Entry): boolean {
    const { run } = this.now;
    if (start === end && isErrorRate(amount)) return false;
    // The sums of an hour and a day that hold one false amount are no run.
    if (run.some((finding, index) => index > 0 && finding.start < run[index - 1].end)) return false;
    const count = run.reduce((sum, { skipped }) => sum + skipped, 0);
    const highest = Math.max(
      ...run.map((finding) => finding.seen / (start === end ? HOUR : finding.end - finding.start)),
    );
    if (highest > this.profile.maxRate) return false;
    if (highest <= SUSTAINED.extremeFrom * this.profile.ordinaryRate) return count >= SUSTAINED.usual;
    // A real load wavers. A stuck value does not.
    return count >= SUSTAINED.extreme && run.some(({ seen }) => seen !== amount);
  }

  private believe({ start, end, amount }: Entry, sinceLast: number): void {
    const { now } = this;
    now.watched = Math.min(DAY, now.watched + sinceLast);
    now.count = Math.min(10, now.count + 1);
    if (end - start <= HOUR) now.reach = end;
    if (amount === 0) return;
    const week = Math.floor(start / WEEK);
    if (week !== now.week) [now.week, now.earlierPeak, now.peak] = [week, now.peak, 0];
    now.peak = Math.max(now.peak, amount / (start === end ? HOUR : Math.max(end - start, MINUTE)));
  }

  private endRun(): readonly Finding[] {
    const { run } = this.now;
    if (run.length === 0) return NO_FINDINGS;
    this.now.run = [];
    this.now.spikedAt = run[run.length - 1].start;
    return run;
  }
}
