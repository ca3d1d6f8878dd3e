import {
  DEVICE,
  type EnergySource,
  type Entry,
  FROM,
  isOwnStatistic,
  type Placement,
  type Preferences,
  placementsIn,
  priceKeysOf,
  ROLES,
  type Row,
  TO,
} from '../../../homeassistant/energy-preferences.ts';
import { isAtLeast } from '../../../homeassistant/wire.ts';

/** Puts another row in a row's place. Its power sensor, forecast and unknown keys stay, and so do the devices inside it. */
export function replaceRow(all: Preferences, old: Placement, row: Row): void {
  write(old.entry, old.key, row);
  moveChildren(all, old.statistic, row.statistic);
}

/** Takes a row off the dashboard, and with it whatever Core would refuse without it. */
export function removeRow(all: Preferences, { role, entry, key, statistic, inside }: Placement): void {
  const { type, list, keys } = ROLES[role];
  const without = <Item>(items: Item[]): Item[] => items.filter((item) => item !== entry);
  if (list) {
    all[list] = without(all[list] ?? []);
    moveChildren(all, statistic, inside);
  } else if (entry.type === undefined) {
    for (const grid of all.energy_sources)
      for (const side of ['flow_from', 'flow_to'] as const) if (grid[side]) grid[side] = without(grid[side]);
  } else if (type === 'grid' && (entry[key === FROM ? TO : FROM] || entry.stat_rate)) {
    write(entry, key, { role, statistic });
    entry[key] = null;
  } else if (type === 'battery' && keys.some((other) => other !== key && entry[other])) {
    delete entry[key];
    dropDirectionPower(entry, key.replace('stat_energy', 'stat_rate'));
  } else {
    all.energy_sources = without(all.energy_sources);
  }
}

/** Adds a row, in the form that this version of Core has. */
export function addRow(all: Preferences, version: string, row: Row): void {
  const { type = '', list, keys } = ROLES[row.role];
  const [key] = keys;
  const sources = all.energy_sources;
  const find = (matches: (source: EnergySource) => boolean, fresh: Entry): EnergySource => {
    const found = sources.find((source) => source.type === type && matches(source));
    if (!found) sources.push({ type, ...fresh });
    return found ?? sources[sources.length - 1];
  };
  /** An entry that lacks this direction, and whose other direction belongs with it. */
  const awaitsPartner = (source: EnergySource): boolean => {
    const other = source[key === FROM ? TO : FROM];
    return !source[key] && (other === row.partner || other === null || isOwnStatistic(other)) && other !== undefined;
  };

  let entry: Entry = {};
  if (list) {
    const isThere = placementsIn(all).some(({ statistic }) => statistic === row.inside);
    entry = { [DEVICE]: row.statistic, ...(isThere && { included_in_stat: row.inside }) };
    all[list] = [...(all[list] ?? []), entry];
  } else if (type === 'grid' && !isAtLeast(version, 2026, 3)) {
    const grid = find(() => true, { flow_from: [], flow_to: [], cost_adjustment_day: 0 });
    grid[key === FROM ? 'flow_from' : 'flow_to']?.push(entry);
  } else if (type === 'grid') {
    const sides = { [FROM]: null, [TO]: null, stat_cost: null, stat_compensation: null };
    const prices = { entity_energy_price: null, number_energy_price: null };
    const exportPrices = { entity_energy_price_export: null, number_energy_price_export: null };
    entry = find(awaitsPartner, { ...sides, ...prices, ...exportPrices, cost_adjustment_day: 0 });
  } else if (type === 'battery') {
    entry = find(awaitsPartner, {});
  } else {
    entry = find(() => false, type === 'solar' ? { config_entry_solar_forecast: null } : {});
  }
  write(entry, key, row);
}

function write(entry: Entry, key: string, { role, statistic, name, cost, price, priceEntity }: Row): void {
  const { costKey } = ROLES[role];
  const [priceKey, entityKey] = priceKeysOf(role, entry);
  entry[key] = statistic;
  if (name !== undefined) entry.name ??= name;
  if (costKey)
    Object.assign(entry, { [costKey]: cost ?? null, [priceKey]: price ?? null, [entityKey]: priceEntity ?? null });
}

function moveChildren(all: Preferences, parent: string, to: string | undefined): void {
  for (const { entry } of placementsIn(all).filter(({ inside }) => inside === parent)) {
    if (to) entry.included_in_stat = to;
    else delete entry.included_in_stat;
  }
}

/** Core refuses a power sensor for a direction that has no meter. */
function dropDirectionPower(battery: Entry, key: string): void {
  const config = battery.power_config as Entry | undefined;
  delete config?.[key];
  if (!config || Object.keys(config).length > 0) return;
  delete battery.power_config;
  delete battery.stat_rate;
}
