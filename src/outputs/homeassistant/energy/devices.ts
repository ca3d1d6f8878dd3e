import { type Preferences, placementsIn, ROLES } from '../../../homeassistant/energy-preferences.ts';
import type { Candidate } from './candidates.ts';
import { addRow } from './edits.ts';

/** The home's devices that the dashboard does not have under any name, as far as this Core has a list for their kind. */
export function missingDevices(all: Preferences, candidates: readonly Candidate[]): Candidate[] {
  const placed = new Set(placementsIn(all).map(({ statistic }) => statistic));
  return candidates.filter(({ device, hasReadings, statistic, duplicates }) => {
    const list = device && ROLES[device.role].list;
    const hasList = list === 'device_consumption' || (list !== undefined && all[list] !== undefined);
    return hasList && hasReadings && ![statistic, ...duplicates].some((id) => placed.has(id));
  });
}

/** Adds the missing devices with these ids, and nests them as the home does. False if there are none. */
export function addDevices(all: Preferences, candidates: readonly Candidate[], ids: readonly string[]): boolean {
  const added = missingDevices(all, candidates).filter(({ meter }) => ids.includes(meter.id));
  for (const { device, statistic } of added) if (device) addRow(all, '', { role: device.role, statistic });
  const rows = placementsIn(all);
  const rowOf = (one: Candidate | undefined): (typeof rows)[number] | undefined =>
    one?.device &&
    rows.find((row) => row.role === one.device?.role && [one.statistic, ...one.duplicates].includes(row.statistic));
  for (const child of candidates) {
    const parent = candidates.find(({ meter }) => meter.id === child.device?.inside);
    const [row, above] = [rowOf(child), rowOf(parent)];
    // A device and the one that it is inside would otherwise both be taken off the home's usage.
    const isNew = added.includes(child) || (parent !== undefined && added.includes(parent));
    if (row && above && isNew) row.entry.included_in_stat ??= above.statistic;
  }
  return added.length > 0;
}
