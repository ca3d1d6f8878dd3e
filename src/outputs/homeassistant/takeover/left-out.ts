import type { Placement } from '../../../homeassistant/energy-preferences.ts';
import { isOwnStatistic, placementsIn, powerOf, ROLE_NAMES, ROLES } from '../../../homeassistant/energy-preferences.ts';
import { isExternal } from '../../../sources/homeassistant/adoption.ts';
import type { Catalogue, Sensor } from '../../../sources/homeassistant/catalogue.ts';

/** Why something on the Energy dashboard is not taken over. */
export const REASONS = {
  missing: 'Home Assistant has no such sensor or statistic.',
  unfit: 'It is no running total in a unit that suits its place.',
  twice: 'It is on the dashboard more than once, and is taken for its first place only.',
  other_use: 'It already feeds a meter that measures something else.',
  power: 'It is no live sensor of power or flow, so the rate comes from the total.',
  price: 'Its price cannot be used. Enter a tariff.',
  some_prices: 'Only some of its registers have a price. Enter a tariff.',
  own_tariffs: 'Its registers have tariffs of their own, and so stay apart. Remove those to get one bill.',
  daily_cost: 'Home Assistant makes no use of its daily cost adjustment. Enter a fixed charge in the tariff.',
  forecast: 'Its solar forecast stays in Home Assistant.',
  unknown: 'Meterhouse does not know this kind of source.',
} as const;
export type Reason = keyof typeof REASONS;

export interface LeftOut {
  /** A statistic's id, or a name. */
  what: string;
  reason: Reason;
}

/** The sensor of a row, if it can be that row's meter. */
export function sensorOf({ sensors }: Catalogue, { statistic, role }: Placement): Sensor | undefined {
  const sensor = sensors.find(({ entityId }) => entityId === statistic);
  return sensor?.kind === 'counter' && sensor.metrics.includes(ROLES[role].metric) ? sensor : undefined;
}

/** The sensors that the dashboard names for a row's power and that can give it, and the ids of those that cannot. */
export function powerFor(catalogue: Catalogue, row: Placement): { fit: Sensor[]; unfit: string[] } {
  const named = powerOf(catalogue.preferences, row).filter(({ statistic }) => !catalogue.own.has(statistic));
  const fit = catalogue.sensors.filter(
    (sensor) =>
      named.some(({ statistic }) => statistic === sensor.entityId) &&
      sensor.kind === 'rate' &&
      !isExternal(sensor) &&
      sensor.metrics.includes(ROLES[row.role].metric),
  );
  const ids = named.map(({ statistic }) => statistic);
  return { fit, unfit: ids.filter((id) => !fit.some(({ entityId }) => entityId === id)) };
}

/** What the dashboard has that can be no meter, nor a setting of one. Meterhouse's own rows need no taking over. */
export function leftOutOf(catalogue: Catalogue): LeftOut[] {
  const { preferences, rows, own, unfit, sensors } = catalogue;
  const all: LeftOut[] = [];
  for (const row of placementsIn(preferences)) {
    const { statistic: what, entry, key } = row;
    if (isOwnStatistic(what) || own.has(what)) continue;
    const isThere = unfit.has(what) || sensors.some(({ entityId }) => entityId === what);
    if (!rows.some((first) => first.entry === entry && first.key === key)) all.push({ what, reason: 'twice' });
    else if (!sensorOf(catalogue, row)) all.push({ what, reason: isThere ? 'unfit' : 'missing' });
    else all.push(...powerFor(catalogue, row).unfit.map((id): LeftOut => ({ what: id, reason: 'power' })));
    const forecasts = entry.config_entry_solar_forecast;
    if (Array.isArray(forecasts) && forecasts.length > 0) all.push({ what, reason: 'forecast' });
  }
  for (const source of preferences.energy_sources) {
    const { type, cost_adjustment_day: daily } = source;
    const what = placementsIn({ energy_sources: [source] })[0]?.statistic ?? type;
    if (!ROLE_NAMES.some((role) => ROLES[role].type === type)) all.push({ what, reason: 'unknown' });
    if (daily) all.push({ what, reason: 'daily_cost' });
  }
  return [...new Map(all.map((one) => [`${one.reason} ${one.what}`, one])).values()];
}
