import type { StatisticRow } from '../../homeassistant/wire.ts';
import type { Meter } from '../../metering/meter.ts';
import type { Batch, Interval, Mark, Sample } from '../../metering/reading.ts';
import { DAY, HOUR, type Span } from '../../metering/time.ts';
import { type Adoption, isSigned, type PastMark } from './adoption.ts';

/** The longest time that one row of an external statistic stands for: a billing month. */
export const LONGEST_ROW = 35 * DAY;
/** How far back from its last row an external statistic is watched for revisions. */
export const REVISED = 45 * DAY;

/** Turns a sensor's long-term statistics, in the meter's unit and in order of time, into readings. */
export function readPast(
  rows: readonly StatisticRow[],
  meter: Meter,
  adoption: Adoption,
): { batches: Batch[]; mark: PastMark } {
  const { unit } = meter;
  const { until, rowEnd, state } = adoption.past;
  const mark: PastMark = { until, rowEnd, state };
  if (adoption.kind === 'counter') {
    const [counts, amounts]: [Sample[], Interval[]] = [[], []];
    for (const row of rows) readCounterRow(row, mark, adoption, counts, amounts);
    const isUsable = ({ value }: { value: number }): boolean => value >= 0 || meter.net === true;
    const batches: Batch[] = [
      { kind: 'counter', unit, readings: counts.filter(isUsable) },
      { kind: 'interval', unit, readings: amounts.filter(isUsable) },
    ];
    return { batches, mark };
  }
  const means = rows.flatMap(({ start, mean }) => (mean === undefined ? [] : [{ start, mean }]));
  if (adoption.kind === 'level') {
    const readings = means.map(({ start, mean }) => ({ at: start + HOUR / 2, value: mean }));
    return { batches: [{ kind: 'level', unit, readings }], mark };
  }
  // An inverter at night draws a few watts, which is no negative production.
  const floor = isSigned(meter, adoption) ? -Infinity : 0;
  const readings = means.map(({ start, mean }) => ({ start, end: start + HOUR, value: Math.max(floor, mean) }));
  return { batches: [{ kind: 'interval', unit, readings }], mark };
}

/**
 * The amounts of an external statistic's rows that start within the span. Their `state` is whatever the integration
 * liked, so only the changes count. A utility's daily or monthly figure is one row with no others near it, and lasts until
 * the next. To tell those, `rows` must reach `LONGEST_ROW` beyond the span on both sides.
 */
export function externalAmounts(rows: readonly StatisticRow[], span: Span, now: number): Interval[] {
  const isCoarse = (gap: number | undefined): boolean => gap === undefined || gap >= 23 * HOUR;
  return rows.flatMap(({ start, change }, index) => {
    if (change === undefined || start < span.start || start >= span.end) return [];
    const before = index > 0 ? start - rows[index - 1].start : undefined;
    const after = index + 1 < rows.length ? rows[index + 1].start - start : undefined;
    const length = isCoarse(before) && isCoarse(after) ? Math.min(after ?? before ?? HOUR, LONGEST_ROW) : HOUR;
    return [{ start, end: Math.max(start + HOUR, Math.min(start + length, now)), value: change }];
  });
}

/**
 * A row has the counter's state at the end of its hour, and the change of Home Assistant's sum. The states are stored as
 * they are, for the ledger to judge. Where the sum moved otherwise, Home Assistant either saw the counter at zero within
 * the hour, which is stored as such and may be a reset or a glitch, or the owner has corrected the hour, which stands.
 */
function readCounterRow(
  { start, change, state }: StatisticRow,
  mark: PastMark,
  { cycle }: Adoption,
  counts: Sample[],
  amounts: Interval[],
): void {
  const end = start + HOUR;
  // A counter's rise across a silence happened during that silence.
  const from = Math.min(start, mark.rowEnd ?? start);
  const before = mark.state ?? (state !== undefined && change !== undefined ? state - change : undefined);
  Object.assign(mark, { rowEnd: end, state });
  if (state === undefined || before === undefined) {
    if (state !== undefined) counts.push({ at: end, value: state });
    else if (change !== undefined) amounts.push({ start: from, end, value: change });
    return;
  }
  if (counts.at(-1)?.at !== from) counts.push({ at: from, value: before });
  const rounding = 1e-5 + 1e-9 * Math.abs(state);
  if (change !== undefined && Math.abs(change - (state - before)) > rounding) {
    const beforeZero = change - state;
    if (beforeZero < -rounding || before <= 0) amounts.push({ start: from, end, value: change });
    else counts.push(...throughZero(from, end, before, Math.max(0, beforeZero), state, cycle && 'restart'));
  }
  counts.push({ at: end, value: state });
}

/** The readings of a counter that rose by `first`, went to zero, and rose by `second`, at an even pace. */
function throughZero(start: number, end: number, before: number, first: number, second: number, mark?: Mark): Sample[] {
  const share = first > 0 ? first / (first + Math.max(0, second)) : 0;
  const at = Math.min(end - 2, start + Math.round((end - start) * share));
  return [...(at > start ? [{ at, value: before + first }] : []), { at: at + 1, value: 0, mark }];
}
