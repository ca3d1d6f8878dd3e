import type { Ledger } from '../ledger/ledger.ts';
import type { Meter } from '../metering/meter.ts';
import type { Span } from '../metering/time.ts';
import type { Costs } from '../tariffs/costs.ts';

const MOST_RESULTS = 2000;

/** Keeps what was worked out from a meter's past, until that past changes. So a new reading costs no look far back. */
export class UsageCache {
  private readonly byMeter: Map<number, Map<string, { until: number; result: unknown }>>;

  constructor(ledger: Ledger, costs: Costs) {
    this.byMeter = ledger.meters.map();
    const forget = (meter: Meter, changed: Span): void => {
      const results = this.byMeter.get(meter.key);
      for (const [key, { until }] of results ?? []) if (until > changed.start) results?.delete(key);
    };
    ledger.events.on('usage', forget).on('meter', (meter) => this.byMeter.delete(meter.key));
    costs.events.on('change', forget);
  }

  /** The result of `work`, which must depend on nothing from `until` on. */
  get<Result>(meter: Meter, name: string, until: number, work: () => Result): Result {
    const key = `${name} ${until}`;
    const results = this.byMeter.get(meter.key) ?? new Map();
    this.byMeter.set(meter.key, results);
    if (!results.has(key)) {
      if (results.size >= MOST_RESULTS) results.clear();
      results.set(key, { until, result: work() });
    }
    return results.get(key).result;
  }
}
