import { z } from 'zod';
import type { SourceContext } from '../../../context.ts';
import { storedSpan } from '../../../ledger/schemas.ts';
import { ceilTo, EARLIEST, floorTo, HOUR, MINUTE, SECOND, type Span } from '../../../metering/time.ts';
import { IntegrationError } from '../../../runtime/integration-error.ts';
import { backOff } from '../../../runtime/poller.ts';
import { yieldToEventLoop } from '../../../runtime/yield.ts';
import { Backlog } from '../backlog.ts';
import { type Stored, storedAt } from '../stored.ts';
import { mainDirection } from './circuit.ts';
import type { Archive, StoredRecord } from './device.ts';
import type { DeviceMeters } from './device-meters.ts';
import { channelKeysOf, type RecordReader, recordedCircuits, signatureOf, storeRecords } from './records.ts';

const storedProgress = z.object({
  /** Of the circuits whose past has been asked for. */
  signatures: z.array(z.string()),
  /** Around the first start: its download may have lacked these records, and the counters cover them only in part. */
  seam: storedSpan.optional(),
});

/** Records are stored this many at a time, so that a year of them holds up nothing. */
const SLICE = 2000;
const FIRST_RETRY = 10 * SECOND;

/** Downloads a device's archive at the first start and after an outage, and stores the records of the time that was missed. */
export class ArchiveReader implements RecordReader {
  readonly notes: string[] = [];
  private readonly progress: Stored<z.output<typeof storedProgress>>;
  private readonly backlog: Backlog;
  private seenAt: number | undefined;
  private failedAt = -Infinity;
  private failures = 0;

  constructor(
    private readonly archive: Archive,
    private readonly meters: DeviceMeters,
    private readonly context: SourceContext,
  ) {
    const { origin } = meters.identity;
    this.progress = storedAt(context.ledger.settings('sources/archives', storedProgress), origin);
    this.backlog = new Backlog(
      {
        name: `${origin}:archive`,
        subject: 'Its stored usage',
        // One download serves all that is missing.
        windowsOf: (spans) => spans.slice(0, 1).map(({ start }) => ({ start, end: spans[spans.length - 1].end })),
        read: ([window], signal) => this.download(window, signal),
        retryAfter: FIRST_RETRY,
      },
      context,
    );
  }

  get dueAt(): number {
    const isResting = Math.abs(this.context.runtime.now() - this.failedAt) < backOff(this.failures, FIRST_RETRY, HOUR);
    return this.backlog.isDue && !isResting ? 0 : Infinity;
  }

  get requests(): number {
    return this.backlog.requests;
  }

  get faults(): string[] {
    return this.backlog.fault ? [this.backlog.fault] : [];
  }

  /** Notes what has been missed. Call it with each look at the device, before its counters are stored. */
  see(at: number): void {
    const { period } = this.archive;
    const { ledger } = this.context;
    const circuits = recordedCircuits(this.meters);
    const meter = circuits[0] && this.meters.of(circuits[0], mainDirection(circuits[0]));
    if (!meter) return;
    const signatures = circuits.map((circuit) => signatureOf(this.meters, circuit));
    const progress = this.progress.get();
    const since = this.seenAt ?? ledger.extent(meter)?.end ?? at;
    this.seenAt = at;
    // The record in which an outage ends is left to the counters, so that they still fix its total.
    const end = floorTo(at, period);
    ledger.transaction(() => {
      if (signatures.some((signature) => !progress?.signatures.includes(signature))) {
        this.backlog.add({ start: EARLIEST, end });
        this.progress.set({ signatures, seam: { start: end - period, end: ceilTo(at, period) } });
      } else if (progress?.seam && at > progress.seam.end + MINUTE) {
        this.backlog.add(progress.seam);
        this.progress.set({ signatures });
      }
      if (at - since > period) this.backlog.add({ start: floorTo(since, period), end });
    });
  }

  async read(signal: AbortSignal): Promise<void> {
    try {
      await this.backlog.read(signal);
      this.failures = 0;
    } catch (error) {
      // The backlog names the failure, and asks again.
      if (!(error instanceof IntegrationError)) throw error;
      this.failedAt = this.context.runtime.now();
      this.failures++;
    }
  }

  private async download(window: Span, signal: AbortSignal): Promise<void> {
    const owed = this.backlog.spans;
    let isWhole = true;
    for (const circuit of recordedCircuits(this.meters)) {
      const byStart = new Map<number, StoredRecord>();
      for (const key of channelKeysOf([circuit])) {
        const { records, isCutShort } = await this.archive.download(key, signal);
        isWhole &&= !isCutShort || (records.at(-1)?.end ?? 0) >= window.end - this.archive.period;
        for (const record of records.filter((each) =>
          owed.some(({ start, end }) => each.start >= start && each.end <= end),
        ))
          byStart.set(record.start, {
            ...record,
            flows: new Map([...(byStart.get(record.start)?.flows ?? []), ...record.flows]),
          });
      }
      const records = [...byStart.values()];
      for (let index = 0; index < records.length; index += SLICE) {
        this.context.ledger.transaction(() =>
          storeRecords(this.meters, circuit, records.slice(index, index + SLICE), { isHistory: true }),
        );
        await yieldToEventLoop();
      }
    }
    if (!isWhole) throw new IntegrationError('its download was cut short.');
  }
}
