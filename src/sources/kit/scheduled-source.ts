import type { SourceContext } from '../../context.ts';
import { HOUR, MINUTE, SECOND } from '../../metering/time.ts';
import type { Status } from '../../runtime/health.ts';
import { IntegrationError } from '../../runtime/integration-error.ts';
import { backOff, type Task } from '../../runtime/poller.ts';
import type { Backlog } from './backlog.ts';
import type { RequestBudget } from './budget.ts';

/** However busy the periodic jobs are, history gets a turn this often. */
const LONGEST_HISTORY_WAIT = 5 * MINUTE;

/** Something that is asked for regularly. */
export interface PeriodicJob {
  /** What it reads, as the start of a sentence. */
  subject: string;
  /** The time of its next turn. New jobs take 0, 1, 2, to run at once and in that order. */
  due: number;
  /** The wait until its next turn. */
  every(): number;
  /** Whether it has anything to do. */
  isWanted?(): boolean;
  /** Gives `unfinished` to have the next turn too, as for another page. */
  run(signal: AbortSignal): Promise<'unfinished' | undefined> | Promise<void>;
}

export interface Pace {
  budget: RequestBudget;
  /** The most requests that one turn may take from the budget. */
  requestsATurn: number;
  /** History is read at full speed only while this much of the budget's burst is left for the jobs. */
  reserve: number;
  /** The owner's polling interval in seconds, if one is set. */
  interval?: number;
}

/**
 * A source that shares a request budget between periodic jobs and its backlogs. Each round is the job that has waited
 * longest, or one request for history. What keeps failing is named in health, and holds up nothing else.
 */
export abstract class ScheduledSource implements Task {
  readonly status: Status;
  private readonly now: () => number;
  private historyReadAt: number | undefined;
  private historyTurn = 0;
  private successes = 0;
  private readonly failures = new WeakMap<
    PeriodicJob | Backlog,
    { text: string; successes: number; isLasting: boolean }
  >();

  constructor(
    title: string,
    id: string,
    protected readonly pace: Pace,
    { health, runtime }: SourceContext,
  ) {
    this.now = runtime.now;
    this.status = health.source(title, id, {
      backlog: () =>
        this.histories()
          .flat()
          .reduce((sum, { requests }) => sum + requests, 0),
      quota: () => pace.budget.available(),
    });
  }

  /** At least one, which usually lists what the others are about. */
  protected abstract jobs(): PeriodicJob[];

  /** The backlogs of each device, the most urgent first. The devices take turns. */
  protected abstract histories(): Backlog[][];

  /** What the owner should know although all works. */
  protected notes(): string[] {
    return [];
  }

  async poll(signal: AbortSignal): Promise<number> {
    const { budget, requestsATurn, reserve, interval = Infinity } = this.pace;
    const wait = budget.waitFor(requestsATurn);
    if (wait > 0) return Math.min(wait, interval * SECOND, MINUTE);

    const now = this.now();
    const jobs = this.jobs();
    // After the clock was set back, nothing may wait longer than its interval.
    for (const job of jobs) job.due = Math.min(job.due, now + job.every());
    const job = jobs.reduce((earliest, other) => (other.due < earliest.due ? other : earliest));
    const behind = this.histories().flatMap((backlogs) => backlogs.find(({ isDue }) => isDue) ?? []);
    this.historyReadAt ??= now;
    const isHistoryOverdue = Math.abs(now - this.historyReadAt) >= LONGEST_HISTORY_WAIT;

    if (behind.length > 0 && (isHistoryOverdue || (job.due > now && budget.available() > reserve))) {
      this.historyReadAt = now;
      const backlog = behind[this.historyTurn++ % behind.length];
      await this.attempt(backlog, backlog.plan.subject, () => backlog.read(signal));
    } else if (job.due > now) {
      return Math.min(job.due - now, behind.length > 0 ? Math.max(1, budget.waitFor(reserve + 1)) : Infinity);
    } else if (!(await this.runJob(job, jobs.length === 1, signal))) {
      return 0;
    }
    this.status.succeedDespite(this.faults(), ['Working.', ...this.notes()].join(' '));
    return 0;
  }

  retryDelay(failures: number, { state }: IntegrationError): number {
    const first = { retrying: 15 * SECOND, rate_limited: MINUTE, needs_attention: 5 * MINUTE }[state];
    // With a short polling interval, also retry sooner. The budget still limits the rate.
    const eager = 5 * (this.pace.interval ?? Infinity) * SECOND;
    return backOff(failures, Math.min(first, eager), state === 'needs_attention' ? HOUR : 10 * MINUTE);
  }

  /** Returns whether it has done its work. */
  private async runJob(job: PeriodicJob, isOnlyJob: boolean, signal: AbortSignal): Promise<boolean> {
    const next = this.now() + job.every();
    // A failure spends its turn, so that one broken sensor or route cannot hold up the others, if there are any.
    if (!isOnlyJob) job.due = next;
    if (job.isWanted?.() === false) return false;
    const isDone = (await this.attempt(job, job.subject, async () => job.run(signal))) !== 'unfinished';
    job.due = isDone ? next : 0;
    return isDone;
  }

  /** Notes a failure and passes it on. Without that note, the next success of other work would hide it. */
  private async attempt<Result>(
    work: PeriodicJob | Backlog,
    subject: string,
    run: () => Promise<Result>,
  ): Promise<Result> {
    try {
      const result = await run();
      this.failures.delete(work);
      this.successes++;
      return result;
    } catch (error) {
      if (error instanceof IntegrationError && error.state !== 'rate_limited' && !error.retryAfter) {
        const before = this.failures.get(work);
        // It lasts if it fails again after other work has succeeded. In an outage nothing does.
        const isLasting = before !== undefined && (before.isLasting || before.successes < this.successes);
        const text = `${subject} cannot be read: ${error.message}`;
        this.failures.set(work, { text, successes: this.successes, isLasting });
      }
      throw error;
    }
  }

  private faults(): string[] {
    const lasting = (work: PeriodicJob | Backlog): string[] => {
      const failure = this.failures.get(work);
      return failure?.isLasting ? [failure.text] : [];
    };
    const jobs = this.jobs().filter((job) => job.isWanted?.() !== false);
    const backlogs = this.histories().flat();
    return [
      ...jobs.flatMap(lasting),
      ...backlogs.flatMap((backlog) => backlog.fault ?? (backlog.isDue ? lasting(backlog) : [])),
    ];
  }
}
