import { z } from 'zod';
import type { Metric } from '../metering/metrics.ts';
import type { Core } from './core.ts';
import { isAtLeast, unlessNotFound } from './wire.ts';

type Entry = Record<string, unknown>;

/** An entry of `energy_sources`. Core replaces the whole list, so whatever is unknown here must be kept as it is. */
export type EnergySource = Entry & { type: string; flow_from?: Entry[]; flow_to?: Entry[] };

const flows = z.array(z.looseObject({})).optional();
const preferences = z.object({
  energy_sources: z.array(z.looseObject({ type: z.string(), flow_from: flows, flow_to: flows })),
});

const FROM = 'stat_energy_from';
const TO = 'stat_energy_to';

/** The places on the Energy dashboard, and the keys that name a place's statistic and its cost. */
export const ROLES = {
  grid_import: { type: 'grid', key: FROM, costKey: 'stat_cost', metric: 'electricity_import' },
  grid_export: { type: 'grid', key: TO, costKey: 'stat_compensation', metric: 'electricity_export' },
  solar: { type: 'solar', key: FROM, costKey: undefined, metric: 'solar_production' },
  battery_discharge: { type: 'battery', key: FROM, costKey: undefined, metric: 'battery_discharge' },
  battery_charge: { type: 'battery', key: TO, costKey: undefined, metric: 'battery_charge' },
  gas: { type: 'gas', key: FROM, costKey: 'stat_cost', metric: 'gas' },
  water: { type: 'water', key: FROM, costKey: 'stat_cost', metric: 'water' },
} as const satisfies Record<string, { type: string; key: string; costKey: string | undefined; metric: Metric }>;

export type Role = keyof typeof ROLES;
export const ROLE_NAMES = Object.keys(ROLES) as [Role, ...Role[]];

/** A statistic on the dashboard. `entry` is the object that names it. */
export interface Placement {
  role: Role;
  statistic: string;
  entry: Entry;
}

export async function readSources(core: Core): Promise<EnergySource[]> {
  return (await core.call({ type: 'energy/get_prefs' }, preferences).catch(unlessNotFound))?.energy_sources ?? [];
}

export function placementsIn(sources: readonly EnergySource[]): Placement[] {
  return ROLE_NAMES.flatMap((role) => {
    const { type, key } = ROLES[role];
    return sources
      .filter((source) => source.type === type)
      .flatMap((source): Entry[] => (key === FROM ? source.flow_from : source.flow_to) ?? [source])
      .flatMap((entry) =>
        Object.entries(entry).flatMap(([name, statistic]) =>
          // From 2026.12 a battery may be measured by direction, under keys such as stat_energy_from_solar.
          name.startsWith(key) && typeof statistic === 'string' ? [{ role, statistic, entry }] : [],
        ),
      );
  });
}

/** Adds a statistic to the list, in the shape that this version of Core has. */
export function place(sources: EnergySource[], version: string, role: Role, statistic: string, cost?: string): void {
  const { type, key, costKey } = ROLES[role];
  const named = { [key]: statistic, ...(costKey && { [costKey]: cost ?? null }) };
  const unpriced = { entity_energy_price: null, number_energy_price: null };
  const find = (matches: (source: EnergySource) => boolean, fresh: Entry): EnergySource => {
    const found = sources.find((source) => source.type === type && matches(source));
    if (!found) sources.push({ type, ...fresh });
    return found ?? sources[sources.length - 1];
  };
  /** An entry that was made for one of our meters and has only one of its two directions so far. */
  const awaitsPartner = (source: EnergySource): boolean =>
    !source[key] && String(source[key === FROM ? TO : FROM]).startsWith('meterhouse:');

  if (type === 'grid' && !isAtLeast(version, 2026, 3)) {
    const grid = find(() => true, { flow_from: [], flow_to: [], cost_adjustment_day: 0 });
    grid[key === FROM ? 'flow_from' : 'flow_to']?.push({ ...named, ...unpriced });
  } else if (type === 'grid') {
    const sides = { [FROM]: null, [TO]: null, stat_cost: null, stat_compensation: null };
    const exportPrices = { entity_energy_price_export: null, number_energy_price_export: null };
    Object.assign(find(awaitsPartner, { ...sides, ...unpriced, ...exportPrices, cost_adjustment_day: 0 }), named);
  } else if (type === 'battery') {
    Object.assign(find(awaitsPartner, {}), named);
  } else {
    sources.push({ type, ...named, ...(type === 'solar' ? { config_entry_solar_forecast: null } : unpriced) });
  }
}
