import {
  type Placement,
  type Preferences,
  placementsIn,
  ROLE_NAMES,
  ROLES,
} from '../../../homeassistant/energy-preferences.ts';
import { exportOriginOf, isExportTwin } from '../../../ledger/meters.ts';
import type { Meter } from '../../../metering/meter.ts';
import type { Candidate } from './candidates.ts';
import { addRow } from './edits.ts';
import { costFor } from './plan.ts';
import { type Swap, swapIn } from './swaps.ts';

export interface Replacement {
  swap: Swap;
  meter: Meter;
  /** The rows have a price or a cost, and the meter has none that Home Assistant can use. */
  losesCost: boolean;
}

/** Replaces every row that one of our meters measures too. The preferences are changed in place. */
export function switchRows(
  all: Preferences,
  candidates: readonly Candidate[],
  core: { version: string; currency?: string | null },
): Replacement[] {
  const replacements: Replacement[] = [];
  // A net counter's sensor is a duplicate of both its sides, and its row is the import side's.
  for (const candidate of candidates.filter(({ meter, hasReadings }) => hasReadings && !isExportTwin(meter))) {
    const same = placementsIn(all).filter(({ statistic }) => candidate.duplicates.includes(statistic));
    for (const role of new Set(same.map((row) => row.role))) {
      const rows = same.filter((row) => row.role === role);
      // A sum may only stand for its registers where all of them belong.
      if (candidate.parts?.length && ROLES[role].metric !== candidate.meter.metric) continue;
      const cost = costFor(candidate, role, core.currency);
      const swap = swapIn(all, candidate, cost, rows);
      const isPriced = placementsIn(all).some((row) => row.statistic === swap.statistic && row.cost);
      replacements.push({ swap, meter: candidate.meter, losesCost: !isPriced && rows.some(hasCost) });
      if (role === 'grid_import' && candidate.meter.net)
        replacements.push(...addExportSide(all, candidate, candidates, core));
    }
  }
  return replacements.sort((a, b) => ROLE_NAMES.indexOf(a.swap.role) - ROLE_NAMES.indexOf(b.swap.role));
}

function hasCost({ cost, price, priceEntity }: Placement): boolean {
  return (cost ?? price ?? priceEntity) !== undefined;
}

/** A net counter's row had the export in it, as negative import. Ours has not, so the export gets a row. */
function addExportSide(
  all: Preferences,
  { meter }: Candidate,
  candidates: readonly Candidate[],
  core: { version: string; currency?: string | null },
): Replacement[] {
  const side = candidates.find((other) => other.meter.origin === exportOriginOf(meter));
  if (!side || placementsIn(all).some(({ role }) => role === 'grid_export')) return [];
  const { statistic } = side;
  const cost = costFor(side, 'grid_export', core.currency);
  addRow(all, core.version, { role: 'grid_export', statistic, cost });
  const swap: Swap = {
    statistic,
    role: 'grid_export',
    cost,
    name: side.meter.name,
    meters: [side.meter.key, meter.key],
    covers: side.duplicates,
    rows: [],
  };
  return [{ swap, meter: side.meter, losesCost: false }];
}
