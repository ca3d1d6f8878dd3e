import { type CsvError, parse } from 'csv-parse/sync';
import { RequestError } from '../../metering/request-error.ts';
import type { Row } from '../table/cells.ts';
import { looksLikeDate } from '../table/moments.ts';

/** In order of preference: a comma may be a decimal one. */
const SEPARATORS = ['\t', ';', '|', ','];
const LENIENT = { relax_column_count: true, relax_quotes: true, record_delimiter: ['\r\n', '\n', '\r'] };
const MAX_ROW_LENGTH = 1024 * 1024;
const LINE_BREAKS = /\r\n|\n|\r/g;

/** Picks the separator that delimits a date in the most lines, or else the one that occurs in the most lines. */
export function separatorOf(head: string): string {
  const declared = /^"?sep=(.)"?\s*[\r\n]/i.exec(head);
  if (declared && declared[1] !== '"') return declared[1];
  const lines = head.split(LINE_BREAKS, 300).filter((line) => line.trim());
  const scores = SEPARATORS.map((delimiter) => {
    let score = 0;
    for (const line of lines.filter((candidate) => candidate.includes(delimiter))) {
      const [cells = []] = parse(line.slice(0, 2000), { ...LENIENT, delimiter, skip_records_with_error: true });
      if (cells.length > 1) score += cells.some((cell) => looksLikeDate(cleanCell(cell))) ? 1000 : 1;
    }
    return score;
  });
  return SEPARATORS[scores.indexOf(Math.max(...scores))];
}

/** Without padding, and without what keeps a spreadsheet from reading it as a number: `="0123"`. */
function cleanCell(cell: string): string {
  const text = cell.trim();
  if (!text.endsWith('"')) return text;
  return text.startsWith('="') ? text.slice(2, -1) : text.startsWith('"') ? text.slice(1, -1).trim() : text;
}

function unclosed(line: number): RequestError {
  return new RequestError(`Line ${line} opens a quotation mark that is not closed, or the file is cut short.`, 'body');
}

/** The records of whole lines; or, if a quoted cell is still open at their end, the number of records before it. */
function recordsIn(lines: string, delimiter: string): string[][] | number {
  // Without quoted cells there is nothing to parse, and splitting is several times faster.
  if (!lines.startsWith('"') && ![delimiter, '\n', '\r'].some((before) => lines.includes(`${before}"`)))
    return lines
      .split(LINE_BREAKS)
      .slice(0, -1)
      .map((line) => line.split(delimiter));
  try {
    return parse(lines, { ...LENIENT, delimiter });
  } catch (error) {
    return Number((error as CsvError).records);
  }
}

export async function readCsv(text: AsyncIterable<string>, delimiter: string, take: (row: Row) => void): Promise<void> {
  let line = 1;
  let rest = '';
  const takeAll = (records: string[][], mayHaveBreaks: boolean): void => {
    for (const cells of records) {
      const more = mayHaveBreaks
        ? cells.flatMap((cell) => (/[\r\n]/.test(cell) ? cell.split(LINE_BREAKS).slice(1) : []))
        : [];
      // A stray quotation mark would swallow the rows up to the next one.
      if (
        more.map((part) => part.split(delimiter)).some((row) => row.length >= cells.length && row.some(looksLikeDate))
      )
        throw unclosed(line);
      for (let index = 0; index < cells.length; index++) cells[index] = cleanCell(cells[index]);
      take({ line, cells });
      line += 1 + more.length;
    }
  };
  for await (const chunk of text) {
    rest += chunk;
    // A carriage return at the very end may be the first half of a line break.
    const end = Math.max(rest.lastIndexOf('\n'), rest.slice(0, -1).lastIndexOf('\r')) + 1;
    const lines = rest.slice(0, end);
    const records = recordsIn(lines, delimiter);
    if (typeof records !== 'number') {
      takeAll(records, records.length !== lines.match(LINE_BREAKS)?.length);
      rest = rest.slice(end);
    }
    if (rest.length <= MAX_ROW_LENGTH) continue;
    throw typeof records === 'number'
      ? unclosed(line + records)
      : new RequestError(`Line ${line} is longer than the limit of 1 MB.`, 'body');
  }
  const records = recordsIn(`${rest}\n`, delimiter);
  if (typeof records === 'number') throw unclosed(line + records);
  takeAll(records, true);
}
