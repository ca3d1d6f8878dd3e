import { CLOCK_SLACK } from '../../metering/time.ts';
import type { Stored } from './stored.ts';

/**
 * Keeps requests under a vendor's limit, across restarts too. Up to `burst` may go at once and `steady` more in each
 * `period`, so no period ever holds more than their sum.
 */
export class RequestBudget {
  private readonly spacing: number;
  private pausedUntil = 0;

  constructor(
    private readonly limits: { burst: number; steady: number; period: number },
    /** Holds the instant at which all requests so far will have been earned back. */
    private readonly repaidAt: Stored<number>,
    private readonly now: () => number,
  ) {
    this.spacing = limits.period / limits.steady;
  }

  /** How many requests may be made right now. */
  available(): number {
    return Math.max(0, Math.floor(this.limits.burst - this.debt() / this.spacing));
  }

  /** How long until so many requests may be made. */
  waitFor(requests: number): number {
    const earned = Math.ceil(this.debt() - (this.limits.burst - requests) * this.spacing);
    this.pausedUntil = Math.min(this.pausedUntil, this.now() + this.limits.period);
    return Math.max(0, earned, this.pausedUntil - this.now());
  }

  /** For when the vendor says that the limit is used up, as it can be by other apps. */
  pause(wait: number): void {
    this.pausedUntil = this.now() + wait;
  }

  /** Call before each request. */
  spend(): void {
    this.repaidAt.set(this.now() + this.debt() + this.spacing);
  }

  private debt(): number {
    const debt = Math.max(0, (this.repaidAt.get() ?? 0) - this.now());
    const most = this.limits.burst * this.spacing;
    if (debt <= most + 2 * CLOCK_SLACK) return debt;
    // The clock was set back. Waiting for it to catch up could take years.
    this.repaidAt.set(this.now() + most);
    return most;
  }
}
