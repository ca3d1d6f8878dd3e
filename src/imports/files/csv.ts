import { parse } from 'csv-parse';
import { parse as parseAtOnce } from 'csv-parse/sync';
import { Refusal } from '../../metering/refusal.ts';
import { looksLikeDate } from '../table/moments.ts';
import type { Row } from '../table/sheet.ts';

/** In order of preference: a comma may be a decimal one. */
const SEPARATORS = ['\t', ';', '|', ','];
const LENIENT = { relax_column_count: true, relax_quotes: true, record_delimiter: ['\r\n', '\n', '\r'] };
const MAX_ROW_BYTES = 1024 * 1024;
const LINE_BREAKS = /\r\n|\n|\r/g;

/** The separator that sets dates apart in the most lines, else the one that is in the most lines. */
export function separatorOf(head: string): string {
  const declared = /^"?sep=(.)"?\s*[\r\n]/i.exec(head);
  if (declared && declared[1] !== '"') return declared[1];
  const lines = head.split(LINE_BREAKS, 300).filter((line) => line.trim());
  const scores = SEPARATORS.map((delimiter) => {
    let score = 0;
    for (const line of lines.filter((candidate) => candidate.includes(delimiter))) {
      const [cells = []] = parseAtOnce(line.slice(0, 2000), { ...LENIENT, delimiter, skip_records_with_error: true });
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

export async function readCsv(text: AsyncIterable<string>, delimiter: string, take: (row: Row) => void): Promise<void> {
  const parser = parse({ ...LENIENT, delimiter, max_record_size: MAX_ROW_BYTES });
  let line = 1;
  const unclosed = (): Refusal =>
    new Refusal(`Line ${line} opens a quotation mark that is not closed, or the file is cut short.`, 'body');
  const drain = (): void => {
    for (let cells: string[] | null = parser.read(); cells; cells = parser.read()) {
      let breaks = 0;
      for (let index = 0; index < cells.length; index++) {
        const cell = cells[index];
        if (cell.includes('\n') || cell.includes('\r')) {
          const [, ...more] = cell.split(LINE_BREAKS);
          // A stray quotation mark would swallow the rows up to the next one.
          if (
            more.some(
              (part) => part.split(delimiter).length >= cells.length && part.split(delimiter).some(looksLikeDate),
            )
          )
            throw unclosed();
          breaks += more.length;
        }
        cells[index] = cleanCell(cell);
      }
      take({ line, cells });
      line += 1 + breaks;
    }
    if (!parser.errored) return;
    if ((parser.errored as { code?: string }).code !== 'CSV_MAX_RECORD_SIZE') throw unclosed();
    throw new Refusal(`Line ${line} is longer than the limit of 1 MB, or leaves a quotation mark open.`, 'body');
  };
  const ended = new Promise((resolve) => parser.on('finish', resolve).on('error', resolve));
  // The parser works as it is written to, so its rows are taken without a promise for each.
  let run = 0;
  for await (const chunk of text) {
    // Its own limit does not count separators.
    run = /[\r\n]/.test(chunk) ? 0 : run + chunk.length;
    if (run > MAX_ROW_BYTES) throw new Refusal(`Line ${line} is longer than the limit of 1 MB.`, 'body');
    parser.write(chunk);
    drain();
  }
  parser.end();
  await ended;
  drain();
}
