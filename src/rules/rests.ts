import { WEEKDAYS } from '../metering/tariff.ts';
import { bisect, DAY, floorTo, HOUR, hull, joinSpans, MINUTE, type Span, widenTo } from '../metering/time.ts';
import type { Zone } from '../metering/zone.ts';
import type { Schedule } from './definition.ts';

/** 1 January 1970 was a Thursday. */
const FIRST_WEEKDAY = WEEKDAYS.indexOf('thu');

/** `05:30` as the time since midnight. */
export function timeOfDay(text: string): number {
  return Number(text.slice(0, 2)) * HOUR + Number(text.slice(3)) * MINUTE;
}

/** The times at which a rule does not watch: by its schedule, or because it was paused. */
export class Rests {
  private known: { span: Span; rests: Span[] } | undefined;

  constructor(
    private readonly schedule: Schedule | undefined,
    private readonly pauses: readonly Span[],
    private readonly zone: Zone,
  ) {}

  get isEmpty(): boolean {
    return !this.schedule && this.pauses.length === 0;
  }

  /** The rests in a span, in order and cut to it. */
  within(span: Span): Span[] {
    if (this.isEmpty || span.start >= span.end) return [];
    if (!this.known || span.start < this.known.span.start || span.end > this.known.span.end)
      this.known = this.workOut(widenTo(hull(this.known?.span, span), 7 * DAY));
    const { rests } = this.known;
    return rests
      .slice(
        bisect(rests.length, (index) => rests[index].end > span.start),
        bisect(rests.length, (index) => rests[index].start >= span.end),
      )
      .map((rest) => cutTo(rest, span));
  }

  /** Whether any of a span is rest. A span without length stands for the moment that begins there. */
  touch({ start, end }: Span): boolean {
    return !this.isEmpty && this.within({ start, end: Math.max(end, start + 1) }).length > 0;
  }

  /** Whether what was measured up to an instant was measured at rest. */
  leadUpTo(instant: number): boolean {
    return this.touch({ start: instant - 1, end: instant });
  }

  /** How much of a span is watched. */
  watchedTime(span: Span): number {
    return this.within(span).reduce((time, { start, end }) => time - (end - start), span.end - span.start);
  }

  /** The instant at which so much of a span has been watched. */
  afterWatching(span: Span, length: number): number {
    return this.within(span).reduce((at, { start, end }) => (start < at ? at + end - start : at), span.start + length);
  }

  private workOut(span: Span): { span: Span; rests: Span[] } {
    const windows = this.schedule ? joinSpans(windowsIn(this.schedule, this.zone, span)) : [];
    const scheduled = this.schedule?.mode === 'watch' ? gapsBetween(windows, span) : windows;
    return { span, rests: joinSpans([...scheduled, ...this.pauses].filter(({ start, end }) => start < end)) };
  }
}

function cutTo({ start, end }: Span, bounds: Span): Span {
  return { start: Math.max(start, bounds.start), end: Math.min(end, bounds.end) };
}

function gapsBetween(spans: readonly Span[], bounds: Span): Span[] {
  return [bounds.start, ...spans.map(({ end }) => end)].map((start, index) => ({
    start,
    end: spans[index]?.start ?? bounds.end,
  }));
}

/** A window holds whenever the clock shows a time in it: twice in an hour that is repeated, never in one that is skipped. */
function windowsIn({ windows }: Schedule, zone: Zone, span: Span): Span[] {
  const found: Span[] = [];
  for (let start = span.start; start < span.end; ) {
    const [offset, end] = [zone.offsetAt(start), zone.nextShift(start, span.end) ?? span.end];
    for (let midnight = floorTo(start + offset, DAY) - DAY; midnight < end + offset; midnight += DAY) {
      const weekday = WEEKDAYS[(midnight / DAY + FIRST_WEEKDAY) % 7];
      for (const window of windows.filter(({ days }) => days?.includes(weekday) ?? true)) {
        const [from, to] = [timeOfDay(window.from), timeOfDay(window.to)];
        const base = midnight - offset;
        found.push(cutTo({ start: base + from, end: base + to + (to <= from ? DAY : 0) }, { start, end }));
      }
    }
    start = end;
  }
  return found.filter(({ start, end }) => start < end);
}
