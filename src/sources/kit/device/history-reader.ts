import { z } from 'zod';
import type { SourceContext } from '../../../context.ts';
import { removalOf } from '../../../ledger/recorder.ts';
import { ALL_TIME, DAY, floorTo, HOUR, MINUTE, SECOND, type Span, slices } from '../../../metering/time.ts';
import { IntegrationError, RequestRefused } from '../../../runtime/integration-error.ts';
import { backOff } from '../../../runtime/poller.ts';
import { yieldToEventLoop } from '../../../runtime/yield.ts';
import { Backlog } from '../backlog.ts';
import { type Stored, storedAt } from '../stored.ts';
import type { Circuit } from './circuit.ts';
import type { History, StoredRecord } from './device.ts';
import type { DeviceMeters } from './device-meters.ts';
import { channelKeysOf, type RecordReader, recordedCircuits, signatureOf, storeRecords } from './records.ts';

const storedProgress = z.object({
  /** The end of the newest record. All before it has been read, or is in a backlog. */
  until: z.number(),
  /** Of the circuits that this is true for. */
  signatures: z.array(z.string()),
});

/** A device needs a moment to close a minute's record. */
const CLOSING_TIME = 2 * SECOND;
/** The newest records are read twice: a device whose clock is behind may have given one before it was complete. */
const OVERLAP = 2 * MINUTE;
/** At the first start, this much is read by minute before the years before it are read by hour. */
const RECENT = 2 * DAY;

/** A write into a meter's past costs about the same for few records as for many, so this many requests share one. */
const REQUESTS_A_WRITE = 6;

type Grain = 'minutes' | 'hours';

/** Follows the minutes that a device stores, and fetches those from before the first start and from any outage. */
export class HistoryReader implements RecordReader {
  /** When a record last came that was newer than all before it. */
  advancedAt = -Infinity;
  private readonly progress: Stored<z.output<typeof storedProgress>>;
  private readonly minutes: Backlog;
  private readonly hours: Backlog;
  private readonly now: () => number;
  private newestDueAt = 0;
  private olderDueAt = 0;
  private hasCaughtUp = false;
  /** The records of a backlog's window that have come so far. */
  private gathered: { subject: string; until: number; records: StoredRecord[] } | undefined;
  private failure: { count: number; message: string } | undefined;

  constructor(
    private readonly history: History,
    private readonly meters: DeviceMeters,
    private readonly context: SourceContext,
  ) {
    const { origin } = meters.identity;
    this.now = context.runtime.now;
    this.progress = storedAt(context.ledger.settings('sources/records', storedProgress), origin);
    const backlog = (name: Grain): Backlog =>
      new Backlog(
        {
          name: `${origin}:${name}`,
          subject: `Its stored ${name}`,
          windowsOf: (spans) => spans.flatMap((span) => [...slices(span, REQUESTS_A_WRITE * this.requestLength(name))]),
          read: ([span], signal) => this.readOlder(name, span, signal),
          retryAfter: MINUTE,
        },
        context,
      );
    this.minutes = backlog('minutes');
    this.hours = backlog('hours');
  }

  get until(): number {
    return this.progress.get()?.until ?? 0;
  }

  get dueAt(): number {
    const now = this.now();
    // After the clock was set back, nothing waits longer than it would have.
    if (this.newestDueAt > now + 2 * MINUTE) this.newestDueAt = this.olderDueAt = now;
    const hasOlder =
      !this.failure && (this.minutes.isDue || this.hours.isDue) && recordedCircuits(this.meters).length > 0;
    return Math.min(this.newestDueAt, hasOlder ? this.olderDueAt : Infinity);
  }

  get requests(): number {
    const count = (grain: Grain): number =>
      this[grain].spans.reduce((sum, { start, end }) => sum + Math.ceil((end - start) / this.requestLength(grain)), 0);
    return count('minutes') + count('hours');
  }

  get faults(): string[] {
    const { failure } = this;
    const newest = failure && failure.count > 1 ? `Its newest minutes cannot be read: ${failure.message}` : undefined;
    return [newest, this.minutes.fault].filter((fault) => fault !== undefined);
  }

  get notes(): string[] {
    const reached = this.minutes.spans.at(-1)?.end;
    if (!reached || this.minutes.fault) return [];
    const meanwhile = this.history.hours ? ' Until then, import and export within one hour may cancel out.' : '';
    return [`Its minutes before ${new Date(reached).toISOString().slice(0, 10)} are still being read.${meanwhile}`];
  }

  /** The device has been out of reach, so more than the newest minutes may be missing. */
  resume(): void {
    this.hasCaughtUp = false;
    this.newestDueAt = 0;
  }

  async read(signal: AbortSignal): Promise<void> {
    const started = this.now();
    if (started >= this.newestDueAt) return this.readNewest(signal);
    const isRecent = (this.minutes.next()[0]?.end ?? 0) > floorTo(started - RECENT, DAY);
    const backlog = isRecent || !this.hours.isDue ? this.minutes : this.hours;
    try {
      await backlog.read(signal);
    } catch (error) {
      // The backlog names the span, and asks again.
      if (!(error instanceof IntegrationError)) throw error;
      // The minutes make up for hours that a device will not give.
      if (backlog === this.hours && error instanceof RequestRefused) this.hours.remove(ALL_TIME);
      this.olderDueAt = this.now() + (error.retryAfter ?? 2 * SECOND);
    }
  }

  private async readNewest(signal: AbortSignal): Promise<void> {
    const end = floorTo(this.now() - CLOSING_TIME, MINUTE);
    try {
      await this.readUpTo(end, signal);
      this.failure = undefined;
      const next = end + MINUTE + CLOSING_TIME;
      const isJustLate = this.until < end && this.until >= end - MINUTE;
      this.newestDueAt = isJustLate ? Math.min(next, this.now() + 10 * SECOND) : next;
    } catch (error) {
      if (!(error instanceof IntegrationError)) throw error;
      this.failure = { count: (this.failure?.count ?? 0) + 1, message: error.message };
      this.newestDueAt = this.now() + backOff(this.failure.count, 2 * SECOND, MINUTE);
    }
  }

  private async readUpTo(end: number, signal: AbortSignal): Promise<void> {
    const { history, meters } = this;
    const circuits = recordedCircuits(meters);
    if (circuits.length === 0) return;
    const keys = channelKeysOf(circuits);
    const signatures = circuits.map((circuit) => signatureOf(meters, circuit));
    const before = this.progress.get();
    const isAnew = !before || signatures.some((signature) => !before.signatures.includes(signature));
    const from = isAnew ? await history.earliest(keys, signal) : before.until;
    const start = floorTo(Math.max(Math.min(from, end) - OVERLAP, end - history.window), MINUTE);
    const records = await history.minutes(keys, { start, end }, signal);
    this.context.ledger.transaction(() => {
      this.progress.set({ until: Math.min(from, end), signatures });
      const hasRecords = this.store(records, isAnew, circuits);
      if (this.until > from) this.advancedAt = this.now();
      // Time after the newest record is never taken as read, since a device with a slow clock has yet to reach it.
      if (from < start && (hasRecords || isAnew || !this.hasCaughtUp))
        this.minutes.add({ start: floorTo(from, history.hours ? HOUR : MINUTE), end: start });
      if (!before && history.hours) this.hours.add({ start: floorTo(from, HOUR), end: floorTo(end - RECENT, DAY) });
    });
    this.hasCaughtUp = true;
  }

  private requestLength(grain: Grain): number {
    return this.history.window * (grain === 'hours' ? HOUR / MINUTE : 1);
  }

  /** Makes one request for a window. Gives a cursor until all of the window has come, and is stored. */
  private async readOlder(grain: Grain, span: Span, signal: AbortSignal): Promise<string | undefined> {
    const circuits = recordedCircuits(this.meters);
    const keys = channelKeysOf(circuits);
    const subject = JSON.stringify([grain, span.start, span.end, keys]);
    if (this.gathered?.subject !== subject) this.gathered = { subject, until: span.start, records: [] };
    const { gathered } = this;
    const part = { start: gathered.until, end: Math.min(span.end, gathered.until + this.requestLength(grain)) };
    const started = this.now();
    gathered.records.push(...((await this.history[grain]?.(keys, part, signal)) ?? []));
    gathered.until = part.end;
    this.olderDueAt = this.now() + Math.min(MINUTE, this.history.rest * (this.now() - started));
    if (part.end < span.end) return 'more';

    this.gathered = undefined;
    const replacesHours = grain === 'minutes' && this.history.hours !== undefined;
    if (replacesHours && this.hours.spans.length > 0) this.hours.remove(span);
    for (const circuit of circuits) {
      this.context.ledger.transaction(() => {
        if (replacesHours) this.dropHours(span, circuit);
        this.store(gathered.records, true, [circuit]);
      });
      await yieldToEventLoop();
    }
    return undefined;
  }

  /** Hours make way for their minutes. Otherwise a minute without a record would get what is left of its hour. */
  private dropHours(span: Span, circuit: Circuit): void {
    const { ledger } = this.context;
    for (const meter of this.meters.allOf(circuit)) {
      const hours = ledger.readings(meter, 'interval', span).filter(({ start, end }) => end - start === HOUR);
      if (hours.length > 0) ledger.amend(meter, 'interval', hours.map(removalOf));
    }
  }

  /** Returns whether any record was whole. */
  private store(records: StoredRecord[], isHistory: boolean, circuits: Circuit[]): boolean {
    const ends = circuits.map((circuit) => storeRecords(this.meters, circuit, records, { isHistory }).at(-1)?.end ?? 0);
    const newest = Math.max(...ends);
    const progress = this.progress.get();
    if (progress && newest > progress.until) this.progress.set({ ...progress, until: newest });
    return newest > 0;
  }
}
