import { type Metric, metricFacts } from './metrics.ts';

/** What a meter is to the home. `solar` stands for all of the home's own generation. */
export const HOME_ROLES = [
  'grid_import',
  'grid_export',
  'solar',
  'battery_charge',
  'battery_discharge',
  'house',
  'device',
  'gas',
  'water',
  'other',
] as const;
export type HomeRole = (typeof HOME_ROLES)[number];

/** The roles of the electricity balance. */
export type FlowRole = Exclude<HomeRole, 'device' | 'gas' | 'water' | 'other'>;
export const FLOW_ROLES = HOME_ROLES.slice(0, HOME_ROLES.indexOf('device')) as FlowRole[];

/** The metrics that have each role, the usual one first. Every other metric has the role `other`. */
export const METRICS_OF_ROLE: Record<Exclude<HomeRole, 'other'>, readonly Metric[]> = {
  grid_import: ['electricity_import'],
  grid_export: ['electricity_export'],
  solar: ['solar_production', 'wind_production', 'cogeneration_production'],
  battery_charge: ['battery_charge'],
  battery_discharge: ['battery_discharge', 'ev_discharging'],
  house: ['electricity_consumption'],
  device: ['electricity_submeter', 'ev_charging'],
  gas: ['gas'],
  water: ['water'],
};

/** The metrics that the list of meters under Settings chooses among. */
export const LISTED_METRICS = FLOW_ROLES.map((role) => METRICS_OF_ROLE[role][0]);

export function roleOfMetric(metric: Metric): HomeRole {
  return HOME_ROLES.find((role) => role !== 'other' && METRICS_OF_ROLE[role].includes(metric)) ?? 'other';
}

/** The roles that a meter of this metric can be given. */
export function rolesFor(metric: Metric): readonly HomeRole[] {
  const { medium, isLevel } = metricFacts(metric);
  return medium === 'electricity' && !isLevel ? [...FLOW_ROLES, 'device'] : [roleOfMetric(metric)];
}

/** What a source or the owner says of a meter's place in the home. Other meters are named by id. */
export interface Placement {
  /** Where its metric does not say it: the phases of a house are kept as submeters. */
  role?: HomeRole;
  /** True: it adds to the others of its role. False: it is left out of every total. */
  counts?: boolean;
  /** The meter whose usage includes this one's: a device's circuit, a phase's total, a tap's main meter. */
  inside?: string;
  /** The meter that measures the same. That one counts, and this one fills its gaps. */
  sameAs?: string;
  /** The meter, usually a power sensor, whose live rate is this one's. That one then does not count. Null for none. */
  rateFrom?: string | null;
}
