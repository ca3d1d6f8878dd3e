import type { SourceContext } from '../../context.ts';
import type { Settings } from '../../ledger/settings.ts';
import type { Meter } from '../../metering/meter.ts';
import { DAY, describeDuration, EARLIEST, HOUR, joinSpans, MINUTE, SECOND, type Span } from '../../metering/time.ts';
import type { Status } from '../../runtime/health.ts';
import { IntegrationError } from '../../runtime/integration-error.ts';
import { backOff, type Task } from '../../runtime/poller.ts';
import { memoryOn, RequestBudget } from '../../sources/kit/budget.ts';
import { LastingFaults } from '../../sources/kit/lasting-faults.ts';
import type { ProbeContext, SourceTask } from '../../sources/kit/source-type.ts';
import type { Costs } from '../../tariffs/costs.ts';
import type { UtilityBills } from '../../tariffs/utility-bills.ts';
import { type Page, type RemoteBill, type RemoteMeter, UtilityApiClient, wantedUids } from './client.ts';
import type { AccountOptions } from './declaration.ts';
import { isPolled } from './facts.ts';
import { Intake } from './intake.ts';

/** UtilityAPI asks for at most one download of bills or intervals a minute, and one other request a second. */
const DOWNLOADS = { burst: 1, steady: 1, period: MINUTE };
/** A download covers this much, which keeps an answer of quarter-hours to a few megabytes. */
const CHUNK = 90 * DAY;
/** Utilities correct their newest readings, so this much is read again after each collection. */
const REVISABLE = 35 * DAY;
/** How far back to read when UtilityAPI does not say what it covers. */
const BLIND_HISTORY = 3 * 365 * DAY;
const MOST_PAGES = 500;
/** Stands for the list among the uids. */
const LISTING = '';

/** How far one of UtilityAPI's meters has been read. */
interface Progress {
  /** As they were when the work below was planned. */
  collected: string;
  intervalCount?: number;
  billCount?: number;
  coverage: Span[];
  unread: Span[];
  areBillsUnread: boolean;
}

/** A list that is read a page at a time. After a restart it starts again. */
class Pages<Item> {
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

/** The readings of a span, or without one the bills. */
interface Download {
  span: Span | undefined;
  pages: Pages<RemoteBill>;
  /** The times of the readings on the pages so far. */
  seen: Set<string>;
}

/** Polls one UtilityAPI account. Each round is one request: the list of meters, or a download that the list calls for. */
export class UtilityApiAccount implements Task {
  readonly status: Status;
  private readonly client: UtilityApiClient;
  private readonly budget: RequestBudget;
  /** By UtilityAPI's uid. */
  private readonly progress: Settings<Progress>;
  private remotes: RemoteMeter[] = [];
  private listedAt = -Infinity;
  private listing = new Pages<RemoteMeter>();
  private readonly downloads = new Map<string, Download>();
  private readonly unused = new Map<string, number>();
  /** By uid. */
  private readonly faults = new LastingFaults<string>();
  private turn = 0;

  constructor(
    private readonly options: AccountOptions,
    private readonly context: SourceContext,
    private readonly bills: UtilityBills,
  ) {
    const { ledger, runtime, health } = context;
    this.client = new UtilityApiClient(options, runtime);
    this.budget = new RequestBudget(
      DOWNLOADS,
      memoryOn(ledger.settings<number>('utilityapi/budgets'), options.id),
      runtime.now,
    );
    this.progress = ledger.settings('utilityapi/progress');
    this.status = health.source('UtilityAPI', options.id, {
      backlog: () => this.remotes.reduce((sum, { uid }) => sum + this.backlogOf(uid), 0),
      quota: () => this.budget.available(),
    });
  }

  /** Has the list read at the next round. A meter that has been emptied or removed is then downloaded anew. */
  refresh(meter: Meter): boolean {
    const remote = this.remotes.find(({ uid }) => isPolled(meter, uid));
    if (!remote) return false;
    if (!this.context.ledger.extent(meter)) {
      this.progress.delete(remote.uid);
      this.downloads.delete(remote.uid);
    }
    this.listedAt = Math.min(this.listedAt, this.context.runtime.now() + SECOND - this.options.interval * SECOND);
    return true;
  }

  async poll(signal: AbortSignal): Promise<number> {
    const now = this.context.runtime.now();
    // After the clock was set back, the list must not wait for it to catch up.
    this.listedAt = Math.min(this.listedAt, now);
    const untilListing = this.listedAt + this.options.interval * SECOND - now;
    const behind = this.remotes.filter(({ uid }) => this.backlogOf(uid) > 0);
    if (untilListing <= 0) {
      await this.faults.attempt(LISTING, 'The list of meters', () => this.list(signal));
    } else if (behind.length > 0 && this.budget.available() > 0) {
      this.budget.spend();
      const remote = behind[this.turn++ % behind.length];
      await this.faults.attempt(remote.uid, `Meter ${remote.uid}`, () => this.download(remote, signal));
    } else {
      return Math.min(untilListing, behind.length > 0 ? this.budget.waitFor(1) : Infinity);
    }
    const faults = this.faults.among([LISTING, ...behind.map(({ uid }) => uid)]);
    if (this.remotes.length > 0) this.status.succeedDespite(faults, this.report());
    return SECOND;
  }

  retryDelay(failures: number, failure: IntegrationError): number {
    return backOff(failures, failure.state === 'needs_attention' ? 5 * MINUTE : MINUTE, HOUR);
  }

  private backlogOf(uid: string): number {
    const { unread = [], areBillsUnread = false } = this.progress.get(uid) ?? {};
    return unread.reduce((sum, { start, end }) => sum + Math.ceil((end - start) / CHUNK), Number(areBillsUnread));
  }

  private async list(signal: AbortSignal): Promise<void> {
    const pages = this.listing;
    this.listing = new Pages();
    if (!pages.add(await this.client.meters(pages.next, signal))) {
      this.listing = pages;
      return;
    }
    if (pages.items.length === 0) throw noMeter(this.options);
    this.context.ledger.transaction(() => {
      for (const remote of pages.items) this.plan(remote);
    });
    this.remotes = pages.items;
    this.listedAt = this.context.runtime.now();
  }

  /** Notes what a collection has brought: whatever is newly covered, wherever it lies, and the weeks still open to correction. */
  private plan({ uid, collected, intervalCount, billCount, coverage }: RemoteMeter): void {
    const now = this.context.runtime.now();
    const before = this.progress.get(uid);
    const isCoverageSame = JSON.stringify(before?.coverage) === JSON.stringify(coverage);
    const isCountSame = before?.intervalCount === intervalCount;
    if (before?.collected === collected && isCoverageSame && isCountSame && before.billCount === billCount) return;

    const all = coverage.length || intervalCount === 0 ? coverage : [{ start: now - BLIND_HISTORY, end: now }];
    const newest = all.at(-1)?.end ?? 0;
    const known = coverage.length ? (before?.coverage ?? []) : before ? all : [];
    // More readings on the same coverage can be anywhere.
    const isAnywhere = coverage.length > 0 && isCoverageSame && !isCountSame;
    const fresh = without(all, isAnywhere ? [] : without(known, [{ start: newest - REVISABLE, end: Infinity }]));
    const unread = without(joinSpans([...(before?.unread ?? []), ...fresh]), [
      { start: -Infinity, end: EARLIEST },
      { start: now + DAY, end: Infinity },
    ]);
    this.downloads.delete(uid);
    this.progress.set(uid, { collected, intervalCount, billCount, coverage, unread, areBillsUnread: billCount !== 0 });
  }

  /** Intervals come first, newest first, so that bills are booked knowing whether the home exports. */
  private async download(remote: RemoteMeter, signal: AbortSignal): Promise<void> {
    const { ledger, runtime, home } = this.context;
    const { uid } = remote;
    const unread = this.progress.get(uid)?.unread ?? [];
    const end = unread.at(-1)?.end;
    const first = end === undefined ? undefined : unread.find((part) => part.end > end - CHUNK)?.start;
    const { span, pages, seen } = this.downloads.get(uid) ?? {
      span: end === undefined || first === undefined ? undefined : { start: Math.max(first, end - CHUNK), end },
      pages: new Pages<RemoteBill>(),
      seen: new Set<string>(),
    };
    this.downloads.delete(uid);
    const intake = new Intake(remote, {
      ledger,
      bills: this.bills,
      label: this.options.id,
      source: this.status.id,
      timezone: this.options.timezone ?? home.timezone,
      // UtilityAPI names no currency. It serves the United States and Canada.
      currency: home.currency === 'CAD' ? 'CAD' : 'USD',
    });
    const finish = (change: (progress: Progress) => Partial<Progress>): void => {
      const progress = this.progress.get(uid);
      if (progress) this.progress.set(uid, { ...progress, ...change(progress) });
    };

    if (span) {
      const { items, next } = await this.client.readings(uid, span, pages.next, signal);
      const isLast = pages.add({ items: [], next });
      // Pages come newest first, so a later one must not undo a correction.
      const fresh = items.filter(({ start, end }) => !seen.has(`${start} ${end}`));
      for (const { start, end } of fresh) seen.add(`${start} ${end}`);
      ledger.transaction(() => {
        const unused = intake.storeReadings(fresh, span.end < runtime.now() - REVISABLE);
        this.unused.set(uid, (this.unused.get(uid) ?? 0) + unused);
        if (isLast) finish((progress) => ({ unread: without(progress.unread, [span]) }));
      });
    } else if (pages.add(await this.client.bills(uid, pages.next, signal))) {
      ledger.transaction(() => {
        intake.storeBills(pages.items);
        finish(() => ({ areBillsUnread: false }));
      });
    }
    if (pages.next !== undefined) this.downloads.set(uid, { span, pages, seen });
  }

  /** Utilities deliver days late, and each meter at its own pace, so each shows its age. */
  private report(): string {
    const { ledger, runtime } = this.context;
    const notes = this.remotes.flatMap(({ uid, fault, intervalCount, billCount }) => {
      const ages = ledger.meters.list().flatMap((meter) => {
        const extent = isPolled(meter, uid) ? ledger.extent(meter) : undefined;
        return extent ? `${meter.name} is ${describeDuration(Math.max(0, runtime.now() - extent.end))} behind.` : [];
      });
      const unused = this.unused.get(uid);
      return [
        ...ages,
        intervalCount === 0 &&
          billCount === 0 &&
          `Nothing has been collected for meter ${uid}. Start that at UtilityAPI.`,
        fault && `UtilityAPI could not collect meter ${uid}: ${fault.slice(0, 200)}`,
        unused && `${unused} readings of meter ${uid} had a time, unit or value that cannot be stored.`,
      ];
    });
    return ['Working.', ...notes.filter(Boolean), ...unknownMeters(this.options, this.remotes)].join(' ');
  }
}

function noMeter({ meters }: AccountOptions): IntegrationError {
  const advice = meters ? 'Check the option "meters".' : 'Authorize your utility with UtilityAPI first.';
  return new IntegrationError(`the account has no meter to read. ${advice}`, 'needs_attention');
}

function unknownMeters(account: AccountOptions, remotes: readonly RemoteMeter[]): string[] {
  const unknown = wantedUids(account)?.filter((uid) => !remotes.some((remote) => remote.uid === uid)) ?? [];
  return unknown.map((uid) => `The account has no meter ${uid}. Check the option "meters".`);
}

/** What is left of spans outside the holes. Both lists are in order. */
function without(spans: readonly Span[], holes: readonly Span[]): Span[] {
  return holes.reduce<Span[]>(
    (left, hole) =>
      left
        .flatMap(({ start, end }) => [
          { start, end: Math.min(end, hole.start) },
          { start: Math.max(start, hole.end), end },
        ])
        .filter(({ start, end }) => start < end),
    [...spans],
  );
}

export function createTasks(options: AccountOptions, context: SourceContext & { costs: Costs }): SourceTask[] {
  return [new UtilityApiAccount(options, context, context.costs.utilityBills)];
}

export async function probe(account: AccountOptions, { runtime, signal }: ProbeContext): Promise<string> {
  const { items, next } = await new UtilityApiClient(account, runtime).meters(undefined, signal);
  if (items.length === 0 && !next) throw noMeter(account);
  const meters = items.map(
    ({ uid, facts, intervalCount = 0, billCount = 0 }) =>
      `${uid} (${facts.utility ?? 'unknown utility'}, ${intervalCount} intervals, ${billCount} bills)`,
  );
  return `token accepted; meters: ${[...meters, ...(next ? ['and more'] : [])].join(', ')}.`;
}
