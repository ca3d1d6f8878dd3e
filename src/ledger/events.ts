import type { Meter } from '../metering/meter.ts';
import type { Metric } from '../metering/metrics.ts';
import type { Batch } from '../metering/reading.ts';
import type { Span } from '../metering/time.ts';

/** Each is sent once the change is on disk. Listeners must be quick and must not throw; durable work follows the feed. */
export interface LedgerEvents {
  /** A meter was made or changed. */
  meter: [meter: Meter, before: Meter | undefined];
  removed: [meter: Meter];
  /** The exception: sent inside the transaction in which the owner changes a metric. A listener may write, or throw to refuse. */
  changingMetric: [meter: Meter, metric: Metric];
  /** Readings were accepted, new or not. `isHistory` is set for imports and restores. */
  readings: [meter: Meter, batch: Batch, isHistory: boolean];
  /** What validation says of the meter's readings has changed, or the owner has decided on it. */
  anomalies: [meter: Meter];
  /** Usage (or a level) changed within the span. */
  usage: [meter: Meter, span: Span, isHistory: boolean];
}
