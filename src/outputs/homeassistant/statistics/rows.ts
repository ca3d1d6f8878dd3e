import type { StatisticRow } from '../../../homeassistant/wire.ts';

const FIGURES = ['sum', 'mean', 'min', 'max'] as const;

/** Equal but for floating-point noise from the database. The tolerance is far below the ledger's millionth. */
function isClose(a: number | undefined, b: number | undefined): boolean {
  return a === undefined || b === undefined ? a === b : Math.abs(a - b) <= 1e-8 + 1e-13 * Math.abs(a);
}

export function isSameRow(a: StatisticRow, b: StatisticRow | undefined): boolean {
  return a.start === b?.start && FIGURES.every((figure) => isClose(a[figure], b[figure]));
}

/**
 * The rows to send so that Core's rows (`held`) match `wanted`. Core cannot delete a single hour, so a row in what is
 * now a gap is neutralised: it repeats the previous sum. `opening` is the sum before all these rows; if it is
 * undefined, as for a level, such a row is sent without values.
 */
export function corrections(
  wanted: readonly StatisticRow[],
  held: readonly StatisticRow[],
  opening: number | undefined,
): StatisticRow[] {
  const byStart = (rows: readonly StatisticRow[]): Map<number, StatisticRow> =>
    new Map(rows.map((row) => [row.start, row]));
  const [wantedAt, heldAt] = [byStart(wanted), byStart(held)];
  let sum = opening;
  return [...new Set([...wantedAt.keys(), ...heldAt.keys()])]
    .sort((a, b) => a - b)
    .map((start) => {
      const row = wantedAt.get(start) ?? { start, sum };
      sum = row.sum;
      return row;
    })
    .filter((row) => !isSameRow(row, heldAt.get(row.start)));
}
