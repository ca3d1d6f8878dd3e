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

/** The limits that EnergyID sets on uploads. */
export interface UploadLimits {
  /** The shortest step between points. */
  bucket: Bucket;
  /** The least time between uploads. */
  pause: number;
  /** For `meterhouse check`. */
  summary: string;
}

/** How one meter is uploaded. It is stored, since a change would start another series at EnergyID. */
export type Route = z.infer<typeof storedRoute>;
export const storedRoute = z.object({
  name: z.string(),
  bucket: z.enum(BUCKETS),
});

/** Uploads by one version of EnergyID's webhook. */
export interface Channel {
  /** Whether points are running totals, so that a change in the past moves all later ones. */
  readonly sendsTotals: boolean;
  /** Fetches EnergyID's limits, unless they are cached and recent. */
  open(signal: AbortSignal): Promise<UploadLimits>;
  /** Why a meter cannot be uploaded within those limits; undefined if it can. */
  rejectionReason(meter: Meter): string | undefined;
  /** The name of a meter's series, given the names that other meters have. */
  nameFor(meter: Meter, taken: readonly string[]): string;
  /** Sends the buckets between the edges in one request. Makes no request if there is nothing to send. */
  send(ledger: Ledger, meter: Meter, route: Route, edges: readonly number[], signal: AbortSignal): Promise<void>;
}

/** Requests to one webhook, counted against its limit. */
export class RateLimitedClient {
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
