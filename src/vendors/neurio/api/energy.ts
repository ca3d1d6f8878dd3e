import type { Ledger } from '../../../ledger/ledger.ts';
import type { Meter } from '../../../metering/meter.ts';
import { EARLIEST } from '../../../metering/time.ts';
import { fromMillionths } from '../../../metering/units.ts';

export function wattSeconds(meter: Meter, amount: number): number {
  return fromMillionths(amount, meter.unit, 'Ws');
}

/** Whole watt-seconds between neighbouring edges, rounded so that they still add up; null for a gap. */
export function energies(ledger: Ledger, meter: Meter, edges: readonly number[]): (number | null)[] {
  let total = 0;
  return ledger.amounts(meter, edges).map((amount) => {
    if (amount === null) return null;
    total += amount;
    return Math.round(wattSeconds(meter, total)) - Math.round(wattSeconds(meter, total - amount));
  });
}

/**
 * A lifetime counter at each of some ascending instants, in whole watt-seconds. It is the meter's first counter
 * reading, if it has one, plus the ledger's usage since, so it does not fall when the device's own counter is reset.
 */
export function lifetimeCounters(ledger: Ledger, meter: Meter, instants: readonly number[]): number[] {
  if (instants.length === 0) return [];
  const usedBefore = (end: number): number => ledger.total(meter, { start: EARLIEST, end }) ?? 0;
  const firstAt = ledger.extent(meter, 'counter')?.start;
  const [first] = firstAt === undefined ? [] : ledger.readings(meter, 'counter', { start: firstAt, end: firstAt + 1 });
  let total = (first ? Math.max(0, first.amount - usedBefore(first.start)) : 0) + usedBefore(instants[0]);
  return [0, ...ledger.amounts(meter, instants)].map((amount) => {
    total += amount ?? 0;
    return Math.round(wattSeconds(meter, total));
  });
}
