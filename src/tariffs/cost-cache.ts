import type { Memo } from '../metering/billing-basis.ts';
import type { Meter } from '../metering/meter.ts';

/** For each meter. The largest, a month's costs by the hour, takes 15 kB. */
const MOST_RESULTS = 600;

interface Kept {
  results: Map<string, { until: number; result: unknown }>;
  /** The latest `until`, so that a new reading need not look at each. */
  reach: number;
}

/** Keeps what was worked out for past billing periods, until something changes in them or before them. */
export class CostCache {
  private readonly byMeter = new Map<number, Kept>();

  of({ key: meter }: Meter): Memo {
    return {
      get: <Result>(key: string, until: number, work: () => Result): Result => {
        const found = this.byMeter.get(meter)?.results.get(key);
        if (found) return found.result as Result;
        const result = work();
        const kept: Kept = this.byMeter.get(meter) ?? { results: new Map(), reach: until };
        if (kept.results.size >= MOST_RESULTS) kept.results.delete(kept.results.keys().next().value as string);
        kept.results.set(key, { until, result });
        kept.reach = Math.max(kept.reach, until);
        this.byMeter.set(meter, kept);
        return result;
      },
    };
  }

  /** Drops what depends on the time from an instant on. */
  forget(meter: Meter, from: number): void {
    const kept = this.byMeter.get(meter.key);
    if (!kept || kept.reach <= from) return;
    for (const [key, { until }] of kept.results) if (until > from) kept.results.delete(key);
    kept.reach = from;
  }

  clear(): void {
    this.byMeter.clear();
  }
}
