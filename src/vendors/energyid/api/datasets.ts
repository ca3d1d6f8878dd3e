import { CARRIERS, type Carrier } from '../record.ts';
import { type Flows, type Labels, type LabelsByMetric, mapValues, scaled, sumOf, type Term } from './flows.ts';

export interface Dataset {
  name: string;
  title: string;
  unit: string;
  /** The values of each dimension that can be filtered by. */
  filters: Record<string, readonly string[]>;
  groupings: readonly string[];
  terms(flows: Flows): Term[];
  /** For a percentage: the terms of the denominator. */
  whole?(flows: Flows): Term[];
}

const TYPES = ['electric', 'nonElectric'];
const ELECTRICITY: Labels = { carrier: 'electricity', type: 'electric' };
const heatOrFuel = (carrier: Carrier): Labels => ({ carrier, type: 'nonElectric' });

const OFFTAKE: LabelsByMetric = {
  electricity_import: ELECTRICITY,
  gas: heatOrFuel('naturalGas'),
  district_heating: heatOrFuel('districtHeating'),
  district_cooling: heatOrFuel('districtCooling'),
};
const FUELS: LabelsByMetric = {
  pellets: heatOrFuel('biomass'),
  firewood: heatOrFuel('biomass'),
  wood_briquettes: heatOrFuel('biomass'),
  fuel_oil: heatOrFuel('fuelOil'),
  propane: heatOrFuel('liquidGas'),
  butane: heatOrFuel('butane'),
};
const PRODUCTION: LabelsByMetric = {
  solar_production: { carrier: 'solarPhotovoltaic', type: 'electric' },
  wind_production: { carrier: 'wind', type: 'electric' },
  cogeneration_production: { carrier: 'cogenElectricity', type: 'electric' },
  solar_thermal_production: heatOrFuel('solarThermal'),
};
const WATER: LabelsByMetric = {
  water: { type: 'drinkingWater' },
  groundwater: { type: 'groundwater' },
  rainwater: { type: 'rainwater' },
};
const WASTE: LabelsByMetric = {
  electronic_waste: { fraction: 'electronicWaste', type: 'special' },
  glass_waste: { fraction: 'glass', type: 'recyclable' },
  organic_waste: { fraction: 'organicWaste', type: 'biodegradable' },
  paper_waste: { fraction: 'paperAndCardboard', type: 'recyclable' },
  pmd_waste: { fraction: 'pmd', type: 'recyclable' },
  residual_waste: { fraction: 'residualWaste', type: 'residual' },
  soft_plastics_waste: { fraction: 'softPlastics', type: 'recyclable' },
};
const RECOVERED = ['biodegradable', 'recyclable'];
const TRAVEL: LabelsByMetric = {
  distance_by_bike: { vehicleType: 'bike' },
  distance_by_car: { vehicleType: 'car' },
  distance_by_motorbike: { vehicleType: 'motor' },
  distance_by_scooter: { vehicleType: 'scooter' },
  distance_by_plane: { vehicleType: 'plane' },
};

const isElectric = ({ labels }: Term): boolean => labels.type === 'electric';
const negated = (terms: readonly Term[]): Term[] => mapValues(terms, (value) => -value);
const offtake = (flows: Flows): Term[] => flows.of(OFFTAKE, 'kWh');
const injection = (flows: Flows): Term[] => flows.of({ electricity_export: ELECTRICITY }, 'kWh');
const production = (flows: Flows): Term[] => flows.of(PRODUCTION, 'kWh');
const waste = (flows: Flows): Term[] => flows.of(WASTE, 'kg');

/** Production by the carrier that it is used as. */
function ownSupply(flows: Flows): Term[] {
  return production(flows).map((term) => (isElectric(term) ? { ...term, labels: ELECTRICITY } : term));
}

/**
 * Energy used: imported plus produced, minus exported. A row without grid import takes its electricity from a
 * consumption meter. With neither, production alone does not count as use.
 */
function energyUse(flows: Flows): Term[] {
  const delivered = [...offtake(flows), ...flows.of(FUELS, 'kWh')];
  const imported = sumOf(delivered.filter(isElectric), flows.rows);
  const consumption = flows.of({ electricity_consumption: ELECTRICITY }, 'kWh');
  const own = [...ownSupply(flows), ...negated(injection(flows))];
  return [
    ...delivered,
    ...own.filter((term) => !isElectric(term)),
    ...mapValues(own.filter(isElectric), (value, row) => (imported[row] === null ? null : value)),
    ...mapValues(consumption, (value, row) => (imported[row] === null ? value : null)),
  ];
}

/** Electricity that the home produced has no emissions, and exported electricity is subtracted. */
function energyEmissions(flows: Flows): Term[] {
  const use = energyUse(flows);
  const used = sumOf(use.filter(isElectric), flows.rows);
  const produced = mapValues(ownSupply(flows).filter(isElectric), (value, row) => (used[row] === null ? null : -value));
  const factors = flows.record.emissionFactors;
  return [...use, ...produced].map((term) => {
    const carrier = term.labels.carrier as Carrier;
    return scaled(term, factors[carrier], `Set the emission factor of ${carrier} on the record.`);
  });
}

/** Export counts towards self-consumption only in rows where production is measured too. */
function exportOfKnownProduction(flows: Flows, terms: readonly Term[]): Term[] {
  const produced = sumOf(production(flows).filter(isElectric), flows.rows);
  return mapValues(terms, (value, row) => (produced[row] !== null ? value : value === 0 ? null : Number.NaN));
}

function selfConsumption(flows: Flows): Term[] {
  return [...production(flows), ...exportOfKnownProduction(flows, negated(injection(flows)))];
}

function selfSufficiency(flows: Flows): Term[] {
  const taken = offtake(flows);
  const imported = sumOf(taken.filter(isElectric), flows.rows);
  const use = energyUse(flows).flatMap((term) => {
    if (term.meter.metric === 'electricity_export') return exportOfKnownProduction(flows, [term]);
    // Without the grid import, the share of consumption that it covered is unknown.
    return isElectric(term) ? mapValues([term], (value, row) => (imported[row] === null ? Number.NaN : value)) : [term];
  });
  return [...use, ...negated(taken)];
}

function valuesOf(metrics: LabelsByMetric): Dataset['filters'] {
  const filters: Record<string, string[]> = {};
  for (const labels of Object.values(metrics)) {
    for (const [dimension, value] of Object.entries(labels))
      filters[dimension] = [...new Set([...(filters[dimension] ?? []), value])].sort();
  }
  return filters;
}

const ENERGY = { filters: { carrier: CARRIERS, type: TYPES }, groupings: ['carrier', 'type'] };
const BY_TYPE = { filters: { type: TYPES }, groupings: [] };

export const DATASETS: readonly Dataset[] = [
  { name: 'energyEmissions', title: 'Energy Emissions', unit: 'kg', ...ENERGY, terms: energyEmissions },
  {
    name: 'energyProduction',
    title: 'Energy Production',
    unit: 'kWh',
    filters: valuesOf(PRODUCTION),
    groupings: ['carrier', 'type', 'meter'],
    terms: production,
  },
  { name: 'energyUse', title: 'Energy Use', unit: 'kWh', ...ENERGY, terms: energyUse },
  {
    name: 'energyGridOfftake',
    title: 'Energy Grid Offtake',
    unit: 'kWh',
    ...ENERGY,
    filters: valuesOf(OFFTAKE),
    terms: offtake,
  },
  {
    name: 'energyGridInjection',
    title: 'Energy Grid Injection',
    unit: 'kWh',
    ...ENERGY,
    filters: valuesOf({ electricity_export: ELECTRICITY }),
    terms: injection,
  },
  { name: 'selfConsumption', title: 'Self Consumption', unit: 'kWh', ...BY_TYPE, terms: selfConsumption },
  {
    name: 'selfConsumptionRatio',
    title: 'Self Consumption Ratio',
    unit: '%',
    ...BY_TYPE,
    terms: selfConsumption,
    whole: production,
  },
  { name: 'selfSufficiency', title: 'Self Sufficiency', unit: 'kWh', ...BY_TYPE, terms: selfSufficiency },
  {
    name: 'selfSufficiencyRatio',
    title: 'Self Sufficiency Ratio',
    unit: '%',
    ...BY_TYPE,
    terms: selfSufficiency,
    whole: energyUse,
  },
  {
    name: 'waterUse',
    title: 'Water Use',
    unit: 'l',
    filters: valuesOf(WATER),
    groupings: ['type', 'meter'],
    terms: (flows) => flows.of(WATER, 'l'),
  },
  {
    name: 'solidWaste',
    title: 'Solid Waste',
    unit: 'kg',
    filters: valuesOf(WASTE),
    groupings: ['fraction', 'type', 'meter'],
    terms: waste,
  },
  {
    name: 'solidWasteRecovery',
    title: 'Solid Waste Recovery',
    unit: '%',
    filters: {},
    groupings: [],
    terms: (flows) =>
      waste(flows).flatMap((term) => (RECOVERED.includes(term.labels.type) ? [term] : mapValues([term], () => 0))),
    whole: waste,
  },
  {
    name: 'distanceTravelled',
    title: 'Distance Travelled',
    unit: 'km',
    filters: valuesOf(TRAVEL),
    groupings: ['vehicleType', 'meter'],
    terms: (flows) => flows.of(TRAVEL, 'km'),
  },
];
