import { IntegrationError } from '../../runtime/integration-error.ts';

interface Failure {
  text: string;
  /** How many jobs had succeeded by then. */
  successes: number;
  isLasting: boolean;
}

/** Remembers the jobs that go on failing while others succeed, since each such success would hide them. */
export class LastingFaults<Job> {
  private readonly failures = new Map<Job, Failure>();
  private successes = 0;

  /** `subject` starts a sentence, such as `Usage`. What the work throws is passed on. */
  async attempt(job: Job, subject: string, work: () => Promise<void>): Promise<void> {
    try {
      await work();
    } catch (error) {
      if (error instanceof IntegrationError && error.state !== 'rate_limited' && !error.retryAfter) {
        const before = this.failures.get(job);
        // In an outage everything fails, and nothing succeeds in between.
        const isLasting = before !== undefined && (before.isLasting || before.successes < this.successes);
        const text = `${subject} cannot be read: ${error.message}`;
        this.failures.set(job, { text, successes: this.successes, isLasting });
      }
      throw error;
    }
    this.failures.delete(job);
    this.successes++;
  }

  /** In words, for the jobs that are still wanted. */
  among(jobs: readonly Job[]): string[] {
    return jobs.flatMap((job) => {
      const failure = this.failures.get(job);
      return failure?.isLasting ? [failure.text] : [];
    });
  }
}
