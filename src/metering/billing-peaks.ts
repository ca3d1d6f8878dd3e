import { type Basis, billedExtent, remembered } from './billing-basis.ts';
import { billingPeriodAt, common, intervalEdges, monthAt } from './billing-period.ts';
import { bucketAt } from './calendar.ts';
import { type DemandCharge, type Tariff, type TimeWindow, tidy } from './tariff.ts';
import { Timetable } from './tariff-schedule.ts';
import { DAY, HOUR, MINUTE, QUARTER_HOUR, type Span, widenTo } from './time.ts';
import { convert, MILLION } from './units.ts';
import type { Zone } from './zone.ts';

/** Whole weeks, so that a forecast's peaks fall on the same days of the week. */
const FORECAST_SHIFT = 28 * DAY;

/** One interval and its mean power. */
export interface Peak extends Span {
  kw: number;
}

/** The peaks of one term: a billing period or a month. */
export interface PeakLog {
  /** The highest interval of each day, highest first. */
  days: Peak[];
  /** The term's peak, from each interval that raised it. */
  rises: { at: number; kw: number }[];
  /** The highest interval that the next one equals, as when both are cut from one longer reading. */
  level: Peak | undefined;
}

export function resetsMonthly({ resets, per }: DemandCharge): boolean {
  return resets ? resets === 'month' : per === 'month' || per === 'year';
}

/** The span around an instant whose peak is charged. */
export function termAt({ versions, zone }: Basis, charge: DemandCharge, instant: number): Span {
  return resetsMonthly(charge) ? bucketAt(instant, 'month', zone) : billingPeriodAt(versions, instant, zone);
}

/** Tells whether an interval that starts at an instant counts. */
export function windowOf(
  { windows, months }: DemandCharge,
  { holidays }: Pick<Tariff, 'holidays'>,
  zone: Zone,
): (at: number) => boolean {
  if (!windows && !months) return () => true;
  const narrowed = (windows ?? [{}]).map(
    (window: TimeWindow): TimeWindow => ({
      ...window,
      months: window.months?.filter((month) => months?.includes(month) ?? true) ?? months,
    }),
  );
  const timetable = new Timetable(narrowed, holidays, zone);
  return (at) => timetable.at(at).window !== undefined;
}

/** A forecast is made of usual hours, which have no peaks. So its peaks are taken from four weeks before. */
function amountsForPeaks({ amounts, forecastFrom = Infinity }: Basis, edges: readonly number[]): (number | null)[] {
  if (edges[edges.length - 1] <= forecastFrom) return amounts(edges);
  const earlier = amounts(edges.map((edge) => edge - FORECAST_SHIFT));
  return amounts(edges).map((amount, index) =>
    edges[index] < forecastFrom ? amount : Math.max(amount ?? 0, earlier[index] ?? 0),
  );
}

function measure(basis: Basis, tariff: Pick<Tariff, 'holidays'>, charge: DemandCharge, span: Span): PeakLog {
  const { zone } = basis;
  const length = charge.minutes * MINUTE;
  const edges = span.start < span.end ? intervalEdges(span, length, zone) : [];
  const amounts = edges.length ? amountsForPeaks(basis, edges) : [];
  const toKw = (convert(1, basis.unit, 'kWh') * HOUR) / length / MILLION;
  const counts = windowOf(charge, tariff, zone);
  const peakAt = (index: number, amount: number): Peak => ({
    start: edges[index],
    end: edges[index + 1],
    kw: tidy(amount * toKw),
  });

  /** Each interval that was the highest of its day so far. */
  const records: (Peak & { day: number })[] = [];
  let [dayEnd, day, dayMost, levelMost] = [-Infinity, -1, -1, 0];
  let level: Peak | undefined;
  amounts.forEach((amount, index) => {
    if (amount === null || !counts(edges[index])) return;
    if (edges[index] >= dayEnd) [dayEnd, day, dayMost] = [bucketAt(edges[index], 'day', zone).end, day + 1, -1];
    if (amount > levelMost && Math.abs(amount - (amounts[index + 1] ?? -Infinity)) <= 1)
      [level, levelMost] = [peakAt(index, amount), amount];
    if (amount <= dayMost) return;
    dayMost = amount;
    records.push({ ...peakAt(index, amount), day });
  });

  // Until enough days are known, the mean is of those that there are.
  const count = Math.min(charge.highest ?? 1, day + 1);
  const rises: PeakLog['rises'] = [];
  const days: Peak[] = [];
  let top: typeof records = [];
  for (const record of records) {
    days[record.day] = { start: record.start, end: record.end, kw: record.kw };
    if (top.length === count && record.kw <= top[count - 1].kw) continue;
    top = [...top.filter((other) => other.day !== record.day), record].sort((a, b) => b.kw - a.kw).slice(0, count);
    rises.push({ at: record.start, kw: tidy(top.reduce((sum, { kw }) => sum + kw, 0) / count) });
  }
  return { days: days.sort((a, b) => b.kw - a.kw), rises, level };
}

export function peaksIn(basis: Basis, tariff: Pick<Tariff, 'holidays'>, charge: DemandCharge, term: Span): PeakLog {
  const key = JSON.stringify([
    'peaks',
    term.start,
    term.end,
    charge.minutes,
    charge.highest,
    charge.months,
    charge.windows,
    tariff.holidays,
  ]);
  const span = common(term, widenTo(billedExtent(basis), QUARTER_HOUR));
  return remembered(basis, key, term.end, () => measure(basis, tariff, charge, span));
}

/** How a term's own peak becomes the demand that is billed. */
export interface BilledDemand {
  of(peak: number): number;
  /** A peak up to this changes nothing. */
  floor: number;
  /** How many of the earlier terms that count have no readings. */
  missing: number;
}

export function billedDemand(
  basis: Basis,
  tariff: Pick<Tariff, 'holidays'>,
  charge: DemandCharge,
  term: Span,
): BilledDemand {
  const { minimum_kw = 0, mean_of_months = 1, ratchet } = charge;
  const wanted = Math.max(mean_of_months - 1, ratchet?.lookback ?? 0);
  const first = billedExtent(basis).start;
  const earlier: { month: number; kw: number | undefined }[] = [];
  for (let { start } = term; earlier.length < wanted && start > first; ) {
    const before = { start: termAt(basis, charge, start - 1).start, end: start };
    // A peak counts for later months even if its own month has no charge.
    const { rises } = peaksIn(basis, tariff, { ...charge, months: undefined }, before);
    earlier.push({ month: monthAt((before.start + before.end) / 2, basis.zone), kw: rises.at(-1)?.kw });
    start = before.start;
  }
  const held = earlier
    .slice(0, ratchet?.lookback ?? 0)
    .filter(({ month }) => ratchet?.months?.includes(month) ?? true)
    .map(({ kw = 0 }) => (kw * (ratchet?.percent ?? 0)) / 100);
  const floor = Math.max(minimum_kw, ...held);
  const averaged = earlier
    .slice(0, mean_of_months - 1)
    .flatMap(({ kw }) => (kw === undefined ? [] : [Math.max(minimum_kw, kw)]));
  const sum = averaged.reduce((total, kw) => total + kw, 0);
  return {
    of: (peak) => tidy((sum + Math.max(floor, peak)) / (averaged.length + 1)),
    floor: tidy(floor),
    missing: wanted - earlier.length + (charge.windows ? 0 : earlier.filter(({ kw }) => kw === undefined).length),
  };
}
