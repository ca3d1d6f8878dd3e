import type { Sample } from '../../metering/reading.ts';
import { floorTo, MINUTE } from '../../metering/time.ts';

/**
 * Picks which samples of a polled counter are worth a write to an SD card: the first of each minute, and both sides of
 * a fall or a restart. What it drops costs no usage, since the next kept sample includes it.
 */
export class CounterThinner {
  private startedAt: number | undefined;
  private keptAt = -Infinity;
  private latest: Sample | undefined;

  /** The samples to store now. A net counter falls all the time, so its falls are not special. */
  offer(sample: Sample, isNet = false): Sample[] {
    const previous = this.latest;
    if (previous && sample.at <= previous.at) return [];
    this.startedAt ??= sample.at;
    const isBreak = sample.mark !== undefined || (!isNet && sample.value < (previous?.value ?? -Infinity));
    const kept = isBreak ? this.rest() : [];
    this.latest = sample;
    const isNewMinute = floorTo(sample.at, MINUTE) > this.keptAt;
    // Store more often just after a start, when someone is usually watching. The pauses double from there.
    const isEarly = sample.at - this.keptAt >= this.keptAt - this.startedAt;
    return isNewMinute || isEarly || isBreak ? [...kept, ...this.rest()] : kept;
  }

  /** The newest sample, if it was dropped: for when polling stops or fails. */
  rest(): Sample[] {
    if (!this.latest || this.latest.at === this.keptAt) return [];
    this.keptAt = this.latest.at;
    return [this.latest];
  }
}
