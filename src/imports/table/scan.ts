import { RequestError } from '../../metering/request-error.ts';
import { checkLostRows } from '../checks.ts';
import { ImportNotes, NothingFound, quoted, type ReadingContext } from '../findings.ts';
import type { TableLayout } from '../layout.ts';
import { signatureOf } from '../layouts.ts';
import { USE_LAYOUT } from '../settings.ts';
import { type Column, columnsOf, isFilled, type Row, type Sheet } from './cells.ts';
import { looksLikeDate, MomentReader } from './moments.ts';
import { looksLikeNumber, NumberReader } from './numbers.ts';
import { blocksOf, type Table } from './read/table.ts';
import { saysTotal } from './read/totals.ts';
import type { Track } from './read/track.ts';
import { Tracks } from './read/tracks.ts';
import type { Conventions } from './recognise/conventions.ts';
import { dayIn, type Facts, factsIn, factsInTitle, statedIn, withOffsetOf } from './recognise/facts.ts';
import { type Header, headerAt, headerOf, missingHeader, samplesAmong } from './recognise/headers.ts';
import { structureOf } from './recognise/structure.ts';
import { wordsOf } from './unit-words.ts';

/** The rows below a header that show what its columns hold. */
const SAMPLE_ROWS = 40;
const TOP_ROWS = 40;
const MAX_FOOTER_ROWS = 12;
const MAX_ROWS_BEFORE_TABLE = 500;
/** Rows that are not readings cost time but count against no other limit. A spreadsheet may save a million empty ones. */
const MAX_EMPTY_ROWS = 1_100_000;
const MAX_OTHER_ROWS = 100_000;
const MAX_TABLES = 200;

class WrongOrder extends Error {}

/** One pass over a sheet: finds its tables among titles, notes and totals, and hands their rows to `Tracks`. */
export class Scan {
  readonly moments: MomentReader;
  /** Has read the dates above the tables, which may show an order that the rows do not. */
  readonly preamble = new MomentReader('day_first');
  readonly numbers: NumberReader;
  readonly context: ReadingContext;
  /** The sheet's first rows. */
  readonly top: Row[] = [];
  readonly tables: Table[] = [];
  /** The words of all headers, which show the language. */
  words = '';
  /** Whether any column, also one that is not taken, starts with numbers such as 0,95. */
  hasDecimalCommas = false;

  private readonly tracks: Tracks;
  private readonly byHeader = new Map<string, Table>();
  private table: Table | undefined;
  private facts: Facts;
  /** Rows are worked a little behind the parser, so that a header can be judged by what follows it. */
  private waiting: Row[] = [];
  /** The rows since the last one of a table. */
  private between: Row[] = [];
  private readonly counts = { empty: 0, other: 0, taken: 0, undated: 0 };

  /** `labels` are columns that an earlier pass has shown to tell rows apart. */
  constructor(
    { order, decimal }: Conventions,
    context: ReadingContext,
    private readonly labels: readonly number[],
  ) {
    this.context = { ...context, remarks: new ImportNotes() };
    this.moments = new MomentReader(order);
    this.numbers = new NumberReader(decimal);
    this.tracks = new Tracks(this.moments, this.numbers, this.context);
    this.facts = factsInTitle(context.title);
    context.layouts.show(context.sheet, this);
  }

  get rowCount(): number {
    return this.counts.taken;
  }

  /** What the owner said about the sheet's first table. */
  get given(): TableLayout | undefined {
    return this.tables[0]?.given;
  }

  /** Stops early once a date shows that the order was guessed wrongly. */
  async read(sheet: Sheet): Promise<void> {
    try {
      await sheet.read((row) => this.take(row));
      this.work(0);
      this.reportBetween(true);
    } catch (error) {
      if (!(error instanceof WrongOrder)) throw error;
    }
  }

  /** Whether there are several rows a day. */
  hasIntervals(): boolean {
    const isFine = ({ rows, hasTimes }: Track): boolean => hasTimes && rows.length > 2 * this.moments.open.size;
    return this.tracks.all().some(isFine);
  }

  finish(): Track[] {
    if (!this.table) throw this.noTable();
    this.context.remarks.rowCount = this.counts.taken + this.counts.undated;
    return this.tracks.all();
  }

  private take(row: Row): void {
    if (!row.cells.some(isFilled)) {
      if (++this.counts.empty <= MAX_EMPTY_ROWS) return;
      throw new RequestError('The file has more than a million empty lines.', 'body', 'too_large');
    }
    if (this.top.length < TOP_ROWS) this.top.push(row);
    if (this.waiting.push(row) > 4 * SAMPLE_ROWS) this.work(SAMPLE_ROWS + 6);
  }

  /** Leaves the likeliest table behind, for the owner to complete. */
  private noTable(): NothingFound {
    const rows = this.between;
    if (rows.some(({ cells }) => cells.some((cell) => /^#{4,}$/.test(String(cell)))))
      return new NothingFound(
        'a spreadsheet saved ##### for cells that did not fit. Widen the column and save it again.',
      );
    const hasNumber = ({ cells }: Row): boolean => cells.length > 1 && cells.some(looksLikeNumber);
    const dated = rows.findIndex((row) => row.cells.some(looksLikeDate) && hasNumber(row));
    const first = dated < 0 ? rows.findIndex(hasNumber) : dated;
    const header =
      this.givenHeader(rows) ??
      headerOf(rows.slice(Math.max(0, first - 1), Math.max(0, first)), rows[first]?.cells.length);
    const body = rows.filter(({ line }) => line > (header.rows.at(-1)?.line ?? 0));
    // A sheet of notes beside one of readings has no table to complete.
    if (dated >= 0 || (first >= 0 && !this.context.sheet))
      this.tables.push(this.tableOf(header, samplesAmong(body.slice(0, SAMPLE_ROWS)), false));
    if (dated < 0 && !this.given)
      return new NothingFound(
        'no row has both a date and a number. A table needs a column of dates with their year, and one of usage or meter readings.',
      );
    const names = header.texts.filter(isFilled).slice(0, 12).map(quoted).join(', ');
    if (this.given) return new NothingFound('the layout needs a column of dates and a column of usage.');
    return new NothingFound(
      `${names ? `no column of ${names} was recognised as usage` : 'the rows have no header'}. ${USE_LAYOUT}`,
      rows.filter(hasNumber).length > MAX_FOOTER_ROWS,
    );
  }

  private work(keep: number): void {
    const { waiting, counts } = this;
    let index = counts.taken + counts.other === 0 ? this.beginFirstTable(waiting) : 0;
    for (; index < waiting.length - keep; index++) {
      const row = waiting[index];
      if (this.between.length > 0) this.retitle(row);
      if (this.table && this.tracks.take(row)) {
        counts.taken++;
        if (this.between.length > 0) this.reportBetween();
      } else index += this.takeOther(waiting.slice(index, index + 6 + SAMPLE_ROWS)) - 1;
    }
    this.waiting = waiting.slice(index);
  }

  /** Takes the first of these rows, which is none of a table's, and returns how many rows belonged to it. */
  private takeOther(rows: Row[]): number {
    const { proof, order } = this.moments;
    if (!this.context.settings.date_order && !proof[order] && Object.keys(proof).length > 0) throw new WrongOrder();
    if (++this.counts.other > MAX_OTHER_ROWS) {
      this.finish();
      checkLostRows(this.context.remarks, this.context.settings);
      throw new RequestError('The file has more than 100,000 lines that are not readings.', 'body', 'too_large');
    }
    const header = headerAt(rows, !this.table);
    if (header && this.begin(header, rows.slice(header.rows.length))) return header.rows.length;
    this.between.push(rows[0]);
    if (this.between.length > MAX_ROWS_BEFORE_TABLE && !this.table) throw this.noTable();
    if (this.between.length > MAX_ROWS_BEFORE_TABLE) this.reportBetween();
    return 1;
  }

  /** The header on the lines that a layout names. */
  private givenHeader(rows: readonly Row[]): Header | undefined {
    const width = Math.max(0, ...rows.slice(0, SAMPLE_ROWS).map(({ cells }) => cells.length));
    return this.context.layouts.headerIn(this.context.sheet, (lines) => {
      const found = rows.filter(({ line }) => lines.includes(line));
      return found.length === lines.length ? headerOf(found, width) : undefined;
    });
  }

  /** Begins a table whose header is not to be searched for, and returns the number of rows before its own. */
  private beginFirstTable(rows: Row[]): number {
    const given = this.givenHeader(rows);
    const header = given ?? missingHeader(rows);
    if (!header) return 0;
    const next = rows.indexOf(header.rows[header.rows.length - 1]) + 1;
    this.between = rows.slice(0, next).filter((row) => !header.rows.includes(row));
    const passed = this.between.filter(({ cells }) => looksLikeDate(cells[0]) && cells.some(looksLikeNumber));
    for (const { line } of passed) this.context.remarks.lose(line, 'It stands above the header that the layout names.');
    if (this.begin(header, rows.slice(next, next + SAMPLE_ROWS))) return next;
    this.between = given ? rows : [];
    if (given) throw this.noTable();
    return 0;
  }

  /** A line such as "Meter 2" or "Received" between rows starts a section under the same header. */
  private retitle(row: Row): void {
    if (!this.table || this.between.some(({ cells }) => cells.some(looksLikeNumber))) return;
    if (!row.cells.some(looksLikeDate)) return;
    const titles = this.between
      .map(({ cells }) => cells)
      .filter((cells) => wordsOf(cells.join(' ')).split(' ').length <= 4);
    this.facts = factsIn(titles, this.facts);
    this.tracks.begin(this.table, withOffsetOf(this.table, this.facts));
  }

  /** Rows that were neither data nor a header are reported if they have a number where usage stands. */
  private reportBetween(isTableOver = false): void {
    if (!this.table) return;
    // A few last rows with words for a date are totals and averages, in whatever language.
    const mayBeFooter = isTableOver && this.between.length <= MAX_FOOTER_ROWS;
    const { blocks, layout } = this.table;
    const values = blocks.flatMap((block): Column[] => (block.slots.length > 0 ? block.slots : block.values));
    const timeColumns = layout.columns.filter(({ role = '' }) =>
      /date|time|period|year|month|day|interval_/.test(role),
    );
    for (const { line, cells } of this.between.splice(0)) {
      if (!values.some(({ index }) => looksLikeNumber(cells[index] ?? ''))) continue;
      const times = timeColumns.map(({ column = 0 }) => cells[column - 1] ?? '').filter(isFilled);
      const reason = times.length > 0 ? `${quoted(times.join(' '))} is not a date and time.` : 'It has no date.';
      this.counts.undated++;
      const isTotal = cells.some(saysTotal) || (mayBeFooter && !/\d/.test(times.join()));
      this.context.remarks[isTotal ? 'skip' : 'lose'](line, reason);
    }
  }

  private tableOf({ rows, texts }: Header, samples: Row[], hasDayAbove: boolean): Table {
    const columns = columnsOf(texts, samples);
    const stated = statedIn(
      factsIn(
        this.between.map(({ cells }) => cells),
        this.facts,
      ),
    );
    const given = this.context.layouts.givenFor(texts, this.context.sheet, stated, samples);
    const layout = { header_rows: rows.map(({ line }) => line), ...structureOf(columns, hasDayAbove, given) };
    for (const column of layout.columns) if (this.labels.includes((column.column as number) - 1)) column.role = 'label';
    const blocks = blocksOf(layout, columns);
    return {
      id: this.tables.length,
      signature: signatureOf(texts),
      stated,
      columns,
      firstRows: samples,
      layout,
      given,
      blocks,
    };
  }

  /** False unless the header and the rows below it make a table of times and usage. */
  private begin(header: Header, body: Row[]): boolean {
    const key = header.texts.join('\n');
    const above = this.between.map(({ cells }) => cells);
    const day = dayIn(above);
    let table = this.byHeader.get(key);
    if (!table) {
      const samples = samplesAmong(body.slice(0, SAMPLE_ROWS));
      const isHeaded = samples[0]?.cells.filter(isFilled).length === 1;
      table = this.tableOf(header, samples, isHeaded || (day !== undefined && !this.table));
      if (table.blocks.length === 0) return false;
      this.byHeader.set(key, table);
      if (this.tables.push(table) > MAX_TABLES)
        throw new RequestError(
          `The file has more than the limit of ${MAX_TABLES} different tables.`,
          'body',
          'too_large',
        );
      this.hasDecimalCommas ||= samples.some(({ cells }) => cells.some((cell) => /^-?\d+,\d\d?$/.test(String(cell))));
      this.words += ` ${wordsOf(key)}`;
    }
    this.facts = factsIn(above, this.facts);
    for (const cell of above.flat()) this.preamble.date(cell);
    // What stands right above a header is its preamble, but rows that only lack a date are missed by the table before.
    this.between = this.between.filter(({ cells }) => /^\d/.test(String(cells[0])));
    this.reportBetween(true);
    this.between = [];
    this.table = table;
    this.tracks.begin(table, withOffsetOf(table, this.facts), day);
    return true;
  }
}
