import { setImmediate as nextTurn } from 'node:timers/promises';
import { type Metric, metricFacts } from '../../../metering/metrics.ts';
import { bisect, DAY, HOUR } from '../../../metering/time.ts';
import { type Dimension, unitFacts } from '../../../metering/units.ts';
import { groupBy } from '../../combine.ts';
import type { ReadingContext } from '../../findings.ts';
import { type Kind, type Meaning, meaningIn } from '../../layout.ts';
import { usualStep } from '../read/clock.ts';
import { stepOfNumbered } from '../read/numbered.ts';
import { takeTurns } from '../read/registers.ts';
import { sourcesOf } from '../read/series.ts';
import { TOTAL_ROW } from '../read/totals.ts';
import { identityOf, type Track } from '../read/track.ts';
import { WORDS } from './vocabulary.ts';
import { type Wording, wordingOf } from './wording.ts';

/** With fewer rows than this, the numbers are not taken as evidence of what they measure. */
export const ENOUGH_ROWS = 12;

/** What may become a series or a part of one, while recognition decides about it. */
export interface Candidate extends Wording {
  /** The first of its tracks, with which it shares its table and column. */
  track: Track;
  /** Tracks that take turns in its column, such as a day and a night register, each with its own wording. */
  members: { track: Track; wording: Wording }[];
  /** What messages call it. */
  label: string;
  identity: string;
  given: Meaning;
  /** Its rows that have a value, oldest first, with their times as written. */
  times: Float64Array;
  values: Float64Array;
  /** The usual time from one row to the next. */
  step: number;
  kind: Kind;
  metric?: Metric;
  isMetricStated?: boolean;
  name: string;
  /** For one phase of several, what their headers have in common. */
  phaseOf?: string;
  /** Its numbers count downwards from zero. */
  isInverted?: boolean;
}

type Member = Candidate['members'][number];

export async function candidatesOf(tracks: readonly Track[], { settings }: ReadingContext): Promise<Candidate[]> {
  const members = tracks.map((track) => ({ track, wording: wordingOf(track, settings) }));
  for (const member of members) if (isFooter(member, members)) member.wording.reason = TOTAL_ROW;
  const keyOf = ({ track, wording: { direction, medium, scale, reason } }: Member): unknown[] => [
    ...[track.table.id, track.column.index, identityOf(track), track.isExact, track.hasEnds],
    ...[direction, medium, reason, scale && [unitFacts(scale.unit).dimension, unitFacts(scale.unit).isRate]],
    { ...givenFor(track), unit: undefined, register: undefined },
  ];
  const candidates: Candidate[] = [];
  for (const same of groupBy(members, keyOf)) {
    await nextTurn();
    const groups = areOne(same) ? [same] : groupBy(same, ({ wording }) => [wording.register, wording.tag]);
    candidates.push(...groups.map(candidateOf));
  }
  markPhases(candidates);
  return candidates;
}

function givenFor({ table, column, label }: Track): Meaning {
  return meaningIn(table.given, column.index, label);
}

/** A few rows that are labelled "Total" below many that are not. */
function isFooter({ track, wording }: Member, all: readonly Member[]): boolean {
  const isBody = (other: Member): boolean =>
    !other.wording.isCalledTotal &&
    other.track.table === track.table &&
    other.track.column.index === track.column.index &&
    other.track.rows.length >= 2 * track.rows.length;
  return wording.isCalledTotal && all.some(isBody);
}

/** Amounts that take turns are one. So are readings that alternate and yet only rise, whatever they are labelled. */
function areOne(members: readonly Member[]): boolean {
  if (members.length === 1) return true;
  if (!takeTurns(members.map(({ track }) => track))) return false;
  const [{ track, wording }] = members;
  const isReadings =
    WORDS.counter.test(wording.words) || members.every(({ track: { rows } }) => standsHigh(rows.values()));
  if (!isReadings && givenFor(track).kind !== 'readings') return true;
  if (members.some((member) => member.wording.register !== wording.register)) return false;
  const { times, values } = rowsOf(members);
  // Two meters that follow each other may rise throughout, but they do not alternate.
  const isMixed = members.some(({ track: { rows } }) => {
    const [first, last] = [rows.start[0], rows.start[rows.length - 1]].map((time) => times.indexOf(time));
    return Math.abs(last - first) >= rows.length;
  });
  return isMixed && !values.some((value, index) => value < values[index - 1]);
}

/** Whether the values move one way by steps that are small beside them, as a meter's readings do. */
function standsHigh(values: Float64Array): boolean {
  const sign = Math.sign(values[values.length - 1] - values[0]);
  const isStep = (value: number, index: number): boolean =>
    index === 0 || (sign * (value - values[index - 1]) >= 0 && Math.abs(value - values[index - 1]) < value / 20);
  return sign !== 0 && values.every(isStep);
}

/** A numbered interval is kept as its date plus its number. This gives about its time of day. */
function timesIn({ block, rows }: Track): (start: number) => number {
  if (block.timing.ordinal === undefined) return (start) => start;
  const highest = rows.start.subarray(0, rows.length).reduce((most, start) => Math.max(most, start % DAY), 0);
  const step = stepOfNumbered(highest) ?? HOUR;
  return (start) => start + (start % DAY) * (step - 1) - step;
}

/** An hour that comes twice is in order. */
function isInOrder(times: Float64Array): boolean {
  return times[0] <= times[times.length - 1] && !times.some((time, index) => time < times[index - 1] - HOUR);
}

function rowsOf(members: readonly Member[]): Pick<Candidate, 'times' | 'values'> {
  const { rows, block } = members[0].track;
  const own = { times: rows.start.subarray(0, rows.length), values: rows.values() };
  // Most columns need no copy.
  if (
    members.length === 1 &&
    block.timing.ordinal === undefined &&
    isInOrder(own.times) &&
    !own.values.includes(Number.NaN)
  )
    return own;
  const length = members.reduce((sum, { track }) => sum + track.rows.length, 0);
  const all = { times: new Float64Array(length), values: new Float64Array(length) };
  let filled = 0;
  for (const { track } of members) {
    const { start, value } = track.rows;
    const timeOf = timesIn(track);
    for (let index = 0; index < track.rows.length; index++)
      if (!Number.isNaN(value[index])) [all.times[filled], all.values[filled++]] = [timeOf(start[index]), value[index]];
  }
  const times: Float64Array = all.times.subarray(0, filled);
  const values: Float64Array = all.values.subarray(0, filled);
  if (times[0] > times[filled - 1]) for (const column of [times, values]) column.reverse();
  if (isInOrder(times)) return { times, values };
  const order = Uint32Array.from(times.keys()).sort((a, b) => times[a] - times[b]);
  return {
    times: times.map((_, index) => times[order[index]]),
    values: values.map((_, index) => values[order[index]]),
  };
}

function candidateOf(members: Member[]): Candidate {
  const [{ track, wording }] = members;
  const rows = rowsOf(members);
  const given = givenFor(track);
  const isOne = (field: 'register' | 'tag'): boolean => members.every((one) => one.wording[field] === wording[field]);
  const sources = new Set(members.flatMap((member) => sourcesOf(member.track)));
  const isOverruled = given.metric !== undefined || given.unit !== undefined;
  return {
    ...{ ...wording, ...rows, track, members, given, kind: 'amounts', name: '' },
    ...(given.metric && given.metric !== 'ignore' && { medium: metricFacts(given.metric).medium }),
    ...(given.unit && { scale: { unit: given.unit, size: given.factor ?? 1 }, hasOwnUnit: true }),
    register: isOne('register') ? wording.register : '',
    tag: isOne('tag') ? wording.tag : '',
    label: [...sources].slice(0, 8).join(', '),
    identity: identityOf(track),
    step: usualStep({ start: rows.times, length: rows.times.length }),
    reason:
      given.metric === 'ignore' ? (given.reason ?? 'The layout ignores it.') : isOverruled ? undefined : wording.reason,
  };
}

/** Columns whose headers differ only in L1, L2, L3, or in A, B, C, are the phases or legs of one supply. */
function markPhases(candidates: readonly Candidate[]): void {
  const PHASE = /\b(?:(?:phase|fase|leg|line) ?[123abc]|l[123]|[abc](?! (?:plus|minus)))\b/;
  const phased = candidates.filter(({ words }) => PHASE.test(words));
  const restOf = ({ words }: Candidate): string => words.replace(PHASE, '#');
  for (const same of groupBy(phased, (one) => [one.track.table.id, one.identity, restOf(one)])) {
    const rest = restOf(same[0]);
    const areLetters = /^[abc]$/.test(PHASE.exec(same[0].words)?.[0] ?? '');
    const isSupply = !areLetters || WORDS.mains.test(rest) || (same.length === 3 && !WORDS.meter.test(rest));
    if (same.length < 2 || !isSupply) continue;
    for (const one of same) Object.assign(one, { register: one.words, phaseOf: rest.replace(WORDS.register, ' ') });
  }
}

/** The owner's choice of a metric is final. */
export function isChosen({ given }: Candidate): boolean {
  return given.metric !== undefined;
}

export function leaveOut(candidate: Candidate, reason: string): void {
  if (!isChosen(candidate)) candidate.reason ??= reason;
}

export function kept(candidates: readonly Candidate[]): Candidate[] {
  return candidates.filter(({ reason }) => reason === undefined);
}

export function dimensionIn({ scale }: Candidate): Dimension | undefined {
  return scale && unitFacts(scale.unit).dimension;
}

/** The size of its numbers in its dimension's base unit. */
export function sizeOf({ scale }: Candidate): number {
  return scale ? unitFacts(scale.unit).size * Math.abs(scale.size) : 1;
}

/** Power, also where only the header says so. */
export function isPower({ scale, hasOwnUnit, words, given }: Candidate): boolean {
  if (given.kind) return given.kind === 'rates';
  if (scale && (hasOwnUnit || unitFacts(scale.unit).isRate)) return unitFacts(scale.unit).isRate === true;
  return WORDS.power.test(words) && !/energ|usage|consum|verbr|total/.test(words);
}

/** What was used in a row: its value, or for a meter reading its rise since the row before. NaN across a gap. */
export function usageIn({ kind, times, values, step }: Candidate, index: number): number {
  if (kind !== 'readings') return values[index];
  if (!(times[index] - times[index - 1] < 1.5 * step || step >= DAY)) return Number.NaN;
  return values[index] < values[index - 1] ? Number.NaN : values[index] - values[index - 1];
}

/** The index of its row at this time, or -1. */
export function rowAt({ times }: Candidate, time: number): number {
  const index = bisect(times.length, (place) => times[place] >= time);
  return times[index] === time ? index : -1;
}

/** In its own numbers. For readings it is the sum of their rises. */
export function totalOf({ kind, values }: Candidate): number {
  if (kind !== 'readings') return values.reduce((sum, value) => sum + value, 0);
  return values.reduce(
    (sum, value, index) => sum + (values[index - 1] > 0 ? Math.max(0, value - values[index - 1]) : 0),
    0,
  );
}
