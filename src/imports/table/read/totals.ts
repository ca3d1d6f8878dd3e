import { wallBucketStart } from '../../../metering/calendar.ts';
import { bisect } from '../../../metering/time.ts';
import type { ImportNotes } from '../../findings.ts';
import type { Cell } from '../cells.ts';
import type { Moment } from '../moments.ts';
import type { Track } from './track.ts';

export const TOTAL_ROW = 'It is a total of other rows.';
const TOTAL =
  /^((grand|sub|daily|day|monthly|period|combined|dag|maand|sous)[ -]?)?(totals?|totaal|sum|som|(zwischen|tages|monats|gesamt)?summe|gesamt):?$/i;

export function saysTotal(cell: Cell | undefined): boolean {
  return typeof cell === 'string' && cell.length > 2 && cell.length < 20 && TOTAL.test(cell);
}

/** A row that names only a day, a month or a year. */
export interface WholeRow {
  line: number;
  grain: NonNullable<Moment['grain']>;
  /** Spreadsheets write midnight as the date alone. */
  mayBeMidnight: boolean;
}

/** Leaves out a day among its hours, a month among its days and a year among its months. */
function dropTotals({ rows, wholeRows }: Track, remarks: ImportNotes): void {
  const grains = new Set(wholeRows.map(({ grain }) => grain));
  if (grains.size === 0 || (grains.size === 1 && wholeRows.length === rows.length)) return;
  const byLine = new Map(wholeRows.map((row) => [row.line, row]));
  const { start, value, line } = rows;
  const rankOf = (index: number): number => ['day', 'month', 'year'].indexOf(byLine.get(line[index])?.grain ?? '');
  const order = Uint32Array.from(line.subarray(0, rows.length).keys()).sort((a, b) => start[a] - start[b]);
  const isTotal = (index: number): boolean => {
    const whole = byLine.get(line[index]);
    if (!whole) return false;
    const [from, to] = [start[index], wallBucketStart(start[index], whole.grain, 1)].map((time) =>
      bisect(order.length, (place) => start[order[place]] >= time),
    );
    const parts = order.subarray(from, to).filter((other) => rankOf(other) < rankOf(index));
    return parts.length > 0 && (!whole.mayBeMidnight || start[parts[0]] === start[index]);
  };
  const totals = new Set(order.filter(isTotal));
  for (const index of totals) if (!Number.isNaN(value[index])) remarks.skip(line[index], TOTAL_ROW);
  rows.keep((index) => !totals.has(index));
}

/** Loggers write -999 for a missing value. Among other negative values it is one of them. */
function blankPlaceholders({ rows, exported }: Track, remarks: ImportNotes): void {
  const values = rows.values();
  if (exported || values.some((value) => value < 0 && !/^-9{3,}(\.9+)?$/.test(String(value)))) return;
  for (let index = 0; index < values.length; index++) {
    if (!(values[index] < 0)) continue;
    remarks.skip(rows.line[index], `${values[index]} was taken to mean that there is no value.`);
    values[index] = Number.NaN;
  }
}

/** Leaves out what stands among a track's numbers and is none of them. */
export function tidy(track: Track, remarks: ImportNotes): void {
  dropTotals(track, remarks);
  blankPlaceholders(track, remarks);
}
