import type { z } from 'zod';
import type { Core } from '../../homeassistant/core.ts';
import {
  isOwnStatistic,
  type Placement,
  type Preferences,
  placementsIn,
  readPreferences,
} from '../../homeassistant/energy-preferences.ts';
import type { EntityState } from '../../homeassistant/link.ts';
import { deviceEntries, registryEntries, states, unlessRefused } from '../../homeassistant/wire.ts';
import type { Device } from '../../metering/meter.ts';
import { METRIC_NAMES, type Metric, metricFacts, unitToKeep } from '../../metering/metrics.ts';
import { RequestError } from '../../metering/request-error.ts';
import { isUnit, type Unit, unitFacts } from '../../metering/units.ts';
import { type Standing, withStanding } from './standing.ts';

export const SENSOR_KINDS = ['counter', 'rate', 'level'] as const;
export type SensorKind = (typeof SENSOR_KINDS)[number];

/** A sensor of Home Assistant's that can feed a meter, or a statistic on the Energy dashboard that has no sensor. */
export interface Sensor {
  entityId: string;
  name: string;
  state: string;
  unit: Unit;
  kind: SensorKind;
  /** The metrics that it can measure, the likeliest first. */
  metrics: Metric[];
  /** Whether Home Assistant keeps long-term statistics of it. */
  hasHistory: boolean;
  device?: Device;
  /** What the Energy dashboard says of it, if anything. */
  standing?: Standing;
}

const LIKELY: Record<string, Metric> = {
  energy: 'electricity_consumption',
  power: 'electricity_consumption',
  gas: 'gas',
  water: 'water',
  volume_flow_rate: 'water',
  temperature: 'temperature',
  humidity: 'indoor_humidity',
  battery: 'battery_level',
};

type Registry = z.output<typeof registryEntries>;

/** What Home Assistant has, as far as meters go. */
export interface Catalogue {
  sensors: Sensor[];
  /** For each other entity, and each other statistic on the Energy dashboard, why it cannot feed a meter. */
  unfit: Map<string, string>;
  /** The entities that a Meterhouse has announced. */
  own: Set<string>;
  /** Every entity's state. */
  states: Map<string, Omit<EntityState, 'at'>>;
  preferences: Preferences;
  /** The rows of the Energy dashboard. A statistic that is in two places has only its first. */
  rows: Placement[];
}

export function readRegistry(core: Core): Promise<Registry> {
  return core.call({ type: 'config/entity_registry/list' }, registryEntries);
}

/** The entities that any Meterhouse has announced over MQTT, whatever the owner has renamed them to. */
export function ownEntities(registry: Registry): { entityId: string; uniqueId: string }[] {
  return registry
    .map(({ entity_id, platform, unique_id }) => ({ entityId: entity_id, platform, uniqueId: String(unique_id) }))
    .filter(({ platform, uniqueId }) => platform === 'mqtt' && /^meterhouse_.+__.+__/.test(uniqueId));
}

/** `original` gives the Energy dashboard with its own rows where Meterhouse's have taken their place. */
export async function readCatalogue(core: Core, original: (present: Preferences) => Preferences): Promise<Catalogue> {
  // The energy integration may not be loaded, and the devices only add to what is known.
  const [all, registry, present = { energy_sources: [] }, hardware = []] = await Promise.all([
    core.call({ type: 'get_states' }, states),
    readRegistry(core),
    readPreferences(core).catch(unlessRefused),
    core.call({ type: 'config/device_registry/list' }, deviceEntries).catch(unlessRefused),
  ]);
  const preferences = original(present);
  const own = new Set(ownEntities(registry).map(({ entityId }) => entityId));
  const rows = placementsIn(preferences).filter(
    (row, index, list) => list.findIndex(({ statistic }) => statistic === row.statistic) === index,
  );
  const found = new Map<string, Sensor | string>();
  for (const { entity_id: id, state, attributes } of all) {
    if (own.has(id)) found.set(id, "is one of Meterhouse's own entities.");
    else found.set(id, id.startsWith('sensor.') ? describe(id, state, attributes) : 'is not a sensor.');
  }
  for (const { statistic: id } of rows) {
    if (own.has(id) || typeof found.get(id) === 'object') continue;
    const fromStatistic = isOwnStatistic(id) ? "is Meterhouse's own." : await describeStatistic(core, id);
    if (fromStatistic) found.set(id, fromStatistic);
  }
  const sensors = [...found.values()].filter((one) => typeof one === 'object');
  const devices = new Map(registry.flatMap(({ entity_id: id, device_id: device }) => (device ? [[id, device]] : [])));
  for (const sensor of sensors) sensor.device = hardwareOf(devices.get(sensor.entityId), hardware);
  return {
    sensors: withStanding(sensors, { preferences, rows, devices }).sort((a, b) => a.entityId.localeCompare(b.entityId)),
    unfit: new Map([...found].flatMap(([id, one]) => (typeof one === 'string' ? [[id, `${id} ${one}`]] : []))),
    own,
    states: new Map(all.map((entity) => [entity.entity_id, entity])),
    preferences,
    rows,
  };
}

/** A device with a MAC address, by which it is known again when it is also polled as a source. */
function hardwareOf(id: string | undefined, all: z.output<typeof deviceEntries>): Device | undefined {
  const own = all.find((device) => device.id === id);
  const via = own && all.find((device) => device.id === own.via_device_id);
  const mac = [own, via].flatMap((device) => device?.connections ?? []).find(([type]) => type === 'mac')?.[1];
  if (!own?.manufacturer || typeof mac !== 'string') return undefined;
  return {
    manufacturer: own.manufacturer,
    model: own.model ?? undefined,
    serial: mac.toLowerCase().replace(/[^0-9a-f]/g, ''),
  };
}

/** For an external statistic, and for one whose sensor is gone. Undefined if Core has no such statistic. */
async function describeStatistic(core: Core, id: string): Promise<Sensor | string | undefined> {
  const metadata = await core.metadata(id);
  if (!metadata) return undefined;
  const attributes = {
    unit_of_measurement: metadata.statistics_unit_of_measurement,
    state_class: metadata.has_sum ? 'total' : 'measurement',
    friendly_name:
      metadata.name ??
      id
        .replace(/^.*?[.:]/, '')
        .replaceAll('_', ' ')
        .replace(/^./, (first) => first.toUpperCase()),
  };
  return describe(id, 'unknown', attributes);
}

/** Text from Home Assistant as a meter's name; undefined if nothing is left of it. */
export function asName(text: unknown): string | undefined {
  return (typeof text === 'string' && text.replace(/[\p{Cc}\p{Cs}]/gu, ' ').trim()) || undefined;
}

/** Refuses settings that do not suit a sensor. */
export function checkFit(sensor: Sensor, metric: Metric, invert: boolean, net: boolean): void {
  const { entityId, kind, unit, metrics } = sensor;
  if (!metrics.includes(metric))
    throw new RequestError(`${entityId} is a ${kind} in ${unit}, which cannot measure ${metric}.`, 'metric');
  if (net && (kind !== 'counter' || metric !== 'electricity_import'))
    throw new RequestError(
      'Only a counter of electricity_import can be net. Power is split by its sign anyway.',
      'net',
    );
  if (invert && kind !== 'rate' && !net)
    throw new RequestError('Only a power, a flow or a net counter can be inverted.', 'invert');
}

export function unitOf({ unit_of_measurement: given }: Record<string, unknown>): Unit | undefined {
  // Hand-written templates and older integrations spell these in their own way.
  const text = String(given)
    .trim()
    .replace('m3', 'm³')
    .replace('ft3', 'ft³')
    .replace(/^l(?=\/|$)/, 'L');
  return isUnit(text) ? text : undefined;
}

function describe(entityId: string, state: string, attributes: Record<string, unknown>): Sensor | string {
  const { device_class: deviceClass, state_class: stateClass, friendly_name: name } = attributes;
  const unit = unitOf(attributes);
  if (!unit) return `has no unit of energy, power, volume, flow or temperature.`;
  const { dimension, isRate } = unitFacts(unit);
  const isLevel =
    dimension === 'temperature' ||
    dimension === 'percentage' ||
    String(deviceClass).endsWith('_storage') ||
    (stateClass === 'measurement' && !attributes.last_reset);
  const kind = isRate ? 'rate' : isLevel ? 'level' : 'counter';
  const fitting = METRIC_NAMES.filter(
    (metric) => unitToKeep(metric, unit) && (metricFacts(metric).isLevel === true) === (kind === 'level'),
  );
  if (fitting.length === 0) return `is a measurement in ${unit}, not a running total.`;
  const hints = [LIKELY[String(deviceClass)], LIKELY[dimension], dimension === 'volume' ? 'water' : 'other'];
  const likely = hints.filter((metric): metric is Metric => fitting.includes(metric as Metric));
  return {
    entityId,
    name: asName(name) ?? entityId,
    state,
    unit,
    kind,
    metrics: [...new Set([...likely, ...fitting])],
    hasHistory: typeof stateClass === 'string',
  };
}
