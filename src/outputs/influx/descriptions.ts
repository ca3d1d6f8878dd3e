import type { Ledger } from '../../ledger/ledger.ts';
import type { Meter } from '../../metering/meter.ts';
import type { Entry } from '../../metering/reading.ts';
import { DAY, floorTo } from '../../metering/time.ts';
import type { Rounds } from './rounds.ts';
import { type MeterState, meterPoint } from './schema.ts';
import type { Sender } from './sender.ts';
import type { Store } from './store.ts';
import type { Unsent } from './unsent.ts';
import type { Writer } from './writer.ts';

/** Keeps the measurement `meter` up to date, for restoring. */
export class Descriptions {
  /** By meter id, its definition and the day when it was last written. */
  private readonly written = new Map<string, string>();
  /** The ids of meters whose history has been sent since their counter was. */
  private readonly stale = new Set<string>();
  private lastStamp = 0;

  constructor(
    private readonly ledger: Ledger,
    private readonly site: string,
    private readonly now: () => number,
    private readonly parts: { sender: Sender; unsent: Unsent; writer: Writer; rounds: Rounds },
  ) {}

  /** Has one meter described again, or all. */
  renew(id?: string): void {
    if (id) this.stale.add(id);
    else this.written.clear();
  }

  /** Returns true if it wrote anything. */
  async send(store: Store, signal: AbortSignal): Promise<boolean> {
    const { ledger } = this;
    const { sender, writer, unsent } = this.parts;
    const day = floorTo(this.now(), DAY);
    const versionOf = (meter: Meter): string => JSON.stringify([day, meter]);
    // A counter's reading is written only once the history has caught up with it. Otherwise a restored ledger would miss
    // the usage in between.
    const isCaughtUp = !sender.hasWork();
    const due = ledger.meters
      .list()
      .filter((meter) => !unsent.damaged.has(meter))
      .filter((meter) => this.written.get(meter.id) !== versionOf(meter) || (isCaughtUp && this.stale.has(meter.id)));
    const removed = sender.series.entries().filter(([id, series]) => !series.isRemoved && !ledger.meters.get(id));
    if (due.length + removed.length === 0) return false;

    // One point a day where it can be overwritten, and otherwise a new one each time.
    this.lastStamp = Math.max(this.now(), this.lastStamp + 1);
    const stamp = store.overwrites ? day : this.lastStamp;
    const points = [
      ...due.flatMap((meter) => {
        const state = unsent.damaged.attempt(meter, () => this.stateOf(meter, isCaughtUp));
        return state ? meterPoint(this.site, meter.id, state, stamp) : [];
      }),
      ...removed.map(([id]) => meterPoint(this.site, id, undefined, stamp)),
    ];
    await writer.write(store, points, signal);
    for (const meter of due) {
      this.written.set(meter.id, versionOf(meter));
      if (isCaughtUp) this.stale.delete(meter.id);
      else this.stale.add(meter.id);
    }
    for (const [id, series] of removed) {
      sender.series.set(id, { ...series, isRemoved: true });
      this.written.delete(id);
    }
    return true;
  }

  private stateOf(meter: Meter, isCaughtUp: boolean): MeterState {
    return {
      meter,
      liveTotal: this.ledger.liveTotals.get(meter.key),
      count: isCaughtUp ? this.countOf(meter) : undefined,
      round: this.parts.rounds.get().count,
      since: this.ledger.extent(meter)?.start ?? floorTo(this.now(), DAY),
    };
  }

  /** The counter where the history on the server ends: its last reading, less the usage in minutes that are not over. */
  private countOf(meter: Meter): Entry | null | undefined {
    const { ledger } = this;
    const last = ledger.lastCount(meter);
    if (!last) return null;
    const open = this.parts.unsent.openMinutes(meter);
    if (last.start <= open.start || last.start >= open.end) return last;
    const unsent = (side?: Meter): number => (side && ledger.total(side, { start: open.start, end: last.start })) ?? 0;
    const exported = meter.net ? unsent(ledger.meters.exportSideOf(meter)) : 0;
    const amount = last.amount - unsent(meter) + exported;
    // Below zero, the counter was reset in the open minute. The next minute's description will have it.
    return amount >= 0 || meter.net ? { start: open.start, end: open.start, amount } : undefined;
  }
}
