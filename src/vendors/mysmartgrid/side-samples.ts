import { z } from 'zod';
import type { Ledger } from '../../ledger/ledger.ts';
import type { Table } from '../../ledger/table.ts';
import type { Sample } from '../../metering/reading.ts';
import { bisect, DAY, floorTo, HOUR, MINUTE } from '../../metering/time.ts';

const KEPT = 366 * DAY;

/** One row an hour keeps a year small. `minutes` has the values by their minute in the hour. */
const hourRow = z.object({ sensor: z.string(), hour: z.number(), minutes: z.record(z.string(), z.number()) });

/** Samples that no metric fits (air pressure, `_hsbs`), kept for their clients to read back: one a minute, for a year. */
export class SideSamples {
  private readonly hours: Table<z.infer<typeof hourRow>>;

  constructor(
    ledger: Ledger,
    private readonly now: () => number,
  ) {
    this.hours = ledger.table('mysmartgrid_samples', hourRow);
  }

  add(id: string, samples: readonly Sample[]): void {
    for (const { at, value } of samples) {
      const hour = floorTo(at, HOUR);
      const { minutes } = this.hours.first('WHERE sensor = ? AND hour = ?', id, hour) ?? {};
      this.hours.put({ sensor: id, hour, minutes: { ...minutes, [Math.floor((at - hour) / MINUTE)]: value } });
    }
    this.hours.delete('WHERE sensor = ? AND hour < ?', id, this.now() - KEPT);
  }

  /** The mean between each pair of neighbouring edges; null for a gap. */
  means(id: string, edges: readonly number[]): (number | null)[] {
    const slots = edges.slice(1).map(() => ({ sum: 0, count: 0 }));
    const [from, to] = [floorTo(edges[0], HOUR), edges[edges.length - 1]];
    for (const { hour, minutes } of this.hours.select('WHERE sensor = ? AND hour >= ? AND hour < ?', id, from, to)) {
      for (const [minute, value] of Object.entries(minutes)) {
        const at = hour + Number(minute) * MINUTE;
        const slot = slots[bisect(edges.length, (index) => edges[index] > at) - 1];
        if (slot) Object.assign(slot, { sum: slot.sum + value, count: slot.count + 1 });
      }
    }
    return slots.map(({ sum, count }) => (count > 0 ? sum / count : null));
  }

  forget(id: string): void {
    this.hours.delete('WHERE sensor = ?', id);
  }
}
