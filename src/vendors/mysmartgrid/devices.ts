import { z } from 'zod';
import type { SourceContext } from '../../context.ts';
import type { Settings } from '../../ledger/settings.ts';
import { RequestError } from '../../metering/request-error.ts';
import { DAY, describeDuration, HOUR } from '../../metering/time.ts';
import type { Status } from '../../runtime/health.ts';
import { IntegrationError } from '../../runtime/integration-error.ts';
import { idFor, idOf, keyOf, type SensorConfig, storedSensorConfig } from './wire.ts';

/** The fields of a heartbeat that are stored. Its network settings and its log are discarded. */
export type DeviceFacts = z.infer<typeof storedDeviceFacts>;
const storedDeviceFacts = z.object({
  description: z.string().optional(),
  type: z.string().optional(),
  firmware: z.string().optional(),
});

export type DeviceRecord = z.infer<typeof storedDeviceRecord>;
const storedDeviceRecord = storedDeviceFacts.extend({
  isApproved: z.boolean().optional(),
  key: z.string().optional(),
  /** For a device in the options that changed its key: a hash of the options' key at the time. */
  replaces: z.string().optional(),
  /** It asked to be removed, and has sent nothing since. */
  isUnlisted: z.boolean().optional(),
  lastSeen: z.number().optional(),
  events: z.array(z.object({ code: z.number(), at: z.number() })).optional(),
});

export type PendingDevice = z.infer<typeof storedPendingDevice>;
const storedPendingDevice = storedDeviceFacts.extend({
  /** Absent if the device sent none, or if two different ones came under its id. */
  key: z.string().optional(),
  isDisputed: z.boolean().optional(),
  address: z.string(),
  firstSeen: z.number(),
  lastSeen: z.number(),
  /** Sensor configurations, kept until the device is approved. vzlogger sends each only once, whatever the answer. */
  sensors: z.record(z.string(), storedSensorConfig),
});

const MOST_PENDING = 20;
const MOST_PENDING_SENSORS = 16;
const MOST_EVENTS = 20;
/** A Flukso with idle sensors sends nothing but an hourly heartbeat. */
const SILENCE = 2.5 * HOUR;

/** The devices that may upload, and those that wait for the owner's approval. */
export class Devices {
  private readonly records: Settings<DeviceRecord>;
  private readonly waiting: Settings<PendingDevice>;
  private readonly inOptions: Map<string, string>;
  /** When each device was last seen. The stored time is updated only once an hour. */
  private readonly seen = new Map<string, number>();
  private readonly statuses = new Map<string, Status>();

  constructor(
    configured: readonly { id: string; key: string }[],
    private readonly context: SourceContext,
  ) {
    this.records = context.ledger.settings('mysmartgrid/devices', storedDeviceRecord);
    this.waiting = context.ledger.settings('mysmartgrid/pending', storedPendingDevice);
    this.inOptions = new Map(configured.map(({ id, key }) => [idOf(id) as string, keyOf(key) as string]));
  }

  start(): void {
    for (const id of this.accepted()) {
      for (const key of this.keysOf(id)) this.context.runtime.log.conceal(key);
      this.waiting.delete(id);
      if (this.lastSeen(id) !== undefined) this.statusOf(id);
    }
  }

  accepted(): string[] {
    const approved = this.records.entries().filter(([, record]) => record.isApproved);
    return [...new Set([...this.inOptions.keys(), ...approved.map(([id]) => id)])];
  }

  isInOptions(id: string): boolean {
    return this.inOptions.has(id);
  }

  /** The spellings of an accepted device's key; none for any other device. */
  keysOf(id: string): string[] {
    const { key, replaces, isApproved } = this.record(id);
    const given = this.inOptions.get(id);
    const current = given ? (replaces === idFor(given) ? key : given) : isApproved ? key : undefined;
    return current ? [...new Set([current, current.toLowerCase()])] : [];
  }

  record(id: string): DeviceRecord {
    return this.records.get(id) ?? {};
  }

  lastSeen(id: string): number | undefined {
    return this.seen.get(id) ?? this.record(id).lastSeen;
  }

  /** Notes a signed message from an accepted device. */
  noteMessage(id: string, facts: DeviceFacts = {}): void {
    const now = this.context.runtime.now();
    const { lastSeen = 0, isUnlisted: _, ...record } = this.record(id);
    this.records.set(id, { ...record, ...facts, lastSeen: Math.abs(now - lastSeen) < HOUR ? lastSeen : now });
    this.seen.set(id, now);
    // A heartbeat must not clear the error from a rejected upload.
    if (this.statusOf(id).state !== 'needs_attention') this.statusOf(id).succeed();
  }

  noteEvent(id: string, code: number): void {
    const events = [...(this.record(id).events ?? []), { code, at: this.context.runtime.now() }];
    this.change(id, { events: events.slice(-MOST_EVENTS) });
  }

  changeKey(id: string, key: string): void {
    const given = this.inOptions.get(id);
    this.context.runtime.log.conceal(key);
    this.change(id, { key, replaces: given && idFor(given) });
  }

  unlist(id: string): void {
    this.change(id, { isUnlisted: true });
  }

  pending(): [id: string, device: PendingDevice][] {
    return this.waiting
      .entries()
      .map(([id, device]) => [id, { ...device, lastSeen: this.seen.get(id) ?? device.lastSeen }]);
  }

  /**
   * Adds an unknown device to the pending list. This needs no login, so the list is capped and seldom written to disk.
   */
  addPending(id: string, { key, ...facts }: DeviceFacts & { key?: string; address: string }): void {
    const { now, log } = this.context.runtime;
    const known = this.waiting.get(id);
    if (!known) {
      for (const [other, { lastSeen }] of this.pending()) if (now() - lastSeen > 7 * DAY) this.dismiss(other);
      if (this.waiting.entries().length >= MOST_PENDING) return;
      this.waiting.set(id, { ...facts, key, firstSeen: now(), lastSeen: now(), sensors: {} });
      log.info(`mySmartGrid: the device ${id} at ${facts.address} waits for your approval in the dashboard.`);
    } else if (key && key !== known.key && !known.isDisputed) {
      this.waiting.set(id, known.key ? { ...known, key: undefined, isDisputed: true, sensors: {} } : { ...known, key });
    } else if (now() - known.lastSeen > DAY) {
      this.waiting.set(id, { ...known, lastSeen: now() });
    }
    this.seen.set(id, now());
  }

  keepForApproval(id: string, sensor: string, config: SensorConfig): void {
    const known = this.waiting.get(id);
    if (known && !known.sensors[sensor] && Object.keys(known.sensors).length < MOST_PENDING_SENSORS)
      this.waiting.set(id, { ...known, sensors: { ...known.sensors, [sensor]: config } });
  }

  /** Accepts a device, and returns the sensors that it configured while it waited. */
  approve(id: string, givenKey: string | undefined): PendingDevice['sensors'] {
    this.checkNotInOptions(id);
    const pending = this.waiting.get(id);
    const key = givenKey ?? pending?.key ?? this.keysOf(id)[0];
    if (!key) {
      const cause = pending?.isDisputed ? 'Two different keys came under this id' : 'This device has not sent its key';
      throw new RequestError(`${cause}. Copy the key from the device's own settings.`, 'key');
    }
    this.context.runtime.log.conceal(key);
    const { description, type, firmware } = { ...this.record(id), ...pending };
    this.change(id, { description, type, firmware, key, isApproved: true, isUnlisted: undefined });
    this.dismiss(id);
    return pending?.key === key ? pending.sensors : {};
  }

  /** Ends the approval of a device, or takes it off the pending list. */
  forget(id: string): void {
    this.checkNotInOptions(id);
    if (!this.waiting.get(id) && !this.record(id).isApproved)
      throw new RequestError(`There is no device ${id}.`, 'id', 'not_found');
    this.records.delete(id);
    this.dismiss(id);
    this.statuses.get(id)?.succeed('The device was removed.');
  }

  statusOf(id: string): Status {
    const status = this.statuses.get(id) ?? this.context.health.source('mySmartGrid device', id);
    this.statuses.set(id, status);
    return status;
  }

  reportSilences(): void {
    const now = this.context.runtime.now();
    for (const [id, status] of this.statuses) {
      const silence = now - (this.lastSeen(id) ?? now);
      if (silence > SILENCE && status.state !== 'retrying' && !this.record(id).isUnlisted)
        status.fail(
          new IntegrationError(`it has sent nothing for over ${describeDuration(silence)}. Check that it is running.`),
        );
    }
  }

  private dismiss(id: string): void {
    this.waiting.delete(id);
    this.seen.delete(id);
  }

  private checkNotInOptions(id: string): void {
    if (this.inOptions.has(id))
      throw new RequestError('This device is in the option mysmartgrid_devices. Change it there.', 'id', 'conflict');
  }

  private change(id: string, fields: DeviceRecord): void {
    this.records.set(id, { ...this.record(id), ...fields });
  }
}
