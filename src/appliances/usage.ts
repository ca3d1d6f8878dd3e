import { bisect, joinSpans, type Span } from '../metering/time.ts';
import type { ApplianceEvent, ApplianceUsage } from './appliance.ts';

/** Sums events, which are in order of their start, between each pair of neighbouring edges. */
export function usageOf(events: readonly ApplianceEvent[], edges: readonly number[]): ApplianceUsage[] {
  const rows = edges.slice(1).map(
    (end, index): ApplianceUsage => ({
      start: edges[index],
      end,
      energy: 0,
      timeOn: 0,
      averagePower: 0,
      eventCount: 0,
    }),
  );
  const secondsInCycles = rows.map(() => 0);
  const rowAt = (instant: number): number => bisect(rows.length, (index) => rows[index].end > instant);
  const share = (span: Span, take: (index: number, length: number) => void): void => {
    for (let index = rowAt(span.start); index < rows.length && rows[index].start < span.end; index++)
      take(index, Math.min(span.end, rows[index].end) - Math.max(span.start, rows[index].start));
  };

  for (const event of events) {
    const first = rows[rowAt(event.start)];
    if (!first) continue;
    first.eventCount++;
    first.lastEvent = event;
    const span = { start: event.start, end: Math.max(event.end, event.start + 1) };
    share(span, (index, length) => {
      const energy = (event.energy * length) / (span.end - span.start);
      rows[index].energy += energy;
      rows[index].lastEvent = event;
      if (event.averagePower > 0) secondsInCycles[index] += energy / event.averagePower;
    });
  }
  // The parts of a merged appliance may run at the same time.
  for (const span of joinSpans(events))
    share(span, (index, length) => {
      rows[index].timeOn += length;
    });
  rows.forEach((row, index) => {
    if (secondsInCycles[index] > 0) row.averagePower = row.energy / secondsInCycles[index];
  });
  return rows;
}
