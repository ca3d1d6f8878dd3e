import { METRIC_NAMES, type Metric, metricFacts } from '../../metering/metrics.ts';
import { UNIT_NAMES, type Unit, unitFacts } from '../../metering/units.ts';
import { type Phrase, t } from './words.ts';

const NAMES: Record<Metric, Phrase> = {
  electricity_import: 'Electricity from the grid',
  electricity_export: 'Electricity to the grid',
  electricity_consumption: 'Electricity used',
  electricity_submeter: 'One circuit or appliance',
  solar_production: 'Solar production',
  wind_production: 'Wind production',
  cogeneration_production: 'Cogeneration',
  ev_charging: 'Car charging',
  ev_discharging: 'Car discharging',
  battery_charge: 'Battery charging',
  battery_discharge: 'Battery discharging',
  battery_level: 'Battery level',
  gas: 'Gas',
  water: 'Water',
  rainwater: 'Rainwater',
  groundwater: 'Groundwater',
  district_heating: 'District heating',
  district_cooling: 'District cooling',
  solar_thermal_production: 'Solar heat',
  heat_consumption: 'Heat used',
  cooling_consumption: 'Cooling used',
  pellets: 'Pellets',
  firewood: 'Firewood',
  wood_briquettes: 'Wood briquettes',
  propane: 'Propane',
  butane: 'Butane',
  fuel_oil: 'Heating oil',
  fuel_oil_delivery: 'Heating oil delivered',
  fuel_oil_level: 'Heating oil level',
  glass_waste: 'Glass waste',
  paper_waste: 'Paper waste',
  pmd_waste: 'Packaging waste',
  soft_plastics_waste: 'Soft plastics',
  organic_waste: 'Organic waste',
  residual_waste: 'Residual waste',
  electronic_waste: 'Electronic waste',
  temperature: 'Temperature',
  indoor_temperature: 'Indoor temperature',
  outdoor_temperature: 'Outdoor temperature',
  indoor_humidity: 'Indoor humidity',
  outdoor_humidity: 'Outdoor humidity',
  distance_by_car: 'Distance by car',
  distance_by_bike: 'Distance by bike',
  distance_by_motorbike: 'Distance by motorbike',
  distance_by_scooter: 'Distance by scooter',
  distance_by_plane: 'Distance by plane',
  other: 'Other',
};

export function metricName(metric: Metric): string {
  return t(NAMES[metric]);
}

export function metricChoices(metrics: readonly Metric[] = METRIC_NAMES): [Metric, string][] {
  return metrics.map((metric) => [metric, metricName(metric)]);
}

/** The units of the same dimension as any of these: amounts, or with `isRate` rates. */
export function unitsLike(units: readonly Unit[], isRate = false): Unit[] {
  const dimensions = units.map((unit) => unitFacts(unit).dimension);
  return UNIT_NAMES.filter(
    (unit) => dimensions.includes(unitFacts(unit).dimension) && Boolean(unitFacts(unit).isRate) === isRate,
  );
}

export function unitsOf(metric: Metric, isRate = false): Unit[] {
  return unitsLike(metricFacts(metric).units, isRate);
}
