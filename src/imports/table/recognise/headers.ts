import { type Cell, isFilled, type Row } from '../cells.ts';
import { looksLikeDate } from '../moments.ts';
import { isBlank, looksLikeNumber } from '../numbers.ts';
import { saysTotal } from '../read/totals.ts';
import { unitNamed } from '../unit-words.ts';
import { FEWEST_SAMPLES } from './columns.ts';

const MAX_HEADER_ROWS = 4;

export interface Header {
  /** None for a table without a header. */
  rows: Row[];
  texts: string[];
}

function isText(cells: readonly Cell[]): boolean {
  return !cells.some((cell) => looksLikeDate(cell) || looksLikeNumber(cell));
}

function isUnit(cell: Cell): boolean {
  return (
    isBlank(cell) ||
    unitNamed(String(cell)) !== undefined ||
    /^[[(].*[\])]$|^[$€£%]$|^(dd|mm|hh|yy|tt|jj)/i.test(String(cell))
  );
}

/** A cell of an upper row also stands over the empty cells to its right. */
export function headerOf(rows: Row[], width = 0): Header {
  const texts = rows.reduce<string[]>((upper, { cells }, position) => {
    let above = '';
    return Array.from({ length: Math.max(upper.length, cells.length) }, (_, index) => {
      const own = position > 0 && isBlank(cells[index]) ? '' : (cells[index] ?? '');
      above = upper[index] || (own ? above : '');
      return `${above} ${own}`.trim();
    });
  }, []);
  return { rows, texts: rows.length > 0 ? texts : Array.from({ length: width }, () => '') };
}

/** The header that the first of these rows may begin. */
export function headerAt(rows: readonly Row[], isFirstTable: boolean): Header | undefined {
  const [{ cells }] = rows;
  const filled = cells.filter(isFilled);
  if (filled.length < 2 - Number(cells[0] === '') || looksLikeDate(filled[0])) return undefined;
  const isNumber = (cell: Cell): boolean =>
    looksLikeNumber(cell) && !/[a-z]{2}/i.test(String(cell)) && !looksLikeDate(cell);
  const numbers = filled.filter(isNumber).length;
  // A row of hours, 1 to 24, has numbers for headers, and a meter's number may head its column.
  const isAboveRows =
    isFirstTable &&
    !isNumber(cells[0]) &&
    !cells.some(looksLikeDate) &&
    areDatedRows(rows.slice(1, 1 + FEWEST_SAMPLES), cells.length);
  if (numbers > 0 && numbers < 12 && !(isAboveRows && rows.length > FEWEST_SAMPLES)) return undefined;

  let count = 1;
  for (; count < Math.min(MAX_HEADER_ROWS, rows.length - 1); count++) {
    const [upper, lower] = [rows[count - 1].cells, rows[count].cells];
    if (!isText(lower) || !goesOn(upper, lower)) break;
  }
  return headerOf(rows.slice(0, count));
}

/** The upper row of a header has nothing above the date, or the lower one holds the units. */
function goesOn(upper: readonly Cell[], lower: readonly Cell[]): boolean {
  const blanks = upper.length - upper.filter(isFilled).length;
  const lacksOne =
    blanks === 1 &&
    upper.length > 3 &&
    upper.length === lower.length &&
    lower.filter(isFilled).length >= upper.length - 1;
  return lower[0] === '' || upper[0] === '' || lacksOne || lower.slice(lower.length > 2 ? 1 : 0).every(isUnit);
}

function areDatedRows(rows: readonly Row[], width: number): boolean {
  const isNumber = (cell: Cell): boolean => looksLikeNumber(cell) && !looksLikeDate(cell);
  return rows.every(({ cells }) => cells.length === width && cells.some(looksLikeDate) && cells.some(isNumber));
}

/** The empty header of a sheet that starts with its rows, or with one record about them. */
export function missingHeader(rows: readonly Row[]): Header | undefined {
  const isRecord = rows.length > FEWEST_SAMPLES && !headerAt(rows, true) && rows[0].cells.some(looksLikeDate);
  const body = rows.slice(Number(isRecord), 20);
  const width = body[0]?.cells.length;
  return width && areDatedRows(body, width) ? headerOf([], width) : undefined;
}

/** The rows below a header that show what its columns hold. */
export function samplesAmong(body: readonly Row[]): Row[] {
  const end = body.findIndex(({ cells }) => cells.filter(isFilled).length > 1 && isText(cells));
  return body
    .slice(0, end < 0 ? undefined : end)
    .filter(
      ({ cells }) =>
        cells.some(looksLikeDate) || (cells.filter(isFilled).length > 1 && !saysTotal(cells.find(isFilled))),
    );
}
