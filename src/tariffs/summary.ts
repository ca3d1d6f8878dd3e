import type { Price } from '../metering/billing-price.ts';
import { bucketAt } from '../metering/calendar.ts';
import type { Meter } from '../metering/meter.ts';
import { tidy } from '../metering/tariff.ts';
import type { Span } from '../metering/time.ts';
import { zoneNamed } from '../metering/zone.ts';
import type { Bill, Costs } from './costs.ts';

/** A meter's costs so far, and its current price. */
export interface CostSummary {
  today: number | null;
  period: Span;
  thisPeriod: number | null;
  projected: Bill | undefined;
  price: Price | undefined;
}

export function summaryOf(costs: Costs, meter: Meter, now: number): CostSummary {
  const period = costs.billingPeriod(meter, now);
  const day = bucketAt(now, 'day', zoneNamed(meter.timezone));
  // A period starts and ends at midnight, so one query gives both.
  const edges = [...new Set([period.start, day.start, day.end, period.end])];
  const parts = costs.between(meter, edges);
  const known = parts.filter((cost) => cost !== null);
  return {
    today: parts[edges.indexOf(day.start)],
    period,
    thisPeriod: known.length ? tidy(known.reduce((sum, cost) => sum + cost, 0)) : null,
    projected: costs.projectedBill(meter),
    price: costs.priceAt(meter, now),
  };
}
