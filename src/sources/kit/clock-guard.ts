import { CLOCK_SLACK, EARLIEST } from '../../metering/time.ts';
import { IntegrationError } from '../../runtime/integration-error.ts';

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

  constructor(
    private readonly now: () => number,
    /** The time between samples, until two have shown it. */
    private spacing = 0,
    /** How far a sample's time may lie behind the last without the clock having been set back. */
    private readonly jitter = 0,
  ) {}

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
