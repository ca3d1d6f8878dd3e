import { z } from 'zod';
import type { Change } from '../../ledger/change-feed.ts';
import type { Ledger } from '../../ledger/ledger.ts';
import { storedSpan } from '../../ledger/schemas.ts';
import type { MeterSettings } from '../../ledger/settings.ts';
import type { Meter } from '../../metering/meter.ts';
import {
  ALL_TIME,
  CLOCK_SLACK,
  DAY,
  floorTo,
  joinSpans,
  MINUTE,
  type Span,
  withoutSpans,
} from '../../metering/time.ts';

import { DamagedMeters } from './damaged-meters.ts';

/** A round takes this much of the feed, and of what is queued: about 10,000 points each, if they are minutes. */
export const TIME_A_ROUND = 7 * DAY;
const CHANGES_A_ROUND = 2000;
/** How long after its end a minute waits for the reading that completes it. */
const GRACE = MINUTE;

/**
 * `changed`: the ledger's usage is another, so points there that it no longer has are voided. `again`: the server may
 * lack points, and those for which the ledger has nothing are left alone.
 */
const storedQueue = z.object({ changed: z.array(storedSpan), again: z.array(storedSpan) });
type Queue = z.infer<typeof storedQueue>;

/** What a round sends of one meter. */
export interface Work extends Queue {
  meter: Meter;
  /** The minutes that are not over. */
  open: Span;
}

/** What the server is still owed: the change feed from our cursor, and spans that are queued by meter. Both are on disk. */
export class Unsent {
  /** All of their time waits, as open minutes do. */
  readonly damaged: DamagedMeters;
  private readonly queues: MeterSettings<Queue>;

  constructor(
    private readonly ledger: Ledger,
    private readonly follower: string,
    private readonly now: () => number,
  ) {
    this.damaged = new DamagedMeters(now);
    this.queues = ledger.meterSettings(`${follower}/queue`, storedQueue);
  }

  count(): number {
    const queued = this.ledger.meters.list().flatMap((meter) => Object.values(this.queueOf(meter)).flat());
    return queued.reduce(
      (sum, { start, end }) => sum + Math.ceil((end - start) / TIME_A_ROUND),
      this.ledger.feed.backlog(this.follower),
    );
  }

  add(meter: Meter, kind: keyof Queue, spans: readonly Span[]): void {
    const queue = this.queueOf(meter);
    this.save(meter, { ...queue, [kind]: [...queue[kind], ...spans] });
  }

  /** All of a meter's time that is owed. */
  of(meter: Meter): Span[] {
    const { changed, again } = this.queueOf(meter);
    const changes = this.ledger.feed.next(this.follower, -1).filter((change) => change.meter === meter.key);
    return joinSpans([...changed, ...again, ...changes]);
  }

  /** A minute is over once the clock and the meter's readings have passed its end, or the clock alone by `GRACE`. */
  openMinutes(meter: Meter): Span {
    const now = this.now();
    const reached = this.ledger.extent(meter)?.end ?? now;
    const end = floorTo(now + CLOCK_SLACK, MINUTE) + MINUTE;
    // Readings that reach further ahead, such as a bill for the running month, are not waited for.
    return { start: reached > end ? end : floorTo(Math.max(Math.min(now, reached), now - GRACE), MINUTE), end };
  }

  /** The next round's work, if any is due. `confirm` records that it is done, and queues what had to wait. */
  next(): { work: Work[]; confirm: () => void } | undefined {
    const { changes, isCut } = this.nextChanges();
    const work: Work[] = [];
    const settle: (() => void)[] = [];
    const budget = { left: TIME_A_ROUND };
    for (const meter of this.ledger.meters.list()) {
      const fresh = joinSpans(changes.filter((change) => change.meter === meter.key));
      const queue = this.queueOf(meter);
      if (fresh.length + queue.changed.length + queue.again.length === 0) continue;
      const open = this.damaged.attempt(meter, () => this.openMinutes(meter)) ?? ALL_TIME;
      const changed = joinSpans([...withoutSpans(fresh, [open]), ...take(withoutSpans(queue.changed, [open]), budget)]);
      const again = take(withoutSpans(queue.again, [open]), budget);
      if (changed.length + again.length > 0) work.push({ meter, open, changed, again });
      settle.push(() => {
        const present = this.queueOf(meter);
        this.save(meter, {
          changed: withoutSpans([...present.changed, ...fresh], changed),
          again: withoutSpans(present.again, again),
        });
      });
    }
    // Changes in open minutes alone stay in the feed, which spares the disk a write for each.
    if (work.length === 0 && !isCut && (settle.length > 0 || changes.length === 0)) return undefined;
    const confirm = (): void => {
      for (const step of settle) step();
      if (changes.length > 0) this.ledger.feed.confirm(this.follower, changes[changes.length - 1].position);
    };
    return { work, confirm };
  }

  private nextChanges(): { changes: Change[]; isCut: boolean } {
    const changes: Change[] = [];
    let time = 0;
    for (const change of this.ledger.feed.next(this.follower, CHANGES_A_ROUND)) {
      changes.push(change);
      time += change.end - change.start;
      if (time >= TIME_A_ROUND) break;
    }
    return { changes, isCut: time >= TIME_A_ROUND || changes.length === CHANGES_A_ROUND };
  }

  private queueOf(meter: Meter): Queue {
    return this.queues.get(meter) ?? { changed: [], again: [] };
  }

  private save(meter: Meter, { changed, again }: Queue): void {
    if (changed.length + again.length === 0) this.queues.delete(meter);
    else this.queues.set(meter, { changed: joinSpans(changed), again: joinSpans(again) });
  }
}

/** As much of the spans as the budget still allows. */
function take(spans: readonly Span[], budget: { left: number }): Span[] {
  return spans.flatMap(({ start, end }) => {
    const length = Math.min(end - start, budget.left);
    budget.left -= length;
    return length > 0 ? { start, end: start + length } : [];
  });
}
