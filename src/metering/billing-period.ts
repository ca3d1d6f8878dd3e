import { bucketAt } from './calendar.ts';
import { type BillingCycle, type FixedCharge, type Tariff, versionIndexAt } from './tariff.ts';
import { bisect, DAY, type Span } from './time.ts';
import type { Zone } from './zone.ts';

/** The wall time at which a cycle's period starts by its rule. Periods are numbered from January 1970. */
function regularStart({ billing_day, billing_months = 1, billing_month = 1 }: BillingCycle, number: number): number {
  const month = billing_month - 1 + number * billing_months;
  return Math.min(Date.UTC(1970, month, billing_day), Date.UTC(1970, month + 1, 0));
}

function roughNumber({ billing_months = 1, billing_month = 1 }: BillingCycle, wallTime: number): number {
  const date = new Date(wallTime);
  return Math.floor(((date.getUTCFullYear() - 1970) * 12 + date.getUTCMonth() - billing_month + 1) / billing_months);
}

/** The number of the period whose regular start a date (`2026-02-06`) replaces: the nearest. */
export function periodStartedBy(cycle: BillingCycle, date: string): number {
  const wallTime = Date.parse(date);
  const distance = (number: number): number => Math.abs(regularStart(cycle, number) - wallTime);
  const rough = roughNumber(cycle, wallTime);
  return [rough - 1, rough, rough + 1].reduce((best, number) => (distance(number) < distance(best) ? number : best));
}

function periodOfCycle(cycle: BillingCycle, instant: number, zone: Zone): Span {
  const dates = cycle.billing_dates ?? [];
  const startOf = (number: number): number => {
    const date = dates[bisect(dates.length, (index) => periodStartedBy(cycle, dates[index]) >= number)];
    const isMoved = date !== undefined && periodStartedBy(cycle, date) === number;
    return zone.firstInstantAt(isMoved ? Date.parse(date) : regularStart(cycle, number));
  };
  let number = roughNumber(cycle, zone.wallTime(instant));
  while (startOf(number) > instant) number--;
  while (startOf(number + 1) <= instant) number++;
  return { start: startOf(number), end: startOf(number + 1) };
}

/** The billing period that holds an instant. Each version starts periods only while it is in force. */
export function billingPeriodAt(versions: readonly Tariff[], instant: number, zone: Zone): Span {
  if (versions.length === 0) return bucketAt(instant, 'month', zone);
  const present = Math.max(0, versionIndexAt(versions, instant));
  let { start, end } = periodOfCycle(versions[present], instant, zone);
  for (let index = present; index > 0 && start < (versions[index].from as number); index--) {
    start = periodOfCycle(versions[index - 1], (versions[index].from as number) - 1, zone).start;
  }
  for (let index = present + 1; index < versions.length && end >= (versions[index].from as number); index++) {
    end = periodOfCycle(versions[index], (versions[index].from as number) - 1, zone).end;
  }
  return { start, end };
}

/** The length of a span in calendar days, of which one of 23 or 25 hours is one. */
export function daysIn({ start, end }: Span, zone: Zone): number {
  const dayNumber = (instant: number): number => {
    const day = bucketAt(instant, 'day', zone);
    return Math.floor(zone.wallTime(day.start) / DAY) + (instant - day.start) / (day.end - day.start);
  };
  return dayNumber(end) - dayNumber(start);
}

/** The time that two spans share. It ends before it starts if there is none. */
export function common(a: Span, b: Span): Span {
  return { start: Math.max(a.start, b.start), end: Math.min(a.end, b.end) };
}

/** 1 to 12. */
export function monthAt(instant: number, zone: Zone): number {
  return new Date(zone.wallTime(instant)).getUTCMonth() + 1;
}

/** Whether a period holds the first day of a month (1 to 12), and so is the one that closes a year ending then. */
export function closesYear(period: Span, month: number, zone: Zone): boolean {
  const year = new Date(zone.wallTime(period.start)).getUTCFullYear();
  return [year, year + 1].some((one) => {
    const first = zone.firstInstantAt(Date.UTC(one, month - 1));
    return first >= period.start && first < period.end;
  });
}

/** A span's start, the multiples of `length` on the zone's clock inside it, and its end. */
export function intervalEdges({ start, end }: Span, length: number, zone: Zone): number[] {
  const edges = [start];
  for (let edge = start + length - (zone.wallTime(start) % length); edge < end; edge += length) edges.push(edge);
  edges.push(end);
  return edges;
}

/**
 * How many times a charge has fallen due by each of some instants, in a part of a billing period. Every day of its term
 * bears the same.
 */
export function timesDueBy(
  cuts: readonly number[],
  per: FixedCharge['per'],
  part: Span,
  period: Span,
  zone: Zone,
): Float64Array {
  const times = new Float64Array(cuts.length);
  let [reached, sum, termDays, termEnd] = [part.start, 0, 1, per === 'day' ? Infinity : -Infinity];
  let day = { start: 0, end: -Infinity };
  cuts.forEach((cut, index) => {
    for (const until = Math.min(cut, part.end); reached < until; ) {
      if (reached >= day.end) day = bucketAt(reached, 'day', zone);
      if (reached >= termEnd && per !== 'day') {
        const term = per === 'billing_period' ? period : bucketAt(reached, per, zone);
        [termDays, termEnd] = [daysIn(term, zone), term.end];
      }
      const end = Math.min(until, day.end);
      sum += (end - reached) / (day.end - day.start) / termDays;
      reached = end;
    }
    times[index] = sum;
  });
  return times;
}
