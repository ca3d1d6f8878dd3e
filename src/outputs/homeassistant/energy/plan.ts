import {
  type EnergySource,
  isOwnStatistic,
  type Placement,
  type Preferences,
  placementsIn,
  ROLES,
  type Role,
} from '../../../homeassistant/energy-preferences.ts';
import type { Candidate } from './candidates.ts';
import { addRow } from './edits.ts';
import { type Swap, swapIn } from './swaps.ts';

export const OUTCOMES = ['add', 'update', 'present', 'held_back', 'skipped'] as const;
/** The places that meters are added to. */
export const SOURCE_ROLES = [
  'grid_import',
  'grid_export',
  'solar',
  'battery_discharge',
  'battery_charge',
  'gas',
  'water',
] as const satisfies Role[];
type SourceRole = (typeof SOURCE_ROLES)[number];

export interface Choice {
  /** The meters to consider; all if absent. */
  meters?: string[];
  /** The meters to add in spite of their warning. */
  add_anyway?: string[];
  /** The devices to add. */
  devices?: string[];
}

export interface PlanItem {
  meter: string;
  role: SourceRole;
  statistic_id: string;
  cost_statistic_id: string | null;
  outcome: (typeof OUTCOMES)[number];
  /** Why it is held back or skipped, or what else to know. */
  warning: string | null;
  /** Statistics on the dashboard that may already count the same usage. */
  overlaps: string[];
  /** They are known to count the same, so adding it takes their place. */
  replaces: boolean;
}

interface Setting {
  all: Preferences;
  core: { version: string; currency?: string | null };
  choice: Choice;
  swaps: Swap[];
}

/** Works out what setting up the Energy dashboard does to its sources. */
export function planEnergy(
  present: readonly EnergySource[],
  candidates: readonly Candidate[],
  core: Setting['core'],
  choice: Choice,
): { items: PlanItem[]; sources: EnergySource[]; swaps: Swap[] } {
  const all: Preferences = { energy_sources: structuredClone(present) as EnergySource[] };
  const swaps: Swap[] = [];
  const chosen = candidates.filter((candidate) => !choice.meters || isNamed(candidate, choice.meters));
  const isGrid = isConsumptionTheGrid(candidates, placementsIn(all));
  const items = SOURCE_ROLES.flatMap((role) =>
    chosen
      .filter(
        ({ meter: { metric }, device }) =>
          !device &&
          (metric === ROLES[role].metric || (role === 'grid_import' && isGrid && metric === 'electricity_consumption')),
      )
      .map((candidate) => decide(candidate, role, { all, core, choice, swaps })),
  );

  // Core refuses a battery with only one direction.
  const rowsOf = (sources: EnergySource[]): Placement[] => placementsIn({ energy_sources: sources });
  const halves = all.energy_sources.filter((source) => source.type === 'battery' && rowsOf([source]).length === 1);
  const alone = rowsOf(halves).map(({ statistic }) => statistic);
  for (const item of items.filter(({ statistic_id }) => alone.includes(statistic_id)))
    Object.assign(item, { outcome: 'skipped', warning: 'A battery needs a meter each for charge and discharge.' });
  return { items, sources: all.energy_sources.filter((source) => !halves.includes(source)), swaps };
}

/** To name a register is to name its sum, since the dashboard must have all the registers or none. */
function isNamed({ meter, parts = [] }: Candidate, ids: readonly string[] = []): boolean {
  return [meter, ...parts].some(({ id }) => ids.includes(id));
}

/** In a home that makes and stores no electricity, all that is consumed comes from the grid. */
function isConsumptionTheGrid(candidates: readonly Candidate[], placed: readonly Placement[]): boolean {
  const others = /^electricity_(import|export)$|^(solar|wind|cogeneration)_production$|^battery_(dis)?charge$/;
  return (
    !candidates.some(({ meter, hasReadings }) => hasReadings && others.test(meter.metric)) &&
    !placed.some(({ role }) => role === 'grid_export' || role === 'solar' || ROLES[role].type === 'battery')
  );
}

/** The statistic of a meter's cost, unless that is in another currency: the dashboard adds up costs as they are. */
export function costFor(
  { cost }: Pick<Candidate, 'cost'>,
  role: Role,
  currency: string | null | undefined,
): string | undefined {
  return ROLES[role].costKey && (!currency || cost?.currency === currency) ? cost?.statistic : undefined;
}

function decide(candidate: Candidate, role: SourceRole, { all, core, choice, swaps }: Setting): PlanItem {
  const { meter, statistic, duplicates, apart = [], hasReadings } = candidate;
  const cost = costFor(candidate, role, core.currency);
  const isForeign = ROLES[role].costKey && candidate.cost && !cost;
  const note = isForeign
    ? `Its cost is left out: it is in ${candidate.cost?.currency}, and Home Assistant counts in ${core.currency}.`
    : null;
  const placed = placementsIn(all);
  const same = placed.filter((row) => duplicates.includes(row.statistic));
  const item = (outcome: PlanItem['outcome'], warning = note, overlaps: Placement[] = []): PlanItem => ({
    meter: meter.id,
    role,
    statistic_id: statistic,
    cost_statistic_id: cost ?? null,
    outcome,
    warning,
    overlaps: overlaps.map((row) => row.statistic),
    replaces: overlaps === same && same.length > 0 && same.every((row) => row.role === role),
  });
  const named = (rows: Placement[]): string => rows.map((row) => row.statistic).join(' and ');
  const twice = `The dashboard already counts this meter as ${named(same)}.`;

  const own = placed.find((row) => row.statistic === statistic);
  if (own) {
    const outcome = own.role === role && updateCost(own, cost) ? 'update' : 'present';
    return item(outcome, same.length ? `${twice} Remove one of them there.` : note, same);
  }
  if (!hasReadings) return item('skipped', 'It has no readings yet.');

  const isInsisted = isNamed(candidate, choice.add_anyway);
  if (same.length > 0) {
    if (same.some((row) => row.role !== role))
      return item('held_back', `${twice} Remove that there first, or it counts twice.`, same);
    // One of our own registers gives way to their sum without asking.
    const isOurs = same.every((row) => isOwnStatistic(row.statistic));
    if (!isOurs && !isInsisted) return item('held_back', `${twice} It can take that place instead.`, same);
    swaps.push(swapIn(all, candidate, cost, same));
    return item(isOurs ? 'update' : 'add', `It takes the place of ${named(same)}.`, same);
  }
  const rivals = placed.filter((row) => row.role === role && !apart.includes(row.statistic));
  const warning = `The dashboard adds it to ${named(rivals)}. Add it only if it measures something else.`;
  if (rivals.length && !isInsisted) return item('held_back', warning, rivals);
  if (candidate.isLeftOut && !isInsisted) return item('held_back', "It counts in none of the home's totals.");
  addRow(all, core.version, { role, statistic, cost });
  return item('add', rivals.length ? warning : note, rivals);
}

/** Follows a tariff that has come or gone, but leaves a cost that the owner has chosen. False if nothing changes. */
function updateCost({ role, entry, cost: held }: Placement, cost: string | undefined): boolean {
  const { costKey } = ROLES[role];
  if (!costKey || held === cost || (held !== undefined && !isOwnStatistic(held))) return false;
  entry[costKey] = cost ?? null;
  return true;
}
