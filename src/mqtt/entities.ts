import { EventEmitter } from 'node:events';

/**
 * One entity, in the keys of Home Assistant's MQTT discovery. The publisher adds its unique id, and a template that
 * reads its value from the device's state.
 */
export interface Component extends Record<string, unknown> {
  platform: string;
  name: string | null;
}

/** A device in Home Assistant: what it is, and its id among those of its kind. */
export interface DeviceRef {
  kind: string;
  id: string;
}

/** Meterhouse's own device, which has all that belongs to no meter. */
export const HUB_DEVICE: DeviceRef = { kind: 'home', id: 'modes' };

/** For an entity that few want. The owner can enable it in Home Assistant. */
export const RARELY_WANTED = { enabled_by_default: false };

/** Entities on a device. Several providers may each add some to the same device; the first describes it. */
export interface DeviceEntities extends DeviceRef {
  name: string;
  manufacturer?: string;
  model?: string;
  /** The device that Home Assistant shows these entities on. Their topics and ids stay their own. */
  partOf?: DeviceRef;
  /** The id of the source whose outage makes these entities unavailable. */
  source?: string;
  /** These entities stay available while the source of their device is down. */
  outlastsSource?: boolean;
  components: Record<string, Component>;
  /** By component key, what to do with a command from Home Assistant. A `RequestError` is logged and changes nothing. */
  commands?: Record<string, (payload: string) => unknown>;
  /** The value of each component under its key; null for unknown. */
  state(): Record<string, unknown>;
}

/** A message for a component of the platform `event`. */
export interface DeviceEvent {
  device: DeviceRef;
  key: string;
  payload: { event_type: string };
}

/**
 * The registry of everything that is shown over MQTT. Parts register their devices and report changes; the publisher
 * sends them.
 */
export class Entities {
  readonly events = new EventEmitter<{ devices: []; state: [device: DeviceRef]; event: [event: DeviceEvent] }>();
  private readonly providers: (() => DeviceEntities[])[] = [];

  provide(provider: () => DeviceEntities[]): void {
    this.providers.push(provider);
  }

  list(): DeviceEntities[] {
    return this.providers.flatMap((provider) => provider());
  }

  /** Devices or components came, went or changed. */
  devicesChanged(): void {
    this.events.emit('devices');
  }

  stateChanged(device: DeviceRef): void {
    this.events.emit('state', device);
  }

  /** An event is not retained or queued: without a broker it is lost. */
  happened<Payload extends DeviceEvent['payload']>(device: DeviceRef, key: string, payload: Payload): void {
    this.events.emit('event', { device, key, payload });
  }
}

export function onOff(value: boolean | undefined): string | null {
  return value === undefined ? null : value ? 'ON' : 'OFF';
}
