import { EventEmitter } from 'node:events';
import { bucketAt } from '../metering/calendar.ts';
import type { Meter } from '../metering/meter.ts';
import type { Span } from '../metering/time.ts';
import { zoneNamed } from '../metering/zone.ts';

/** What usage costs. Money is a plain number in the meter's currency. */
export class Costs {
  /** `change`: the cost of the span may differ, for another reason than a change of usage within that span. */
  readonly events = new EventEmitter<{ change: [meter: Meter, span: Span] }>();

  /** Undefined for a meter whose cost is unknown. */
  currency(_meter: Meter): string | undefined {
    return undefined;
  }

  /** The cost between each pair of neighbouring edges; null where it is unknown. For an export meter, the credit. */
  between(_meter: Meter, edges: readonly number[]): (number | null)[] {
    return edges.slice(1).map(() => null);
  }

  /** The billing period that holds an instant: without a tariff, the calendar month. */
  billingPeriod(meter: Meter, instant: number): Span {
    return bucketAt(instant, 'month', zoneNamed(meter.timezone));
  }
}
