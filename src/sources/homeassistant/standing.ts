import { type Placement, type Preferences, powerOf, ROLES } from '../../homeassistant/energy-preferences.ts';
import type { Metric } from '../../metering/metrics.ts';
import type { Sensor } from './catalogue.ts';

/**
 * How a sensor stands to a row of the Energy dashboard: it is that row, or its power, or it is `beside` it, as one more
 * sensor of the same meter or inverter, such as a phase or a daily total, whose usage the row already has.
 */
export interface Standing {
  as: 'row' | 'power' | 'beside';
  row: Placement;
  /** Of a power sensor that the dashboard names: whether the row's rate is its negative side. */
  isNegative?: boolean;
}

interface Dashboard {
  preferences: Preferences;
  rows: readonly Placement[];
  /** By entity, the device that it belongs to. */
  devices: ReadonlyMap<string, string>;
}

/** The sensors with their standing, and with the metric that follows from it as their likeliest. */
export function withStanding(sensors: readonly Sensor[], dashboard: Dashboard): Sensor[] {
  const { preferences, rows } = dashboard;
  const named = new Map<string, Standing>(rows.map((row) => [row.statistic, { as: 'row', row }]));
  for (const row of rows) {
    for (const { statistic, isNegative } of powerOf(preferences, row))
      if (!named.has(statistic)) named.set(statistic, { as: 'power', row, isNegative });
  }
  // Where the dashboard says what the grid is, a sensor that it does not name measures a part of the home.
  const hasGrid = rows.some(({ role }) => role === 'grid_import');
  return sensors.map((sensor) => {
    const standing = named.get(sensor.entityId) ?? standingByDevice(sensor, sensors, dashboard);
    const hints = [standing && ROLES[standing.row.role].metric, hasGrid && 'electricity_submeter'];
    const likely = hints.find((metric): metric is Metric => sensor.metrics.includes(metric as Metric));
    return { ...sensor, standing, metrics: likely ? [...new Set([likely, ...sensor.metrics])] : sensor.metrics };
  });
}

/** A device's only power sensor is the power of its row. */
function standingByDevice(sensor: Sensor, sensors: readonly Sensor[], dashboard: Dashboard): Standing | undefined {
  const { preferences, rows, devices } = dashboard;
  const device = devices.get(sensor.entityId);
  const isAlike = ({ role }: Placement): boolean => sensor.metrics.includes(ROLES[role].metric);
  const mates = device ? rows.filter((row) => devices.get(row.statistic) === device && isAlike(row)) : [];
  const [row] = mates;
  if (!row) return undefined;
  const isRival = (other: Sensor): boolean =>
    other.kind === 'rate' && devices.get(other.entityId) === device && other.metrics.includes(ROLES[row.role].metric);
  const isOneThing = mates.length === 1 || mates.every(({ role }) => ROLES[role].type === 'grid');
  const isOnlyPower = sensor.kind === 'rate' && sensors.filter(isRival).length === 1;
  if (isOneThing && isOnlyPower && powerOf(preferences, row).length === 0) return { as: 'power', row };
  // The other channels of a device's meter may well be other devices.
  return ROLES[row.role].list ? undefined : { as: 'beside', row };
}
