import { z } from 'zod';
import {
  type Placement,
  type Preferences,
  placementsIn,
  ROLES,
  type Row,
  storedRow,
} from '../../../homeassistant/energy-preferences.ts';
import type { Candidate } from './candidates.ts';
import { addRow, removeRow, replaceRow } from './edits.ts';

/** One of our statistics on the Energy dashboard, and the rows whose place it took. */
export type Swap = z.output<typeof storedSwap>;
export const storedSwap = z.object({
  statistic: z.string(),
  role: storedRow.shape.role,
  /** The statistic of the meter's cost that the row was last given. */
  cost: z.string().optional(),
  name: z.string(),
  /** The keys of the meter and of its parts. */
  meters: z.array(z.number()),
  /** The statistics that the meter is known to stand for, whether or not they were rows. */
  covers: z.array(z.string()).default([]),
  rows: z.array(storedRow),
});

/** Puts a meter in the place of rows of one role that together measure the same. */
export function swapIn(all: Preferences, candidate: Candidate, cost: string | undefined, rows: Placement[]): Swap {
  const { statistic, meter, parts = [] } = candidate;
  const [first] = rows;
  const isThere = placementsIn(all).some((row) => row.statistic === statistic && row.role === first.role);
  // The name of one register's connection would be wrong for them all.
  if (rows.length > 1) delete first.entry.name;
  if (!isThere) replaceRow(all, first, { role: first.role, statistic, cost: cost ?? ownCostOf(rows) });
  for (const row of isThere ? rows : rows.slice(1)) removeRow(all, row);
  const meters = [meter, ...parts].map(({ key }) => key);
  return {
    statistic,
    role: first.role,
    cost,
    name: meter.name,
    meters,
    covers: candidate.duplicates,
    rows: rows.map((row) => storedRow.parse(row)),
  };
}

/** One swap for each statistic and role. Where a later one replaced the row of an earlier one, it gets that one's rows. */
export function joinSwaps(swaps: readonly Swap[], original: Preferences): Swap[] {
  const keyOf = ({ role, statistic }: Pick<Swap, 'role' | 'statistic'>): string => `${role} ${statistic}`;
  const partners = new Map(placementsIn(original).map((row) => [keyOf(row), row.partner]));
  // An earlier swap may have taken the other direction of a row's grid connection.
  const paired = (row: Row): Row => ({ ...row, partner: partners.get(keyOf(row)) ?? row.partner });
  const joined = new Map<string, Swap>();
  for (const swap of swaps) {
    const earlier = joined.get(keyOf(swap))?.rows ?? [];
    const rows = [...earlier, ...swap.rows.flatMap((row) => joined.get(keyOf(row))?.rows ?? row)];
    joined.set(keyOf(swap), { ...swap, rows: [...new Map(rows.map((row) => [keyOf(row), paired(row)])).values()] });
  }
  return [...joined.values()];
}

/** Where a swap's statistic is, unless the owner has taken it off. */
export function placeOfSwap(all: Preferences, { statistic, role }: Swap): Placement | undefined {
  return placementsIn(all).find((row) => row.statistic === statistic && row.role === role);
}

/** Gives a swap's rows their place back, but for those that the owner has added again. Everything else stays. */
export function swapOut(all: Preferences, version: string, swap: Swap): void {
  const ours = placeOfSwap(all, swap);
  if (!ours) return;
  const present = placementsIn(all);
  const [first, ...rest] = swap.rows.filter(
    ({ statistic, role }) => !present.some((row) => row.statistic === statistic && row.role === role),
  );
  if (first) replaceRow(all, ours, first);
  else removeRow(all, ours);
  for (const row of rest) addRow(all, version, row);
}

/** Takes off the rows that a swap's meter has come to include, which would now count twice. */
export function widenSwap(all: Preferences, swap: Swap, candidate: Candidate): void {
  const { parts = [], duplicates } = candidate;
  const rows = placementsIn(all).filter(({ role, statistic }) => role === swap.role && duplicates.includes(statistic));
  for (const row of rows) removeRow(all, row);
  swap.rows.push(...rows.map((row) => storedRow.parse(row)));
  swap.meters = [...new Set([...swap.meters, ...parts.map(({ key }) => key)])];
  swap.covers = [...new Set([...swap.covers, ...duplicates])];
}

/** Gives a swap's row the meter's present cost, if that has come or gone. */
export function followCost(all: Preferences, swap: Swap, cost: string | undefined): void {
  const row = placeOfSwap(all, swap);
  const costKey = row && ROLES[row.role].costKey;
  if (!costKey || cost === swap.cost) return;
  const fallback = ownCostOf(swap.rows);
  const isOwnersChoice = row.cost !== undefined && row.cost !== (swap.cost ?? fallback);
  if (!isOwnersChoice) row.entry[costKey] = cost ?? fallback ?? null;
  swap.cost = cost;
}

/** The statistic of the rows' cost, if it is a single one. It serves while the meter has no cost. */
function ownCostOf(rows: readonly { cost?: string }[]): string | undefined {
  return rows.length === 1 ? rows[0].cost : undefined;
}
