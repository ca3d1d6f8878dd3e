import { type Unit, unitFacts } from './units.ts';

export type Medium = 'electricity' | 'gas' | 'water' | 'heat' | 'fuel' | 'waste' | 'mobility' | 'comfort' | 'other';

export interface MetricFacts {
  medium: Medium;
  /** The usual unit in each dimension that the metric can be measured in; the first is the default. */
  units: readonly Unit[];
  /** A state (a temperature, a tank's content), not something that is used up. */
  isLevel?: true;
}

const electricity: MetricFacts = { medium: 'electricity', units: ['kWh'] };
const water: MetricFacts = { medium: 'water', units: ['L'] };
const heat: MetricFacts = { medium: 'heat', units: ['kWh'] };
const fuel: MetricFacts = { medium: 'fuel', units: ['kg', 'L', 'kWh', 'count'] };
const oil: MetricFacts = { medium: 'fuel', units: ['L', 'kg', 'kWh'] };
const waste: MetricFacts = { medium: 'waste', units: ['kg', 'L', 'count'] };
const distance: MetricFacts = { medium: 'mobility', units: ['km'] };
const temperature: MetricFacts = { medium: 'comfort', units: ['°C'], isLevel: true };
const humidity: MetricFacts = { medium: 'comfort', units: ['%'], isLevel: true };

const METRICS = {
  electricity_import: electricity,
  electricity_export: electricity,
  electricity_consumption: electricity,
  /** A part of the consumption: one circuit or appliance. */
  electricity_submeter: electricity,
  solar_production: electricity,
  wind_production: electricity,
  cogeneration_production: electricity,
  ev_charging: electricity,
  ev_discharging: electricity,
  battery_charge: electricity,
  battery_discharge: electricity,
  battery_level: { medium: 'electricity', units: ['%'], isLevel: true },
  gas: { medium: 'gas', units: ['m³', 'kWh'] },
  water,
  rainwater: water,
  groundwater: water,
  district_heating: heat,
  district_cooling: heat,
  solar_thermal_production: heat,
  heat_consumption: heat,
  cooling_consumption: heat,
  pellets: fuel,
  firewood: fuel,
  wood_briquettes: fuel,
  propane: fuel,
  butane: fuel,
  fuel_oil: oil,
  fuel_oil_delivery: oil,
  fuel_oil_level: { medium: 'fuel', units: ['L', '%', 'kg'], isLevel: true },
  glass_waste: waste,
  paper_waste: waste,
  pmd_waste: waste,
  soft_plastics_waste: waste,
  organic_waste: waste,
  residual_waste: waste,
  electronic_waste: waste,
  temperature,
  indoor_temperature: temperature,
  outdoor_temperature: temperature,
  indoor_humidity: humidity,
  outdoor_humidity: humidity,
  distance_by_car: distance,
  distance_by_bike: distance,
  distance_by_motorbike: distance,
  distance_by_scooter: distance,
  distance_by_plane: distance,
  /** Usage whose medium nobody has named yet. */
  other: { medium: 'other', units: ['count', 'kWh', 'L', 'kg', 'km'] },
} as const satisfies Record<string, MetricFacts>;

export type Metric = keyof typeof METRICS;
export const METRIC_NAMES = Object.keys(METRICS) as [Metric, ...Metric[]];

export function metricFacts(metric: Metric): MetricFacts {
  return METRICS[metric];
}

/** The unit in which a new meter keeps readings that come in `unit`; undefined if the unit cannot measure the metric. */
export function unitToKeep(metric: Metric, unit: Unit): Unit | undefined {
  const { dimension, keptIn } = unitFacts(unit);
  const usual = metricFacts(metric).units.find((candidate) => unitFacts(candidate).dimension === dimension);
  return usual && ((keptIn as Unit | undefined) ?? usual);
}
