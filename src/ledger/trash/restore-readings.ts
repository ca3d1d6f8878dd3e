import { isLevel, type Meter, type MeterDefinition } from '../../metering/meter.ts';
import type { Entry } from '../../metering/reading.ts';
import { ALL_TIME, overlaps, type Span, withoutSpans } from '../../metering/time.ts';
import { fromMillionths, toMillionths, type Unit, unitFacts } from '../../metering/units.ts';
import { isValidated } from '../../metering/validation/finding.ts';
import { MeterReadings } from '../meter-readings.ts';
import { DELETION, type EditOptions, HISTORY, removalOf } from '../recorder.ts';
import { byTime, type Edit } from '../series.ts';
import { changedRow, type RawRow } from './meter-rows.ts';
import type { TrashParts } from './parts.ts';
import type { TrashItem } from './store.ts';

/** Whether the readings of one meter can be stored in another. */
export function areAlike(one: MeterDefinition, other: MeterDefinition): boolean {
  return isLevel(one) === isLevel(other) && unitFacts(one.unit).dimension === unitFacts(other.unit).dimension;
}

export function inUnit(entries: Entry[], from: Unit, to: Unit): Entry[] {
  if (from === to) return entries;
  return entries.map((entry) => ({
    ...entry,
    amount: toMillionths(fromMillionths(entry.amount, from, from), from, to),
  }));
}

/** Puts an item's readings back, and closes the gap that they left. A reading that was sent anew meanwhile stays. */
export function restoreReadings(parts: TrashParts, item: TrashItem, meter: Meter): void {
  const { definition, isLive, erasure } = item.details;
  const options: EditOptions = { ...(isLive ? DELETION : HISTORY), keepsErasures: true };
  const stored = new MeterReadings(parts.store, meter);
  const keyOf = ({ start, end }: Span): string => `${start} ${end}`;
  for (const { name: kind, content } of parts.trash.read(item, 'readings')) {
    const starts = { start: content[0].start, end: content[content.length - 1].start + 1 };
    const present = new Set(stored.series(kind).startingIn(starts).map(keyOf));
    const missing = content.filter((entry) => !present.has(keyOf(entry)));
    parts.recorder.edit(meter, kind, inUnit(missing, definition.unit, meter.unit), options);
  }
  if (!erasure) return;

  // The gap of an earlier deletion stays, and that of a later one stays outside this span.
  const isEarlier = (gap: Span): boolean =>
    erasure.earlier.some(({ start, end }) => start <= gap.start && gap.end <= end);
  const gaps = stored.series('erasure').startingIn(ALL_TIME);
  const closed = gaps.filter((gap) => overlaps(gap, erasure.span) && !isEarlier(gap));
  const edits: Edit[] = [...closed.map(removalOf), ...withoutSpans(closed, [erasure.span])];
  const distinct = new Map(edits.map((edit) => [keyOf(edit), edit]));
  parts.recorder.edit(meter, 'erasure', [...distinct.values()].sort(byTime), options);
}

/** Gives a meter a verdict that was stored for it or its successor, if the reading still says what the owner saw. */
export function restoreVerdict({ store, rows, recorder }: TrashParts, meter: Meter, row: RawRow): void {
  const [kind, span] = [String(row.series), { start: Number(row.start), end: Number(row.end) }];
  if (!isValidated(kind)) return;
  if (store.verdictsOn(meter.key, kind, span).length > 0) return;
  const verdict = changedRow('verdicts', row, { meter: meter.key });
  const { seen } = JSON.parse(String(row.finding));
  const readings = new MeterReadings(store, meter).series(kind).startingIn({ ...span, end: span.end + 1 });
  if (readings.some(({ amount }) => amount === seen))
    recorder.decide(meter, kind, span, () => rows.insert('verdicts', verdict), HISTORY);
}
