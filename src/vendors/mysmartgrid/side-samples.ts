import type { Ledger } from '../../ledger/ledger.ts';
import { type Settings, sortable } from '../../ledger/settings.ts';
import type { Sample } from '../../metering/reading.ts';
import { bisect, DAY, floorTo, HOUR, MINUTE } from '../../metering/time.ts';

const KEPT = 366 * DAY;

/** Samples that no metric fits (air pressure, `_hsbs`), kept for their clients to read back: one a minute, for a year. */
export class SideSamples {
  /** By sensor and hour: the value of each minute. */
  private readonly hours: Settings<Record<string, number>>;

  constructor(
    ledger: Ledger,
    private readonly now: () => number,
  ) {
    this.hours = ledger.settings('mysmartgrid/samples');
  }

  add(id: string, samples: readonly Sample[]): void {
    for (const { at, value } of samples) {
      const key = `${id}/${sortable(floorTo(at, HOUR))}`;
      this.hours.set(key, { ...this.hours.get(key), [Math.floor((at % HOUR) / MINUTE)]: value });
    }
    for (const [key] of this.hours.between(`${id}/`, `${id}/${sortable(this.now() - KEPT)}`)) this.hours.delete(key);
  }

  /** The mean between each pair of neighbouring edges; null for a gap. */
  means(id: string, edges: readonly number[]): (number | null)[] {
    const slots = edges.slice(1).map(() => ({ sum: 0, count: 0 }));
    const [from, to] = [floorTo(edges[0], HOUR), edges[edges.length - 1]].map((at) => `${id}/${sortable(at)}`);
    for (const [key, minutes] of this.hours.between(from, to)) {
      for (const [minute, value] of Object.entries(minutes)) {
        const at = Number(key.slice(id.length + 1)) + Number(minute) * MINUTE;
        const slot = slots[bisect(edges.length, (index) => edges[index] > at) - 1];
        if (slot) Object.assign(slot, { sum: slot.sum + value, count: slot.count + 1 });
      }
    }
    return slots.map(({ sum, count }) => (count > 0 ? sum / count : null));
  }

  forget(id: string): void {
    this.hours.clear(`${id}/`);
  }
}
