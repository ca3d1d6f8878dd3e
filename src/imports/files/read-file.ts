import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { buffer } from 'node:stream/consumers';
import { RequestError } from '../../metering/request-error.ts';
import {
  fileTooLarge,
  ImportNotes,
  MAX_FILE_BYTES,
  NothingFound,
  type ParsedSeries,
  quoted,
  type ReadingContext,
} from '../findings.ts';
import { readGreenButton } from '../green-button/reader.ts';
import { USE_LAYOUT } from '../settings.ts';
import type { Sheet } from '../table/cells.ts';
import { readSheet } from '../table/sheet.ts';
import { readCsv, separatorOf } from './csv.ts';
import { isNem12, nem12Table } from './nem12.ts';
import { type Bytes, decode, encodingOf, headOf, textOf } from './text.ts';
import { isWorkbook, sheetsOf } from './xlsx.ts';
import { type Member, withZip } from './zip.ts';

/** A workbook within an archive has to be held in memory. */
const MAX_INNER_WORKBOOK_BYTES = 32 * 1024 * 1024;
const OTHER_FORMATS: [mark: string, advice: string][] = [
  ['%PDF', 'this is a PDF. Download the usage as CSV, xlsx or Green Button XML.'],
  ['\x1f\x8b', 'this is a gzip file. Unpack it, and import what is in it.'],
];

interface Part {
  name: string;
  read(context: ReadingContext): Promise<ParsedSeries[]>;
}

/** Called with the progress, from 0 to 1, after each piece that is read. It may throw to stop the reading. */
export type Watch = (share: number) => void;

/** The series in a file of any supported kind, which is told by its content. */
export async function readFile(path: string, context: ReadingContext, watch: Watch): Promise<ParsedSeries[]> {
  const { size } = await stat(path);
  if (size > MAX_FILE_BYTES) throw fileTooLarge();
  const bytes: Bytes = () => createReadStream(path);
  const [file] = watched([{ name: '', size, bytes }], watch);
  if (!isZip(await headOf(bytes))) return readPlain(file, context);
  return withZip(path, (members) =>
    isOpenDocument(members)
      ? readOtherWorkbook(file, undefined, context)
      : readArchive(watched(members, watch), context),
  );
}

function isZip(head: Buffer): boolean {
  return head[0] === 0x50 && head[1] === 0x4b && head[2] < 8;
}

function isOpenDocument(members: readonly Member[]): boolean {
  return ['content.xml', 'mimetype'].every((wanted) => members.some(({ name }) => name === wanted));
}

function watched(members: Member[], watch: Watch): Member[] {
  const total = members.reduce((sum, member) => sum + member.size, 0);
  let done = 0;
  return members.map((member) => {
    let furthest = 0;
    async function* bytes(): AsyncGenerator<Buffer> {
      let position = 0;
      for await (const chunk of member.bytes()) {
        position += chunk.length;
        done += Math.max(0, position - furthest);
        furthest = Math.max(furthest, position);
        watch(done / total);
        yield chunk;
      }
    }
    return { ...member, bytes };
  });
}

async function readPlain(member: Member, context: ReadingContext): Promise<ParsedSeries[]> {
  const { bytes } = member;
  const head = await headOf(bytes);
  if (head.toString('latin1', 0, 4) === '\xd0\xcf\x11\xe0') return readOtherWorkbook(member, undefined, context);
  const other = OTHER_FORMATS.find(([mark]) => head.toString('latin1', 0, 4).startsWith(mark));
  if (other) throw new NothingFound(other[1]);
  const encoding = encodingOf(head, context.zone.name);
  const start = decode(head, encoding);
  if (!start.trim()) throw new NothingFound('the file is empty.');
  // Portals hand out HTML tables and Excel's XML of 2003 under the name .xls.
  if (
    /^\s*</.test(start) &&
    /<table[\s>]|urn:schemas-microsoft-com:office:spreadsheet/i.test(start) &&
    !/<(\w+:)?feed\b/.test(start)
  )
    return readOtherWorkbook(member, encoding, context);
  if (/^\s*<(!doctype\s+html|html)/i.test(start))
    throw new NothingFound('this is a web page. If a spreadsheet opens it, save it from there as xlsx or CSV.');
  if (/^\s*</.test(start)) return readGreenButton(textOf(bytes, encoding), context);
  const separator = separatorOf(start);
  if (!/[\r\n]/.test(start.trim()) && start.split(separator).length > 2 && /\d{4}/.test(start))
    throw new NothingFound('the file is all one line. With curl, send it by --data-binary: -d drops the line breaks.');
  const sheet: Sheet = { separator, read: (take) => readCsv(textOf(bytes, encoding), separator, take) };
  return readSheet(isNem12(start) ? nem12Table(sheet) : sheet, context);
}

async function readWorkbook(members: Member[], context: ReadingContext): Promise<ParsedSeries[]> {
  return readSheets(await sheetsOf(members), context);
}

async function readOtherWorkbook(
  member: Member,
  encoding: string | undefined,
  context: ReadingContext,
): Promise<ParsedSeries[]> {
  const { otherSheetsOf } = await import('./other-workbooks.ts');
  return readSheets(await otherSheetsOf(member, encoding), context);
}

function readSheets(sheets: (Sheet & { name: string })[], context: ReadingContext): Promise<ParsedSeries[]> {
  return readParts(
    sheets.map((sheet) => ({ name: sheet.name, read: (own) => readSheet(sheet, own) })),
    context,
  );
}

function readArchive(members: Member[], context: ReadingContext): Promise<ParsedSeries[]> {
  if (isWorkbook(members)) return readWorkbook(members, context);
  const files = members.filter(({ name }) => !/\/$|(^|\/)(\.|__MACOSX)|\.(xslt?|xsd|css|html?)$/i.test(name));
  let unpacked = 0;
  const readMember = async (member: Member, own: ReadingContext): Promise<ParsedSeries[]> => {
    const { bytes, size } = member;
    if (!isZip(await headOf(bytes))) return readPlain(member, own);
    const nested = new RequestError('The zip file holds another archive. Unpack it, and import what is in it.', 'body');
    if (size > MAX_INNER_WORKBOOK_BYTES) throw nested;
    return withZip(await buffer(bytes()), (inner) => {
      if (!isWorkbook(inner) && !isOpenDocument(inner)) throw nested;
      unpacked += inner.reduce((sum, member) => sum + member.size, 0);
      if (unpacked > MAX_FILE_BYTES) throw fileTooLarge('Unpacked, the file');
      return isWorkbook(inner) ? readWorkbook(inner, own) : readOtherWorkbook(member, undefined, own);
    });
  };
  return readParts(
    files.map((member) => ({ name: member.name, read: (own) => readMember(member, own) })),
    context,
  );
}

/** Many sheets are simply called "Export". The name means exported energy only if there is also one called "Import". */
function titleOf(name: string, parts: readonly Part[], fileTitle: string): string {
  const isExport = parts.some((part) => /import/i.test(part.name)) && /export/i.test(name) && !/import/i.test(name);
  return isExport ? 'grid export' : `${name} ${parts.length === 1 ? fileTitle : ''}`.trim();
}

/**
 * Leaves out a part without readings, such as a read-me, and one whose numbers have no unit, such as a sheet of prices.
 * Any other error fails the whole file.
 */
async function readParts(parts: Part[], context: ReadingContext): Promise<ParsedSeries[]> {
  const series: ParsedSeries[] = [];
  const errors: RequestError[] = [];
  for (const { name, read } of parts) {
    const remarks = new ImportNotes();
    const label = parts.length > 1 ? quoted(name) : '';
    const sheet = label ? `${context.sheet} ${name}`.trim().slice(0, 1000) : context.sheet;
    try {
      series.push(...(await read({ ...context, remarks, sheet, title: titleOf(name, parts, context.title) })));
      context.remarks.adopt(remarks, label);
    } catch (error) {
      if (!(error instanceof RequestError)) throw error;
      errors.push(leftOut(name, label, error, context.remarks));
    }
  }
  if (series.length > 0) return series;
  throw (
    errors.find((error) => !(error instanceof NothingFound)) ??
    errors[0] ??
    new NothingFound('the archive holds no files.')
  );
}

/** Reports a part that is left out, and returns the error for a file that has no other. */
function leftOut(name: string, label: string, error: RequestError, remarks: ImportNotes): RequestError {
  const message = `${quoted(name)} was left out:`;
  if (error instanceof NothingFound) {
    if (!error.hasRows) remarks.note(`${message} ${error.reason}`);
    else
      remarks.doubt({
        about: 'left_out',
        subject: name,
        message: `${message} it has dates and numbers, but no usage was found.`,
        advice: USE_LAYOUT,
      });
    return error;
  }
  const labelled = label ? new RequestError(`${label}: ${error.message}`, error.field, error.kind) : error;
  if (error.field !== 'unit') throw labelled;
  remarks.doubt({ about: 'left_out', subject: name, message: `${message} it names no unit.`, advice: error.message });
  return labelled;
}
