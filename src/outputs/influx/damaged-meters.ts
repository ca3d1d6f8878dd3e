import { describeStorageFault } from '../../ledger/database.ts';
import type { Meter } from '../../metering/meter.ts';
import { HOUR } from '../../metering/time.ts';

const RETRY_AFTER = HOUR;

/** Meters whose readings the ledger cannot give. They are set aside for a while, so that they stop no other. */
export class DamagedMeters {
  private readonly faults = new Map<number, { at: number; text: string }>();

  constructor(private readonly now: () => number) {}

  has(meter: Meter): boolean {
    return Math.abs(this.now() - (this.faults.get(meter.key)?.at ?? -Infinity)) < RETRY_AFTER;
  }

  /** Sets the meter aside if the error is the ledger's, and throws any other. */
  note(meter: Meter, error: unknown): void {
    const fault = describeStorageFault(error);
    if (!fault) throw error;
    this.faults.set(meter.key, { at: this.now(), text: `"${meter.id}" cannot be sent: ${fault}` });
  }

  /** What `read` gives, or undefined for a meter that is or turns out to be damaged. */
  attempt<Result>(meter: Meter, read: () => Result): Result | undefined {
    try {
      return this.has(meter) ? undefined : read();
    } catch (error) {
      this.note(meter, error);
      return undefined;
    }
  }

  /** A sentence for each. */
  describe(meters: readonly Meter[]): string[] {
    return meters.flatMap((meter) => (this.has(meter) && this.faults.get(meter.key)?.text) || []);
  }
}
