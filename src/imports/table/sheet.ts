import { setImmediate as nextTurn } from 'node:timers/promises';
import { groupBy, RowsDisagree } from '../combine.ts';
import { NothingFound, type ParsedSeries, type ReadingContext } from '../findings.ts';
import { type Cell, nameOf, type Sheet } from './cells.ts';
import { looksLikeNumber } from './numbers.ts';
import { partsOf, place, seriesOf } from './read/series.ts';
import { tidy } from './read/totals.ts';
import { conventionsShown, firstGuess } from './recognise/conventions.ts';
import { recogniseMeanings } from './recognise/meanings.ts';
import { fixedOffsetOf } from './recognise/offsets.ts';
import { stampsOf } from './recognise/stamps.ts';
import { Scan } from './scan.ts';

/** Fewer pairs of rows than this do not show what their labels mean. */
const ENOUGH_PAIRS = 12;
const MAX_NUMBERED_LABELS = 8;

/**
 * The series in a sheet. `recognise/` decides and writes each decision into a table's layout, unless the owner has.
 * `read/` carries the layout out. They take turns, so that a large file is parsed once: the columns' roles follow from
 * the first rows, what their numbers mean from all rows, and what a time marks from the times in order.
 */
export async function readSheet(sheet: Sheet, context: ReadingContext): Promise<ParsedSeries[]> {
  const labels: number[] = [];
  for (;;) {
    const scan = await scanned(sheet, context, labels);
    try {
      const series = await seriesIn(scan);
      context.remarks.adopt(scan.context.remarks);
      return series;
    } catch (error) {
      if (!(error instanceof RowsDisagree) || labels.length > 1) throw error;
      labels.push(await columnThatTellsApart(error, scan, sheet));
    }
  }
}

/** Scans a sheet on a guess about its dates and numbers, and again if it turns out to write them otherwise. */
async function scanned(sheet: Sheet, context: ReadingContext, labels: readonly number[]): Promise<Scan> {
  let conventions = firstGuess(sheet, context.settings);
  // Rows that the wrong order of day and month made unreadable may yet change the decimal mark.
  for (let retries = 0; ; retries++) {
    const scan = new Scan(conventions, context, labels);
    await scan.read(sheet);
    const shown = retries < 3 ? conventionsShown(scan, sheet, context.settings) : undefined;
    if (!shown) return scan;
    conventions = shown;
  }
}

async function seriesIn(scan: Scan): Promise<ParsedSeries[]> {
  const { context, moments, numbers } = scan;
  const tracks = scan.finish();
  for (const { layout } of scan.tables) {
    if (moments.open.size + Object.keys(moments.proof).length > 0) layout.date_order = moments.order;
    if (numbers.open.point ?? numbers.open.comma) layout.decimal = numbers.decimal;
  }
  for (const track of tracks) tidy(track, context.remarks);
  await recogniseMeanings(tracks, context);

  const parts = partsOf(tracks, context);
  for (const same of groupBy(parts, ({ table }) => [table.id])) {
    const { layout } = same[0].table;
    const onWalls = same.filter(({ isExact, block }) => !isExact && block.timing.ordinal === undefined);
    if (onWalls.length > 0) layout.utc_offset ??= fixedOffsetOf(onWalls, context);
    for (const part of same) {
      await nextTurn();
      place(part, context);
    }
    layout.stamps = stampsOf(same, context);
  }
  const series = await seriesOf(parts, context);
  if (series.length > 0) return series;
  const reason = context.remarks.mainReason();
  throw new NothingFound(reason ? `no row could be used. ${reason}` : 'no column of usage has a value.');
}

/** Among the columns that were ignored, the one with the fewest texts in which rows of the same time always differ. */
async function columnThatTellsApart(error: RowsDisagree, { tables }: Scan, sheet: Sheet): Promise<number> {
  const rows = new Map<number, Cell[]>(error.lines.flat().map((line) => [line, []]));
  await sheet.read(({ line, cells }) => rows.has(line) && rows.set(line, cells));
  const table = tables.findLast(({ layout }) => (layout.header_rows?.[0] ?? 0) < error.lines[0][0]) ?? tables[0];
  const textsIn = (index: number): Set<Cell> => new Set([...rows.values()].map((cells) => cells[index]));
  const [column] = table.columns
    .filter(({ index }) => table.layout.columns.some(({ column, role }) => column === index + 1 && role === 'ignore'))
    .filter(({ index }) => error.lines.every(([a, b]) => rows.get(a)?.[index] !== rows.get(b)?.[index]))
    .filter(({ index }) => [...textsIn(index)].every((text) => !/^-?\d+[.,:]\d+$/.test(String(text))))
    .sort((a, b) => textsIn(a.index).size - textsIn(b.index).size);
  if (!column) throw error;
  const isGiven = table.given?.columns.some((given) => given.column === column.index + 1 && given.role);
  // Many different numbers are more likely a time of day than labels.
  const mayBeTimes = [...textsIn(column.index)].filter(looksLikeNumber).length > MAX_NUMBERED_LABELS;
  if (isGiven || mayBeTimes || error.lines.length < ENOUGH_PAIRS) throw new RowsDisagree(error.lines, nameOf(column));
  return column.index;
}
