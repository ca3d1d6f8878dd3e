import { slugOf } from '../../metering/meter.ts';
import type { Component, DeviceEntities, DeviceRef } from '../../mqtt/entities.ts';
import { VERSION } from '../../runtime/runtime.ts';

/** The topics and ids of one site. No id holds a double underscore, so ids joined by one cannot collide. */
export class Topics {
  readonly status: string;
  readonly birth: string[];
  readonly anyDiscovery: string;
  readonly anyCommand: string;
  private readonly base: string;
  private readonly idPrefix: string;

  constructor(
    site: string,
    private readonly discoveryPrefix: string,
  ) {
    this.base = `meterhouse/${site}`;
    this.idPrefix = `meterhouse_${site}__`;
    this.status = `${this.base}/status`;
    // Also listen on the default birth topic. It is a separate setting in Home Assistant, which most people leave alone
    // when they change the prefix.
    this.birth = [...new Set(['homeassistant/status', `${discoveryPrefix}/status`])];
    this.anyDiscovery = `${discoveryPrefix}/device/+/config`;
    this.anyCommand = this.command({ kind: '+', id: '+' }, '+');
  }

  deviceId({ kind, id }: DeviceRef): string {
    return `${this.idPrefix}${kind}__${id}`;
  }

  discovery(device: DeviceRef): string {
    return `${this.discoveryPrefix}/device/${this.deviceId(device)}/config`;
  }

  /** The device that a discovery topic announces, if it is one of this site's. */
  deviceOn(topic: string): DeviceRef | undefined {
    const deviceId = topic.endsWith('/config') ? (topic.split('/').at(-2) ?? '') : '';
    const [kind, id] = deviceId.slice(this.idPrefix.length).split('__');
    return deviceId.startsWith(this.idPrefix) && id ? { kind, id } : undefined;
  }

  state({ kind, id }: DeviceRef): string {
    return `${this.base}/${kind}/${id}/state`;
  }

  event({ kind, id }: DeviceRef, key: string): string {
    return `${this.base}/${kind}/${id}/event/${key}`;
  }

  command({ kind, id }: DeviceRef, key: string): string {
    return `${this.base}/${kind}/${id}/set/${key}`;
  }

  availability({ kind, id }: DeviceRef): string {
    return `${this.base}/${kind}/${id}/availability`;
  }
}

export interface DiscoveryDocument extends Record<string, unknown> {
  components: Record<string, { platform: string }>;
}

/** On another's device an entity says what it is of: "Today" becomes "Export today" on the device "Grid". */
function nameOn(host: DeviceEntities, { name: own }: DeviceEntities, { name }: Component): string | null {
  const [words, hostWords] = [own.split(' '), host.name.toLowerCase().split(' ')];
  const shared = words.findIndex((word, index) => word.toLowerCase() !== hostWords[index]);
  if (shared < 0) return name;
  const text = [...words.slice(shared), ...(name ? [name.charAt(0).toLowerCase() + name.slice(1)] : [])].join(' ');
  return text.charAt(0).toUpperCase() + text.slice(1);
}

/**
 * One device's discovery document. Home Assistant rejects all of it for a null device field or an unknown top-level
 * key.
 */
export function discoveryDocument(
  parts: readonly DeviceEntities[],
  topics: Topics,
  host = parts[0],
): DiscoveryDocument {
  const [device] = parts;
  const deviceId = topics.deviceId(device);
  const availability = [
    topics.status,
    ...(device.source ? [topics.availability({ kind: 'source', id: device.source })] : []),
  ];
  const components = parts.flatMap((part) =>
    Object.entries(part.components).map(([key, component]) => [
      key,
      {
        unique_id: `${deviceId}__${key}`,
        default_entity_id: `${component.platform}.${slugOf(`${device.kind === 'meter' ? '' : 'meterhouse'} ${device.id} ${key}`)}`,
        ...(component.platform === 'event'
          ? { state_topic: topics.event(device, key) }
          : { value_template: `{{ value_json.${key} }}` }),
        ...(part.commands?.[key] && { command_topic: topics.command(device, key) }),
        ...(part.outlastsSource && device.source && { availability: [{ topic: topics.status }] }),
        ...component,
        ...(host !== device && { name: nameOn(host, device, component) }),
      },
    ]),
  );
  return {
    device: {
      identifiers: [...new Set([topics.deviceId(host), deviceId])],
      name: host.name,
      manufacturer: host.manufacturer ?? 'Meterhouse',
      model: host.model,
    },
    origin: { name: 'Meterhouse', sw_version: VERSION },
    state_topic: topics.state(device),
    availability: availability.map((topic) => ({ topic })),
    availability_mode: 'all',
    components: Object.fromEntries(components),
  };
}

/**
 * Home Assistant does not remove a component that is merely left out. It must be announced once with only its platform.
 */
export function withRemovals(
  document: DiscoveryDocument,
  before: DiscoveryDocument | undefined,
): DiscoveryDocument | undefined {
  const gone = Object.entries(before?.components ?? {}).filter(
    ([key, component]) => !(key in document.components) && 'unique_id' in component,
  );
  if (gone.length === 0) return undefined;
  return {
    ...document,
    components: {
      ...document.components,
      ...Object.fromEntries(gone.map(([key, { platform }]) => [key, { platform }])),
    },
  };
}
