import { setImmediate as nextTurn } from 'node:timers/promises';
import { DAY, HOUR } from '../../../metering/time.ts';
import { groupBy } from '../../combine.ts';
import { quoted, type ReadingContext } from '../../findings.ts';
import { type ColumnLayout, type Meaning, meaningIn } from '../../layout.ts';
import { USE_LAYOUT } from '../../settings.ts';
import type { Track } from '../read/track.ts';
import { type Candidate, candidatesOf, ENOUGH_ROWS, isChosen, kept, leaveOut, totalOf } from './candidates.ts';
import { isNamed } from './columns.ts';
import { recogniseKinds } from './kinds.ts';
import { recogniseMetrics } from './metrics.ts';
import { recogniseParts } from './parts.ts';
import { leaveOutRepeats } from './relations.ts';
import { recogniseUnits } from './units.ts';
import { WORDS } from './vocabulary.ts';
import { wordsInName } from './wording.ts';

/** Reasons that hold for one file, and may not for the next with the same headers. */
export const [UNUSED, UNCHANGING] = ['It is always 0.', 'It hardly changes, like an id or a code.'];

/** Works out what each track's numbers measure, and writes that into its table's layout, as far as it gets. */
export async function recogniseMeanings(tracks: readonly Track[], context: ReadingContext): Promise<void> {
  const candidates = await candidatesOf(tracks, context);
  const each = async (keyOf: (one: Candidate) => unknown[], step: typeof recogniseParts): Promise<void> => {
    for (const same of groupBy(kept(candidates.filter(({ values }) => values.length > 0)), keyOf)) {
      await nextTurn();
      step(same, context);
    }
  };
  const byTable = ({ track }: Candidate): unknown[] => [track.table.id];
  const byMeter = ({ identity }: Candidate): unknown[] => [identity];
  try {
    await each(byTable, leaveOutConstants);
    await each(byTable, recogniseKinds);
    await each(byMeter, leaveOutRepeats);
    await each(() => [], recogniseUnits);
    await each(byMeter, recogniseMetrics);
    await each((one) => [...byTable(one), one.identity, one.metric], recogniseParts);
    await each(byTable, recogniseDevices);
    // It no longer matters what kind of numbers a column has that was left out.
    for (const [key, { about, subject }] of context.remarks.doubts)
      if (about === 'kind' && !kept(candidates).some(({ label }) => label === subject))
        context.remarks.doubts.delete(key);
  } finally {
    for (const same of groupBy(candidates, (one) => [...byTable(one), one.track.column.index])) writeColumn(same);
  }
  for (const same of groupBy(tracks, ({ table }) => [table.id])) noteIgnored(same[0].table.layout.columns, context);
}

/** Rows within the day whose value goes up and down only from one day to the next. */
function isDaily({ times, values, step }: Candidate): boolean {
  const dayOf = (row: number): number => Math.floor(times[row] / DAY);
  const changes = (row: number): boolean => row > 0 && values[row] !== values[row - 1];
  if (
    step > HOUR ||
    values.length < 2 * ENOUGH_ROWS ||
    values.some((_, row) => changes(row) && dayOf(row) === dayOf(row - 1))
  )
    return false;
  return values.some((value, row) => value < values[row - 1]);
}

/** Beside columns that move, one that never does is an id, a setting or an unused input, unless its header says more. */
function leaveOutConstants(candidates: readonly Candidate[]): void {
  const isConstant = ({ values }: Candidate): boolean => values.every((value) => value === values[0]);
  const longest = Math.max(...candidates.map((one) => (isConstant(one) ? 0 : one.values.length)));
  for (const one of longest >= ENOUGH_ROWS ? candidates.filter(isConstant) : []) {
    const isUnused = one.values[0] === 0 && (!one.direction || one.phaseOf || one.values.length < longest / 2);
    if (isUnused && !one.track.exported && !(one.register && !one.phaseOf)) leaveOut(one, UNUSED);
  }
  const isTotalOf = (one: Candidate, other: Candidate): boolean =>
    other.identity === one.identity && !isConstant(other) && totalOf(one) > 10 * totalOf(other);
  for (const one of candidates.filter(isDaily))
    if (candidates.some((other) => isTotalOf(one, other)))
      leaveOut(one, 'It is the same in all rows of a day, like its total.');
  const isCode = (one: Candidate): boolean =>
    !one.hasOwnUnit &&
    !isNamed(one.track.column) &&
    (isConstant(one) || (one.values.every(Number.isInteger) && new Set(one.values).size < 4));
  const columnsOf = (some: readonly Candidate[]): number => new Set(some.map(({ track }) => track.column.index)).size;
  const codes = candidates.filter(isCode);
  if (columnsOf(codes) < columnsOf(candidates)) for (const one of codes) leaveOut(one, UNCHANGING);
}

/** In a list of named sensors, those without a direction are devices once another is the house. */
function recogniseDevices(candidates: readonly Candidate[], { remarks }: ReadingContext): void {
  const imports = candidates.filter(({ metric, track }) => metric === 'electricity_import' && !track.exported);
  const isHouse = ({ direction, words }: Candidate): boolean =>
    direction === 'import' || (direction === 'usage' && (WORDS.mains.test(words) || WORDS.total.test(words)));
  const house = candidates.find((one) => isHouse(one) && wordsInName(one.identity));
  const open = imports.filter((one) => !one.direction && !isChosen(one) && one.identity !== house?.identity);
  if (house) for (const one of open) one.metric = 'electricity_submeter';
  else if (groupBy(open, ({ identity }) => [identity]).length > 1 && open.some(({ identity }) => wordsInName(identity)))
    remarks.doubt({
      about: 'metric',
      subject: open[0].identity,
      message: `${open
        .slice(0, 4)
        .map(({ identity }) => quoted(identity))
        .join(', ')}: each was taken as a home's import, but some may be circuits or appliances.`,
      advice: USE_LAYOUT,
    });
}

/** What the owner gave goes before what was recognised. */
function meaningOf(candidate: Candidate, { track, wording }: Candidate['members'][number]): Meaning {
  const { members, metric, kind, reason, values, isInverted } = candidate;
  const given = meaningIn(track.table.given, track.column.index, track.label);
  if (reason) return { metric: 'ignore', reason };
  // Rows that have no value yet are left to be recognised in a later file.
  if (values.length === 0) return given;
  const scale = given.unit ? { unit: given.unit, size: 1 } : wording.hasOwnUnit ? wording.scale : candidate.scale;
  const factor = given.factor ?? (scale?.size ?? 1) * (isInverted ? -1 : 1);
  const name = given.name ?? (isChosen(candidate) ? '' : candidate.name);
  const isOneDial = kind === 'readings' && members.length > 1;
  const register = given.register ?? `${wording.register} ${isOneDial ? '' : wording.tag}`.trim();
  return {
    ...{ metric, unit: scale?.unit, factor: factor === 1 ? undefined : factor, kind },
    ...{ name: name.slice(0, 1000) || undefined, register: register.slice(0, 1000) || undefined },
  };
}

function writeColumn(candidates: readonly Candidate[]): void {
  const { table, column } = candidates[0].track;
  const layout = table.layout.columns.find((one) => one.column === column.index + 1) as ColumnLayout;
  const rows = candidates.flatMap((candidate) =>
    candidate.members.map((member) => {
      member.track.isMetricStated = candidate.isMetricStated ?? false;
      return { label: member.track.label, ...meaningOf(candidate, member) };
    }),
  );
  const [{ label, register: _register, ...meaning }] = rows;
  if (label !== '' || rows.length > 1) layout.rows = rows.length > 1 ? rows : [{ label, ...meaning }];
  else if (meaning.metric === 'ignore') Object.assign(layout, { role: 'ignore', reason: meaning.reason });
  else Object.assign(layout, meaning);
}

function noteIgnored(columns: readonly ColumnLayout[], { remarks }: ReadingContext): void {
  const unplaced = columns.some(({ role }) => role === 'intervals') ? columns.filter(({ reason }) => reason) : [];
  if (unplaced.length >= ENOUGH_ROWS)
    remarks.doubt({
      about: 'left_out',
      subject: unplaced[0].header,
      message: `${unplaced.length} columns of numbers, such as ${quoted(unplaced[0].header ?? '')}, stand among those of the intervals and were left out.`,
      advice: 'If they are usage too, give each a header such as 00:30.',
    });
  const ignored = columns.flatMap(({ header = '', column, reason, rows = [] }) => [
    { name: header || `column ${column}`, reason },
    ...rows
      .filter(() => columns.filter((one) => one.rows).length > 1)
      .map((row) => ({ name: `${header}, ${row.label}`, reason: row.reason })),
  ]);
  for (const same of groupBy(ignored, ({ reason }) => [reason]).filter(([{ reason }]) => reason))
    remarks.note(
      `Left out: ${same
        .slice(0, 12)
        .map(({ name }) => quoted(name))
        .join(', ')}${same.length > 12 ? ' and more' : ''}. ${same[0].reason}`,
    );
}
