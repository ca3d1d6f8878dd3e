import {
  type EnergySource,
  type Placement,
  place,
  placementsIn,
  ROLE_NAMES,
  ROLES,
  type Role,
} from '../../../homeassistant/energy-preferences.ts';
import type { Meter } from '../../../metering/meter.ts';

export const OUTCOMES = ['add', 'update', 'present', 'held_back', 'skipped'] as const;

/** A meter, and what Home Assistant knows it as. */
export interface Candidate {
  meter: Meter;
  statistic: string;
  cost?: { statistic: string; currency: string };
  hasReadings: boolean;
  /** Other entities that measure the same: the sensor that feeds the meter, and the meter's own MQTT entity. */
  duplicates: string[];
}

export interface Choice {
  /** The meters to consider; all if absent. */
  meters?: string[];
  /** The meters to add in spite of their warning. */
  add_anyway?: string[];
}

export interface PlanItem {
  meter: string;
  role: Role;
  statistic_id: string;
  cost_statistic_id: string | null;
  outcome: (typeof OUTCOMES)[number];
  /** Why it is held back or skipped, or what else to know. */
  warning: string | null;
  /** Statistics on the dashboard that may already count the same usage. */
  overlaps: string[];
}

/** Works out what setting up the Energy dashboard does to its sources. */
export function planEnergy(
  present: readonly EnergySource[],
  candidates: readonly Candidate[],
  core: { version: string; currency?: string | null },
  choice: Choice,
): { items: PlanItem[]; sources: EnergySource[] } {
  const sources = structuredClone(present) as EnergySource[];
  const chosen = candidates.filter(({ meter }) => choice.meters?.includes(meter.id) ?? true);
  const isGrid = isConsumptionTheGrid(candidates, placementsIn(sources));
  const items = ROLE_NAMES.flatMap((role) =>
    chosen
      .filter(
        ({ meter: { metric } }) =>
          metric === ROLES[role].metric || (role === 'grid_import' && isGrid && metric === 'electricity_consumption'),
      )
      .map((candidate) => decide(sources, candidate, role, core, choice)),
  );

  // Core refuses a battery with only one direction.
  const halves = sources.filter((source) => source.type === 'battery' && placementsIn([source]).length === 1);
  const alone = placementsIn(halves).map(({ statistic }) => statistic);
  for (const item of items.filter(({ statistic_id }) => alone.includes(statistic_id)))
    Object.assign(item, { outcome: 'skipped', warning: 'A battery needs a meter each for charge and discharge.' });
  return { items, sources: sources.filter((source) => !halves.includes(source)) };
}

/** In a home that makes and stores no electricity, all that is consumed comes from the grid. */
function isConsumptionTheGrid(candidates: readonly Candidate[], placed: readonly Placement[]): boolean {
  const others = /^electricity_(import|export)$|^(solar|wind|cogeneration)_production$|^battery_(dis)?charge$/;
  return (
    !candidates.some(({ meter, hasReadings }) => hasReadings && others.test(meter.metric)) &&
    !placed.some(({ role }) => role === 'grid_export' || role === 'solar' || ROLES[role].type === 'battery')
  );
}

function decide(
  sources: EnergySource[],
  candidate: Candidate,
  role: Role,
  core: { version: string; currency?: string | null },
  choice: Choice,
): PlanItem {
  const { meter, statistic, duplicates, hasReadings } = candidate;
  const { costKey } = ROLES[role];
  // The dashboard adds up costs as they are, whatever their currency.
  const isForeign = costKey && candidate.cost && core.currency && candidate.cost.currency !== core.currency;
  const cost = costKey && !isForeign ? candidate.cost?.statistic : undefined;
  const note = isForeign
    ? `Its cost is left out: it is in ${candidate.cost?.currency}, and Home Assistant counts in ${core.currency}.`
    : null;
  const item = (outcome: PlanItem['outcome'], warning = note, overlaps: string[] = []): PlanItem => ({
    meter: meter.id,
    role,
    statistic_id: statistic,
    cost_statistic_id: cost ?? null,
    outcome,
    warning,
    overlaps,
  });

  const placed = placementsIn(sources);
  const own = placed.find((placement) => placement.statistic === statistic);
  const same = placed.map((placement) => placement.statistic).filter((id) => duplicates.includes(id));
  const twice = same.length ? `The dashboard already counts this meter as ${same.join(' and ')}.` : undefined;
  if (own) {
    const held = costKey && (own.entry[costKey] ?? undefined);
    const isOwnersChoice = typeof held === 'string' && !/^meterhouse(_cost)?:/.test(held);
    const isKept = !costKey || own.role !== role || isOwnersChoice || held === cost;
    if (!isKept) own.entry[costKey] = cost ?? null;
    return item(isKept ? 'present' : 'update', twice ? `${twice} Remove one of them there.` : note, same);
  }
  if (!hasReadings) return item('skipped', 'It has no readings yet.');

  const rivals = placed.filter((placement) => placement.role === role).map((placement) => placement.statistic);
  const overlaps = same.length ? same : rivals;
  const warning = twice
    ? `${twice} Remove that there first, or it counts twice.`
    : `The dashboard adds it to ${rivals.join(' and ')}. Add it only if it measures something else.`;
  if (overlaps.length && !choice.add_anyway?.includes(meter.id)) return item('held_back', warning, overlaps);
  place(sources, core.version, role, statistic, cost);
  return item('add', overlaps.length ? warning : note, overlaps);
}
