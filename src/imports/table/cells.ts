import { isBlank } from './numbers.ts';
import { wordsOf } from './unit-words.ts';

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

/** A column with its first few cells that are not blank. */
export interface Column {
  index: number;
  header: string;
  words: string;
  samples: Cell[];
}

export function columnsOf(headers: readonly string[], rows: readonly Row[]): Column[] {
  return headers.map((header, index) => ({
    index,
    header,
    words: wordsOf(header),
    samples: rows.map(({ cells }) => cells[index]).filter((cell) => !isBlank(cell)),
  }));
}

export function isFilled(cell: Cell): boolean {
  return cell !== '';
}

export function mostly(samples: readonly Cell[], test: (cell: Cell) => unknown): boolean {
  return samples.length > 0 && samples.filter(test).length > samples.length / 2;
}

export function textAt(cells: readonly Cell[], index: number | undefined): string {
  return String(cells[index ?? -1] ?? '')
    .replace(/^'/, '')
    .slice(0, 100);
}

/** What a message calls a column. */
export function nameOf({ header, index }: Pick<Column, 'header' | 'index'>): string {
  return header || `column ${index + 1}`;
}
