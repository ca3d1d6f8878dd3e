import { z } from 'zod';
import type { SourceContext } from '../../context.ts';
import { storedSpan } from '../../ledger/schemas.ts';
import type { Settings } from '../../ledger/settings.ts';
import { ALL_TIME, DAY, EARLIEST, joinSpans, MINUTE, type Span, withoutSpans } from '../../metering/time.ts';
import { IntegrationError } from '../../runtime/integration-error.ts';
import { Backlog } from '../../sources/kit/backlog.ts';
import type { RequestBudget } from '../../sources/kit/budget.ts';
import type { Page, RemoteBill, RemoteMeter, UtilityApiClient } from './client.ts';
import { isPolled } from './facts.ts';
import type { Intake } from './intake.ts';

/** A download covers this much, which keeps an answer of quarter-hours to a few megabytes. */
const CHUNK = 90 * DAY;
/** Utilities correct their newest readings, so this much is read again after each collection. */
const REVISABLE = 35 * DAY;
/** How far back to read when UtilityAPI does not say what it covers. */
const BLIND_HISTORY = 3 * 365 * DAY;
const MOST_PAGES = 500;
const MOST_REMARKS = 10;

/** What UtilityAPI listed when the downloads were last planned. */
const storedProgress = z.object({
  collected: z.string(),
  intervalCount: z.number().optional(),
  billCount: z.number().optional(),
  coverage: z.array(storedSpan),
  /** The keys of our meters that the downloads went to. Which ones there are only shows in the downloads. */
  meters: z.array(z.number()),
  /** What UtilityAPI gave only in part, and is asked for again with the next list. */
  incomplete: z.object({ intervals: z.array(storedSpan), bills: z.boolean() }).optional(),
  /** What was left out or assumed. */
  remarks: z.array(z.string()).optional(),
});
type Progress = z.output<typeof storedProgress>;

/** A list that is read a page at a time. After a failure or a restart it starts again. */
export class Pages<Item> {
  readonly items: Item[] = [];
  next: string | undefined;
  private readonly seen = new Set<string>();

  /** Returns whether that was the last page. */
  add({ items, next }: Page<Item>): boolean {
    if (next !== undefined && (this.seen.has(next) || this.seen.size >= MOST_PAGES)) {
      throw new IntegrationError('its pages never end.');
    }
    if (next !== undefined) this.seen.add(next);
    for (const item of items) this.items.push(item);
    this.next = next;
    return next === undefined;
  }
}

export interface DownloadContext extends Pick<SourceContext, 'ledger' | 'runtime'> {
  client: UtilityApiClient;
  budget: RequestBudget;
  intakeFor(remote: RemoteMeter): Intake;
}

/** Downloads what has been collected for one of UtilityAPI's meters. */
export class Downloads {
  /** Intervals come first, so that bills are booked knowing whether the home exports. */
  readonly backlogs: [intervals: Backlog, bills: Backlog];
  /** How many readings could not be stored. */
  unused = 0;
  private readonly stored: Settings<Progress>;
  /** The pages so far of a download that goes on: the times of its readings, or its bills. */
  private partial: { times?: Pages<string>; bills?: Pages<RemoteBill> } = {};

  constructor(
    public remote: RemoteMeter,
    private readonly context: DownloadContext,
  ) {
    const { uid } = remote;
    this.stored = context.ledger.settings('utilityapi/progress', storedProgress);
    const intervals = new Backlog(
      {
        name: `utilityapi/${uid}/intervals`,
        subject: `Meter ${uid}`,
        windowsOf: chunksOf,
        read: ([span], signal, cursor) => this.readIntervals(span, cursor, signal),
        retryAfter: MINUTE,
      },
      context,
    );
    const bills = new Backlog(
      {
        name: `utilityapi/${uid}/bills`,
        subject: `The bills of meter ${uid}`,
        windowsOf: (spans) => spans,
        read: (_all, signal, cursor) => this.readBills(cursor, signal),
        retryAfter: MINUTE,
        isReady: () => intervals.spans.length === 0,
      },
      context,
    );
    this.backlogs = [intervals, bills];
  }

  /** Undefined once one of its meters has been removed, which is then downloaded anew. */
  get progress(): Progress | undefined {
    const progress = this.stored.get(this.remote.uid);
    return progress?.meters.every((key) => this.context.ledger.meters.withKey(key)) ? progress : undefined;
  }

  startOver(): void {
    this.stored.delete(this.remote.uid);
  }

  /** Queues what a collection has brought: whatever is newly covered, wherever it lies, and the weeks still open to correction. */
  plan(remote: RemoteMeter): void {
    this.remote = remote;
    const { uid, collected, intervalCount, billCount, coverage } = remote;
    const now = this.context.runtime.now();
    this.askAgain();
    const before = this.progress;
    const isCoverageSame = JSON.stringify(before?.coverage) === JSON.stringify(coverage);
    const isCountSame = before?.intervalCount === intervalCount;
    if (before?.collected === collected && isCoverageSame && isCountSame && before.billCount === billCount) return;

    const all = coverage.length || intervalCount === 0 ? coverage : [{ start: now - BLIND_HISTORY, end: now }];
    const newest = all.at(-1)?.end ?? 0;
    const known = coverage.length ? (before?.coverage ?? []) : before ? all : [];
    // If the count of readings grew while the coverage stayed the same, the new ones can be anywhere.
    const isAnywhere = coverage.length > 0 && isCoverageSame && !isCountSame;
    // Release 0.1.0, which kept no remarks, missed some readings.
    const isFlawed = before !== undefined && before.remarks === undefined;
    const settled = isAnywhere || isFlawed ? [] : withoutSpans(known, [{ start: newest - REVISABLE, end: Infinity }]);
    const impossible = [
      { start: -Infinity, end: EARLIEST },
      { start: now + DAY, end: Infinity },
    ];
    const [intervals, bills] = this.backlogs;
    intervals.add(...withoutSpans(all, [...settled, ...impossible]));
    if (billCount !== 0) bills.add(ALL_TIME);
    this.partial = {};
    const { meters = [], remarks = [], incomplete } = this.progress ?? {};
    this.stored.set(uid, { incomplete, collected, intervalCount, billCount, coverage, meters, remarks });
  }

  get isIncomplete(): boolean {
    return this.progress?.incomplete !== undefined;
  }

  private askAgain(): void {
    const { incomplete } = this.progress ?? {};
    const [intervals, bills] = this.backlogs;
    intervals.add(...(incomplete?.intervals ?? []));
    if (incomplete?.bills) bills.add(ALL_TIME);
  }

  /** Notes a download's page. Any page may say that the download is incomplete, and only a first one takes that back. */
  private noteCompleteness(what: Span | 'bills', { isIncomplete = false }: Page<unknown>, isFirstPage: boolean): void {
    const { progress } = this;
    if (!progress || !(isIncomplete || (isFirstPage && progress.incomplete))) return;
    let { intervals = [], bills = false } = progress.incomplete ?? {};
    if (what === 'bills') bills = isIncomplete;
    else intervals = isIncomplete ? joinSpans([...intervals, what]) : withoutSpans(intervals, [what]);
    const incomplete = bills || intervals.length > 0 ? { intervals, bills } : undefined;
    this.stored.set(this.remote.uid, { ...progress, incomplete });
  }

  private async readIntervals(
    span: Span,
    cursor: string | undefined,
    signal: AbortSignal,
  ): Promise<string | undefined> {
    const { client, budget, runtime } = this.context;
    const times = resumed(this.partial.times, cursor);
    this.partial = {};
    budget.spend();
    const page = await client.readings(this.remote.uid, span, times.next, signal);
    const { items, next } = page;
    this.noteCompleteness(span, page, times.next === undefined);
    // Pages come newest first, so a later one must not undo a correction.
    const seen = new Set(times.items);
    const fresh = items.filter(({ start, end }) => !seen.has(`${start} ${end}`));
    if (!times.add({ items: fresh.map(({ start, end }) => `${start} ${end}`), next })) this.partial = { times };
    this.unused += this.store((intake) => intake.storeReadings(fresh, span.end < runtime.now() - REVISABLE));
    return next;
  }

  private async readBills(cursor: string | undefined, signal: AbortSignal): Promise<string | undefined> {
    const bills = resumed(this.partial.bills, cursor);
    this.partial = {};
    this.context.budget.spend();
    const page = await this.context.client.bills(this.remote.uid, bills.next, signal);
    this.noteCompleteness('bills', page, bills.next === undefined);
    if (bills.add(page)) this.store((intake) => intake.storeBills(bills.items));
    else this.partial = { bills };
    return bills.next;
  }

  private store<Result>(work: (intake: Intake) => Result): Result {
    const { ledger, intakeFor } = this.context;
    const { uid } = this.remote;
    return ledger.transaction(() => {
      const intake = intakeFor(this.remote);
      const result = work(intake);
      const { progress } = this;
      const meters = ledger.meters.list().flatMap((meter) => (isPolled(meter, uid) ? meter.key : []));
      const remarks = [...new Set([...(progress?.remarks ?? []), ...intake.remarks])].slice(0, MOST_REMARKS);
      if (progress) this.stored.set(uid, { ...progress, meters, remarks: progress.remarks && remarks });
      return result;
    });
  }
}

/** A download goes on only while its earlier pages are in memory. */
function resumed<Item>(pages: Pages<Item> | undefined, cursor: string | undefined): Pages<Item> {
  return pages && pages.next === cursor ? pages : new Pages();
}

/** Counted back from the newest. A chunk reaches across holes, since a download costs a minute however short it is. */
function chunksOf(spans: Span[]): Span[] {
  const chunks: Span[] = [];
  for (let left = spans; left.length > 0; left = withoutSpans(left, [chunks[0]])) {
    const { end } = left[left.length - 1];
    const first = left.find((span) => span.end > end - CHUNK)?.start ?? 0;
    chunks.unshift({ start: Math.max(first, end - CHUNK), end });
  }
  return chunks;
}
