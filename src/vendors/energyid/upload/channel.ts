import { z } from 'zod';
import type { Ledger } from '../../../ledger/ledger.ts';
import { BUCKETS, type Bucket } from '../../../metering/calendar.ts';
import { isLevel, type Meter } from '../../../metering/meter.ts';
import { MINUTE } from '../../../metering/time.ts';
import { fromMillionths, type Unit } from '../../../metering/units.ts';
import type { Answer, FetchOptions } from '../../../runtime/fetch.ts';
import type { Runtime } from '../../../runtime/runtime.ts';
import { RequestBudget } from '../../../sources/kit/budget.ts';
import type { Stored } from '../../../sources/kit/stored.ts';

/** EnergyID allows 30 requests in 15 minutes. */
const LIMITS = { burst: 10, steady: 20, period: 15 * MINUTE };

/** What the other side allows. */
export interface Terms {
  /** The shortest step between points. */
  bucket: Bucket;
  /** The least time between uploads. */
  pause: number;
  /** For `meterhouse check`. */
  summary: string;
}

/** How one meter goes out. It is stored, since a change would start another series at EnergyID. */
export type Route = z.infer<typeof storedRoute>;
export const storedRoute = z.object({
  name: z.string(),
  bucket: z.enum(BUCKETS),
});

/** One version of the webhook, as a way out. */
export interface Channel {
  /** Whether points are running totals, so that a change in the past moves all later ones. */
  readonly sendsTotals: boolean;
  /** Asks for the terms, unless they are known and fresh. */
  open(signal: AbortSignal): Promise<Terms>;
  /** Why a meter cannot go out under those terms, if it cannot. */
  objectionTo(meter: Meter): string | undefined;
  /** The name of a meter's series, given the names that other meters have. */
  nameFor(meter: Meter, taken: readonly string[]): string;
  /** Sends the buckets between the edges in one request; with nothing to send, in none. */
  send(ledger: Ledger, meter: Meter, route: Route, edges: readonly number[], signal: AbortSignal): Promise<void>;
}

/** Requests to one webhook, counted against its limit. */
export class Line {
  readonly budget: RequestBudget;

  constructor(
    readonly runtime: Runtime,
    memory: Stored<number>,
  ) {
    this.budget = new RequestBudget(LIMITS, memory, runtime.now);
  }

  request(url: string, options: FetchOptions, body?: unknown): Promise<Answer> {
    this.budget.spend();
    if (body === undefined) return this.runtime.fetch(url, options);
    const headers = { 'Content-Type': 'application/json', ...options.headers };
    return this.runtime.fetch(url, { ...options, method: 'POST', headers, body: JSON.stringify(body) });
  }
}

/** Each bucket's usage, or its mean level; null for a gap. */
export function bucketValues(ledger: Ledger, meter: Meter, edges: readonly number[], unit: Unit): (number | null)[] {
  const amounts = isLevel(meter)
    ? ledger.levels(meter, edges).map((level) => level?.mean ?? null)
    : ledger.amounts(meter, edges);
  return amounts.map((amount) => (amount === null ? null : fromMillionths(amount, meter.unit, unit)));
}
