import type { MqttClient } from 'mqtt';
import { z } from 'zod';
import type { Settings } from '../../ledger/settings.ts';
import { SECOND } from '../../metering/time.ts';
import type { DeviceEntities, DeviceRef, Entities } from '../../mqtt/entities.ts';
import type { Health } from '../../runtime/health.ts';
import { discoveryDocument, type Topics, withRemovals } from './discovery.ts';

const REMOVAL_TIME = 5 * SECOND;

const storedRef = z.object({ kind: z.string(), id: z.string() });
export const storedAnnouncement = z.object({
  device: storedRef,
  partOf: storedRef.optional(),
  document: z.looseObject({ components: z.record(z.string(), z.object({ platform: z.string() })) }),
});

const refOf = ({ kind, id }: DeviceRef): DeviceRef => ({ kind, id });

export interface AnnouncerContext {
  topics: Topics;
  entities: Entities;
  health: Health;
  /**
   * What was last announced, by discovery topic, so that devices which disappeared while Meterhouse was stopped are
   * removed too.
   */
  announced: Settings<z.infer<typeof storedAnnouncement>>;
}

/**
 * Keeps the broker's retained discovery and state messages in step with the entities, for the length of one connection.
 */
export class Announcer {
  /** Home Assistant misses a removal that is made while it is offline, so removals then wait for its birth message. */
  isCoreAway = false;
  private devices = new Map<string, DeviceEntities[]>();
  /** By topic. */
  private commands = new Map<string, (payload: string) => unknown>();
  /** By discovery topic, the keys of components that are being removed. */
  private readonly leaving = new Map<string, Record<string, null>>();
  private readonly sent = new Map<string, string>();

  constructor(
    private readonly client: MqttClient,
    private readonly context: AnnouncerContext,
  ) {}

  /** Announces new and changed devices and removes those that are gone. With `again`, everything is sent anew. */
  announce(again = false): void {
    const { topics, entities, announced } = this.context;
    if (again) this.sent.clear();
    this.devices = new Map();
    this.commands = new Map();
    for (const part of entities.list()) {
      const topic = topics.discovery(part);
      this.devices.set(topic, [...(this.devices.get(topic) ?? []), part]);
      for (const [key, command] of Object.entries(part.commands ?? {}))
        this.commands.set(topics.command(part, key), command);
    }
    const documents = [...this.devices].map(([topic, parts]) => {
      const host = this.hostOf(parts[0]);
      const [document, before] = [discoveryDocument(parts, topics, host), announced.get(topic)?.document];
      const removing = withRemovals(document, before);
      if (removing)
        this.keepKeysBriefly(
          topic,
          Object.keys(removing.components).filter((key) => !(key in document.components)),
        );
      return { topic, parts, host, document, removing };
    });
    // States go first, so that a new entity finds its value retained.
    this.publishStates();
    for (const { topic, parts, host, document, removing } of documents) {
      if (removing) this.retain(topic, JSON.stringify(removing));
      if (removing && this.isCoreAway) continue;
      this.retain(topic, JSON.stringify(document));
      announced.set(topic, { device: refOf(parts[0]), partOf: host === parts[0] ? undefined : refOf(host), document });
    }
    this.retain(topics.status, 'online');
    if (again) this.publishStates(undefined, true);
    for (const [topic, { device }] of announced.entries()) if (!this.devices.has(topic)) this.remove(topic, device);
  }

  /** Publishes the states that differ from what was last sent: of some devices, by discovery topic, or of all. */
  publishStates(only?: Iterable<string>, again = false): void {
    const { topics, health } = this.context;
    for (const topic of only ?? this.devices.keys()) {
      const parts = this.devices.get(topic);
      if (parts)
        this.retain(
          topics.state(parts[0]),
          JSON.stringify(Object.assign({}, this.leaving.get(topic), ...parts.map((part) => part.state()))),
          again,
        );
    }
    for (const { id, role, isAvailable } of health.list()) {
      if (role === 'source')
        this.retain(topics.availability({ kind: 'source', id }), isAvailable ? 'online' : 'offline', again);
    }
  }

  commandOn(topic: string): ((payload: string) => unknown) | undefined {
    return this.commands.get(topic);
  }

  /** Deals with a message on a discovery topic. Returns true if one of our devices was blanked and needs announcing again. */
  observe(topic: string, payload: Buffer, isRetained: boolean): boolean {
    const device = this.context.topics.deviceOn(topic);
    if (!device) return false;
    if (this.devices.has(topic)) return payload.length === 0;
    // Left by an installation whose data is gone.
    if (isRetained && payload.length > 0) this.remove(topic, device);
    return false;
  }

  /**
   * The device that another's entities are shown on. They stay on the one that they were first announced on, since
   * Home Assistant's automations refer to that.
   */
  private hostOf(device: DeviceEntities, seen: readonly DeviceEntities[] = []): DeviceEntities {
    const { topics, announced } = this.context;
    const { partOf } = announced.get(topics.discovery(device)) ?? device;
    const host = partOf && this.devices.get(topics.discovery(partOf))?.[0];
    return host && !seen.includes(host) ? this.hostOf(host, [...seen, device]) : device;
  }

  /**
   * Keeps removed entities' keys in the state for a while. Home Assistant logs a warning if a key is missing before it
   * has removed the entity.
   */
  private keepKeysBriefly(topic: string, keys: readonly string[]): void {
    const unknowns = { ...this.leaving.get(topic), ...Object.fromEntries(keys.map((key) => [key, null])) };
    this.leaving.set(topic, unknowns);
    setTimeout(() => this.leaving.get(topic) === unknowns && this.leaving.delete(topic), REMOVAL_TIME).unref();
  }

  private remove(topic: string, device: DeviceRef): void {
    const { topics, announced } = this.context;
    // Do not repeat a removal that is not yet confirmed: Home Assistant logs a warning for the second.
    if (this.isCoreAway || this.sent.get(topic) === '') return;
    // After a change of the discovery prefix the device lives on, and so does its state.
    const isGone = !this.devices.has(topics.discovery(device));
    const retained = isGone
      ? [topics.state(device), ...(device.kind === 'source' ? [topics.availability(device)] : [])]
      : [];
    const cleared = [topic, ...retained].map((other) => {
      this.sent.set(other, '');
      return this.client.publishAsync(other, '', { retain: true, qos: 1 });
    });
    // Until the broker has confirmed, the device stays in the settings, and the next connection removes it again.
    Promise.all(cleared)
      .then(() => {
        for (const other of [topic, ...retained]) if (this.sent.get(other) === '') this.sent.delete(other);
        if (!this.devices.has(topic)) announced.delete(topic);
      })
      .catch(() => undefined);
  }

  private retain(topic: string, payload: string, again = false): void {
    if (!again && this.sent.get(topic) === payload) return;
    this.sent.set(topic, payload);
    this.client.publish(topic, payload, { retain: true });
  }
}
