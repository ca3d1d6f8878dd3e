import type { StatisticRow } from '../../homeassistant/wire.ts';
import type { Meter } from '../../metering/meter.ts';
import type { Batch, Interval } from '../../metering/reading.ts';
import { HOUR } from '../../metering/time.ts';
import { type Adoption, isLeap, isSigned, type PastMark } from './adoption.ts';

/** Turns a sensor's long-term statistics, in the meter's unit and in order of time, into readings. */
export function readPast(
  rows: readonly StatisticRow[],
  meter: Meter,
  adoption: Adoption,
): { batch: Batch; mark: PastMark } {
  const { unit } = meter;
  const mark = { ...adoption.past };
  if (adoption.kind === 'counter') {
    const readings = rows.flatMap((row) => usageIn(row, mark, meter, isSigned(meter, adoption)) ?? []);
    return { batch: { kind: 'interval', unit, readings }, mark };
  }
  const means = rows.flatMap(({ start, mean }) => (mean === undefined ? [] : [{ start, mean }]));
  if (adoption.kind === 'level') {
    const readings = means.map(({ start, mean }) => ({ at: start + HOUR / 2, value: mean }));
    return { batch: { kind: 'level', unit, readings }, mark };
  }
  // An inverter at night draws a few watts, which is no negative production.
  const floor = isSigned(meter, adoption) ? -Infinity : 0;
  const readings = means.map(({ start, mean }) => ({ start, end: start + HOUR, value: Math.max(floor, mean) }));
  return { batch: { kind: 'interval', unit, readings }, mark };
}

/**
 * The sum has seen every reset, and holds the owner's repairs, so it is believed before the state. But Home Assistant
 * takes a counter that read 0 for a moment as new, and then books its whole value; and it books a dip as negative usage.
 */
function usageIn(
  { start, change, state }: StatisticRow,
  mark: PastMark,
  meter: Meter,
  signed: boolean,
): Interval | undefined {
  if (change === undefined) return undefined;
  const end = start + HOUR;
  // A counter's rise across a silence happened during that silence.
  const from = Math.min(start, mark.rowEnd ?? start);
  const { state: before, debt = 0, change: previous = 0 } = mark;
  const rise = state && before !== undefined ? state - before : undefined;
  Object.assign(mark, { rowEnd: end, state: state || before, change, debt: 0 });

  // A sensor that starts over every hour or session looks the same, but at a quarter of a leap no home's does.
  const surplus = rise !== undefined && rise >= 0 ? change - rise : 0;
  const holdsWholeValue = surplus >= 0.9 * (before ?? Infinity) && isLeap(4 * surplus, HOUR, meter);
  const isUsual = change > 0 && change < 10 * previous;
  let value = change;
  if (holdsWholeValue || (isLeap(change, end - from, meter) && !isUsual)) {
    if (rise === undefined || isLeap(rise, end - from, meter)) return undefined;
    value = rise;
  }
  if (signed) return { start: from, end, value };

  const isLow = state !== undefined && before !== undefined && state < before / 2;
  // Counting on from near zero, it has started over, whether it said so or not, and has no fall to make up.
  if (isLow && state > 0) return { start: from, end, value: value < 0 ? state : value };
  mark.debt = Math.max(0, debt - value);
  return { start: from, end, value: Math.max(0, value - debt) };
}
