import { createRequire } from 'node:module';
import { buffer } from 'node:stream/consumers';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import { RequestError } from '../../metering/request-error.ts';
import { MINUTE } from '../../metering/time.ts';
import { messageOf } from '../../runtime/runtime.ts';
import type { Cell, Sheet } from '../table/cells.ts';
import { SERIAL_EPOCH } from '../table/moments.ts';
import { decode } from './text.ts';
import { styledNumber, styleOf } from './xlsx.ts';
import { type Member, withZip } from './zip.ts';

/** These formats cannot be streamed. A full sheet of an .xls, 65,536 rows, is about 10 MB. */
const MAX_BYTES = 20 * 1024 * 1024;
const MAX_HEAP_MB = 400;
const MAX_TIME = 2 * MINUTE;
const ROWS_A_BATCH = 2000;

/** A row's line and cells. A number that has a format comes with it. */
type RawRow = [line: number, cells: (Cell | [value: number, format: string])[]];

interface RawBook {
  isFrom1904: boolean;
  /** Each batch is JSON of rows, so that they are unpacked a few at a time. */
  sheets: { name: string; batches: string[] }[];
}

/** As text, since a thread cannot be started from a part of the bundle. */
const PARSER = `
  const { parentPort, workerData: { library, content, batchSize } } = require('node:worker_threads');
  const type = typeof content === 'string' ? 'string' : 'array';
  const book = require(library).read(content, { type, dense: true, raw: true, cellNF: true, cellText: false, cellFormula: false, cellHTML: false });
  const rawOf = (cell) => (cell?.t === 'n' ? (cell.z ? [cell.v, String(cell.z)] : cell.v) : cell?.t === 'e' ? '' : String(cell?.v ?? '').trim());
  const sheets = book.SheetNames.filter((_, index) => !book.Workbook?.Sheets?.[index]?.Hidden).map((name) => {
    const rows = (book.Sheets[name]?.['!data'] ?? []).flatMap((cells, index) => [[index + 1, Array.from(cells ?? [], rawOf)]]);
    const batches = [];
    for (let from = 0; from < rows.length; from += batchSize) batches.push(JSON.stringify(rows.slice(from, from + batchSize)));
    return { name, batches };
  });
  parentPort.postMessage({ isFrom1904: Boolean(book.Workbook?.WBProps?.date1904), sheets });`;

/** SheetJS parses in one go, so it gets a thread of its own, whose time and memory are limited. */
function parse(content: Buffer | string): Promise<RawBook> {
  const library = createRequire(import.meta.url).resolve('@e965/xlsx');
  const worker = new Worker(PARSER, {
    eval: true,
    execArgv: [],
    workerData: { library, content, batchSize: ROWS_A_BATCH },
    resourceLimits: { maxOldGenerationSizeMb: MAX_HEAP_MB },
    // It prints what it finds odd in a file.
    stdout: true,
    stderr: true,
  });
  const timer = setTimeout(() => worker.terminate(), MAX_TIME);
  return new Promise<RawBook>((resolve, reject) => {
    const fail = (why: string): void =>
      reject(
        new RequestError(
          `The workbook cannot be read (${why.slice(0, 100)}). Open it, and save it as xlsx or CSV.`,
          'body',
        ),
      );
    worker.once('message', resolve);
    worker.once('error', (error) => fail(messageOf(error)));
    worker.once('exit', () => fail('it takes too long'));
  }).finally(() => {
    clearTimeout(timer);
    return worker.terminate();
  });
}

/** The visible sheets of an .xls or .ods file; or, with their `encoding`, of HTML tables or Excel's XML of 2003. */
export async function otherSheetsOf(
  { size, bytes }: Member,
  encoding: string | undefined,
): Promise<(Sheet & { name: string })[]> {
  if (size > MAX_BYTES)
    throw new RequestError(
      'A workbook of this kind may have up to 20 MB. Save it as xlsx or CSV.',
      'body',
      'too_large',
    );
  const content = await buffer(bytes());
  // An .ods is a zip, which must keep to the limits of any other.
  if (!encoding && content[0] === 0x50)
    await withZip(content, async (members) => {
      for (const member of members) for await (const _ of member.bytes());
    });
  const { isFrom1904, sheets } = await parse(encoding ? decode(content, encoding).trimStart() : content);
  const epoch = isFrom1904 ? Date.UTC(1904, 0, 1) : SERIAL_EPOCH;
  const cellOf = (raw: RawRow[1][number]): Cell =>
    Array.isArray(raw) ? styledNumber(raw[0], styleOf(raw[1]), epoch) : (raw ?? '');
  return sheets.map(({ name, batches }) => ({
    name,
    async read(take) {
      for (const batch of batches) {
        for (const [line, cells] of JSON.parse(batch) as RawRow[]) take({ line, cells: cells.map(cellOf) });
        await nextTurn();
      }
    },
  }));
}
