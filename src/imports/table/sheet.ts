import { RequestError } from '../../metering/request-error.ts';
import { ImportNotes, NothingFound, type ParsedSeries, quoted, type ReadingContext } from '../findings.ts';
import { type Conventions, conventionsShown, firstGuess } from './conventions.ts';
import { dayIn, type Facts, factsIn, factsInTitle } from './facts.ts';
import { type Layout, layoutOf } from './layout.ts';
import { looksLikeDate, MomentReader } from './moments.ts';
import { isBlank, looksLikeNumber, NumberReader } from './numbers.ts';
import { seriesOf } from './series.ts';
import { saysTotal } from './totals.ts';
import { type Track, Tracks } from './tracks.ts';
import { unitNamed, wordsOf } from './unit-words.ts';

export type Cell = string | number;

export interface Row {
  line: number;
  cells: Cell[];
}

/** A CSV file or a worksheet. It can be read more than once. */
export interface Sheet {
  /** Of a CSV file. */
  separator?: string;
  read(take: (row: Row) => void): Promise<void>;
}

/** The rows below a header that show what its columns hold. */
const SAMPLE_ROWS = 40;
const MAX_ROWS_BEFORE_TABLE = 500;
/** Rows that are not readings cost time but count against no other limit. A spreadsheet may save a million empty ones. */
const MAX_EMPTY_ROWS = 1_100_000;
const MAX_OTHER_ROWS = 100_000;
const MAX_LAYOUTS = 200;

/** Reads a sheet on a guess about its dates and numbers, and again if it turns out to write them otherwise. */
export async function readSheet(sheet: Sheet, context: ReadingContext): Promise<ParsedSeries[]> {
  let tables = new Tables(firstGuess(sheet, context.settings), context);
  await tables.read(sheet);
  // Rows that the wrong order of day and month made unreadable may yet change the decimal mark.
  for (let retries = 0; retries < 3; retries++) {
    const shown = conventionsShown(tables, sheet, context.settings);
    if (!shown) break;
    tables = new Tables(shown, context);
    await tables.read(sheet);
  }
  const series = await seriesOf(tables.finish(), tables.context);

  context.remarks.adopt(tables.context.remarks);
  return series;
}

class WrongOrder extends Error {}

function isFilled(cell: Cell): boolean {
  return cell !== '';
}

/** Finds the tables among a sheet's titles, notes and totals, and reads their rows. */
export class Tables {
  readonly moments: MomentReader;
  /** Has read the dates above the tables, which may show an order that the rows do not. */
  readonly preamble = new MomentReader('day_first');
  readonly numbers: NumberReader;
  readonly context: ReadingContext;
  /** The words of all headers, which show the language. */
  words = '';
  /** Whether any column, also one that is not taken, starts with numbers such as 0,95. */
  hasDecimalCommas = false;

  private readonly tracks: Tracks;
  private readonly layouts = new Map<string, Layout>();
  private layout: Layout | undefined;
  private facts: Facts;
  /** Rows are worked a little behind the parser, so that a header can be judged by what follows it. */
  private waiting: Row[] = [];
  /** The rows since the last one of a table. */
  private between: Row[] = [];
  private readonly counts = { empty: 0, other: 0, taken: 0, undated: 0 };

  constructor({ order, decimal }: Conventions, context: ReadingContext) {
    this.context = { ...context, remarks: new ImportNotes() };
    this.moments = new MomentReader(order);
    this.numbers = new NumberReader(decimal);
    this.tracks = new Tracks(this.moments, this.numbers, this.context);
    this.facts = factsInTitle(context.title);
  }

  /** Stops early once a date shows that the order was guessed wrongly. */
  async read(sheet: Sheet): Promise<void> {
    try {
      await this.readAll(sheet);
    } catch (error) {
      if (!(error instanceof WrongOrder)) throw error;
    }
  }

  private async readAll(sheet: Sheet): Promise<void> {
    await sheet.read((row) => {
      if (row.cells.some(isFilled)) this.waiting.push(row);
      else if (++this.counts.empty > MAX_EMPTY_ROWS)
        throw new RequestError('The file has more than a million empty lines.', 'body', 'too_large');
      if (this.waiting.length > 4 * SAMPLE_ROWS) this.work(SAMPLE_ROWS + 2);
    });
    this.work(0);
    this.reportBetween();
  }

  /** Whether there are several rows a day. */
  hasIntervals(): boolean {
    return this.tracks.all().some(({ rows, hasTimes }) => hasTimes && rows.length > 2 * this.moments.open.size);
  }

  finish(): Track[] {
    const { skipped } = this.context.remarks;
    if (!this.layout) throw this.noTable();
    if (this.counts.undated > this.counts.taken + 3) {
      const first = skipped.find(({ reason }) => reason.includes('date')) ?? skipped[0];
      throw new RequestError(
        `Most rows have no date or time that can be read. Line ${first.line}: ${first.reason}`,
        'body',
      );
    }
    return this.tracks.all();
  }

  private noTable(): NothingFound {
    const dated = this.between.findIndex(({ cells }) => cells.some(looksLikeDate) && cells.some(looksLikeNumber));
    const wanted =
      'A table needs a header row above its rows, a column of dates and a column of usage or meter readings.';
    if (this.between.some(({ cells }) => cells.some((cell) => /^#{4,}$/.test(String(cell)))))
      return new NothingFound(
        'a spreadsheet saved ##### for cells that did not fit. Widen the column and save it again.',
      );
    if (dated < 0) return new NothingFound(`no row has both a date and a number. ${wanted}`);
    const header = this.between[dated - 1]?.cells.filter(isFilled).slice(0, 12).map(quoted).join(', ');
    return new NothingFound(
      `${header ? `no column of ${header} was recognised as usage` : 'the rows have no header'}. ${wanted}`,
    );
  }

  private work(keep: number): void {
    const { waiting, counts } = this;
    if (counts.taken + counts.other === 0) waiting.unshift(...missingHeader(waiting));
    let index = 0;
    for (; index < waiting.length - keep; index++) {
      const row = waiting[index];
      if (this.between.length > 0 && this.layout && !this.between.some(({ cells }) => cells.some(looksLikeNumber)))
        this.retitle(row);
      if (this.layout && this.tracks.take(row)) {
        counts.taken++;
        if (this.between.length > 0) this.reportBetween();
        continue;
      }
      const { proof, order } = this.moments;
      if (!this.context.settings.date_order && !proof[order] && Object.keys(proof).length > 0) throw new WrongOrder();
      const headerRows = this.beginTable(row, waiting.slice(index + 1, index + 2 + SAMPLE_ROWS));
      if (headerRows > 0) index += headerRows - 1;
      else this.between.push(row);
      if (!this.layout && this.between.length > MAX_ROWS_BEFORE_TABLE) throw this.noTable();
      if (this.between.length > MAX_ROWS_BEFORE_TABLE) this.reportBetween();
      if (++counts.other > MAX_OTHER_ROWS) {
        this.finish();
        throw new RequestError('The file has more than 100,000 lines that are not readings.', 'body', 'too_large');
      }
    }
    this.waiting = waiting.slice(index);
  }

  /** A line such as "Meter 2" or "Received" between rows starts a section under the same header. */
  private retitle(row: Row): void {
    if (!row.cells.some(looksLikeDate)) return;
    const titles = this.between
      .map(({ cells }) => cells)
      .filter((cells) => wordsOf(cells.join(' ')).split(' ').length <= 4);
    this.facts = factsIn(titles, this.facts);
    this.tracks.begin(this.layout as Layout, this.facts);
  }

  /** Rows that were neither data nor a header are reported if they have a number where usage stands. */
  private reportBetween(): void {
    const { layout } = this;
    if (!layout) return;
    for (const { line, cells } of this.between.splice(0)) {
      if (!layout.values.some(({ index }) => looksLikeNumber(cells[index] ?? ''))) continue;
      const times = [...(layout.timing?.used ?? [])]
        .sort((a, b) => a - b)
        .map((index) => cells[index] ?? '')
        .filter(isFilled);
      this.counts.undated++;
      this.context.remarks.skip(
        line,
        times.length > 0 ? `${quoted(times.join(' '))} is not a date and time.` : 'It has no date.',
      );
    }
  }

  /** Returns the number of rows that the header takes, or 0 if this row is none. */
  private beginTable(row: Row, next: Row[]): number {
    const filled = row.cells.filter(isFilled);
    const numbers = filled.filter(
      (cell) => looksLikeNumber(cell) && !/[a-z]{2}/i.test(String(cell)) && !looksLikeDate(cell),
    ).length;
    // Only a row of hours, 1 to 24, has numbers for headers.
    if (filled.length < 2 - Number(row.cells[0] === '') || (numbers > 0 && numbers < 12) || looksLikeDate(filled[0]))
      return 0;
    const isText = (cells: Cell[]): boolean => !cells.some((cell) => looksLikeDate(cell) || looksLikeNumber(cell));
    const below = next[0]?.cells ?? [];
    const isUnit = (cell: Cell): boolean =>
      isBlank(cell) ||
      unitNamed(String(cell)) !== undefined ||
      /^[[(].*[\])]$|^[$€£]$|^(dd|mm|hh|yy|tt|jj)/i.test(String(cell));
    const hasSecondRow =
      next.length > 1 && isText(below) && (below[0] === '' || row.cells[0] === '' || below.every(isUnit));
    const header = hasSecondRow ? joined(row.cells, below) : row.cells.map(String);
    const signature = header.join('\n');
    let layout = this.layouts.get(signature);
    const above = this.between.map(({ cells }) => cells);
    const day = dayIn(above);
    if (!layout) {
      const body = next.slice(hasSecondRow ? 1 : 0).map(({ cells }) => cells);
      const end = body.findIndex((cells) => cells.filter(isFilled).length > 1 && isText(cells));
      const samples = body
        .slice(0, end < 0 ? undefined : end)
        .filter(
          (cells) =>
            cells.some(looksLikeDate) || (cells.filter(isFilled).length > 1 && !saysTotal(cells.find(isFilled))),
        );
      const isHeaded = samples[0]?.filter(isFilled).length === 1;
      layout = layoutOf(header, samples, isHeaded || (day !== undefined && !this.layout));
      if (!layout) return 0;
      if (this.layouts.set(signature, layout).size > MAX_LAYOUTS)
        throw new RequestError(
          `The file has more than the limit of ${MAX_LAYOUTS} different tables.`,
          'body',
          'too_large',
        );
      this.hasDecimalCommas ||= samples.flat().some((cell) => /^-?\d+,\d\d?$/.test(String(cell)));
      this.words += ` ${wordsOf(signature)}`;
      if (layout.unused.length > 0)
        this.context.remarks.note(`Not taken as usage or cost: ${layout.unused.slice(0, 12).map(quoted).join(', ')}.`);
    }
    this.facts = factsIn(above, this.facts);
    for (const cell of above.flat()) this.preamble.date(cell);
    // What stands right above a header is its preamble, but rows that only lack a date are missed by the table before.
    this.between = this.between.filter(({ cells }) => /^\d/.test(String(cells[0])));
    this.reportBetween();
    this.between = [];
    this.layout = layout;
    this.tracks.begin(layout, this.facts, day);
    return hasSecondRow ? 2 : 1;
  }
}

/** The header of a file that is nothing but rows of a date, perhaps a time or an end, and one number. */
function missingHeader(rows: readonly Row[]): Row[] {
  const width = rows[0]?.cells.length;
  const isBare = ({ cells }: Row): boolean =>
    cells.length === width && looksLikeDate(cells[0]) && (width === 2 || !looksLikeNumber(cells[1]));
  if (!(width === 2 || width === 3) || !rows.every(isBare) || !looksLikeNumber(rows[0].cells[width - 1])) return [];
  const times = width === 2 ? ['Date'] : looksLikeDate(rows[0].cells[1]) ? ['Start', 'End'] : ['Date', 'Time'];
  return [{ line: 0, cells: [...times, 'Value'] }];
}

/** A header of two rows. A cell of the upper one also stands over the empty cells to its right. */
function joined(upper: Cell[], lower: Cell[]): string[] {
  let above = '';
  return Array.from({ length: Math.max(upper.length, lower.length) }, (_, index) => {
    above = String(upper[index] ?? '') || (lower[index] ? above : '');
    return `${above} ${isBlank(lower[index]) ? '' : lower[index]}`.trim();
  });
}
