import { RequestError } from '../metering/request-error.ts';
import { groupBy } from './combine.ts';
import type { FileLayout, Meaning, TableLayout } from './layout.ts';
import type { RememberedLayout } from './remembered.ts';
import type { ImportPreview } from './report.ts';
import type { Column, Row } from './table/cells.ts';
import { looksLikeDate } from './table/moments.ts';
import type { Table } from './table/read/table.ts';
import type { Header } from './table/recognise/headers.ts';
import { UNCHANGING, UNUSED } from './table/recognise/meanings.ts';
import { wordsOf } from './table/unit-words.ts';

const SHOWN_ROWS = 6;
const SHOWN_COLUMNS = 200;

/** What files "with the same headers" have in common. Dates in a header differ from one download to the next. */
export function signatureOf(headers: readonly string[]): string {
  const words = headers.filter((header) => !looksLikeDate(header)).map(wordsOf);
  return words.join('|').replace(/\|+$/, '');
}

function hasClock(rows: readonly Row[]): boolean {
  return rows.some(({ cells }) => cells.some((cell) => /\d:\d\d/.test(String(cell))));
}

/** The layout with a number for each column, or undefined if it is about other headers. */
function fitted(layout: TableLayout, headers: readonly string[]): TableLayout | undefined {
  const words = headers.map(wordsOf);
  const columns = layout.columns.map((one) => ({
    ...one,
    column: one.column ?? words.indexOf(wordsOf(one.header ?? '')) + 1,
  }));
  const fits = columns.every(
    ({ column, header, role }) => header === undefined || role === 'intervals' || wordsOf(header) === words[column - 1],
  );
  return fits && columns.every(({ column }) => column <= headers.length) ? { ...layout, columns } : undefined;
}

/** A column that was left out for being empty or idle may hold usage in a later file, and is then recognised anew. */
function withoutIdle(layout: TableLayout, columns: readonly Column[]): TableLayout {
  const isIdle = ({ reason }: Meaning): boolean => reason === UNUSED || reason === UNCHANGING;
  return {
    ...layout,
    columns: layout.columns.map((one) => {
      const { column = 1, header, role, rows } = one;
      if (role === 'ignore' && (isIdle(one) || columns[column - 1].samples.length === 0)) return { column, header };
      return rows ? { ...one, rows: rows.filter((row) => !isIdle(row)) } : one;
    }),
  };
}

/** The layouts of one import: those that the owner gives or has confirmed before, and those by which the file is read. */
export class Layouts {
  private readonly sheets = new Map<string, { top: Row[]; tables: Table[] }>();
  private readonly origins = new WeakMap<TableLayout, TableLayout | RememberedLayout>();

  /** With a `given` layout, even an empty one, nothing that is remembered counts. */
  constructor(
    private readonly given: FileLayout | undefined,
    private readonly remembered: readonly RememberedLayout[],
  ) {}

  /** A later pass over a sheet replaces an earlier one. */
  show(sheet: string, scan: { top: Row[]; tables: Table[] }): void {
    this.sheets.set(sheet, scan);
  }

  /** The header on the lines that a layout names, if the sheet has that layout's headers there. */
  headerIn(sheet: string, headerOn: (lines: number[]) => Header | undefined): Header | undefined {
    for (const { layout, signature } of this.candidatesFor(sheet)) {
      const header = layout.header_rows && headerOn(layout.header_rows);
      if (
        header &&
        fitted(layout, header.texts) &&
        (signature ?? signatureOf(header.texts)) === signatureOf(header.texts)
      )
        return header;
    }
    return undefined;
  }

  /** A remembered layout does not count for a file whose name or title says something else than its own did. */
  givenFor(headers: readonly string[], sheet: string, stated: string, rows: readonly Row[]): TableLayout | undefined {
    const candidates = this.candidatesFor(sheet);
    const signature = candidates.length > 0 && signatureOf(headers);
    for (const candidate of candidates) {
      const { remembered } = candidate;
      if (remembered && (remembered.signature !== signature || (stated && stated !== remembered.stated))) continue;
      const layout = fitted(candidate.layout, headers);
      if (!layout) continue;
      // What a time of day marks says nothing about a date alone.
      if (remembered && remembered.hasClock !== hasClock(rows)) layout.stamps = undefined;
      this.origins.set(layout, remembered ?? candidate.layout);
      return layout;
    }
    return undefined;
  }

  private candidatesFor(sheet: string): { layout: TableLayout; signature?: string; remembered?: RememberedLayout }[] {
    const all =
      this.given?.tables.map((layout) => ({ layout })) ??
      this.remembered.map((remembered) => ({ layout: remembered.layout, signature: remembered.signature, remembered }));
    return [sheet, undefined].flatMap((name) => all.filter(({ layout }) => layout.sheet === name));
  }

  private tables(): { sheet: string; top: Row[]; table: Table }[] {
    return [...this.sheets].flatMap(([sheet, { top, tables }]) => tables.map((table) => ({ sheet, top, table })));
  }

  /** The remembered layout that was used, if any. */
  recalled(): RememberedLayout | undefined {
    const used = this.tables().map(({ table }) => table.given && this.origins.get(table.given));
    return this.remembered.find((remembered) => used.includes(remembered));
  }

  /** A layout that is about nothing in the file must not be passed over in silence. */
  checkUsed(): void {
    const used = this.tables().map(({ table }) => table.given && this.origins.get(table.given));
    if (!this.given?.tables.length || this.given.tables.some((layout) => used.includes(layout))) return;
    throw new RequestError(
      'The layout fits no table of the file: its columns have other headers, or there are fewer of them.',
      'layout',
    );
  }

  /** Tables that are read alike are listed once. The sheet is named only where the same headers are read in two ways. */
  private distinct(): { layout: TableLayout; top: Row[]; table: Table }[] {
    const all = this.tables();
    return groupBy(all, ({ table }) => [table.signature]).flatMap((same) => {
      const isAlike = groupBy(same, ({ table }) => [table.layout]).length === 1;
      return (isAlike ? same.slice(0, 1) : same).map(({ sheet, top, table }) => ({
        top,
        table,
        // Without the fields that are undefined.
        layout: JSON.parse(JSON.stringify({ sheet: isAlike ? undefined : sheet, ...table.layout })),
      }));
    });
  }

  /** How the file was read, or as much of that as is known. */
  layout(): FileLayout {
    return { tables: this.distinct().map(({ layout }) => layout) };
  }

  /** What to remember once the owner has confirmed it. Nothing tells one file without headers from another. */
  confirmed(): Omit<RememberedLayout, 'at' | 'file'>[] {
    const tables = this.given?.tables.length ? this.distinct() : [];
    return tables
      .filter(({ table }) => table.signature !== '')
      .map(({ layout, table: { signature, stated, firstRows, columns } }) => ({
        signature,
        stated,
        hasClock: hasClock(firstRows),
        layout: withoutIdle(layout, columns),
      }));
  }

  samples(): ImportPreview['samples'] {
    const shown = ({ line, cells }: Row): { line: number; cells: string[] } => ({
      line,
      cells: cells.slice(0, SHOWN_COLUMNS).map((cell) => String(cell).slice(0, 60).toWellFormed()),
    });
    return this.distinct().map(({ top, table }) => ({
      top: top.map(({ line, cells }) => shown({ line, cells: cells.slice(0, 8) })),
      rows: table.firstRows.slice(0, SHOWN_ROWS).map(shown),
    }));
  }
}
