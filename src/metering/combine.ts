import type { Entry } from './reading.ts';
import { proportion, shareOf } from './spread.ts';
import { bisect, ceilTo, hull, joinSpans, overlaps, type Span, widenTo } from './time.ts';

/** One of the series that are added up. */
export interface Addend {
  /** What its amounts are multiplied by; negative to subtract them. */
  factor: number;
  /** Where it has no usage it counts as nothing, and makes no gap. */
  isOptional: boolean;
  /** Its usage that touches a span, in order of time. */
  segmentsIn(span: Span): Entry[];
}

export interface Combination {
  /** In order of time, and never negative. There is none where an addend has a gap. */
  segments: Entry[];
  /** The windows in which more is subtracted than added, and by how much. */
  negative: Entry[];
}

/**
 * The sum of several series over a span; the outer segments may stick out. What is subtracted is set off within windows
 * of `step`, or within a longer reading, since nothing is known of what happened inside that.
 */
export function combine(addends: readonly Addend[], span: Span, step: number): Combination {
  if (!subtracts(addends)) {
    const lists = addends.map((addend) => addend.segmentsIn(span));
    const cells = cellsOf(addends, lists, outerSpan(lists, span), []);
    return { segments: cells.filter((cell) => overlaps(cell, span)), negative: [] };
  }
  const { lists, edges } = windowsOver(addends, span, step);
  const cells = cellsOf(addends, lists, { start: edges[0], end: edges[edges.length - 1] }, edges);
  const negative: Entry[] = [];
  for (let first = 0, edge = 1; first < cells.length; edge++) {
    let next = first;
    while (next < cells.length && cells[next].start < edges[edge]) next++;
    const shortfall = setOff(cells.slice(first, next));
    if (shortfall > 0) negative.push({ start: edges[edge - 1], end: edges[edge], amount: shortfall });
    first = next;
  }
  return { segments: cells.filter((cell) => overlaps(cell, span)), negative };
}

/** The time in which the sum may differ once an addend has changed within a span. */
export function affectedBy(addends: readonly Addend[], span: Span, step: number): Span {
  if (!subtracts(addends)) return span;
  // An edge on the span's own ends may have come or gone with the change, but not one beyond them.
  const [first, last] = [span.start - 1, span.end].map(
    (start) => windowsOver(addends, { start, end: start + 1 }, step).edges,
  );
  return { start: first[0], end: last[last.length - 1] };
}

function subtracts(addends: readonly Addend[]): boolean {
  return addends.some(({ factor }) => factor < 0);
}

function outerSpan(lists: readonly Entry[][], span: Span): Span {
  return lists.flatMap((list) => (list.length > 0 ? [list[0], list[list.length - 1]] : [])).reduce<Span>(hull, span);
}

/** The edges of the windows that hold a span, and each addend's usage in them. */
function windowsOver(addends: readonly Addend[], span: Span, step: number): { lists: Entry[][]; edges: number[] } {
  for (let loaded = widenTo(span, step); ; ) {
    const { start, end } = loaded;
    const lists = addends.map((addend) => addend.segmentsIn({ start: start - 1, end: end + 1 }));
    const edges = edgesIn(lists, loaded, step);
    const first = edges.findLastIndex((edge) => edge <= span.start);
    const last = edges.findIndex((edge) => edge >= span.end);
    if (first >= 0 && last >= 0) return { lists, edges: edges.slice(first, last + 1) };
    const long = lists.map((list) => list.filter((segment) => coarseness(segment, step) > 0));
    const outer = widenTo(outerSpan(long, loaded), step);
    loaded = { start: first < 0 ? outer.start : start, end: last < 0 ? outer.end : end };
  }
}

/**
 * How often a step doubles to reach a segment's length, so that readings a few seconds late rank with those on time.
 * No usage at all is exact at every instant, however long it lasts.
 */
function coarseness({ start, end, amount }: Entry, step: number): number {
  return amount === 0 ? 0 : Math.round(Math.log2((end - start) / step));
}

/** Every multiple of `step` and every edge of a longer segment, but for those inside a coarser segment. */
function edgesIn(lists: readonly Entry[][], span: Span, step: number): number[] {
  const long = lists.map((list) => list.filter((segment) => coarseness(segment, step) > 0));
  // Of two that are as coarse, the first addend's decides.
  const rankOf = (segment: Entry, addend: number): number => coarseness(segment, step) * long.length - addend;
  const isInsideCoarser = (edge: number, rank: number): boolean =>
    long.some((list, addend) => {
      const segment = list[bisect(list.length, (index) => list[index].end > edge)];
      return segment !== undefined && segment.start < edge && rankOf(segment, addend) > rank;
    });
  const edges = long.flatMap((list, addend) =>
    list.flatMap((segment) =>
      [segment.start, segment.end].filter((edge) => !isInsideCoarser(edge, rankOf(segment, addend))),
    ),
  );
  let from = span.start;
  for (const { start, end } of [...joinSpans(long.flat()), { start: span.end, end: span.end }]) {
    for (let edge = ceilTo(from, step); edge <= start; edge += step) edges.push(edge);
    from = end;
  }
  return edges
    .sort((a, b) => a - b)
    .filter((edge, index) => edge >= span.start && edge <= span.end && edge !== edges[index - 1]);
}

/** The signed sum between each two neighbouring edges of any addend. Usage is also cut at `cuts`. */
function cellsOf(addends: readonly Addend[], lists: readonly Entry[][], span: Span, cuts: readonly number[]): Entry[] {
  const cells: Entry[] = [];
  const positions = lists.map(() => 0);
  for (let start = span.start, cut = 0; start < span.end; ) {
    let end = span.end;
    const present = lists.map((list, addend) => {
      while (list[positions[addend]]?.end <= start) positions[addend]++;
      const segment: Entry | undefined = list[positions[addend]];
      const hasBegun = segment !== undefined && segment.start <= start;
      end = Math.min(end, hasBegun ? segment.end : (segment?.start ?? end));
      return hasBegun ? segment : undefined;
    });
    if (present.some(Boolean) && present.every((segment, addend) => segment || addends[addend].isOptional)) {
      while (cuts[cut] <= start) cut++;
      if (present.some((segment) => segment?.amount)) end = Math.min(end, cuts[cut] ?? end);
      const sum = present.reduce(
        (total, segment, addend) => total + (segment ? addends[addend].factor * shareOf(segment, start, end) : 0),
        0,
      );
      cells.push({ start, end, amount: Math.round(sum) || 0 });
    }
    start = end;
  }
  return cells;
}

/** Takes a window's negative cells off its positive ones, in proportion. Returns what is left over. */
function setOff(cells: Entry[]): number {
  const net = cells.reduce((sum, { amount }) => sum + amount, 0);
  const positive = cells.reduce((sum, { amount }) => sum + Math.max(0, amount), 0);
  if (net === positive) return 0;
  let [weight, given] = [0, 0];
  for (const cell of cells) {
    weight += Math.max(0, cell.amount);
    cell.amount = (net > 0 ? proportion(net, weight, positive) : 0) - given;
    given += cell.amount;
  }
  return Math.max(0, -net);
}
