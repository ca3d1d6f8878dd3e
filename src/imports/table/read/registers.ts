import { spreadAcross } from '../../../metering/spread.ts';
import { SECOND } from '../../../metering/time.ts';
import { convert, MILLION } from '../../../metering/units.ts';
import type { ImportNotes } from '../../findings.ts';
import { Readings } from '../../readings.ts';
import type { Part } from './series.ts';

/** As much of a part as it takes to add it to others. */
type Rows = Pick<Part, 'rows'> & Partial<Pick<Part, 'unit'>>;

/** Whether no two have a row at the same time. */
export function takeTurns(tracks: readonly { rows: Readings }[]): boolean {
  if (tracks.length === 1) return true;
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

/** One part with the rows of all, in the order of the file. */
export function joined(parts: readonly Part[]): Part {
  const [first] = parts;
  if (parts.length === 1) return first;
  const rows = new Readings();
  rows.reserve(parts.reduce((sum, part) => sum + part.rows.length, 0));
  for (const part of parts) {
    append(rows, part, first);
    part.rows.release();
  }
  rows.sort((a, b) => rows.line[a] - rows.line[b]);
  const any = (flag: 'hasTimes' | 'hasEndTimes' | 'hasHour24'): boolean => parts.some((part) => part[flag]);
  return {
    ...first,
    rows,
    sources: [...new Set(parts.flatMap(({ sources }) => sources))].slice(0, 8),
    currency: parts.find((part) => part.currency)?.currency,
    lastMidnight: parts.find((part) => part.lastMidnight)?.lastMidnight,
    ...{ hasTimes: any('hasTimes'), hasEndTimes: any('hasEndTimes'), hasHour24: any('hasHour24') },
  };
}

function valueAt({ rows, unit }: Rows, index: number, inUnitOf: Rows): number {
  return unit && inUnitOf.unit ? convert(rows.value[index], unit, inUnitOf.unit) : rows.value[index];
}

function append(rows: Readings, part: Rows, inUnitOf: Rows): void {
  for (let index = 0; index < part.rows.length; index++) rows.addFrom(part.rows, index, valueAt(part, index, inUnitOf));
}

/** On the day of a meter's exchange, the old one's last reading and the new one's first have the same time. */
export function partExchanges({ start, value, length }: Readings): void {
  for (let index = 1; index < length; index++) {
    const isFall = value[index] < value[index - 1] / 2 && !(value[index + 1] >= value[index - 1]);
    if (start[index] === start[index - 1] && isFall) start[index] += SECOND;
  }
}

/** Adds registers up, in the unit of the first. Meter readings count only at times when every register has one. */
export function addUp(tracks: readonly Rows[], areCounters: boolean, remarks: ImportNotes): Readings {
  if (tracks.length === 1) return tracks[0].rows;
  const rows = new Readings();
  for (const track of tracks) append(rows, track, tracks[0]);
  rows.sortByTime();
  const { start, end, value, cost, line } = rows;
  const partial: { line: number; time: number }[] = [];
  let parts = 1;
  rows.keep((index) => {
    if (index + 1 < rows.length && rows.sameSpan(index, index + 1)) {
      value[index + 1] += value[index];
      if (!Number.isNaN(cost[index])) cost[index + 1] = (cost[index + 1] || 0) + cost[index];
      parts++;
      return false;
    }
    const isWhole = !areCounters || parts === tracks.length;
    if (!isWhole) partial.push({ line: line[index], time: start[index] });
    parts = 1;
    return isWhole;
  });
  // Between two whole readings, no usage is lost.
  for (const row of partial)
    remarks[rows.length > 0 && row.time > start[0] && row.time < start[rows.length - 1] ? 'skip' : 'lose'](
      row.line,
      'Not every register has a reading at this time, so they cannot be added up.',
    );
  const overlaps = end.subarray(0, rows.length - 1).some((instant, index) => instant > start[index + 1]);
  return overlaps ? onCommonEdges(tracks) : rows;
}

/** Registers with periods of their own still add up, where the ledger would let the finer replace the coarser. */
function onCommonEdges(tracks: readonly Rows[]): Readings {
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
