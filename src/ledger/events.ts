import type { Meter } from '../metering/meter.ts';
import type { Metric } from '../metering/metrics.ts';
import type { Batch } from '../metering/reading.ts';
import type { Span } from '../metering/time.ts';

/** Each is sent once the change is on disk. Listeners must be quick and must not throw; durable work follows the feed. */
export interface LedgerEvents {
  /** A meter was made or changed. */
  meter: [meter: Meter, before: Meter | undefined];
  removed: [meter: Meter];
  /** A meter, or readings and other rows of it, came back from the trash. For a meter, `meter` follows. */
  restored: [meter: Meter];
  /** Readings were accepted, new or not. `isHistory` is set for imports and restores. */
  readings: [meter: Meter, batch: Batch, isHistory: boolean];
  /** What validation says of the meter's readings has changed, or the owner has decided on it. */
  anomalies: [meter: Meter];
  /** Usage (or a level) changed within the span. */
  usage: [meter: Meter, span: Span, isHistory: boolean];

  // The exceptions: these are sent inside the transaction. A listener may write, or throw to refuse.

  /** The owner changes a metric. */
  changingMetric: [meter: Meter, metric: Metric];
  /** The meter is about to go to the trash, and its settings with it. */
  removing: [meter: Meter];
  /** The meter's rows are back from the trash, but it is not listed yet. */
  restoring: [meter: Meter];
  /** Next, the rows of the meter that took its place are moved to it. A listener can join or drop them first. */
  merging: [meter: Meter, successor: Meter];
}
