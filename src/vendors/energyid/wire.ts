import { createHash } from 'node:crypto';
import { z } from 'zod';
import type { Meter } from '../../metering/meter.ts';
import { type Metric, metricFacts } from '../../metering/metrics.ts';
import { type Unit, unitFacts } from '../../metering/units.ts';

/** EnergyID's name for each metric, with ours and the type of meter that measures it. */
const METRICS = {
  electricityImport: ['electricity_import', 'electricity'],
  electricityExport: ['electricity_export', 'electricity'],
  solarPhotovoltaicProduction: ['solar_production', 'solarPhotovoltaic'],
  naturalGasImport: ['gas', 'naturalGas'],
  districtHeatingImport: ['district_heating', 'districtHeating'],
  districtCoolingImport: ['district_cooling', 'districtCooling'],
  pelletsStockDraw: ['pellets', 'pellets'],
  firewoodStockDraw: ['firewood', 'firewood'],
  woodBriquettesStockDraw: ['wood_briquettes', 'woodBriquettes'],
  fuelOilStockDraw: ['fuel_oil', 'fuelOil'],
  fuelOilStockBuild: ['fuel_oil_delivery', 'fuelOil'],
  fuelOilStockLevel: ['fuel_oil_level', 'fuelOil'],
  propaneStockDraw: ['propane', 'propane'],
  butaneStockDraw: ['butane', 'butane'],
  solarThermalProduction: ['solar_thermal_production', 'solarThermal'],
  windPowerProduction: ['wind_production', 'windPower'],
  cogenerationPowerProduction: ['cogeneration_production', 'cogeneration'],
  electricVehicleCharging: ['ev_charging', 'electricVehicle'],
  finalElectricityConsumption: ['electricity_consumption', 'electricity'],
  finalHeatConsumption: ['heat_consumption', 'heat'],
  finalCoolingConsumption: ['cooling_consumption', 'cooling'],
  drinkingWaterImport: ['water', 'drinkingWater'],
  rainwaterStockDraw: ['rainwater', 'rainwater'],
  groundwaterImport: ['groundwater', 'groundwater'],
  glassWaste: ['glass_waste', 'waste'],
  paperAndCardboardWaste: ['paper_waste', 'waste'],
  pmdWaste: ['pmd_waste', 'waste'],
  softPlasticsWaste: ['soft_plastics_waste', 'waste'],
  organicWaste: ['organic_waste', 'waste'],
  residualWaste: ['residual_waste', 'waste'],
  electronicWaste: ['electronic_waste', 'waste'],
  indoorTemperature: ['indoor_temperature', 'temperature'],
  outdoorTemperature: ['outdoor_temperature', 'temperature'],
  relativeIndoorHumidity: ['indoor_humidity', 'humidity'],
  relativeOutdoorHumidity: ['outdoor_humidity', 'humidity'],
  distanceTravelledByCar: ['distance_by_car', 'distance'],
  distanceTravelledByBike: ['distance_by_bike', 'distance'],
  distanceTravelledByMotor: ['distance_by_motorbike', 'distance'],
  distanceTravelledByScooter: ['distance_by_scooter', 'distance'],
  distanceTravelledByPlane: ['distance_by_plane', 'distance'],
} as const satisfies Record<string, readonly [Metric, string]>;

export type WireMetric = keyof typeof METRICS;
export const WIRE_METRICS = Object.keys(METRICS) as [WireMetric, ...WireMetric[]];

export function metricOf(name: WireMetric): Metric {
  return METRICS[name][0];
}

export function meterTypeOf(name: WireMetric): string {
  return METRICS[name][1];
}

/** Undefined for a metric that EnergyID does not have. */
export function wireMetricOf(metric: Metric): WireMetric | undefined {
  return WIRE_METRICS.find((name) => metricOf(name) === metric);
}

export const UNITS = {
  kWh: 'kWh',
  Wh: 'Wh',
  l: 'L',
  'm³': 'm³',
  kg: 'kg',
  km: 'km',
  '°C': '°C',
  '%': '%',
  count: 'count',
} as const satisfies Record<string, Unit>;

export type WireUnit = keyof typeof UNITS;
export const WIRE_UNITS = Object.keys(UNITS) as [WireUnit, ...WireUnit[]];

/** The unit in which EnergyID's clients see a meter. */
export function wireUnitOf({ metric, unit }: Pick<Meter, 'metric' | 'unit'>): WireUnit {
  const volume = metricFacts(metric).medium === 'gas' ? 'm³' : 'l';
  const usual = {
    energy: 'kWh',
    volume,
    mass: 'kg',
    distance: 'km',
    count: 'count',
    temperature: '°C',
    percentage: '%',
  } as const;
  return usual[unitFacts(unit).dimension];
}

/** From the longest to the shortest. */
/** The `integrationId` of the meters that Meterhouse serves. Their readings are of any length, whatever their `interval`. */
export const OWN_INTEGRATION = 'meterhouse';

export const INTERVALS = ['P1M', 'P1D', 'PT1H', 'PT15M', 'PT5M'] as const;
export type WireInterval = (typeof INTERVALS)[number];

export function isShorter(interval: WireInterval, than: WireInterval): boolean {
  return INTERVALS.indexOf(interval) > INTERVALS.indexOf(than);
}

export const MOST_POINTS = 1000;

/** The keys that webhook v2 gives a meaning. Each is a running total, but for the state of charge. */
export const V2_KEYS = new Map<string, { metric: Metric; unit: Unit; name: string }>([
  ['el', { metric: 'electricity_import', unit: 'kWh', name: 'grid import' }],
  ['el-i', { metric: 'electricity_export', unit: 'kWh', name: 'grid export' }],
  ['pv', { metric: 'solar_production', unit: 'kWh', name: 'solar' }],
  ['wind', { metric: 'wind_production', unit: 'kWh', name: 'wind' }],
  ['chp', { metric: 'cogeneration_production', unit: 'kWh', name: 'cogeneration' }],
  ['sol', { metric: 'solar_thermal_production', unit: 'kWh', name: 'solar heat' }],
  ['heat', { metric: 'heat_consumption', unit: 'kWh', name: 'heat' }],
  ['dh', { metric: 'district_heating', unit: 'kWh', name: 'district heating' }],
  ['dc', { metric: 'district_cooling', unit: 'kWh', name: 'district cooling' }],
  ['ev', { metric: 'ev_charging', unit: 'kWh', name: 'car charging' }],
  ['ev-i', { metric: 'ev_discharging', unit: 'kWh', name: 'car discharge' }],
  ['bat', { metric: 'battery_charge', unit: 'kWh', name: 'battery charge' }],
  ['bat-i', { metric: 'battery_discharge', unit: 'kWh', name: 'battery discharge' }],
  ['bat-soc', { metric: 'battery_level', unit: '%', name: 'battery level' }],
  ['gas', { metric: 'gas', unit: 'm³', name: 'gas' }],
  ['dw', { metric: 'water', unit: 'L', name: 'water' }],
]);

/** A GUID that is the same for the same text, on every installation. */
export function guidFor(text: string): string {
  const hex = createHash('sha256').update(text).digest('hex');
  return `${hex.slice(0, 8)}-${hex.slice(8, 12)}-8${hex.slice(13, 16)}-8${hex.slice(17, 20)}-${hex.slice(20, 32)}`;
}

/** One of some words, in any letter case. */
export function wordIn<const Word extends string>(
  words: readonly Word[],
  aliases: Record<string, Word> = {},
): z.ZodType<Word> {
  const spellings = new Map([
    ...words.map((word): [string, Word] => [word.toLowerCase(), word]),
    ...Object.entries(aliases),
  ]);
  const respell = (value: unknown): unknown =>
    typeof value === 'string' ? (spellings.get(value.trim().toLowerCase()) ?? value) : value;
  return z.preprocess(respell, z.enum(words as [Word, ...Word[]])) as z.ZodType<Word>;
}

export const wireMetric = wordIn(WIRE_METRICS);
export const wireUnit = wordIn(WIRE_UNITS, { m3: 'm³' });

/** Text from a sender as a name for a meter or a device. */
export function tidyName(text: string): string {
  return text
    .replace(/\p{Cc}+/gu, ' ')
    .trim()
    .slice(0, 100)
    .toWellFormed();
}
