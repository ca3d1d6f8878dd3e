import { spreadAcross } from '../../metering/spread.ts';
import { SECOND } from '../../metering/time.ts';
import { convert, MILLION, unitFacts } from '../../metering/units.ts';
import { dimensionOf, groupBy } from '../combine.ts';
import type { ImportNotes } from '../findings.ts';
import { Readings } from '../readings.ts';
import type { Track } from './tracks.ts';
import { WORDS } from './vocabulary.ts';

/** As much of a track as it takes to add it to others. */
type Part = Pick<Track, 'rows' | 'scale'>;

/**
 * Makes one track of those that take turns in a column, such as a day and a night register, or a meter and the one
 * that replaced it. Their rows together show the intervals and the clock changes.
 */
export function* joinTurns(tracks: readonly Track[], isCounter: (track: Track) => boolean): Generator<Track[]> {
  const keyOf = (track: Track): unknown[] => [
    track.table,
    track.column,
    track.identity,
    track.direction,
    track.medium,
    track.scale && [dimensionOf(track.scale), unitFacts(track.scale.unit).isRate],
    track.isExact,
    track.hasEnds,
  ];
  for (const same of groupBy(tracks, keyOf)) {
    if (same.length === 1 || !takeTurns(same) || (same.some(isCounter) && !areOneCounter(same))) {
      yield same;
      continue;
    }
    const rows = new Readings();
    rows.reserve(same.reduce((sum, track) => sum + track.rows.length, 0));
    for (const track of same) {
      append(rows, track, same[0]);
      track.rows = new Readings();
    }
    rows.sort((a, b) => rows.line[a] - rows.line[b]);
    const any = (flag: 'hasTimes' | 'hasEndTimes'): boolean => same.some((track) => track[flag]);
    const label = [...new Set(same.flatMap((track) => track.label.split(', ')))].slice(0, 8).join(', ');
    const currency = same.find((track) => track.currency)?.currency;
    yield [
      {
        ...same[0],
        label,
        rows,
        currency,
        register: '',
        tag: '',
        hasTimes: any('hasTimes'),
        hasEndTimes: any('hasEndTimes'),
      },
    ];
  }
}

function valueAt({ rows, scale }: Part, index: number, inUnitOf: Part): number {
  return scale && inUnitOf.scale ? convert(rows.value[index], scale.unit, inUnitOf.scale.unit) : rows.value[index];
}

function append(rows: Readings, track: Part, inUnitOf: Part): void {
  for (let index = 0; index < track.rows.length; index++)
    rows.addFrom(track.rows, index, valueAt(track, index, inUnitOf));
}

function takeTurns(tracks: readonly Track[]): boolean {
  const countDistinct = (times: Float64Array): number =>
    times.sort().reduce((count, time, index) => count + Number(time !== times[index - 1]), 0);
  const all = new Float64Array(tracks.reduce((sum, { rows }) => sum + rows.length, 0));
  let [filled, distinct] = [0, 0];
  for (const { rows } of tracks) {
    all.set(rows.start.subarray(0, rows.length), filled);
    distinct += countDistinct(all.subarray(filled, filled + rows.length));
    filled += rows.length;
  }
  return countDistinct(all) === distinct;
}

/** Readings that only rise, whatever they are labelled, are those of one dial. */
function areOneCounter(tracks: readonly Track[]): boolean {
  if (tracks.some(({ register }) => register !== tracks[0].register)) return false;
  const rows = new Readings();
  for (const track of tracks) append(rows, track, tracks[0]);
  rows.sortByTime();
  // Two meters that follow each other may rise throughout, but they do not alternate.
  const isMixed = tracks.some(({ rows: { start, length } }) => {
    const [first, last] = [start[0], start[length - 1]].map((time) => rows.start.indexOf(time));
    return Math.abs(last - first) >= length;
  });
  return isMixed && !rows.values().some((value, index) => value < rows.value[index - 1]);
}

/** On the day of a meter's exchange, the old one's last reading and the new one's first have the same time. */
export function partExchanges({ start, value, length }: Readings): void {
  for (let index = 1; index < length; index++) {
    const isFall = value[index] < value[index - 1] / 2 && !(value[index + 1] >= value[index - 1]);
    if (start[index] === start[index - 1] && isFall) start[index] += SECOND;
  }
}

/** Usage beside registers is one of them, not their total, if it is never used at the same time or is beside a circuit's. */
export function markRegisters(tracks: readonly Track[]): void {
  const registers = tracks.filter(({ register }) => register);
  const hasCircuit = registers.every(({ register }) => /controlled load|exclusief nacht/.test(register));
  for (const track of registers.length > 0 ? tracks : []) {
    if (track.register || (WORDS.total.test(track.words) && hasCircuit)) continue;
    const isUsed = track.rows.values().some(Boolean);
    if (hasCircuit || (isUsed && !registers.some(({ rows }) => areUsedAtOnce(rows, track.rows))))
      track.register = 'general';
  }
}

function areUsedAtOnce(a: Readings, b: Readings): boolean {
  for (let [inA, inB] = [0, 0]; inA < a.length && inB < b.length; a.end[inA] < b.end[inB] ? inA++ : inB++)
    if (a.value[inA] && b.value[inB] && a.start[inA] < b.end[inB] && b.start[inB] < a.end[inA]) return true;
  return false;
}

/** Adds registers up, in the unit of the first. Meter readings count only at times when every register has one. */
export function addUp(tracks: readonly Part[], areCounters: boolean, remarks: ImportNotes): Readings {
  if (tracks.length === 1) return tracks[0].rows;
  const rows = new Readings();
  for (const track of tracks) append(rows, track, tracks[0]);
  rows.sortByTime();
  const { start, end, value, cost, line } = rows;
  let parts = 1;
  rows.keep((index) => {
    if (index + 1 < rows.length && rows.sameSpan(index, index + 1)) {
      value[index + 1] += value[index];
      if (!Number.isNaN(cost[index])) cost[index + 1] = (cost[index + 1] || 0) + cost[index];
      parts++;
      return false;
    }
    const isWhole = !areCounters || parts === tracks.length;
    if (!isWhole)
      remarks.skip(line[index], 'Not every register has a reading at this time, so they cannot be added up.');
    parts = 1;
    return isWhole;
  });
  const overlaps = end.subarray(0, rows.length - 1).some((instant, index) => instant > start[index + 1]);
  return overlaps ? onCommonEdges(tracks) : rows;
}

/** Registers with periods of their own still add up, where the ledger would let the finer replace the coarser. */
function onCommonEdges(tracks: readonly Part[]): Readings {
  const parts = tracks.map((track) =>
    Array.from({ length: track.rows.length }, (_, index) => ({
      start: track.rows.start[index],
      end: track.rows.end[index],
      amount: Math.round(valueAt(track, index, tracks[0]) * MILLION),
    })),
  );
  const edges = [...new Set(parts.flat().flatMap(({ start, end }) => [start, end]))].sort((a, b) => a - b);
  const shares = parts.map((entries) => spreadAcross(entries, edges));
  const sum = new Readings();
  for (let index = 0; index + 1 < edges.length; index++) {
    const known = shares.flatMap((amounts) => amounts[index] ?? []);
    if (known.length > 0)
      sum.add(
        edges[index],
        edges[index + 1],
        known.reduce((a, b) => a + b) / MILLION,
        Number.NaN,
        tracks[0].rows.line[0],
      );
  }
  return sum;
}
