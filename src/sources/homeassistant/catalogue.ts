import type { Core } from '../../homeassistant/core.ts';
import { placementsIn, ROLES, readSources } from '../../homeassistant/energy-preferences.ts';
import { registryEntries, states } from '../../homeassistant/wire.ts';
import { METRIC_NAMES, type Metric, metricFacts, unitToKeep } from '../../metering/metrics.ts';
import { isUnit, type Unit, unitFacts } from '../../metering/units.ts';

export const SENSOR_KINDS = ['counter', 'rate', 'level'] as const;
export type SensorKind = (typeof SENSOR_KINDS)[number];

/** A sensor of Home Assistant's that can feed a meter. */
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

/** The entities that any Meterhouse has announced over MQTT, whatever the owner has renamed them to. */
export async function ownEntities(core: Core): Promise<{ entityId: string; uniqueId: string }[]> {
  const entries = await core.call({ type: 'config/entity_registry/list' }, registryEntries);
  return entries
    .map(({ entity_id, platform, unique_id }) => ({ entityId: entity_id, platform, uniqueId: String(unique_id) }))
    .filter(({ platform, uniqueId }) => platform === 'mqtt' && /^meterhouse_.+__.+__/.test(uniqueId));
}

/** Every sensor that can feed a meter, and for each other entity why it cannot. */
export async function listSensors(core: Core): Promise<{ sensors: Sensor[]; unfit: Map<string, string> }> {
  const [all, own, sources] = await Promise.all([
    core.call({ type: 'get_states' }, states),
    ownEntities(core),
    // The Energy dashboard only gives hints here, and may not be loaded.
    readSources(core).catch(() => []),
  ]);
  const ownIds = new Set(own.map(({ entityId }) => entityId));
  const placed = new Map(placementsIn(sources).map(({ statistic, role }) => [statistic, ROLES[role].metric]));
  const sensors: Sensor[] = [];
  const unfit = new Map<string, string>();
  for (const { entity_id: entityId, state, attributes } of all) {
    const found = ownIds.has(entityId)
      ? "is one of Meterhouse's own entities."
      : describe(entityId, state, attributes, placed.get(entityId));
    if (typeof found === 'string') unfit.set(entityId, `${entityId} ${found}`);
    else sensors.push(found);
  }
  return { sensors: sensors.sort((a, b) => a.entityId.localeCompare(b.entityId)), unfit };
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

function describe(
  entityId: string,
  state: string,
  attributes: Record<string, unknown>,
  placedAs: Metric | undefined,
): Sensor | string {
  const { device_class: deviceClass, state_class: stateClass, friendly_name: name } = attributes;
  const unit = unitOf(attributes);
  if (!entityId.startsWith('sensor.')) return 'is not a sensor.';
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
  const hints = [placedAs, LIKELY[String(deviceClass)], LIKELY[dimension], dimension === 'volume' ? 'water' : 'other'];
  const likely = hints.filter((metric): metric is Metric => fitting.includes(metric as Metric));
  return {
    entityId,
    name: (typeof name === 'string' && name.replace(/[\p{Cc}\p{Cs}]/gu, ' ').trim()) || entityId,
    state,
    unit,
    kind,
    metrics: [...new Set([...likely, ...fitting])],
    hasHistory: typeof stateClass === 'string',
  };
}
