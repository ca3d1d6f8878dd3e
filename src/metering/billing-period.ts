import { bucketAt } from './calendar.ts';
import { type BillingCycle, type Tariff, versionIndexAt } from './tariff.ts';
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
