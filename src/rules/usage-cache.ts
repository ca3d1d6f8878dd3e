import type { Ledger } from '../ledger/ledger.ts';
import type { Meter } from '../metering/meter.ts';
import { floorTo, HOUR, type Span } from '../metering/time.ts';
import type { Costs } from '../tariffs/costs.ts';

const MOST_RESULTS = 2000;

interface MeterCache {
  results: Map<string, { since: number; until: number; result: unknown; isUsed: boolean }>;
  /** The hour of the last change. With each other hour, the results that were not asked for since are dropped. */
  hour: number;
}

/** Keeps what was worked out from a meter's past, until that past changes. So a new reading costs no look far back. */
export class UsageCache {
  private readonly byMeter: Map<number, MeterCache>;

  constructor(ledger: Ledger, costs: Costs) {
    this.byMeter = ledger.meters.map();
    const forget = (meter: Meter, changed: Span): void => this.forget(meter, changed);
    ledger.events.on('usage', forget).on('meter', (meter) => this.byMeter.delete(meter.key));
    costs.events.on('change', forget);
  }

  /** The result of `work`, which must depend on nothing from `until` on, and on nothing before `since`. */
  get<Result>(meter: Meter, name: string, until: number, work: () => Result, since = 0): Result {
    const cache: MeterCache = this.byMeter.get(meter.key) ?? { results: new Map(), hour: 0 };
    this.byMeter.set(meter.key, cache);
    const key = `${name} ${until}`;
    const entry = cache.results.get(key) ?? { since, until, result: work(), isUsed: true };
    if (cache.results.size >= MOST_RESULTS) cache.results.clear();
    entry.isUsed = true;
    cache.results.set(key, entry);
    return entry.result as Result;
  }

  private forget(meter: Meter, changed: Span): void {
    const cache = this.byMeter.get(meter.key);
    if (!cache) return;
    const isNewHour = cache.hour !== floorTo(changed.end, HOUR);
    cache.hour = floorTo(changed.end, HOUR);
    for (const [key, entry] of cache.results) {
      const isStale = entry.until > changed.start && entry.since <= changed.end;
      if (isStale || (isNewHour && !entry.isUsed)) cache.results.delete(key);
      else if (isNewHour) entry.isUsed = false;
    }
  }
}
