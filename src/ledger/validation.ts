import { isDeepStrictEqual } from 'node:util';
import type { Meter } from '../metering/meter.ts';
import type { Entry } from '../metering/reading.ts';
import { ALL_TIME, hull, overlaps, type Span } from '../metering/time.ts';
import { type CounterState, CounterValidator } from '../metering/validation/counter-validator.ts';
import {
  type Finding,
  type Hint,
  isSameFinding,
  LOOK_BACK,
  type ValidatedKind,
  type Validator,
} from '../metering/validation/finding.ts';
import { profileOf } from '../metering/validation/profile.ts';
import { type SpikeState, SpikeValidator } from '../metering/validation/spike-validator.ts';
import { findingsIn } from '../metering/validation/usage.ts';
import { type Checkpoint, type FindingStore, OF_SERIES, OPEN } from './finding-store.ts';
import { MARKS, Series } from './series.ts';

/** The newest checkpoint moves on after this many readings, so one more reading replays at most so many. */
const NEWEST_SPACING = 128;
/** One is left behind after this many, for late readings to start from. */
const SPACING = 4096;
/** While a meter's history is being validated anew, a span is judged by this many readings on each side. */
const CONTEXT = 1024;

type Settled = Finding & { settled: number };

/** What a validation changed: the findings that went and those that came, and the span whose usage may now differ. */
export interface Revision {
  gone: Finding[];
  come: Finding[];
  span: Span | undefined;
}

/**
 * Keeps the stored findings of one series equal to what the validator says of all its readings. After an edit it goes
 * on from the checkpoint before, until its state is that of a later checkpoint again; so the cost of an edit does not
 * depend on the length of the history, and the result not on the order of the edits.
 */
export class Validation {
  private readonly series: Series;
  private readonly owner: { meter: number; series: ValidatedKind };

  constructor(
    private readonly store: FindingStore,
    private readonly meter: Meter,
    private readonly kind: ValidatedKind,
  ) {
    this.series = new Series(store.database, meter.key, kind);
    this.owner = { meter: meter.key, series: kind };
  }

  /** The findings that share time with the span, and the scale that is in force before them. */
  findingsOn(span: Span): { findings: Finding[]; scale: number } {
    const { store, meter, kind } = this;
    if (store.isBeingValidated(meter.key)) {
      const all = this.provisional(span);
      const scale = all.findLast(({ end }) => end <= span.start)?.scale ?? 0;
      return { findings: all.filter((finding) => overlaps(finding, span)), scale };
    }
    const scale = kind === 'counter' ? store.scaleAt(meter.key, span.start) : 0;
    return { findings: store.overlapping(meter.key, kind, span), scale };
  }

  /** Runs `edit`, which changes readings or hints within the span, and brings the findings up to date. */
  across(span: Span, edit: () => void): Revision {
    const { store, meter, kind } = this;
    if (!store.isBeingValidated(meter.key)) {
      edit();
      return this.run(span, Infinity).revision;
    }
    const before = this.provisional(span);
    edit();
    store.checkpoints.delete(`${OF_SERIES} AND at >= ?`, meter.key, kind, span.start);
    return revisionOf(before, this.provisional(span));
  }

  /** Validates up to so many readings after the last checkpoint. Returns whether it has reached the newest. */
  advance(readings: number): boolean {
    return this.run({ start: OPEN, end: OPEN }, readings).isComplete;
  }

  /** The validator as it stands after the newest reading. */
  current(): Validator {
    const checkpoint = this.store.checkpointBefore(this.meter.key, this.kind, OPEN);
    const validator = this.validatorAt(checkpoint);
    if (this.store.isBeingValidated(this.meter.key)) return validator;
    for (const [readings, first] of this.series.batchesAfter(checkpoint?.at ?? -1, LOOK_BACK + 2))
      for (let index = first; index < readings.length; index++) validator.take(readings, index);
    return validator;
  }

  private provisional(span: Span): Finding[] {
    const readings = this.series.around(span, CONTEXT);
    return findingsIn(this.validatorAt(undefined, readings[0]?.start), readings);
  }

  private run(edited: Span, most: number): { revision: Revision; isComplete: boolean } {
    const from = this.store.checkpointBefore(this.meter.key, this.kind, edited.start);
    const validator = this.validatorAt(from);
    const checkpoints = new CheckpointWriter(this.store, this.owner, from, validator);
    const found: Settled[] = [];
    const stopAt = (at: number): Revision => this.replace(from?.at ?? -1, at, found);
    let [taken, sinceEdit, last] = [0, 0, from?.at ?? -1];
    for (const [readings, first] of this.series.batchesAfter(last, LOOK_BACK + 2)) {
      for (let index = first; index < readings.length; index++) {
        const { start } = readings[index];
        // Intervals that share a start are taken together.
        if (start > last && taken > 0) {
          const isAsBefore = checkpoints.pass(last, start, taken, taken >= most);
          if (taken >= most || (isAsBefore && sinceEdit > LOOK_BACK + 2))
            return { revision: stopAt(last), isComplete: taken < most };
        }
        for (const finding of validator.take(readings, index)) found.push({ ...finding, settled: start });
        [taken, sinceEdit, last] = [taken + 1, sinceEdit + (start >= edited.end ? 1 : 0), start];
      }
    }
    checkpoints.finish(last, taken);
    for (const finding of validator.open()) found.push({ ...finding, settled: OPEN });
    return { revision: stopAt(OPEN), isComplete: true };
  }

  /** Puts new findings in the place of those that became final after one instant and up to another. */
  private replace(after: number, upTo: number, found: Settled[]): Revision {
    const { store, owner } = this;
    const key = [owner.meter, owner.series];
    const old = store.findings.select(
      `INDEXED BY findings_by_settled ${OF_SERIES} AND settled > ? AND settled <= ?`,
      ...key,
      after,
      upTo,
    );
    if (old.length + found.length === 0) return { gone: [], come: [], span: undefined };
    const revision = revisionOf(old, found);
    const { span } = revision;
    const scale = span && this.kind === 'counter' ? store.scaleAt(owner.meter, span.end) : undefined;
    for (const { start, end } of revision.gone)
      store.findings.delete(`${OF_SERIES} AND end = ? AND start = ?`, ...key, end, start);
    const settled = new Map(old.map((finding) => [spanKey(finding), finding.settled]));
    const come = new Set(revision.come);
    for (const finding of found)
      if (come.has(finding) || settled.get(spanKey(finding)) !== finding.settled)
        store.findings.put({ ...finding, ...owner });
    if (span && scale !== undefined && scale !== store.scaleAt(owner.meter, span.end))
      revision.span = hull(this.series.extent() && { start: span.start, end: this.series.extent()?.end ?? 0 }, span);
    return revision;
  }

  private validatorAt(checkpoint: Checkpoint | undefined, since = checkpoint?.at ?? 0): Validator {
    const profile = profileOf(this.meter);
    const hints = this.hintsFrom(since);
    // The state is the validator's own, and its checksum shows that it is as the validator left it.
    const state = checkpoint?.state as unknown;
    return this.kind === 'counter'
      ? new CounterValidator(profile, hints, state as CounterState | undefined, checkpoint?.at)
      : new SpikeValidator(profile, hints, state as SpikeState | undefined);
  }

  private hintsFrom(start: number): Hint[] {
    const { store, meter, kind } = this;
    const span = { start, end: ALL_TIME.end };
    const verdicts = store
      .verdictsOn(meter.key, kind, span)
      .map(({ start, end, verdict, finding }): Hint => ({ start, end, says: verdict, about: finding.kind }));
    if (kind !== 'counter') return verdicts;
    const stored = (series: 'mark' | 'erasure', within: Span): Entry[] =>
      new Series(store.database, meter.key, series).startingIn(within);
    return [
      ...verdicts,
      ...stored('mark', span).map(({ end, amount }): Hint => ({ start: end - 1, end, says: MARKS[amount] })),
      // No usage is booked across deleted readings, so the counter may as well be another one after them.
      ...stored('erasure', ALL_TIME).map(({ start, end }): Hint => ({ start, end, says: 'switch' })),
    ];
  }
}

/** Rewrites a series' checkpoints as a validator passes them, and adds new ones. */
class CheckpointWriter {
  /** The next stored one, which is from before the edit. */
  private stale: Checkpoint | undefined;
  private writtenAt = 0;

  constructor(
    private readonly store: FindingStore,
    private readonly owner: { meter: number; series: ValidatedKind },
    private latest: Checkpoint | undefined,
    private readonly validator: Validator,
  ) {
    this.stale = store.checkpointAfter(owner.meter, owner.series, latest?.at ?? -1);
  }

  /** To be called between the readings at two instants. Returns whether a stored checkpoint has the state of now. */
  pass(at: number, nextAt: number, taken: number, isForced: boolean): boolean {
    let [wasThere, isSame] = [false, false];
    while (this.stale && this.stale.at < nextAt) {
      const { stale } = this;
      if (stale.at === at) [wasThere, isSame] = [true, isDeepStrictEqual(stale.state, this.state())];
      else this.remove(stale);
      this.stale = this.store.checkpointAfter(stale.meter, this.owner.series, stale.at);
    }
    if (wasThere || isForced || taken - this.writtenAt >= SPACING) this.write(at, taken - this.writtenAt, taken);
    return isSame;
  }

  /** To be called after the newest reading. */
  finish(at: number, taken: number): void {
    const { latest, stale, owner } = this;
    if (stale) this.store.checkpoints.delete(`${OF_SERIES} AND at >= ?`, owner.meter, owner.series, stale.at);
    const since = taken - this.writtenAt;
    if (since < NEWEST_SPACING) return;
    const isMoved = latest !== undefined && latest.readings < SPACING;
    if (isMoved) this.remove(latest);
    this.write(at, since + (isMoved ? latest.readings : 0), taken);
  }

  private write(at: number, readings: number, taken: number): void {
    this.latest = { ...this.owner, at, readings, state: this.state() };
    this.store.checkpoints.put(this.latest);
    this.writtenAt = taken;
  }

  private remove({ meter, series, at }: Checkpoint): void {
    this.store.checkpoints.delete(`${OF_SERIES} AND at = ?`, meter, series, at);
  }

  private state(): Checkpoint['state'] {
    return JSON.parse(JSON.stringify(this.validator.state()));
  }
}

function spanKey({ start, end }: Span): string {
  return `${start} ${end}`;
}

function revisionOf(before: readonly Finding[], after: readonly Finding[]): Revision {
  const missingFrom = (others: readonly Finding[]): ((finding: Finding) => boolean) => {
    const bySpan = new Map(others.map((finding) => [spanKey(finding), finding]));
    return (finding) => {
      const other = bySpan.get(spanKey(finding));
      return !other || !isSameFinding(finding, other);
    };
  };
  const [gone, come] = [before.filter(missingFrom(after)), after.filter(missingFrom(before))];
  let span: Span | undefined;
  const grown = new Map(gone.map((finding) => [finding.start, finding]));
  for (const finding of come) {
    const old = grown.get(finding.start);
    // A finding that books nothing and only grows, as with each further misread, changes nothing in its old part.
    const hasGrown = old && old.end <= finding.end && old.amount === 0 && old.booking === finding.booking;
    if (hasGrown && (old.booking === 'gap' || old.booking === 'level') && old.scale === finding.scale) {
      grown.delete(finding.start);
      span = hull(span, { start: old.end, end: finding.end });
    } else span = hull(span, finding);
  }
  for (const finding of gone) if (grown.has(finding.start)) span = hull(span, finding);
  return { gone, come, span: span && span.start < span.end ? span : undefined };
}
