import { createHash } from 'node:crypto';
import type { Ledger } from '../../ledger/ledger.ts';
import { DAY, MINUTE, SECOND } from '../../metering/time.ts';
import type { Health, Status } from '../../runtime/health.ts';
import { IntegrationError } from '../../runtime/integration-error.ts';
import { backOff, type Task } from '../../runtime/poller.ts';
import type { Runtime } from '../../runtime/runtime.ts';
import { DatabaseMissing, InfluxClient, type InfluxOptions, isLasting } from './client.ts';
import { Comparison } from './comparison.ts';
import { Descriptions } from './descriptions.ts';
import { Rounds } from './rounds.ts';
import { Sender } from './sender.ts';
import { recognise } from './server.ts';
import type { Store } from './store.ts';
import { Unsent, type Work } from './unsent.ts';
import { Writer } from './writer.ts';

const IDLE_CHECK = MINUTE;
/** How often to look whether an open minute is over, or a comparison can go on. It takes no request. */
const OPEN_CHECK = 2 * SECOND;
/** Health names so many days or meters. */
const MOST_NAMED = 3;

/** Keeps InfluxDB equal to the ledger, by following the change feed and comparing sums. Nothing is queued in memory. */
export class InfluxExporter implements Task {
  readonly status: Status;
  private readonly client: InfluxClient;
  /**
   * The name of this export's cursor in the change feed. Another server, database or site has another name, and so gets
   * the whole history.
   */
  private readonly follower: string;
  private readonly unsent: Unsent;
  private readonly writer: Writer;
  private readonly rounds: Rounds;
  private readonly sender: Sender;
  private readonly descriptions: Descriptions;
  private readonly comparison: Comparison;
  private store: Store | undefined;
  /** False at the start and after a failure, when another server or database may have taken the place of the last. */
  private isConnected = false;
  private lastNotes = '';

  constructor(
    options: InfluxOptions,
    private readonly site: string,
    private readonly context: { runtime: Runtime; ledger: Ledger; health: Health },
  ) {
    const { ledger, health, runtime } = context;
    const { host, pathname } = new URL(options.url);
    this.follower = `influx/${createHash('sha256').update([host, pathname, options.database, site].join(' ')).digest('hex').slice(0, 12)}`;
    this.client = new InfluxClient(options);
    const unsent = new Unsent(ledger, this.follower, runtime.now);
    const writer = new Writer(ledger, this.follower);
    const rounds = new Rounds(ledger, this.follower);
    const sender = new Sender(ledger, this.follower, site, unsent, writer, rounds);
    [this.unsent, this.writer, this.rounds, this.sender] = [unsent, writer, rounds, sender];
    this.descriptions = new Descriptions(ledger, site, runtime.now, { sender, unsent, writer, rounds });
    ledger.events.on('restored', (meter) => sender.queueWhole(meter, 'changed'));
    this.comparison = new Comparison(ledger, runtime.now, unsent, writer, sender, rounds);
    this.status = health.output('InfluxDB', {
      backlogUnit: 'changes',
      // Open minutes, and sums that are still to be compared, together count as one.
      backlog: () => (unsent.next() ? unsent.count() : Number(unsent.count() > 0 || this.comparison.isPending)),
      comparison: () => {
        const { outcome } = this.comparison;
        if (!outcome || outcome.unreadable) return undefined;
        return {
          at: outcome.at,
          days: outcome.days,
          differing: outcome.wrong.length + outcome.surplus.length + outcome.newer.length,
        };
      },
    });
  }

  async poll(signal: AbortSignal): Promise<number> {
    try {
      const store = await this.connect(signal);
      const sent = await this.sender.send(store, signal);
      for (const work of sent ?? []) this.noteSent(store, work);
      const described = await this.descriptions.send(store, signal);
      const compared = !this.sender.hasWork() && (await this.comparison.step(store, signal));
      const isWaiting = this.unsent.count() > 0 || this.comparison.isUnderWay;
      if (sent || described || compared) this.report(store);
      else if (!isWaiting) {
        await this.client.ping(signal);
        this.report(store);
      }
      if (compared || this.sender.hasWork()) return 0;
      return isWaiting ? OPEN_CHECK : IDLE_CHECK;
    } catch (error) {
      this.isConnected = false;
      if (error instanceof DatabaseMissing) this.startOver();
      throw error;
    }
  }

  retryDelay(failures: number, failure: IntegrationError): number {
    return backOff(failures, SECOND / 2, failure.state === 'retrying' ? 5 * SECOND : MINUTE);
  }

  /** Queues the whole history, and a comparison after it. */
  sendEverything(): void {
    const { ledger } = this.context;
    ledger.transaction(() => {
      for (const meter of ledger.meters.list()) this.sender.queueWhole(meter, 'again');
      this.writer.forget();
      this.rounds.trustLedger();
    });
    this.descriptions.renew();
    this.comparison.request();
  }

  private async connect(signal: AbortSignal): Promise<Store> {
    if (this.store && this.isConnected) return this.store;
    const found = await recognise(this.client, this.site, signal);
    // The store that is in use knows which of its writes are not visible yet.
    const store = this.store?.name === found.name ? this.store : found;
    if (store.overwrites && (await this.client.prepare(signal))) this.startOver();
    // The user may be allowed only to write, or the database may not be there yet.
    const lastRound = store.lastRound(this.context.runtime.now(), signal);
    this.rounds.meet(await lastRound.catch((error: unknown) => (isLasting(error) ? 0 : Promise.reject(error))));
    this.store = store;
    this.isConnected = true;
    this.comparison.requestRecent();
    return store;
  }

  /** The database is new or was dropped, so it has nothing of ours. */
  private startOver(): void {
    this.context.ledger.feed.confirm(this.follower, 0);
    this.writer.forget();
    this.descriptions.renew();
    this.comparison.request();
  }

  private noteSent(store: Store, { meter, changed, open }: Work): void {
    this.descriptions.renew(meter.id);
    // VictoriaMetrics drops points that are older than its retention, which is at least a day, without a word.
    if (store.kind === 'victoriametrics' && changed.some(({ start }) => start < open.start - DAY))
      this.comparison.request();
  }

  /** Says "Working." only if nothing is known to be missing or different. */
  private report(store: Store): void {
    const { wrong = [], surplus = [], newer = [], unreadable } = this.comparison.outcome ?? {};
    const damaged = this.unsent.damaged.describe(this.context.ledger.meters.list());
    const faults = [...damaged, ...this.writer.describe('other')].slice(0, MOST_NAMED);
    if (wrong.length > 0) {
      const advice = store.kind === 'victoriametrics' ? ' Check that its -retentionPeriod covers them.' : '';
      faults.push(
        `The sums on ${store.name} differ from the ledger's, even after sending again: ${list(wrong)}.${advice}`,
      );
    }
    if (newer.length > 0) {
      faults.push(
        `The ledger is older than the server's copy, which has other values and is left as it is: ${list(newer)}. Correct the ledger, or choose "Send everything again" to overwrite them.`,
      );
    }
    if (faults.length > 0) {
      this.status.fail(new IntegrationError(`the history is not exact. ${faults.join(' ')}`, 'needs_attention'));
      return;
    }
    const notes = this.writer.describe('retention').slice(0, MOST_NAMED);
    if (surplus.length > 0)
      notes.push(`The server also has usage that the ledger lacks, which is left as it is: ${list(surplus)}.`);
    if (unreadable) notes.push(`The sums cannot be compared, because ${unreadable}`);
    const { log } = this.context.runtime;
    const text = log.scrub(notes.join(' '));
    if (text && text !== this.lastNotes) log.warn(`InfluxDB: ${text}`);
    this.lastNotes = text;
    this.status.succeed(text || (this.comparison.isPending ? 'Sending and comparing the history.' : undefined));
  }
}

function list(days: readonly string[]): string {
  const more = days.length - MOST_NAMED;
  return days.slice(0, MOST_NAMED).join(', ') + (more > 0 ? ` and ${more} more` : '');
}
