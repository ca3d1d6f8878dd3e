import { bisect, DAY, HOUR } from '../../../metering/time.ts';
import { quoted, type ReadingContext } from '../../findings.ts';
import { USE_LAYOUT } from '../../settings.ts';
import {
  type Candidate,
  dimensionIn,
  ENOUGH_ROWS,
  isChosen,
  isPower,
  kept,
  leaveOut,
  rowAt,
  sizeOf,
  usageIn,
} from './candidates.ts';
import { WORDS } from './vocabulary.ts';

/** Columns are compared at so many of each one's rows. */
const PROBES = 60;
/** Each is compared with all pairs of the others. */
const MAX_COMPARED = 30;
const FEWEST_ROWS = 5;
/** As shares of the usage: what rounding explains, and what two ways of measuring the same thing may differ by. */
const [EXACT, CLOSE] = [0.005, 0.03];

/** Each candidate's usage at the same times, in base units; NaN where it has none. */
type Probes = Map<Candidate, Float64Array>;

function probesOf(candidates: readonly Candidate[]): Probes {
  const times = new Set<number>();
  for (const candidate of candidates) {
    const stride = Math.ceil(candidate.times.length / PROBES);
    for (let from = 0; from < candidate.times.length; from += stride) {
      // Rows with usage show more than zeros do. The start varies, so that it is not the same hour of each day.
      let index = from + (((from * 7) % 97) % stride);
      while (index + 1 < from + stride && !usageIn(candidate, index)) index++;
      if (index < candidate.times.length) times.add(candidate.times[index]);
    }
  }
  return new Map(candidates.map((one) => [one, Float64Array.from(times, (time) => usageAt(one, time))]));
}

function usageAt(candidate: Candidate, time: number, shift = 0): number {
  const index = rowAt(candidate, time);
  return index < 0 ? Number.NaN : usageIn(candidate, index + shift) * sizeOf(candidate);
}

/** By what share of it `whole` differs from `parts`; Infinity where too few rows, or rows too much alike, show nothing. */
function differenceOf(whole: Float64Array, parts: (row: number) => number): number {
  let [size, error, rows] = [0, 0, 0];
  const seen = new Set<number>();
  for (let row = 0; row < whole.length; row++) {
    const difference = Math.abs(whole[row] - parts(row));
    if (Number.isNaN(difference) || (whole[row] === 0 && difference === 0)) continue;
    [size, error, rows] = [size + Math.abs(whole[row]), error + difference, rows + 1];
    if (seen.size < 3) seen.add(whole[row]);
    if (rows === 40 && error > size / 2) break;
  }
  return rows >= FEWEST_ROWS && seen.size === 3 ? error / size : Infinity;
}

/** Two sums of candidates at the same times. */
function sumsOf(a: readonly Candidate[], b: readonly Candidate[]): [Float64Array, Float64Array] {
  const probes = probesOf([...a, ...b]);
  const sumOf = (parts: readonly Candidate[]): Float64Array =>
    (probes.get(a[0]) as Float64Array).map((_, row) =>
      parts.reduce((total, one) => total + (probes.get(one)?.[row] || 0), 0),
    );
  return [sumOf(a), sumOf(b)];
}

export function areEqual(a: readonly Candidate[], b: readonly Candidate[]): boolean {
  const [first, second] = sumsOf(a, b);
  return differenceOf(first, (row) => second[row]) <= CLOSE;
}

/** Whether the one sum is hardly ever less than the other, as a house is beside its circuits. */
export function holdsAll(whole: readonly Candidate[], parts: readonly Candidate[]): boolean {
  const [larger, smaller] = sumsOf(whole, parts);
  const rows = [...larger.keys()].filter((row) => larger[row] + smaller[row] > 0);
  const held = rows.filter((row) => (1 + CLOSE) * larger[row] >= smaller[row]);
  return rows.length >= ENOUGH_ROWS && held.length >= 0.97 * rows.length;
}

function ratioOf(a: Float64Array, b: Float64Array): number {
  const sumOf = (own: Float64Array, other: Float64Array): number =>
    own.reduce((sum, value, row) => (Number.isNaN(value + other[row]) ? sum : sum + Math.abs(value)), 0);
  return sumOf(a, b) / sumOf(b, a);
}

/** Whether its words give it a direction of its own, which no relation to other columns takes away. */
function isDirected({ direction }: Candidate): boolean {
  return direction !== undefined && direction !== 'net';
}

function mayBeSame(a: Candidate, b: Candidate): boolean {
  const flowOf = ({ direction }: Candidate): unknown => (direction === 'generation' ? 'solar' : direction);
  const digitless = ({ words }: Candidate): string => words.replace(/\d+/g, '#');
  // "Inverter 1" and "Inverter 2" may be much alike, and are two things.
  const areSiblings = a.words !== b.words && digitless(a) === digitless(b);
  const isOneKind = a.kind === b.kind;
  return (
    (!isDirected(a) || !isDirected(b) || flowOf(a) === flowOf(b)) &&
    (!a.medium || !b.medium || a.medium === b.medium) &&
    !(isOneKind && (areSiblings || a.register !== b.register || a.direction === 'device' || b.direction === 'device'))
  );
}

/** Leaves out the columns that only repeat others: in another unit, kind or resolution, or as their sum or difference. */
export function leaveOutRepeats(candidates: readonly Candidate[], context: ReadingContext): void {
  for (const power of candidates.filter(isPower)) {
    const energy = candidates.find(
      (one) => !isPower(one) && one.track.table === power.track.table && dimensionIn(one) !== 'volume',
    );
    if (energy && !power.direction && dimensionIn(power) !== 'volume')
      leaveOut(power, `It is power, beside the energy in ${quoted(energy.label)}.`);
  }
  compareAll(kept(candidates), context);
}

function compareAll(candidates: readonly Candidate[], context: ReadingContext): void {
  if (candidates.length < 2 || candidates.length > MAX_COMPARED) return;
  const probes = probesOf(candidates);
  for (const whole of candidates) leaveOutBalance(whole, kept(candidates), probes);
  for (const [position, a] of candidates.entries())
    for (const b of candidates.slice(position + 1))
      if (!a.reason && !b.reason && mayBeSame(a, b)) comparePair(a, b, probes, context);
  for (const whole of candidates) leaveOutParts(whole, kept(candidates), probes);
}

function comparePair(a: Candidate, b: Candidate, probes: Probes, context: ReadingContext): void {
  const [fine, coarse] = a.step <= b.step ? [a, b] : [b, a];
  if (coarse.step >= 1.9 * fine.step) {
    compareResolutions(fine, coarse, context);
    return;
  }
  // Files and sections that overlap are joined later, by their times.
  if (a.track.table !== b.track.table) return;
  const [first, second] = [a, b].map((one) => probes.get(one) as Float64Array);
  const areComparable = a.hasOwnUnit && b.hasOwnUnit && isPower(a) === isPower(b);
  // The same gas in two dimensions is chosen between by the meter or the option.
  if (areComparable && dimensionIn(a) !== dimensionIn(b)) return;
  const ratio = areComparable ? 1 : ratioOf(first, second);
  const difference = differenceOf(first, (row) => ratio * second[row]);
  if (difference > CLOSE) return;
  const [better, worse] = ranked(a, b, true);
  if (Math.abs(ratio - 1) < EXACT && !isPower(worse) && !better.scale) better.scale = worse.scale;
  replace(worse, better, `It gives the same usage as ${quoted(better.label)}.`);
  if (difference > EXACT && areComparable && a.kind === b.kind && worse.reason)
    context.remarks.doubt({
      about: 'left_out',
      subject: worse.label,
      message: `${quoted(worse.label)} is nearly the same as ${quoted(better.label)}, and was left out.`,
      advice: USE_LAYOUT,
    });
}

/** The one that stays takes over what the other's words say. */
function replace(worse: Candidate, better: Candidate, reason: string): void {
  leaveOut(worse, reason);
  if (!isDirected(better) && isDirected(worse)) better.direction = worse.direction;
  better.medium ??= worse.medium;
}

/**
 * Of two accounts of one usage, the surer first. `isRise` says that an amount is the rise of the readings since the row
 * before, so that its time is its end.
 */
export function ranked(a: Candidate, b: Candidate, isRise: boolean): [Candidate, Candidate] {
  const [amounts, readings] = (['amounts', 'readings'] as const).map((kind) => [a, b].find((one) => one.kind === kind));
  const { track } = amounts ?? a;
  const isLone = amounts && readings && !track.hasEnds && Number.isNaN(track.rows.end[0]);
  // Between dates far apart, readings say more surely when the usage was. A day's amount under a plain date is that day's.
  const isReadingDate = WORDS.closing.test(track.table.columns[track.block.timing.first.date ?? -1]?.words ?? '');
  const lacksFirst =
    isLone &&
    (amounts.times[0] > Math.min(track.rows.start[0], track.rows.start[track.rows.length - 1], readings.times[0]) ||
      (isRise && amounts.values[0] === 0));
  const prefersReadings =
    isLone && amounts.step >= 23 * HOUR && ((isRise && isReadingDate) || amounts.step > DAY + HOUR || lacksFirst);
  if (isLone && !prefersReadings && isRise && track.hasTimes) track.table.layout.stamps ??= 'end';
  const scoreOf = (one: Candidate): number[] => [
    Number(isChosen(one)),
    Number(!isPower(one)),
    Number(one.kind === (prefersReadings ? 'readings' : 'amounts')),
    Number(one.hasOwnUnit),
    Number(isDirected(one)),
    // A lifetime total goes before that of the day.
    one.kind === 'readings' ? one.values[0] * sizeOf(one) : 0,
  ];
  const lead = scoreOf(a).map((score, rank) => score - scoreOf(b)[rank]);
  return (lead.find(Boolean) ?? 0) >= 0 ? [a, b] : [b, a];
}

/** Hours beside their quarters, or days beside their hours. */
function compareResolutions(fine: Candidate, coarse: Candidate, { remarks }: ReadingContext): void {
  if (fine.kind !== 'amounts' || coarse.kind !== 'amounts' || dimensionIn(fine) !== dimensionIn(coarse)) return;
  const rowFrom = (time: number): number => bisect(fine.times.length, (index) => fine.times[index] >= time);
  const [{ matching, covered }] = [0, 1]
    .map((back) => {
      const counts = { matching: 0, covered: 0 };
      for (const [index, value] of coarse.values.entries()) {
        const edge = (row: number): number => coarse.times[row] ?? coarse.times[index] + (row - index) * coarse.step;
        const parts = fine.values.subarray(rowFrom(edge(index - back) + back), rowFrom(edge(index + 1 - back) + back));
        const sum = (parts.reduce((total, part) => total + part, 0) * sizeOf(fine)) / sizeOf(coarse);
        counts.covered += Number(parts.length > 0);
        counts.matching += Number(parts.length > 0 && Math.abs(sum - value) <= CLOSE * Math.abs(value));
      }
      return counts;
    })
    .sort((a, b) => b.matching - a.matching);
  const isCovered = covered === coarse.values.length;
  // Coarser rows in a table of their own fill the time that the finer do not cover.
  if (matching < Math.max(1, 0.7 * covered) || (!isCovered && fine.track.table !== coarse.track.table)) return;
  replace(coarse, fine, `It holds the sums of ${quoted(fine.label)}.`);
  if (!isCovered && coarse.reason)
    remarks.doubt({
      about: 'left_out',
      subject: coarse.label,
      message: `${quoted(coarse.label)} holds the sums of ${quoted(fine.label)} and was left out, although it covers more time.`,
      advice: USE_LAYOUT,
    });
}

function alikeAmong(whole: Candidate, candidates: readonly Candidate[]): Candidate[] {
  return candidates.filter(
    (other) =>
      other !== whole &&
      other.track.table === whole.track.table &&
      isPower(other) === isPower(whole) &&
      dimensionIn(other) === dimensionIn(whole),
  );
}

/** A column without a direction of its own that is the sum or difference of two that have one, or a signed difference. */
function leaveOutBalance(whole: Candidate, candidates: readonly Candidate[], probes: Probes): void {
  if (whole.reason || isDirected(whole)) return;
  const own = probes.get(whole) as Float64Array;
  const isSigned = own.some((value) => value < 0);
  const terms = alikeAmong(whole, candidates).filter(
    (one) => (isSigned && !one.values.some((value) => value < 0)) || (isDirected(one) && one.direction !== 'device'),
  );
  const pairs = terms.flatMap((a) => terms.filter((b) => b !== a).map((b) => [a, b]));
  for (const [a, b] of pairs) {
    const [first, second] = [a, b].map((one) => probes.get(one) as Float64Array);
    // A sum of like things is their total, which may be the better one to keep.
    const signs = a.direction === b.direction ? [-1] : [-1, 1];
    const sign = signs.find((tried) => differenceOf(own, (row) => first[row] + tried * second[row]) <= CLOSE);
    if (!sign) continue;
    leaveOut(whole, `It is ${quoted(a.label)} ${sign > 0 ? 'plus' : 'minus'} ${quoted(b.label)}.`);
    return;
  }
}

/** Two or three columns that add up to another are its tariffs or phases. More are circuits, and worth keeping. */
function leaveOutParts(whole: Candidate, candidates: readonly Candidate[], probes: Probes): void {
  if (whole.reason) return;
  const own = probes.get(whole) as Float64Array;
  const isPart = ({ direction, words }: Candidate): boolean =>
    (direction ?? whole.direction) === whole.direction && !WORDS.meter.test(words);
  const others = alikeAmong(whole, candidates).filter(isPart);
  const runs = others.flatMap((_, from) => [2, 3].map((length) => others.slice(from, from + length)));
  const vectorsOf = (run: Candidate[]): Float64Array[] => run.map((one) => probes.get(one) as Float64Array);
  const parts = runs.find((run) => {
    const vectors = vectorsOf(run);
    const sumAt = (row: number): number => vectors.reduce((sum, vector) => sum + (vector[row] || 0), 0);
    return run.length > 1 && differenceOf(own, sumAt) <= EXACT;
  });
  if (parts?.some(isChosen))
    leaveOut(whole, `It is the sum of ${parts.map(({ label }) => quoted(label)).join(' and ')}.`);
  else for (const part of parts ?? []) replace(part, whole, `It is a part of ${quoted(whole.label)}.`);
}
