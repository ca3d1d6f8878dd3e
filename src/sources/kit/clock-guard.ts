import type { Ledger } from '../../ledger/ledger.ts';
import { LIVE_WINDOW } from '../../ledger/live-totals.ts';
import type { Meter } from '../../metering/meter.ts';
import type { Sample } from '../../metering/reading.ts';
import { ALL_TIME, CLOCK_SLACK, DAY, EARLIEST, MINUTE, slices } from '../../metering/time.ts';
import type { Unit } from '../../metering/units.ts';
import { IntegrationError } from '../../runtime/integration-error.ts';

/**
 * The most future-dated history that is repaired automatically. Two clocks that agree may still share one wrong time
 * server.
 */
const LONGEST_REPAIR = DAY;

/** Whether a time that a device states can be true: its clock has been set, and is not ahead of ours. */
export function isPlausibleTime(at: number, now: number): boolean {
  return at >= EARLIEST && at <= now + CLOCK_SLACK;
}

/** Keeps a source's samples in order of time when the clock is set back. */
export class ClockGuard {
  /** The time of the newest sample, of this run or an earlier one. */
  latest = -Infinity;
  private receivedAt: number | undefined;
  private isCatchingUp = false;
  private spacing: number;
  private readonly jitter: number;

  /**
   * `spacing` is the time between samples, until two have shown it. A sample that is less than `jitter` behind the last
   * gets the same time, and is no sign that the clock was set back.
   */
  constructor(
    private readonly now: () => number,
    { spacing = 0, jitter = 0 } = {},
  ) {
    this.spacing = spacing;
    this.jitter = jitter;
  }

  /** Whether a time is so far behind the stored readings that `stamp` refuses it. */
  isFarBehind(at: number): boolean {
    return at < this.latest - CLOCK_SLACK;
  }

  /**
   * The time to store a sample at, which becomes `latest`. After a small step back, time runs at half speed until the
   * clock is level, so that no usage piles up in one instant. After a large one, today's count would be booked yesterday.
   */
  stamp(at: number): number {
    if (this.isFarBehind(at)) {
      const message = "this machine's clock is behind the readings already stored. Set the clock.";
      throw new IntegrationError(message, 'needs_attention');
    }
    const now = this.now();
    if (this.receivedAt !== undefined && now >= this.receivedAt) this.spacing = now - this.receivedAt;
    this.receivedAt = now;
    const atHalfSpeed = Math.max(
      this.latest + 1,
      Math.min(this.latest + Math.round(this.spacing / 2), at + CLOCK_SLACK),
    );
    this.isCatchingUp = at <= this.latest - this.jitter || (this.isCatchingUp && at < atHalfSpeed);
    this.latest = this.isCatchingUp ? atHalfSpeed : Math.max(at, this.latest);
    return this.latest;
  }
}

/** Whether a counter's readings after an instant stretch over more time than may be repaired. */
export function hasHistoryAfter(ledger: Ledger, meter: Meter, instant: number): boolean {
  const end = (ledger.extent(meter, 'counter')?.end ?? instant) - LONGEST_REPAIR;
  for (const part of slices({ start: instant, end }, 30 * DAY))
    if (ledger.readings(meter, 'counter', part).length > 0) return true;
  return false;
}

/**
 * Replaces the readings that a fast clock dated in the future with a correct one. Its rise includes their usage, so
 * none is lost.
 */
export function replaceFuture(ledger: Ledger, meter: Meter, reading: Sample, unit: Unit, now: number): void {
  const { at } = reading;
  const lead = (ledger.extent(meter, 'counter')?.end ?? at) - at;
  const near = ledger.readings(meter, 'counter', { start: at - CLOCK_SLACK, end: at + CLOCK_SLACK });
  // A clock that was wrong for longer than it was ahead has also stamped the time just past.
  const runsThroughNow = near.some(({ start }) => start < at) && near.some(({ start }) => start >= at);
  const wrong = { start: runsThroughNow ? at - Math.max(0, lead) : at, end: ALL_TIME.end };
  const total = (): number => ledger.total(meter, { start: 0, end: at + Math.max(0, lead) }) ?? 0;
  const before = total();
  const misdated = ledger.readings(meter, 'counter', wrong);
  ledger.amend(
    meter,
    'counter',
    misdated.map((entry) => ({ ...entry, amount: null })),
  );
  // If the clock was wrong from the start, the rise needs its first reading back.
  if (misdated.length > 0 && !ledger.extent(meter, 'counter')) {
    const start = misdated[0].start - lead - MINUTE;
    ledger.amend(meter, 'counter', [{ start, end: start, amount: misdated[0].amount }]);
  }
  ledger.record(meter.id, { kind: 'counter', unit, readings: [reading] }, { isHistory: true });
  // The live total has counted the usage that moved, and lacks only what came since.
  const recent = ledger.total(meter, { start: at - LIVE_WINDOW, end: at }) ?? 0;
  ledger.liveTotals.add(meter.key, Math.min(total() - before, recent), now);
}
