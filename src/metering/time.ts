/** Instants are milliseconds since the Unix epoch, and so are these lengths. */
export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const QUARTER_HOUR = 15 * MINUTE;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

/** No reading is older than this. */
export const EARLIEST = Date.UTC(2000, 0, 1);

/** How far two clocks that are both set may differ. */
export const CLOCK_SLACK = 5 * MINUTE;

/** The time from `start` up to, but without, `end`. */
export interface Span {
  start: number;
  end: number;
}

export const ALL_TIME: Span = { start: 0, end: Number.MAX_SAFE_INTEGER };

export function floorTo(instant: number, step: number): number {
  return Math.floor(instant / step) * step;
}

export function ceilTo(instant: number, step: number): number {
  return Math.ceil(instant / step) * step;
}

export function widenTo(span: Span, step: number): Span {
  return { start: floorTo(span.start, step), end: ceilTo(span.end, step) };
}

export function overlaps(a: Span, b: Span): boolean {
  return a.start < b.end && b.start < a.end;
}

/** The shortest span that holds both. */
export function hull(a: Span | undefined, b: Span): Span {
  return { start: Math.min(a?.start ?? b.start, b.start), end: Math.max(a?.end ?? b.end, b.end) };
}

/** Cuts a span at every multiple of `step`. */
export function* slices(span: Span, step: number): Generator<Span> {
  for (let start = span.start; start < span.end; ) {
    const end = Math.min(floorTo(start, step) + step, span.end);
    yield { start, end };
    start = end;
  }
}

/** Sorts spans and joins those that overlap or touch. */
export function joinSpans(spans: readonly Span[]): Span[] {
  const joined: Span[] = [];
  for (const { start, end } of spans.toSorted((a, b) => a.start - b.start)) {
    const last = joined.at(-1);
    if (last && start <= last.end) last.end = Math.max(last.end, end);
    else joined.push({ start, end });
  }
  return joined;
}

/** What is left of spans outside the holes, in their order and with their other fields. */
export function withoutSpans<Part extends Span>(spans: readonly Part[], holes: readonly Span[]): Part[] {
  const cut = (span: Part, hole: Span): Part[] =>
    overlaps(span, hole)
      ? [
          { ...span, end: hole.start },
          { ...span, start: hole.end },
        ].filter(({ start, end }) => start < end)
      : [span];
  return holes.reduce((left: Part[], hole) => left.flatMap((span) => cut(span, hole)), [...spans]);
}

/** The first index in `0..length` at which `reached` holds; it must hold from there on. */
export function bisect(length: number, reached: (index: number) => boolean): number {
  let low = 0;
  let high = length;
  while (low < high) {
    const middle = Math.floor((low + high) / 2);
    if (reached(middle)) high = middle;
    else low = middle + 1;
  }
  return low;
}

/** A length of time as a message gives it: `2 s`, `5 min`, `3 h`, `4 days`. */
export function describeDuration(length: number): string {
  if (length < 10 * SECOND) return `${Math.round(length / 100) / 10} s`;
  if (length < 2 * MINUTE) return `${Math.round(length / SECOND)} s`;
  if (length < 2 * HOUR) return `${Math.round(length / MINUTE)} min`;
  return length < 2 * DAY ? `${Math.round(length / HOUR)} h` : `${Math.round(length / DAY)} days`;
}
