import { intervalEdges } from './billing-period.ts';
import { hasBank, nettingInterval, type Tariff, versionIndexAt } from './tariff.ts';
import type { DayTypePoint, PricePoint } from './tariff-schedule.ts';
import { ALL_TIME, HOUR, hull, type Span } from './time.ts';
import { convert, type Unit } from './units.ts';
import type { Zone } from './zone.ts';

/** Keeps what was worked out from the past. */
export interface Memo {
  /** The result of `work`, which must depend on nothing from `until` on. */
  get<Result>(key: string, until: number, work: () => Result): Result;
}

/** All that a meter's costs follow from. */
export interface Basis {
  /** In order of time. */
  versions: readonly Tariff[];
  zone: Zone;
  unit: Unit;
  /** As the ledger's: millionths of `unit` between neighbouring edges, null for a gap. */
  amounts(edges: readonly number[]): (number | null)[];
  /** The prices of the tariff's entity for each of its units: those in the span and the last one before. */
  prices(tariff: Tariff, span: Span): PricePoint[];
  /** The same for the states of its `day_type_entity`. */
  dayTypes?(tariff: Tariff, span: Span): DayTypePoint[];
  /** From the first reading to the last: fixed charges run through all of it. All time by default. */
  extent?: Span;
  /** A period that has ended by now is settled, even if its readings stop before its end. */
  now?: number;
  /** Usage from this instant on is a forecast. */
  forecastFrom?: number;
  /** The meter's, for lines on another's bill. */
  name?: string;
  /** The meter whose export is netted or credited on this one's bills. */
  exported?: Basis;
  /** For an export meter, the meter whose tariff nets it. */
  importer?: Basis;
  /** By id, the meters that the versions name as registers or extra meters. */
  others?: ReadonlyMap<string, Basis>;
  memo?: Memo;
}

/** The extent of a meter without readings. */
export const NO_TIME: Span = { start: 0, end: 0 };

/** The basis with each of the other meters in it changed. */
export function withPartners(basis: Basis, change: (partner: Basis) => Basis): Basis {
  const { exported, importer, others } = basis;
  return {
    ...basis,
    exported: exported && change(exported),
    importer: importer && change(importer),
    others: others && new Map([...others].map(([id, other]) => [id, change(other)])),
  };
}

/** The time that is billed. With a bank, export alone is enough for a bill. */
export function billedExtent({ extent = ALL_TIME, exported, versions }: Basis): Span {
  const other = versions.some(hasBank) ? exported?.extent : undefined;
  if (!other || other === NO_TIME) return extent;
  return extent === NO_TIME ? other : hull(extent, other);
}

/** Asks the memo for what lies wholly within the measured past. */
export function remembered<Result>(basis: Basis, key: string, until: number, work: () => Result): Result {
  const isPast = until <= Math.min(billedExtent(basis).end, basis.forecastFrom ?? Infinity);
  return isPast && basis.memo ? basis.memo.get(key, until, work) : work();
}

/** Another meter's amounts in this one's unit. */
export function amountsOf(other: Basis, unit: Unit): Basis['amounts'] {
  if (other.unit === unit) return other.amounts;
  const scale = convert(1, other.unit, unit);
  return (edges) => other.amounts(edges).map((amount) => amount && amount * scale);
}

/**
 * The basis with the amounts that are priced. Netting by the hour leaves of import and export only what one has more
 * than the other; export that goes to a bank has no price of its own.
 */
export function afterNetting(basis: Basis): Basis {
  const { importer, exported, zone } = basis;
  const { versions } = importer ?? basis;
  const other = importer ?? exported;
  if (!other || !versions.some((tariff) => (importer ? tariff.net_metering : nettingInterval(tariff)))) return basis;
  const opposite = amountsOf(other, basis.unit);

  /** The share of its own amount that each interval keeps. */
  const sharesIn = (grid: readonly number[]): number[] => {
    const [own, theirs] = [basis.amounts(grid), opposite(grid)];
    return own.map((amount, index) => {
      const tariff = versions[versionIndexAt(versions, grid[index])];
      if (hasBank(tariff)) return importer ? 0 : 1;
      return amount && tariff?.net_metering ? Math.max(0, 1 - (theirs[index] ?? 0) / amount) : 1;
    });
  };

  const amounts: Basis['amounts'] = (edges) => {
    const [start, end] = [edges[0], edges[edges.length - 1]];
    const grid = nettingGrid(versions, { start: start - (zone.wallTime(start) % HOUR), end: end + HOUR }, zone);
    const shares = sharesIn(grid);
    const fine = mergeEdges(
      edges,
      grid.filter((edge) => edge > start && edge < end),
    );
    const netted = new Array<number | null>(edges.length - 1).fill(null);
    let [bucket, interval] = [0, 0];
    basis.amounts(fine).forEach((amount, index) => {
      if (amount === null) return;
      while (edges[bucket + 1] <= fine[index]) bucket++;
      while (grid[interval + 1] <= fine[index]) interval++;
      netted[bucket] = (netted[bucket] ?? 0) + amount * shares[interval];
    });
    return netted;
  };
  return { ...basis, amounts };
}

/** Cuts a span at each change of version, and into the intervals that each version nets over. */
function nettingGrid(versions: readonly Tariff[], span: Span, zone: Zone): number[] {
  let grid = [span.start];
  for (let start = span.start; start < span.end; ) {
    const index = versionIndexAt(versions, start);
    const end = Math.min(span.end, versions[index + 1]?.from ?? Infinity);
    const length = index < 0 ? undefined : nettingInterval(versions[index]);
    grid = grid.concat(length ? intervalEdges({ start, end }, length, zone).slice(1) : end);
    start = end;
  }
  return grid;
}

/** Two rising lists as one, without repeats. */
export function mergeEdges(a: readonly number[], b: readonly number[]): number[] {
  const merged: number[] = [];
  for (let left = 0, right = 0; left < a.length || right < b.length; ) {
    const edge = right === b.length || (left < a.length && a[left] <= b[right]) ? a[left++] : b[right++];
    if (merged.length === 0 || edge !== merged[merged.length - 1]) merged.push(edge);
  }
  return merged;
}
