import { setImmediate as breathe } from 'node:timers/promises';
import type { Entry } from '../../../metering/reading.ts';
import { shareOf } from '../../../metering/spread.ts';
import { DAY, floorTo, joinSpans, MINUTE, QUARTER_HOUR, type Span, slices, widenTo } from '../../../metering/time.ts';

/** History is read this much at a time, with a pause for other work after each. */
const WINDOW = 14 * DAY;
/** Anything finer than this is joined into quarter-hours, which is what UtilityAPI's clients expect. */
const SHORTEST = 10 * MINUTE;

/** Usage as the ledger gives it. */
export interface Usage {
  extent(): Span | undefined;
  segments(span: Span): Entry[];
}

export interface IntervalSummary {
  count: number;
  coverage: Span[];
}

/** A service's usage as UtilityAPI's intervals. */
export class Intervals {
  /** A cache of counts, by the start of their window. Clients poll a service for its count every few seconds. */
  private readonly counted = new Map<number, IntervalSummary>();

  constructor(private readonly usage: Usage) {}

  /** Those that lie wholly within the span, a few at a time. */
  async *within(span: Span, order: 'oldest_first' | 'newest_first'): AsyncGenerator<Entry[]> {
    const windows = this.windows(span);
    for (const window of order === 'oldest_first' ? windows : windows.reverse()) {
      const from = Math.max(span.start, window.start);
      const intervals = this.touching(window).filter(({ start, end }) => start >= from && end <= span.end);
      if (intervals.length) yield order === 'oldest_first' ? intervals : intervals.reverse();
      await breathe();
    }
  }

  /** Counts all intervals, or those in the windows that a span touches. */
  async summarize(span: Span = { start: 0, end: Infinity }): Promise<IntervalSummary> {
    const parts: IntervalSummary[] = [];
    for (const window of this.windows(span)) {
      let part = this.counted.get(window.start);
      if (!part) {
        const intervals = this.touching(window);
        const cut = intervals.map(({ start, end }) => ({
          start: Math.max(start, window.start),
          end: Math.min(end, window.end),
        }));
        part = { count: intervals.filter(({ start }) => start >= window.start).length, coverage: joinSpans(cut) };
        this.counted.set(window.start, part);
        await breathe();
      }
      parts.push(part);
    }
    return {
      count: parts.reduce((sum, { count }) => sum + count, 0),
      coverage: joinSpans(parts.flatMap(({ coverage }) => coverage)),
    };
  }

  /** A change can also cut an interval, so that one starts where the change ends. */
  changed({ start, end }: Span): void {
    for (let window = floorTo(start, WINDOW); window <= end; window += WINDOW) this.counted.delete(window);
  }

  private windows(span: Span): Span[] {
    const extent = this.usage.extent();
    if (!extent) return [];
    const common = { start: Math.max(span.start, extent.start), end: Math.min(span.end, extent.end) };
    return common.start < common.end ? [...slices(widenTo(common, WINDOW), WINDOW)] : [];
  }

  private touching(window: Span): Entry[] {
    const intervals: Entry[] = [];
    let open: Entry | undefined;
    for (const segment of this.usage.segments(window)) {
      if (segment.end - segment.start >= SHORTEST) {
        intervals.push(segment);
        continue;
      }
      for (const { start, end } of slices(segment, QUARTER_HOUR)) {
        if (start < window.start || start >= window.end) continue;
        if (open?.end !== start || start % QUARTER_HOUR === 0) {
          open = { start, end, amount: 0 };
          intervals.push(open);
        }
        open.end = end;
        open.amount += shareOf(segment, start, end);
      }
    }
    return intervals;
  }
}
