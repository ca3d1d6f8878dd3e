import { isDeepStrictEqual } from 'node:util';
import { z } from 'zod';
import type { Metric } from '../metering/metrics.ts';
import type { Core } from './core.ts';
import { unlessNotFound, unlessRefused } from './wire.ts';

export type Entry = Record<string, unknown>;

/** An entry of `energy_sources`. Core replaces the whole list, so whatever is unknown here must be kept as it is. */
export type EnergySource = Entry & { type: string; flow_from?: Entry[]; flow_to?: Entry[] };

const entries = z.array(z.looseObject({})).optional();

/** The settings of the Energy dashboard. Before 2026.3 the grid is one source with lists; since then, one a connection. */
export type Preferences = z.output<typeof preferences>;
export const preferences = z.object({
  energy_sources: z.array(z.looseObject({ type: z.string(), flow_from: entries, flow_to: entries })),
  device_consumption: entries,
  device_consumption_water: entries,
  device_consumption_gas: entries,
});

export const FROM = 'stat_energy_from';
export const TO = 'stat_energy_to';
export const DEVICE = 'stat_consumption';

interface RoleFacts {
  metric: Metric;
  /** The type of its entry in `energy_sources`, or else the list of devices that it is in. */
  type?: string;
  list?: Exclude<keyof Preferences, 'energy_sources'>;
  /** The keys that can name its statistic, the usual one first. */
  keys: readonly string[];
  costKey?: string;
}

const FACTS = {
  grid_import: { type: 'grid', keys: [FROM], costKey: 'stat_cost', metric: 'electricity_import' },
  grid_export: { type: 'grid', keys: [TO], costKey: 'stat_compensation', metric: 'electricity_export' },
  solar: { type: 'solar', keys: [FROM], metric: 'solar_production' },
  // From 2026.12 a battery may be measured by direction. Those keys see it from the battery, so "from" is a charge.
  battery_discharge: { type: 'battery', keys: [FROM, `${TO}_home`, `${TO}_grid`], metric: 'battery_discharge' },
  battery_charge: { type: 'battery', keys: [TO, `${FROM}_grid`, `${FROM}_solar`], metric: 'battery_charge' },
  gas: { type: 'gas', keys: [FROM], costKey: 'stat_cost', metric: 'gas' },
  water: { type: 'water', keys: [FROM], costKey: 'stat_cost', metric: 'water' },
  home: { type: 'home', keys: [TO], metric: 'electricity_consumption' },
  device: { list: 'device_consumption', keys: [DEVICE], metric: 'electricity_submeter' },
  water_device: { list: 'device_consumption_water', keys: [DEVICE], metric: 'water' },
  gas_device: { list: 'device_consumption_gas', keys: [DEVICE], metric: 'gas' },
} as const satisfies Record<string, RoleFacts>;

/** A place on the Energy dashboard. */
export type Role = keyof typeof FACTS;
export const ROLES: Record<Role, RoleFacts> = FACTS;
export const ROLE_NAMES = Object.keys(ROLES) as [Role, ...Role[]];

/** What the dashboard says of one statistic, in either form of the preferences. */
export type Row = z.output<typeof storedRow>;
export const storedRow = z.object({
  role: z.enum(ROLE_NAMES),
  statistic: z.string(),
  name: z.string().optional(),
  /** The statistic of its cost. With one, Core ignores the prices. */
  cost: z.string().optional(),
  price: z.number().optional(),
  priceEntity: z.string().optional(),
  /** The statistic of the device whose usage includes this one's. */
  inside: z.string().optional(),
  /** The statistic of the other direction of the same grid connection. */
  partner: z.string().optional(),
});

/** A row where it stands: `entry[key]` is its statistic. */
export interface Placement extends Row {
  entry: Entry;
  key: string;
}

/** A sensor of power or flow that tells a row's rate. */
export interface PowerSensor {
  statistic: string;
  /** The row's rate is the sensor's negative side, as export is that of the grid's power. */
  isNegative: boolean;
}

export async function readPreferences(core: Core): Promise<Preferences> {
  return (await core.call({ type: 'energy/get_prefs' }, preferences).catch(unlessNotFound)) ?? { energy_sources: [] };
}

/** Saves the lists that differ from `before`. Returns what Core then has, with the defaults that it fills in. */
export async function savePreferences(core: Core, before: Preferences, after: Preferences): Promise<Preferences> {
  const changed = Object.entries(after).filter(
    ([list, value]) => !isDeepStrictEqual(value, before[list as keyof Preferences]),
  );
  if (changed.length === 0) return before;
  return core.call({ type: 'energy/save_prefs', ...Object.fromEntries(changed) }, preferences.catch(after));
}

/** By the statistic of a row that has a price, the entity in which Core adds up its cost. */
export async function readCostSensors(core: Core): Promise<Record<string, string>> {
  const info = z.object({ cost_sensors: z.record(z.string(), z.string()) });
  return (await core.call({ type: 'energy/info' }, info).catch(unlessRefused))?.cost_sensors ?? {};
}

export function isOwnStatistic(id: unknown): boolean {
  return typeof id === 'string' && /^meterhouse(_cost)?:/.test(id);
}

/** The keys of a row's fixed price and price entity. A grid connection holds those of both directions. */
export function priceKeysOf(role: Role, entry: Entry): [number: string, entity: string] {
  const suffix = role === 'grid_export' && entry.type === 'grid' ? '_export' : '';
  return [`number_energy_price${suffix}`, `entity_energy_price${suffix}`];
}

/** Every row, in the order of the roles. */
export function placementsIn(all: Preferences): Placement[] {
  return ROLE_NAMES.flatMap((role) => {
    const { type, list, keys } = ROLES[role];
    const sources = all.energy_sources.filter((source) => source.type === type);
    const holders = list
      ? (all[list] ?? [])
      : sources.flatMap((source): Entry[] => (keys[0] === FROM ? source.flow_from : source.flow_to) ?? [source]);
    return holders.flatMap((entry) => keys.filter((key) => textOf(entry[key])).map((key) => read(role, entry, key)));
  });
}

/**
 * The power sensors of a row; for the grid, those of its whole direction. Where the owner named an inverted sensor or a
 * pair, these are the owner's own and not the one that Core derives from them.
 */
export function powerOf(all: Preferences, { role, entry, key }: Placement): PowerSensor[] {
  const grids = all.energy_sources.filter(({ type }) => type === 'grid');
  const holders = ROLES[role].type === 'grid' ? grids.flatMap((grid) => (grid.power as Entry[]) ?? [grid]) : [entry];
  // Core's power is positive for import and for discharge.
  const isReverse = role === 'grid_export' || role === 'battery_charge';
  return holders.flatMap((holder) => {
    const config = (holder.power_config as Entry | undefined) ?? { stat_rate: holder.stat_rate };
    const named: [unknown, boolean][] = [
      [config.stat_rate, isReverse],
      [config.stat_rate_inverted, !isReverse],
      [key === DEVICE ? undefined : config[key.replace('stat_energy', 'stat_rate')], false],
    ];
    return named.flatMap(([statistic, isNegative]) => (typeof statistic === 'string' ? { statistic, isNegative } : []));
  });
}

function read(role: Role, entry: Entry, key: string): Placement {
  const { costKey } = ROLES[role];
  const [price, priceEntity] = priceKeysOf(role, entry).map((name) => costKey && entry[name]);
  return {
    role,
    statistic: String(entry[key]),
    name: textOf(entry.name),
    cost: costKey && textOf(entry[costKey]),
    price: typeof price === 'number' ? price : undefined,
    priceEntity: textOf(priceEntity),
    inside: textOf(entry.included_in_stat),
    partner: entry.type === 'grid' ? textOf(entry[key === FROM ? TO : FROM]) : undefined,
    entry,
    key,
  };
}

function textOf(value: unknown): string | undefined {
  return typeof value === 'string' && value !== '' ? value : undefined;
}
