import type { Entry } from '../reading.ts';
import type { Span } from '../time.ts';

/** The kinds of reading that are validated. A level has no usage to get wrong. */
export const VALIDATED_KINDS = ['counter', 'interval', 'rate'] as const;
export type ValidatedKind = (typeof VALIDATED_KINDS)[number];

/** Whether findings of this series are about readings. The others only inform, and no verdict changes their usage. */
export function isValidated(series: string): series is ValidatedKind {
  return VALIDATED_KINDS.includes(series as ValidatedKind);
}

/** docs/validation.md says what each means. */
export const FINDING_KINDS = [
  'held',
  'misread',
  'jitter',
  'scale',
  'reset',
  'rollover',
  'rollback',
  'backwards',
  'new_base',
  'catch_up',
  'jump',
  'spike',
  'revised',
  'negative',
  'missing_part',
] as const;
export type FindingKind = (typeof FINDING_KINDS)[number];

/**
 * How a finding's span is booked. `gap`: not at all. `spread`: its amount, evenly. `level`: zeros, with the amount in
 * the last step. `follow`: the counter's own rises between the first and the last step, with the rest in the last.
 */
export const BOOKINGS = ['gap', 'spread', 'level', 'follow'] as const;
export type Booking = (typeof BOOKINGS)[number];

/**
 * A stretch of readings that is not booked at face value. For a counter it runs from one believed reading to the next,
 * and every step outside a finding is plain usage. Amounts are in millionths of the meter's unit.
 */
export interface Finding extends Span {
  kind: FindingKind;
  booking: Booking;
  /** The usage that is booked for the whole span. */
  amount: number;
  /** The part of it that a `level` or `follow` booking puts in the last step. For a rate's spike, the usage that it would
   * have made; for an interval that is spread, the interval's own length. */
  rest: number;
  /** The believed reading before; for a rate or an interval, the highest rate that the meter has lately shown. */
  before: number;
  /** The reading that is furthest off. */
  seen: number;
  /** How many readings are left out. */
  skipped: number;
  /** The power of ten by which a counter's readings are multiplied within the span, and after it. */
  innerScale: number;
  scale: number;
  /** Whether more than a usual day's usage depends on it, and nothing like it has happened lately. */
  isLarge: boolean;
}

export const VERDICTS = ['real', 'glitch'] as const;
export type Verdict = (typeof VERDICTS)[number];

/**
 * What is known of a span besides its readings: the owner's verdict on a finding, or what a source says. `restart`: the
 * counter started over from zero. `switch`: the readings after it may be another counter's.
 */
export interface Hint extends Span {
  says: Verdict | 'restart' | 'switch';
  /** The kind of finding that a verdict is about. */
  about?: FindingKind;
}

/**
 * Judges one series' readings, one at a time and in order of time. Its state is plain data that depends only on the
 * readings so far, and forgets those of long ago, so the ledger can save it and go on from there.
 */
export interface Validator<State = unknown> {
  /** Takes `readings[index]`, with at least `LOOK_BACK` readings before it. Returns the findings that are now final. */
  take(readings: readonly Entry[], index: number): readonly Finding[];
  /** The findings that later readings may still change, as they stand. */
  open(): Finding[];
  /** The highest rate that the meter has lately shown. */
  peak(): number;
  state(): State;
}

/** How many earlier readings a validator may look at again. */
export const LOOK_BACK = 256;
export const NO_FINDINGS: readonly Finding[] = [];

/** A finding that books nothing, but for what `fields` say. */
export function findingOf(kind: FindingKind, { start, end }: Span, fields: Partial<Finding>): Finding {
  return {
    kind,
    start,
    end,
    booking: 'gap',
    amount: 0,
    rest: 0,
    before: 0,
    seen: 0,
    skipped: 0,
    innerScale: 0,
    scale: 0,
    isLarge: false,
    ...fields,
  };
}

const FIELDS = Object.keys(findingOf('held', { start: 0, end: 0 }, {})) as (keyof Finding)[];

/** The finding alone, without what a stored one has besides. */
export function plainFinding(finding: Finding): Finding {
  return findingOf(finding.kind, finding, Object.fromEntries(FIELDS.map((key) => [key, finding[key]])));
}

export function isSameFinding(a: Finding, b: Finding): boolean {
  return a === b || FIELDS.every((key) => a[key] === b[key]);
}

/** Looks up the hints on steps that are asked about in order of time. The owner's verdict comes before a source's word. */
export function hintFinder(hints: readonly Hint[]): (from: number, to: number) => Hint | undefined {
  const sorted = hints.toSorted((a, b) => a.start - b.start);
  let next = 0;
  let current: Hint[] = [];
  return (from, to) => {
    while (next < sorted.length && sorted[next].start < to) current.push(sorted[next++]);
    if (current.length === 0) return undefined;
    current = current.filter((hint) => hint.end > from);
    return current.find((hint) => hint.about) ?? current[0];
  };
}
