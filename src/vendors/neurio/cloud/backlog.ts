import { HOUR, joinSpans, type Span } from '../../../metering/time.ts';
import { mayBeRequestsFault } from '../../../runtime/integration-error.ts';
import type { Memory } from '../../../sources/kit/budget.ts';

export interface Owed {
  spans: Span[];
  /** What the cloud failed to give. It waits, so that one bad day cannot hold up the years before it. */
  failed: Span[];
  retryAt: number;
}

/** The time that is still to be read from the cloud, newest first and a window at a time. */
export class Backlog {
  constructor(
    private readonly memory: Memory<Owed>,
    private readonly windowLength: number,
    private readonly now: () => number,
  ) {}

  /** How many requests it will take. */
  get size(): number {
    const { spans, failed } = this.owed;
    return [...spans, ...failed].reduce((sum, { start, end }) => sum + Math.ceil((end - start) / this.windowLength), 0);
  }

  add(span: Span): void {
    const { owed } = this;
    if (span.start < span.end) this.memory.set({ ...owed, spans: joinSpans([...owed.spans, span]) });
  }

  next(): Span | undefined {
    const { spans, failed, retryAt } = this.owed;
    const isTimeToRetry = retryAt <= this.now() || retryAt > this.now() + HOUR;
    const span = spans.at(-1) ?? (isTimeToRetry ? failed.at(-1) : undefined);
    return span && { start: Math.max(span.start, span.end - this.windowLength), end: span.end };
  }

  /** Call in the transaction that stores what the window held. */
  finish(window: Span): void {
    const { spans, failed, retryAt } = this.owed;
    this.memory.set({ spans: without(spans, window), failed: without(failed, window), retryAt });
  }

  /** Waits for a window's answer, and puts the window aside if it may be the cause of a failure. */
  async attempt<Answer>(window: Span, answer: Promise<Answer>, signal: AbortSignal): Promise<Answer> {
    try {
      return await answer;
    } catch (error) {
      if (mayBeRequestsFault(error) && !signal.aborted) {
        const { spans, failed } = this.owed;
        const isRetry = spans.length === 0;
        this.memory.set({
          // The other failed windows get their turn before this one has another.
          spans: without(isRetry ? failed : spans, window),
          failed: isRetry ? [window] : joinSpans([...failed, window]),
          retryAt: this.now() + HOUR,
        });
      }
      throw error;
    }
  }

  private get owed(): Owed {
    return this.memory.get() ?? { spans: [], failed: [], retryAt: 0 };
  }
}

function without(spans: readonly Span[], hole: Span): Span[] {
  return spans
    .flatMap(({ start, end }) => [
      { start, end: Math.min(end, hole.start) },
      { start: Math.max(start, hole.end), end },
    ])
    .filter(({ start, end }) => start < end);
}
