import { isLevel, type Meter } from '../metering/meter.ts';
import { spreadAcross } from '../metering/spread.ts';
import { DAY, QUARTER_HOUR, type Span, slices, widenTo } from '../metering/time.ts';
import type { Steps } from './check.ts';
import type { Ledger } from './ledger.ts';

/** Two ways to spread an amount may round differently, by so many millionths. */
const ROUNDING = 2;

export function quarterEdges({ start, end }: Span): number[] {
  return Array.from({ length: (end - start) / QUARTER_HOUR + 1 }, (_, index) => start + index * QUARTER_HOUR);
}

export function isSameAmount(a: number | null, b: number | null): boolean {
  return a === null || b === null ? a === b : Math.abs(a - b) <= ROUNDING;
}

/** The whole days in which a meter has readings or roll-ups. */
export function daysOf(ledger: Ledger, meter: Meter): Span | undefined {
  const span = ledger.bookedSpan(meter);
  return span && widenTo(span, DAY);
}

/** The meters whose roll-ups are not what their readings give. */
export function* metersOutOfStep(ledger: Ledger): Steps<Meter[]> {
  const found: Meter[] = [];
  for (const meter of ledger.meters.list()) if (!isLevel(meter) && !(yield* isInStep(ledger, meter))) found.push(meter);
  return found;
}

function* isInStep(ledger: Ledger, meter: Meter): Steps<boolean> {
  // Between the steps a meter can change or go, and one that is being validated anew is rightly out of step.
  const isSettled = (): boolean =>
    ledger.meters.get(meter.id) === meter && !ledger.revalidation.pending().includes(meter);
  if (!isSettled()) return true;
  if (ledger.database.sql(`SELECT 1 ${STRAY_DAYS}`).get(strayDaysOf(ledger, meter))) return false;
  const extent = ledger.extent(meter);
  for (const part of extent ? slices(widenTo(extent, DAY), 4 * DAY) : []) {
    if (!isSettled()) return true;
    const edges = quarterEdges(part);
    const stored = ledger.amounts(meter, edges);
    if (!spreadAcross(ledger.segments(meter, part), edges).every((amount, at) => isSameAmount(amount, stored[at])))
      return false;
    yield;
  }
  return true;
}

const STRAY_DAYS = 'FROM days WHERE meter = ? AND (day < ? OR day > ?)';

function strayDaysOf(ledger: Ledger, meter: Meter): number[] {
  const { start = Infinity, end = 0 } = ledger.extent(meter) ?? {};
  return [meter.key, Math.floor(start / DAY), Math.floor(end / DAY)];
}

/** Makes a meter's findings, checkpoints and roll-ups anew from its readings. Outputs follow; the live total stays. */
export function* rebuildDerived(ledger: Ledger, meter: Meter): Steps<void> {
  const before = daysOf(ledger, meter);
  ledger.transaction(() => {
    const { changes } = ledger.database.sql(`DELETE ${STRAY_DAYS}`).run(strayDaysOf(ledger, meter));
    if (changes > 0 && before) ledger.feed.append(meter.key, before);
    ledger.revalidation.begin(meter);
  });
  while (ledger.meters.get(meter.id) === meter && ledger.revalidation.step(meter)) yield;
  const extent = ledger.extent(meter);
  if (!extent || ledger.meters.get(meter.id) !== meter) return;
  // Validation books from the first reading to the last. The rest of those two days may be left from lost readings.
  for (const edge of [extent.start, extent.end]) ledger.rebook(meter, widenTo({ start: edge, end: edge + 1 }, DAY));
}
