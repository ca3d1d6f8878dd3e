import { RequestError } from '../../metering/request-error.ts';
import { DAY, SECOND } from '../../metering/time.ts';
import { formatWallTime } from '../../metering/timestamps.ts';
import type { Cell, Sheet } from '../table/cells.ts';
import { SERIAL_EPOCH } from '../table/moments.ts';
import { encodingOf, headOf, textOf } from './text.ts';
import { walkXml, type XmlVisitor } from './xml.ts';
import type { Member } from './zip.ts';

type DateStyle = 'date' | 'month' | 'time' | 'date_time';

const WORKBOOK = 'xl/workbook.xml';
const MAX_COLUMNS = 16_384;
const MAX_SHARED_STRINGS = 2_000_000;
/** The date formats that xlsx defines by number. */
const BUILT_IN: Record<string, DateStyle> = {
  14: 'date',
  15: 'date',
  16: 'date',
  17: 'month',
  18: 'time',
  19: 'time',
  20: 'time',
  21: 'time',
  22: 'date_time',
  45: 'time',
  46: 'time',
};

interface Workbook {
  strings: string[];
  styles: (DateStyle | undefined)[];
  epoch: number;
}

export function isWorkbook(members: readonly Member[]): boolean {
  return members.some((member) => member.name === WORKBOOK);
}

/** The visible sheets of an xlsx file. */
export async function sheetsOf(members: readonly Member[]): Promise<(Sheet & { name: string })[]> {
  const walk = async (name: string, visitor: XmlVisitor): Promise<void> => {
    const bytes = members.find((member) => member.name === name)?.bytes;
    if (bytes) await walkXml(textOf(bytes, encodingOf(await headOf(bytes))), visitor);
  };
  const each = (name: string, open: XmlVisitor['open']): Promise<void> => walk(name, { open, close: () => undefined });

  const book: Workbook = { strings: [], styles: [], epoch: SERIAL_EPOCH };
  const targets = new Map<string, string>();
  await each('xl/_rels/workbook.xml.rels', (name, { Id, Target = '' }) => {
    if (name === 'Relationship') targets.set(Id, Target.startsWith('/') ? Target.slice(1) : `xl/${Target}`);
  });
  const sheets = new Map<string, string>();
  await each(WORKBOOK, (name, attributes) => {
    if (name === 'workbookPr' && /^(1|true)$/.test(attributes.date1904)) book.epoch = Date.UTC(1904, 0, 1);
    if (name !== 'sheet' || /hidden/i.test(attributes.state)) return;
    const [, id = ''] = Object.entries(attributes).find(([key]) => key.endsWith(':id')) ?? [];
    sheets.set(targets.get(id) ?? '', attributes.name ?? '');
  });

  const formats = new Map<string, DateStyle | undefined>(Object.entries(BUILT_IN));
  let isInCellStyles = false;
  await each('xl/styles.xml', (name, { numFmtId, formatCode = '' }) => {
    if (name === 'numFmt') formats.set(numFmtId, styleOf(formatCode));
    else if (name === 'cellXfs' || name === 'cellStyleXfs') isInCellStyles = name === 'cellXfs';
    else if (name === 'xf' && isInCellStyles) book.styles.push(formats.get(numFmtId));
  });

  let shared = '';
  await walk('xl/sharedStrings.xml', {
    close(name, text, path) {
      if (name === 't' && path.at(-1) !== 'rPh') shared += text;
      if (name !== 'si') return;
      if (book.strings.push(shared.trim()) > MAX_SHARED_STRINGS)
        throw new RequestError('The workbook holds more than the limit of 2,000,000 texts.', 'body', 'too_large');
      shared = '';
    },
  });
  return [...sheets].map(([path, name]) => ({ name, read: (take) => walk(path, rowVisitor(book, take)) }));
}

/** What kind of date a number format shows, if any. */
export function styleOf(code: string): DateStyle | undefined {
  const letters = code
    .slice(0, 200)
    .replace(/"[^"]*"|\[(?!h)[^\]]*\]|\\.|General/gi, '')
    .toLowerCase();
  if (/[hs]/.test(letters)) return /[dy]/.test(letters) ? 'date_time' : 'time';
  if (letters.includes('d')) return 'date';
  return /[my]/.test(letters) ? 'month' : undefined;
}

function rowVisitor(book: Workbook, take: Parameters<Sheet['read']>[0]): XmlVisitor {
  let cells: Cell[] = [];
  let line = 0;
  let cell: Record<string, string> = {};
  let content = '';
  return {
    open(name, attributes) {
      if (name === 'c') [cell, content] = [attributes, ''];
      else if (name === 'row') [cells, line] = [[], Number(attributes.r) || line + 1];
    },
    close(name, text) {
      if (name === 'v' || name === 't') content += text;
      else if (name === 'row') take({ line, cells });
      else if (name === 'c' && (content || !cell.r)) {
        const column = cell.r ? columnOf(cell.r) : cells.length;
        if (column >= MAX_COLUMNS) throw new RequestError(`Row ${line} has more columns than a sheet can.`, 'body');
        while (cells.length < column) cells.push('');
        cells.push(cellOf(content, cell, book));
      }
    },
  };
}

function columnOf(reference: string): number {
  let column = 0;
  for (let index = 0; reference.charCodeAt(index) >= 65; index++)
    column = column * 26 + reference.charCodeAt(index) - 64;
  return column - 1;
}

function cellOf(content: string, { t: type = 'n', s: style }: Record<string, string>, book: Workbook): Cell {
  if (type === 's') return book.strings[Number(content)] ?? '';
  const number = Number(content);
  if (type !== 'n' || !content || !Number.isFinite(number)) return content.trim();
  return styledNumber(number, book.styles[Number(style ?? 0)], book.epoch);
}

/** A date becomes ISO text, so that it is read like one in a CSV file. */
export function styledNumber(number: number, dateStyle: DateStyle | undefined, epoch: number): Cell {
  if (!dateStyle || number < 0 || number > 100_000) return number;
  const text = formatWallTime(epoch + Math.round((number * DAY) / SECOND) * SECOND);
  if (number <= 1) return number === 1 ? '24:00' : text.slice(11);
  if (!text.endsWith('T00:00:00') || dateStyle === 'date_time' || dateStyle === 'time') return text;
  return text.slice(0, dateStyle === 'month' && text.includes('-01T') ? 7 : 10);
}
