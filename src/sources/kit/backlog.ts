import { z } from 'zod';
import type { SourceContext } from '../../context.ts';
import { storedSpan } from '../../ledger/schemas.ts';
import type { Meter } from '../../metering/meter.ts';
import { ceilTo, DAY, EARLIEST, HOUR, joinSpans, overlaps, type Span, withoutSpans } from '../../metering/time.ts';
import { IntegrationError, RequestRefused } from '../../runtime/integration-error.ts';
import { type Stored, storedAt, storedWith } from './stored.ts';

const storedBacklog = z.object({
  /** All that is still to be fetched, in order. */
  spans: z.array(storedSpan),
  /** The parts of those that could not be fetched, with the time of their first failure and of their last. */
  failed: z.array(storedSpan.extend({ since: z.number(), triedAt: z.number(), reason: z.string() })),
  /** A window of which only the first pages have been read. */
  partial: storedSpan.extend({ cursor: z.string() }).optional(),
});
type State = z.output<typeof storedBacklog>;

/** How a source reads one kind of history. A window is the span that one query asks for. */
export interface BacklogPlan {
  /** What it is stored under. */
  name: string;
  /** The meter that it is stored, and removed, with. Leave it out if the meters only follow from the history. */
  meter?(): Meter | undefined;
  /** What health calls it, as the start of a sentence. */
  subject: string;
  /** Cuts spans into windows. Both are in order of time. */
  windowsOf(spans: Span[]): Span[];
  /**
   * Makes one request and stores its answer, which may happen twice for the same window. Returns the cursor of the
   * window's next page, if it has one.
   */
  read(windows: Span[], signal: AbortSignal, cursor: string | undefined): Promise<string | undefined> | Promise<void>;
  /** The most windows in one request. Default: 1. */
  batch?: number;
  /** A refused window that is longer than this is asked for in halves. Default: none is. */
  splitAbove?: number;
  /** By default the newest window comes first. */
  isOldestFirst?: true;
  /** The wait before a failed window is asked for again, which grows after half a day. Default: an hour. */
  retryAfter?: number;
  /** Whether it can be read yet. */
  isReady?(): boolean;
}

/** A `windowsOf` for windows of at most this length, counted back from the end of each span. */
export function windowsOfLength(length: number): (spans: Span[]) => Span[] {
  return (spans) =>
    spans.flatMap(({ start, end }) =>
      Array.from({ length: Math.ceil((end - start) / length) }, (_, index) => ({
        start: Math.max(start, end - (index + 1) * length),
        end: end - index * length,
      })).reverse(),
    );
}

/**
 * The spans that a source has still to fetch, kept across restarts. No span is ever given up: a request that fails is
 * narrowed down to one window, which then waits for its retry, and is named in health, while the rest goes on.
 */
export class Backlog {
  private readonly stored: Stored<State>;
  private readonly size: RequestSize;

  constructor(
    readonly plan: BacklogPlan,
    private readonly context: Pick<SourceContext, 'ledger' | 'runtime'>,
  ) {
    const { ledger } = context;
    this.stored = plan.meter
      ? storedWith(plan.meter, ledger.meterSettings('sources/backlogs', storedBacklog), plan.name)
      : storedAt(ledger.settings('sources/backlogs', storedBacklog), plan.name);
    this.size = new RequestSize(plan.batch ?? 1, plan.splitAbove ?? Infinity);
  }

  get spans(): Span[] {
    return this.state.spans;
  }

  /** How many requests it will take, if none has a second page. */
  get requests(): number {
    return Math.ceil(this.plan.windowsOf(this.spans).length / (this.plan.batch ?? 1));
  }

  /** Whether there is something to ask for now. */
  get isDue(): boolean {
    return this.plan.isReady?.() !== false && this.dueSpans(this.state).length > 0;
  }

  /** A sentence for health, while any span waits for its retry. */
  get fault(): string | undefined {
    const [oldest] = this.state.failed.toSorted((a, b) => a.start - b.start);
    if (!oldest) return undefined;
    const day = new Date(oldest.start).toISOString().slice(0, 10);
    const part = oldest.start > EARLIEST ? ` for some periods, the oldest from ${day}` : '';
    return `${this.plan.subject} cannot be read${part}: ${oldest.reason} Meterhouse keeps asking.`;
  }

  add(...spans: Span[]): void {
    const added = spans.filter(({ start, end }) => start < end);
    if (added.length === 0) return;
    const { state } = this;
    this.stored.set({ ...state, spans: joinSpans([...state.spans, ...added]) });
  }

  /** For spans that have been read, or are known to hold nothing. */
  remove(...holes: Span[]): void {
    const { spans, failed, partial } = this.state;
    this.stored.set({
      spans: withoutSpans(spans, holes),
      failed: withoutSpans(failed, holes),
      partial: partial && holes.some((hole) => overlaps(hole, partial)) ? undefined : partial,
    });
  }

  /** The windows of the next request, in order of time; none if nothing is due. */
  next(): Span[] {
    const { state } = this;
    const due = this.dueSpans(state);
    const { partial } = state;
    if (partial && due.some((span) => overlaps(span, partial))) return [{ start: partial.start, end: partial.end }];
    return this.size.take(this.plan.windowsOf(due), this.plan.isOldestFirst === true);
  }

  /** Makes the next request, if one is due. Its failure is passed on. */
  async read(signal: AbortSignal): Promise<void> {
    const windows = this.next();
    if (windows.length === 0) return;
    const { partial } = this.state;
    const isResumed = partial?.start === windows[0].start && partial.end === windows[0].end;
    try {
      const cursor = await this.plan.read(windows, signal, isResumed ? partial.cursor : undefined);
      this.size.succeeded();
      if (cursor) this.stored.set({ ...this.state, partial: { ...windows[0], cursor } });
      else this.remove(...windows);
    } catch (error) {
      if (mayBeRequestsFault(error) && !signal.aborted && !this.size.shrink(windows, error instanceof RequestRefused))
        this.putAside(windows[0], error);
      throw error;
    }
  }

  private get state(): State {
    return this.stored.get() ?? { spans: [], failed: [] };
  }

  /** What has not failed; when there is none of that, the failed span that has waited longest for its retry. */
  private dueSpans({ spans, failed }: State): Span[] {
    const fresh = withoutSpans(spans, joinSpans(failed));
    if (fresh.length > 0) return fresh;
    const now = this.context.runtime.now();
    const due = failed.filter(({ since, triedAt }) => {
      const backOff = Math.max(1, (triedAt - since) / (DAY / 2));
      // A clock that was set back must not put the retry off.
      return Math.abs(now - triedAt) >= Math.min(DAY, (this.plan.retryAfter ?? HOUR) * backOff);
    });
    return joinSpans(due.toSorted((a, b) => a.triedAt - b.triedAt).slice(0, 1));
  }

  private putAside(window: Span, error: IntegrationError): void {
    const { now, log } = this.context.runtime;
    const { spans, failed, partial } = this.state;
    const since = Math.min(now(), ...failed.filter((span) => overlaps(span, window)).map((span) => span.since));
    // Only what is still owed: a window may reach across spans that are not, or the backlog was emptied meanwhile.
    const owed = withoutSpans(spans, withoutSpans([{ start: -Infinity, end: Infinity }], [window]));
    const failure = { since, triedAt: now(), reason: log.scrub(error.message) };
    this.stored.set({
      spans,
      failed: [...withoutSpans(failed, [window]), ...owed.map((span) => ({ ...span, ...failure }))],
      // The cursor may be what was refused, so the window starts again at its first page.
      partial: error instanceof RequestRefused ? undefined : partial,
    });
  }
}

/** Whether what was asked for may be the cause of a failure, which a refused login or a rate limit is not. */
function mayBeRequestsFault(error: unknown): error is IntegrationError {
  if (error instanceof RequestRefused) return true;
  return error instanceof IntegrationError && error.state === 'retrying' && !error.retryAfter;
}

/** How much one request asks for. A cloud's real limits are unknown, so it halves with a failure and doubles back. */
class RequestSize {
  private batch: number;
  /** While a window is asked for in parts, the length of a part. */
  private longest = Infinity;
  private wasCut = false;
  /** The successes in a row that it takes to grow. Each growth that is refused doubles it, so a real limit costs little. */
  private successesToGrow = 1;
  private successes = 0;
  private hasJustGrown = false;

  constructor(
    private readonly fullBatch: number,
    private readonly splitAbove: number,
  ) {
    this.batch = fullBatch;
  }

  take(windows: Span[], isOldestFirst: boolean): Span[] {
    const taken = isOldestFirst ? windows.slice(0, this.batch) : windows.slice(-this.batch);
    this.wasCut = taken.length === 1 && taken[0].end - taken[0].start > this.longest;
    if (!this.wasCut) return taken;
    const [{ start, end }] = taken;
    return [isOldestFirst ? { start, end: start + this.longest } : { start: end - this.longest, end }];
  }

  /** Returns false if the request was as small as one can be. */
  shrink(windows: Span[], isRefused: boolean): boolean {
    if (isRefused && this.hasJustGrown) this.successesToGrow = Math.min(2 * this.successesToGrow, 32);
    this.hasJustGrown = false;
    this.successes = 0;
    this.batch = Math.ceil(windows.length / 2);
    if (windows.length > 1) return true;
    const length = windows[0].end - windows[0].start;
    if (isRefused && length > this.splitAbove) {
      this.longest = ceilTo(length / 2, DAY);
      return true;
    }
    // This window is to blame, and not the size of the requests.
    this.longest = Infinity;
    this.successesToGrow = 1;
    return false;
  }

  succeeded(): void {
    this.hasJustGrown = ++this.successes >= this.successesToGrow;
    if (!this.hasJustGrown) return;
    this.successes = 0;
    if (this.longest < Infinity) this.longest = this.wasCut ? 2 * this.longest : Infinity;
    else this.batch = Math.min(2 * this.batch, this.fullBatch);
  }
}
