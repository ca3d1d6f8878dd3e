import { HOUR, MINUTE, SECOND } from '../../metering/time.ts';
import type { IntegrationError } from '../../runtime/integration-error.ts';
import { backOff } from '../../runtime/poller.ts';
import type { RequestBudget } from './budget.ts';
import { LastingFaults } from './lasting-faults.ts';

/** However busy the routine is, history gets a turn this often. */
const HISTORY_PATIENCE = 5 * MINUTE;

/** Something that is asked of a cloud regularly. */
export interface PeriodicJob {
  /** What it reads, as the start of a sentence. */
  subject: string;
  due: number;
  /** The wait until its next turn. */
  every: () => number;
  /** Whether it has anything to do. */
  isWanted?: () => boolean;
  run: (signal: AbortSignal) => Promise<void>;
}

export interface UnreadHistory {
  readOlder(signal: AbortSignal): Promise<void>;
}

/** Shares a cloud's request budget between regular jobs and the reading of history. */
export class RequestScheduler {
  private historyReadAt: number | undefined;
  private historyTurn = 0;
  private readonly faults = new LastingFaults<PeriodicJob | UnreadHistory>();

  constructor(
    private readonly budget: RequestBudget,
    /** History is read at full speed only while this much of the burst is left for the jobs. */
    private readonly reserve: number,
    private readonly now: () => number,
  ) {}

  /** Does the job that has waited longest, or a piece of history. If nothing was asked, gives the wait until the next turn. */
  async takeTurn(
    jobs: readonly PeriodicJob[],
    behind: readonly UnreadHistory[],
    signal: AbortSignal,
  ): Promise<'done' | number> {
    const now = this.now();
    // After the clock was set back, nothing may wait longer than its interval.
    for (const job of jobs) job.due = Math.min(job.due, now + job.every());
    const next = jobs.reduce((earliest, job) => (job.due < earliest.due ? job : earliest));
    this.historyReadAt ??= now;
    const isHistoryOverdue = Math.abs(now - this.historyReadAt) >= HISTORY_PATIENCE;

    if (behind.length > 0 && (isHistoryOverdue || (next.due > now && this.budget.available() > this.reserve))) {
      this.historyReadAt = now;
      const history = behind[this.historyTurn++ % behind.length];
      await this.faults.attempt(history, 'History', () => history.readOlder(signal));
      return 'done';
    }
    if (next.due > now) {
      const untilHistory = behind.length > 0 ? Math.max(1, this.budget.waitFor(this.reserve + 1)) : Infinity;
      return Math.min(next.due - now, untilHistory);
    }
    // Its turn is spent even if it fails, so one broken sensor or route cannot hold up the others.
    next.due = now + next.every();
    if (next.isWanted?.() === false) return 0;
    await this.faults.attempt(next, next.subject, () => next.run(signal));
    return 'done';
  }

  /** What keeps failing while the rest works. */
  faultsAmong(jobs: readonly PeriodicJob[], behind: readonly UnreadHistory[]): string[] {
    return this.faults.among([...jobs.filter((job) => job.isWanted?.() !== false), ...behind]);
  }
}

/** The wait after a cloud has failed. `interval` is the owner's polling interval in seconds, if one is set. */
export function cloudRetryDelay(failures: number, { state }: IntegrationError, interval = Infinity): number {
  const first = { retrying: 15 * SECOND, rate_limited: MINUTE, needs_attention: 5 * MINUTE }[state];
  // An owner who polls a local stand-in every second wants its recovery as soon; the budget still bounds the rate.
  const eager = 5 * interval * SECOND;
  return backOff(failures, Math.min(first, eager), state === 'needs_attention' ? HOUR : 10 * MINUTE);
}
