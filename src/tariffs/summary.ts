import type { Price } from '../metering/billing.ts';
import { bucketAt } from '../metering/calendar.ts';
import type { Meter } from '../metering/meter.ts';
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
  const costIn = ({ start, end }: Span): number | null => costs.between(meter, [start, end])[0];
  const period = costs.billingPeriod(meter, now);
  return {
    today: costIn(bucketAt(now, 'day', zoneNamed(meter.timezone))),
    period,
    thisPeriod: costIn(period),
    projected: costs.projectedBill(meter),
    price: costs.priceAt(meter, now),
  };
}
