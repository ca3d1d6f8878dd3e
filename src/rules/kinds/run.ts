import { MINUTE, type Span } from '../../metering/time.ts';

/** A run continues across a gap up to this long, though the gap's time does not count. */
export const LONGEST_GAP = 5 * MINUTE;

/** For how long a condition has been measured without a break. */
export class Run {
  length = 0;
  /** False if the run began before the data that was read, so that its true length is unknown. */
  hasKnownStart = false;
  private end = -Infinity;

  /** The span to read, for a run of `length` to be seen whole anywhere in `span`. */
  static reach(span: Span, length: number): Span {
    return { start: span.start - 2 * length - 2 * LONGEST_GAP, end: span.end };
  }

  /** Time that is not watched keeps the run alive, but does not count. */
  extend({ start, end }: Span, isWatched = true): void {
    if (start - this.end > LONGEST_GAP) [this.length, this.hasKnownStart] = [0, false];
    if (isWatched) this.length += end - start;
    this.end = end;
  }

  stop({ end }: Span): void {
    [this.length, this.hasKnownStart, this.end] = [0, true, end];
  }
}
