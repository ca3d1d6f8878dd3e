import { setTimeout as sleep } from 'node:timers/promises';
import { z } from 'zod';
import { MINUTE, SECOND } from '../../../metering/time.ts';
import type { Status } from '../../../runtime/health.ts';
import { IntegrationError } from '../../../runtime/integration-error.ts';
import { backOff, type Task } from '../../../runtime/poller.ts';
import type { DriverContext } from '../source-type.ts';
import { storedAt } from '../stored.ts';
import { deviceOriginOf } from './channel-states.ts';
import type { DeviceClient, DeviceKind, DeviceSettings, Snapshot } from './device.ts';
import { DeviceRecorder } from './device-recorder.ts';
import { unknownKeys } from './roles.ts';

/** How often a device is asked anew what it is, since its channels or their names may have changed. */
const IDENTITY_LIFE = 10 * MINUTE;

/** Polls one device on the LAN. Between its samples, its stored records are read. */
export class DeviceSource<Settings extends DeviceSettings> implements Task {
  readonly status: Status;
  private readonly client: DeviceClient;
  private recorder: DeviceRecorder | undefined;
  private snapshot: Snapshot | undefined;
  private identifiedAt = -Infinity;
  private sampledAt = -Infinity;
  /** The request for records that is under way. It may outlast a round. */
  private reading: Promise<void> | undefined;
  private readingFailure: unknown;

  constructor(
    private readonly kind: DeviceKind<Settings>,
    private readonly settings: Settings,
    private readonly context: DriverContext,
  ) {
    const { health, ledger, runtime } = context;
    this.status = health.source(kind.title, settings.id, { backlog: () => this.recorder?.reader?.requests ?? 0 });
    const memory = storedAt(ledger.settings('sources/devices', z.array(z.string())), this.status.id);
    this.client = kind.connect(settings, runtime, memory);
  }

  async poll(signal: AbortSignal): Promise<number> {
    const { now } = this.context.runtime;
    const interval = this.settings.interval * SECOND;
    if (Math.abs(now() - this.sampledAt) >= interval) await this.sample(signal);
    const untilSample = (): number => Math.max(0, Math.min(interval, this.sampledAt + interval - now()));
    await this.readRecords(untilSample(), signal);

    const { channels = [], notes = [] } = this.snapshot ?? {};
    const reader = this.recorder?.reader;
    this.status.succeedDespite(
      [...unknownKeys(channels, this.settings.measures), ...(reader?.faults ?? [])],
      ['Working.', ...notes, ...(this.recorder?.notes ?? [])].join(' '),
    );
    return Math.min(untilSample(), this.reading ? Infinity : Math.max(0, (reader?.dueAt ?? Infinity) - now()));
  }

  retryDelay(failures: number, { state }: IntegrationError): number {
    const first = state === 'retrying' ? Math.min(this.settings.interval, 10) * SECOND : 10 * SECOND;
    return backOff(failures, first, state === 'retrying' ? 15 * SECOND : MINUTE);
  }

  async finish(): Promise<void> {
    await this.reading;
    this.recorder?.flush();
  }

  private async sample(signal: AbortSignal): Promise<void> {
    const started = this.context.runtime.now();
    const isFresh = Math.abs(started - this.identifiedAt) >= IDENTITY_LIFE;
    try {
      const snapshot = await readDevice(this.client, isFresh, signal);
      this.recorderFor(snapshot).take(snapshot);
      this.snapshot = snapshot;
      this.sampledAt = started;
      if (isFresh) this.identifiedAt = started;
    } catch (error) {
      // What answers next at this address may be another device.
      this.identifiedAt = -Infinity;
      this.recorder?.flush();
      throw error;
    }
  }

  /** Makes the next request for records if one is due, and waits for it until the next sample is. */
  private async readRecords(patience: number, signal: AbortSignal): Promise<void> {
    const reader = this.recorder?.reader;
    if (!this.reading && reader && reader.dueAt <= this.context.runtime.now())
      this.reading = reader
        .read(signal)
        .catch((error: unknown) => {
          this.readingFailure = error;
        })
        .finally(() => {
          this.reading = undefined;
        });
    if (this.reading) {
      const timer = new AbortController();
      await Promise.race([this.reading, sleep(patience, undefined, { signal: timer.signal }).catch(() => undefined)]);
      timer.abort();
    }
    const failure = this.readingFailure;
    this.readingFailure = undefined;
    if (failure) throw failure;
  }

  private recorderFor(snapshot: Snapshot): DeviceRecorder {
    const { title } = this.kind;
    const { model, serial } = snapshot;
    const origin = deviceOriginOf(title, snapshot, this.settings);
    if (this.recorder?.meters.identity.origin === origin) return this.recorder;
    const twin = this.context.sources
      .tasks()
      .find((other) => other instanceof DeviceSource && other.recorder?.meters.identity.origin === origin);
    if (twin?.status.isAvailable)
      throw new IntegrationError(`it is the same device as ${twin.status.name}. Remove one.`, 'needs_attention');
    if (twin instanceof DeviceSource) twin.recorder = undefined;
    this.recorder?.flush();
    const identity = { origin, device: { manufacturer: title, model, serial }, source: this.status.id };
    this.recorder = new DeviceRecorder(identity, this.settings, this.context);
    return this.recorder;
  }
}

export async function readDevice(client: DeviceClient, isFresh: boolean, signal: AbortSignal): Promise<Snapshot> {
  const snapshot = await client.read(isFresh, signal);
  if (snapshot.channels.length > 0 || snapshot.registers?.length) return snapshot;
  const message = [`this ${snapshot.model} reports no energy, gas or water.`, ...(snapshot.notes ?? [])].join(' ');
  throw new IntegrationError(message, 'needs_attention');
}
