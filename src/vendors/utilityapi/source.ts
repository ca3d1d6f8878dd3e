import { z } from 'zod';
import type { SourceContext } from '../../context.ts';
import type { Meter } from '../../metering/meter.ts';
import { describeDuration, HOUR, MINUTE, SECOND } from '../../metering/time.ts';
import { IntegrationError } from '../../runtime/integration-error.ts';
import { backOff } from '../../runtime/poller.ts';
import type { Backlog } from '../../sources/kit/backlog.ts';
import { RequestBudget } from '../../sources/kit/budget.ts';
import { type PeriodicJob, ScheduledSource } from '../../sources/kit/scheduled-source.ts';
import type { ProbeContext, SourceTask } from '../../sources/kit/source-type.ts';
import { storedAt } from '../../sources/kit/stored.ts';
import type { Costs } from '../../tariffs/costs.ts';
import type { UtilityBills } from '../../tariffs/utility-bills.ts';
import { type RemoteMeter, UtilityApiClient, wantedUids } from './client.ts';
import type { AccountOptions } from './declaration.ts';
import { type DownloadContext, Downloads, Pages } from './downloads.ts';
import { isPolled } from './facts.ts';
import { Intake } from './intake.ts';

/** UtilityAPI asks for at most one download of bills or intervals a minute, and one other request a second. */
const DOWNLOADS = { burst: 1, steady: 1, period: MINUTE };

/** Polls one UtilityAPI account. Each round is one request: the list of meters, or a download that the list calls for. */
export class UtilityApiAccount extends ScheduledSource implements SourceTask {
  private readonly downloading: DownloadContext;
  private readonly listing: PeriodicJob = {
    subject: 'The list of meters',
    due: 0,
    every: () => Math.min(this.options.interval * SECOND, this.incompleteWait()),
    run: (signal) => this.list(signal),
  };
  private listed = new Pages<RemoteMeter>();
  private watched: Downloads[] = [];
  /** The lists in a row that found a download incomplete. */
  private incompleteLists = 0;

  constructor(
    private readonly options: AccountOptions,
    private readonly context: SourceContext,
    bills: UtilityBills,
  ) {
    const { ledger, runtime, home } = context;
    const spent = storedAt(ledger.settings('utilityapi/budgets', z.number()), options.id);
    const budget = new RequestBudget(DOWNLOADS, spent, runtime.now);
    // The list is no download, so it takes nothing from the budget.
    super('UtilityAPI', options.id, { budget, requestsATurn: 0, reserve: 0 }, context);
    const intakeFor = (remote: RemoteMeter): Intake =>
      new Intake(remote, {
        ledger,
        bills,
        label: options.id,
        source: this.status.id,
        timezone: options.timezone ?? home.timezone,
        // UtilityAPI names no currency. It serves the United States and Canada.
        currency: home.currency === 'CAD' ? 'CAD' : 'USD',
      });
    this.downloading = { ledger, runtime, budget, intakeFor, client: new UtilityApiClient(options, runtime) };
  }

  /** Has the list read at the next round. A meter that has been emptied is then downloaded anew. */
  refresh(meter: Meter): boolean {
    const downloads = this.watched.find(({ remote }) => isPolled(meter, remote.uid));
    if (!downloads) return false;
    if (!this.context.ledger.extent(meter)) downloads.startOver();
    this.listing.due = Math.min(this.listing.due, this.context.runtime.now() + SECOND);
    return true;
  }

  /** Looks in every minute, so that a meter which was removed comes back soon. */
  override async poll(signal: AbortSignal): Promise<number> {
    if (this.watched.some(({ progress }) => !progress)) this.listing.due = 0;
    return Math.min(Math.max(SECOND, await super.poll(signal)), MINUTE);
  }

  override retryDelay(failures: number, failure: IntegrationError): number {
    return backOff(failures, failure.state === 'needs_attention' ? 5 * MINUTE : MINUTE, HOUR);
  }

  protected jobs(): PeriodicJob[] {
    return [this.listing];
  }

  protected histories(): Backlog[][] {
    return this.watched.map(({ backlogs }) => backlogs);
  }

  /** Utilities deliver days late, and each meter at its own pace, so each shows its age. */
  protected override notes(): string[] {
    const { ledger, runtime } = this.context;
    const notes = this.watched.flatMap(
      ({ remote: { uid, fault, intervalCount, billCount }, unused, isIncomplete, progress }) => [
        ...ledger.meters.list().flatMap((meter) => {
          const extent = isPolled(meter, uid) ? ledger.extent(meter) : undefined;
          return extent ? `${meter.name} is ${describeDuration(Math.max(0, runtime.now() - extent.end))} behind.` : [];
        }),
        ...(intervalCount === 0 && billCount === 0
          ? [`Nothing has been collected for meter ${uid}. Start that at UtilityAPI.`]
          : []),
        ...(fault ? [`UtilityAPI could not collect meter ${uid}: ${fault.slice(0, 200)}`] : []),
        ...(unused ? [`${unused} readings of meter ${uid} had a time, unit or value that cannot be stored.`] : []),
        ...(isIncomplete ? [`UtilityAPI's answer for meter ${uid} was incomplete, so Meterhouse asks again.`] : []),
        ...(progress?.remarks ?? []),
      ],
    );
    const unknown = wantedUids(this.options)?.filter((uid) => !this.downloadsOf(uid)) ?? [];
    return [...notes, ...unknown.map((uid) => `The account has no meter ${uid}. Check the option "meters".`)];
  }

  /** An incomplete download is tried again soon at first, since it may only have been too early. */
  private incompleteWait(): number {
    const isAny = this.watched.some(({ isIncomplete }) => isIncomplete);
    return isAny ? backOff(this.incompleteLists + 1, 2 * MINUTE, Infinity) : Infinity;
  }

  private downloadsOf(uid: string): Downloads | undefined {
    return this.watched.find(({ remote }) => remote.uid === uid);
  }

  private async list(signal: AbortSignal): Promise<'unfinished' | undefined> {
    const pages = this.listed;
    this.listed = new Pages();
    if (!pages.add(await this.downloading.client.meters(pages.next, signal))) {
      this.listed = pages;
      return 'unfinished';
    }
    if (pages.items.length === 0) throw noMeter(this.options);
    this.incompleteLists = this.watched.some(({ isIncomplete }) => isIncomplete) ? this.incompleteLists + 1 : 0;
    this.watched = this.context.ledger.transaction(() =>
      pages.items.map((remote) => {
        const downloads = this.downloadsOf(remote.uid) ?? new Downloads(remote, this.downloading);
        downloads.plan(remote);
        return downloads;
      }),
    );
    return undefined;
  }
}

function noMeter({ meters }: AccountOptions): IntegrationError {
  const advice = meters ? 'Check the option "meters".' : 'Authorize your utility with UtilityAPI first.';
  return new IntegrationError(`the account has no meter to read. ${advice}`, 'needs_attention');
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
