import type { EventEmitter } from 'node:events';
import type { Meter } from '../metering/meter.ts';
import type { Entry, ReadingKind } from '../metering/reading.ts';
import { RequestError } from '../metering/request-error.ts';
import { ALL_TIME, DAY, hull, overlaps, type Span } from '../metering/time.ts';
import {
  type Finding,
  type FindingKind,
  isValidated,
  plainFinding,
  type ValidatedKind,
  type Verdict,
} from '../metering/validation/finding.ts';
import { describeFinding } from '../metering/validation/messages.ts';
import type { LedgerEvents } from './events.ts';
import { FINDING_SERIES, type FindingSeries, type FindingStore, OF_SERIES, OPEN } from './finding-store.ts';
import { MeterReadings } from './meter-readings.ts';
import type { Recorder } from './recorder.ts';

/** A finding as the owner sees it. */
export interface Occurrence extends Finding {
  verdict?: Verdict;
}

/** One entry on the owner's list: a finding, or the repeats of one kind. */
export interface Anomaly extends Span {
  id: string;
  kind: FindingKind;
  series: FindingSeries;
  verdict?: Verdict;
  /** In order of time. */
  occurrences: Occurrence[];
}

/** From how many on findings of a kind are one entry. The other kinds are too weighty to be lumped together. */
const REPEATS: Partial<Record<FindingKind, number>> = {
  jitter: 2,
  reset: 2,
  backwards: 2,
  rollover: 3,
  misread: 3,
  catch_up: 3,
  spike: 3,
  rollback: 3,
  revised: 10,
  negative: 2,
};
/** A large anomaly asks for a look for this long. */
const REVIEW_TIME = 14 * DAY;
const ID = /^([a-z]+)-([a-z_]+)-(\d+)-(\d+)(?:-(repeats|real|glitch))?$/;

/** What validation left out, held back, assumed or spread, and the owner's verdicts on it. */
export class Anomalies {
  constructor(
    private readonly store: FindingStore,
    private readonly recorder: Recorder,
    private readonly events: EventEmitter<LedgerEvents>,
    private readonly now: () => number,
  ) {}

  /** Those that touch the span, newest first. */
  list(meter: Meter, span: Span = ALL_TIME, joinsRepeats = true): Anomaly[] {
    return FINDING_SERIES.flatMap((series) => {
      const kinds = new Map<string, Occurrence[]>();
      for (const occurrence of this.occurrences(meter, series, span)) {
        const key = `${occurrence.kind} ${occurrence.verdict}`;
        const same = kinds.get(key) ?? [];
        same.push(occurrence);
        kinds.set(key, same);
      }
      return [...kinds.values()].flatMap((same) =>
        joinsRepeats && same.length >= (REPEATS[same[0].kind] ?? Infinity)
          ? [anomalyOf(series, same)]
          : same.map((occurrence) => anomalyOf(series, [occurrence])),
      );
    }).sort((a, b) => b.end - a.end);
  }

  /** What is held back at present and has no verdict. */
  held(meter: Meter): Anomaly[] {
    return FINDING_SERIES.flatMap((series) =>
      this.store.findings
        .select(
          `INDEXED BY findings_by_settled ${OF_SERIES} AND settled = ? AND kind = 'held'`,
          meter.key,
          series,
          OPEN,
        )
        .flatMap((finding) => this.occurrences(meter, series, finding).filter(({ start }) => start === finding.start))
        .filter(({ kind, verdict }) => kind === 'held' && !verdict)
        .map((occurrence) => anomalyOf(series, [occurrence])),
    );
  }

  /** The large ones of the last two weeks on which the owner has not decided, newest first. */
  toReview(meters: readonly Meter[]): { meter: Meter; anomaly: Anomaly }[] {
    const since = this.now() - REVIEW_TIME;
    const waiting = (meter: Meter, series: FindingSeries): Anomaly[] => {
      // An upgrade's changes are news for a while, however old the usage.
      const recent = `${OF_SERIES} AND ${series === 'upgrade' ? 'settled' : 'end'} > ? AND is_large = 'true'`;
      return this.store.findings
        .select(recent, meter.key, series, since)
        .flatMap((finding) => this.occurrences(meter, series, finding).filter(({ start }) => start === finding.start))
        .filter(({ isLarge, verdict }) => isLarge && !verdict)
        .map((occurrence) => anomalyOf(series, [occurrence]));
    };
    return meters
      .flatMap((meter) =>
        FINDING_SERIES.flatMap((series) => waiting(meter, series)).map((anomaly) => ({ meter, anomaly })),
      )
      .sort((a, b) => b.anomaly.end - a.anomaly.end);
  }

  /** Tells of each of some stored readings, which are in order of time, whether it counts as it stands. */
  believer(meter: Meter, kind: ReadingKind, readings: readonly Entry[]): (reading: Entry) => boolean {
    if (kind === 'level' || readings.length === 0) return () => true;
    const span = { start: readings[0].start - 1, end: readings[readings.length - 1].end + 1 };
    const { findings } = new MeterReadings(this.store, meter).validation(kind).findingsOn(span);
    const leavesOut = (finding: Finding, { start, end, amount }: Entry): boolean => {
      if (kind === 'interval') return finding.start === start && finding.end === end;
      if (kind === 'rate') return finding.start <= start && start < finding.end;
      if (finding.kind === 'held') return finding.start < start && start <= finding.end;
      if (finding.kind === 'jitter') return finding.start < start && start <= finding.end && amount < finding.before;
      return finding.skipped > 0 && finding.start < start && start < finding.end;
    };
    return (reading) => !findings.some((finding) => leavesOut(finding, reading));
  }

  /** Records the owner's verdict on an entry, or with none, takes it back. The usage follows at once. */
  decide(meter: Meter, id: string, verdict: Verdict | undefined): void {
    const { series, occurrences } = this.find(meter, id);
    if (series === 'upgrade' && verdict === 'glitch') {
      const advice = 'Decide on the anomaly at that time, or correct the readings.';
      throw new RequestError(`This entry only tells what an upgrade changed. ${advice}`, 'verdict');
    }
    if (series === 'formula' && verdict === 'glitch') {
      const advice = 'Change the formula, or correct the readings of its parts.';
      throw new RequestError(`This entry only tells what the formula gives. ${advice}`, 'verdict');
    }
    const { verdicts, database } = this.store;
    const change = (): void => {
      for (const occurrence of occurrences) {
        const { start, end } = occurrence;
        // The owner decides again on what they first saw, not on what their last verdict made of it.
        const [earlier] = this.store.verdictsOn(meter.key, series, occurrence);
        verdicts.delete(`${OF_SERIES} AND end > ? AND start < ?`, meter.key, series, start, end);
        const finding = earlier?.finding ?? plainFinding(occurrence);
        if (verdict) verdicts.put({ meter: meter.key, series, start, end, verdict, givenAt: this.now(), finding });
      }
    };
    database.transaction(() => {
      const shown = occurrences.reduce<Span>(hull, occurrences[0]);
      const span = this.store.verdictsOn(meter.key, series, shown).reduce<Span>(hull, shown);
      if (isValidated(series)) this.recorder.decide(meter, series, span, change);
      else change();
      database.after({ commit: () => this.events.emit('anomalies', meter) });
    });
  }

  /** A single finding is known by where it starts, since one that is held back grows and changes its kind. */
  private find(meter: Meter, id: string): { series: FindingSeries; occurrences: Occurrence[] } {
    const [, name, kind, start, end, repeats] = ID.exec(id) ?? [];
    const series = FINDING_SERIES.find((one) => one === name);
    const span = { start: Number(start), end: Number(end) };
    const all = series ? this.occurrences(meter, series, span) : [];
    const ofKind = all.filter((one) => one.kind === kind);
    const asListed = ofKind.filter((one) => (one.verdict ?? 'repeats') === repeats);
    // The id of repeats keeps working after a verdict on them, so that the verdict can be taken back.
    const several = asListed.length > 0 ? asListed : ofKind;
    const single = all.filter((one) => one.start === span.start && (series !== 'interval' || one.end === span.end));
    const occurrences = repeats ? several : single;
    if (series && occurrences.length > 0) return { series, occurrences };
    const advice = 'Later readings may have settled it; ask for the list again.';
    throw new RequestError(`"${meter.id}" has no anomaly "${id}". ${advice}`, 'anomaly', 'not_found');
  }

  /** In order of time. */
  private occurrences(meter: Meter, series: FindingSeries, span: Span): Occurrence[] {
    const stored = new MeterReadings(this.store, meter);
    const all = isValidated(series)
      ? this.findingsOn(meter, series, span)
      : this.store.overlapping(meter.key, series, span);
    // What the owner has seen of a formula is of no interest once it is over.
    const verdicts = this.store
      .verdictsOn(meter.key, series, span)
      .filter((verdict) => series !== 'formula' || all.some((finding) => overlaps(finding, verdict)));
    if (verdicts.length === 0) return all;
    const undecided = new Set(all);
    let first = 0;
    const decided = verdicts.map(({ start, end, verdict, finding }): Occurrence => {
      while (first < all.length && all[first].end <= start) first++;
      const within: Finding[] = [];
      for (let index = first; index < all.length && all[index].start < end; index++) within.push(all[index]);
      for (const one of within) undecided.delete(one);
      const isSame = within.length === 1 && within[0].kind === finding.kind && within[0].start === start;
      const amount = isSame || !isValidated(series) ? undefined : bookedAfter(stored, series, verdict, finding);
      return { ...(isSame ? within[0] : finding), ...(amount !== undefined && { start, end, amount }), verdict };
    });
    return [...undecided, ...decided].sort((a, b) => a.start - b.start);
  }

  /** Without those that change no number, because their time is deleted or is no time at all. */
  private findingsOn(meter: Meter, series: ValidatedKind, span: Span): Finding[] {
    // While history is validated anew these are the ones found so far, since judging years on the spot would stall.
    const findings = this.store.overlapping(meter.key, series, span);
    if (series === 'interval') {
      // The sum of an hour or a day is only cleared of a false amount within it.
      const holds = (outer: Finding, inner: Finding): boolean =>
        outer !== inner && outer.booking === 'gap' && outer.start <= inner.start && outer.end >= inner.end;
      return findings.filter(
        (one, index) => !findings.slice(Math.max(0, index - 300), index + 2).some((other) => holds(one, other)),
      );
    }
    const erasures = new MeterReadings(this.store, meter).series('erasure').startingIn(ALL_TIME);
    return findings.filter(
      (finding) =>
        !(finding.kind === 'new_base' && finding.end - finding.start <= 1) &&
        !erasures.some((erasure) => overlaps(finding, erasure)),
    );
  }
}

/** What happened and what was made of it, in plain English. */
export function describeAnomaly(meter: Meter, { series, occurrences, verdict }: Anomaly): string {
  const last = describeFinding(meter, series, occurrences[occurrences.length - 1], verdict);
  return occurrences.length > 1 ? `This happened ${occurrences.length} times. The last time: ${last}` : last;
}

/** What is booked for a finding's span now that the owner has decided on it. */
function bookedAfter(stored: MeterReadings, series: FindingSeries, verdict: Verdict, finding: Finding): number {
  if (series === 'counter') return stored.counterSteps(finding).reduce((sum, { amount }) => sum + amount, 0);
  if (verdict === 'glitch') return 0;
  return series === 'rate' ? finding.rest : finding.seen;
}

function anomalyOf(series: FindingSeries, occurrences: Occurrence[]): Anomaly {
  const { kind, start, verdict } = occurrences[0];
  const { end } = occurrences[occurrences.length - 1];
  const repeats = occurrences.length > 1 ? `-${verdict ?? 'repeats'}` : '';
  return { id: `${series}-${kind}-${start}-${end}${repeats}`, kind, series, start, end, verdict, occurrences };
}
