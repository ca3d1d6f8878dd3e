import { type Basis, NO_TIME, withPartners } from './billing-basis.ts';
import { spreadAcross } from './spread.ts';
import { ceilTo, DAY, floorTo, HOUR, type Span, slices } from './time.ts';

/** The future is taken to be like this much of the past. */
const LOOK_BACK = 28 * DAY;
/** Older readings than this say nothing about the present period. */
const LONGEST_SILENCE = 93 * DAY;

function meanOf(numbers: readonly number[] | undefined): number | undefined {
  return numbers?.length ? numbers.reduce((sum, number) => sum + number, 0) / numbers.length : undefined;
}

/** The usual amount in the hour that starts at an instant: on that day of the week if it has been seen, else on any. */
function usualHours(basis: Basis, extent: Span): ((start: number) => number) | undefined {
  const past = { start: ceilTo(Math.max(extent.start, extent.end - LOOK_BACK), HOUR), end: floorTo(extent.end, HOUR) };
  if (past.start >= past.end) return undefined;
  const hourOfWeek = (instant: number): number => Math.floor(basis.zone.wallTime(instant) / HOUR) % (7 * 24);
  const edges = [past.start, ...Array.from(slices(past, HOUR), ({ end }) => end)];
  const [inWeek, inDay]: number[][][] = [[], []];
  const note = (lists: number[][], slot: number, amount: number): void => {
    lists[slot] = [...(lists[slot] ?? []), amount];
  };
  basis.amounts(edges).forEach((amount, index) => {
    if (amount === null) return;
    note(inWeek, hourOfWeek(edges[index]), amount);
    note(inDay, hourOfWeek(edges[index]) % 24, amount);
  });
  const overall = meanOf(inDay.flat());
  if (overall === undefined) return undefined;
  // An hour that is silent day after day, like an inverter's night, will stay so.
  const unseen = past.end - past.start >= 2 * DAY ? 0 : overall;
  return (start) => meanOf(inWeek[hourOfWeek(start)]) ?? meanOf(inDay[hourOfWeek(start) % 24]) ?? unseen;
}

/**
 * The basis with the rest of a period filled in: usage after the last reading as in the four weeks before it.
 * Undefined without a whole hour of recent usage to go by.
 */
export function forecast(basis: Basis, extent: Span, period: Span, now: number): Basis | undefined {
  const usual = extent.end > now - LONGEST_SILENCE ? usualHours(basis, extent) : undefined;
  if (!usual) return undefined;
  const expected = Array.from(slices({ start: Math.max(extent.end, period.start), end: period.end }, HOUR), (span) => ({
    ...span,
    amount: Math.round((usual(floorTo(span.start, HOUR)) * (span.end - span.start)) / HOUR),
  }));
  return {
    ...withPartners(basis, (partner) => forecast(partner, partner.extent ?? NO_TIME, period, now) ?? partner),
    extent: { start: extent.start, end: Math.max(extent.end, period.end) },
    now,
    forecastFrom: extent.end,
    amounts(edges) {
      const future = spreadAcross(expected, edges);
      return basis
        .amounts(edges)
        .map((amount, index) => (amount === null ? future[index] : amount + (future[index] ?? 0)));
    },
  };
}
