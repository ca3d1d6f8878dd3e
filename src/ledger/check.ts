import { once } from 'node:events';
import { statSync } from 'node:fs';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import type Sqlite from 'better-sqlite3';
import { hasWholeSchema } from './format.ts';
import { isSound, layoutsOf, listOf, placesFor, type RawRow, type TableLayout } from './layout.ts';
import { sqliteDriver } from './sqlite.ts';

/** One thing that is wrong with a ledger's file. */
export interface Damage {
  /** Absent for damage that belongs to no table, such as to the list of free pages. */
  table?: string;
  message: string;
}

/** Long work that can pause at each `yield`. */
export type Steps<Result> = Generator<void, Result>;

const ROWS_A_STEP = 100;
/** SQLite checks a file of this size in some milliseconds. A larger one is checked in a thread of its own. */
const SMALL_FILE = 2_000_000;

export function finish<Result>(steps: Steps<Result>): Result {
  for (;;) {
    const step = steps.next();
    if (step.done) return step.value;
  }
}

/** Lets requests be served between the steps. */
export async function finishGently<Result>(steps: Steps<Result>, signal?: AbortSignal): Promise<Result> {
  for (;;) {
    signal?.throwIfAborted();
    const step = steps.next();
    if (step.done) return step.value;
    await nextTurn();
  }
}

/** Checks SQLite's own structure and then every row, without holding up other work. */
export async function checkFile(connection: Sqlite.Database, signal?: AbortSignal): Promise<Damage[]> {
  const isSmall = statSync(connection.name).size < SMALL_FILE;
  const broken = isSmall ? brokenTables(connection) : await brokenTablesInThread(connection.name, signal);
  return finishGently(checkRows(connection, broken), signal);
}

/** The same in one go, for when nothing else is running. */
export function checkFileNow(connection: Sqlite.Database): Damage[] {
  return finish(checkRows(connection, brokenTables(connection)));
}

/**
 * The tables whose pages or indexes are broken. An empty name stands for the rest of the file. This function's text also
 * runs in a thread, so it may use nothing from outside itself.
 */
function brokenTables(connection: Sqlite.Database): string[] {
  const passes = (check: string): boolean => {
    try {
      return connection.pragma(check, { simple: true }) === 'ok';
    } catch (error) {
      if (/^SQLITE_(CORRUPT|NOTADB|IOERR_READ)/.test((error as { code: string }).code)) return false;
      throw error;
    }
  };
  if (passes('integrity_check(1)')) return [];
  if (!passes('integrity_check(sqlite_schema)')) return [''];
  const tables = connection.prepare<[], string>("SELECT name FROM sqlite_schema WHERE type = 'table'").pluck().all();
  const broken = tables.filter((table) => !passes(`integrity_check("${table}")`));
  return broken.length > 0 ? broken : [''];
}

async function brokenTablesInThread(file: string, signal?: AbortSignal): Promise<string[]> {
  const worker = new Worker(
    `const { parentPort, workerData: { library, file } } = require('node:worker_threads');
     const connection = new (require(library))(file, { readonly: true });
     try { parentPort.postMessage((${brokenTables})(connection)); } finally { connection.close(); }`,
    {
      eval: true,
      execArgv: [],
      workerData: { file, library: sqliteDriver() },
    },
  );
  const [[broken]] = await Promise.all([once(worker, 'message', { signal }), once(worker, 'exit', { signal })]);
  return broken;
}

function* checkRows(connection: Sqlite.Database, broken: readonly string[]): Steps<Damage[]> {
  if (broken.includes('') || !hasWholeSchema(connection)) return [{ message: "The file's own structure is broken." }];
  const found: Damage[] = broken.map((table) => ({ table, message: `A page of the table "${table}" is broken.` }));
  for (const layout of layoutsOf(connection)) {
    if (broken.includes(layout.name)) continue;
    const count = yield* countUnsound(connection, layout);
    const rows = count === 1 ? 'A row' : `${count} rows`;
    if (count > 0)
      found.push({ table: layout.name, message: `${rows} of the table "${layout.name}" failed the checksum.` });
  }
  return found;
}

/** No statement stays open between steps, so the ledger can be written to meanwhile. */
function* countUnsound(connection: Sqlite.Database, layout: TableLayout): Steps<number> {
  const order = layout.hasRowid ? ['_rowid_'] : layout.key;
  const select = (where: string): Sqlite.Statement<unknown[], RawRow> =>
    connection.prepare(
      `SELECT *${layout.hasRowid ? ', _rowid_ AS _rowid_' : ''} FROM "${layout.name}" ${where}
       ORDER BY ${listOf(order)} LIMIT ${ROWS_A_STEP}`,
    );
  const next = select(`WHERE (${listOf(order)}) > (${placesFor(order)})`);
  let count = 0;
  for (let rows = select('').all(); rows.length > 0; ) {
    count += rows.filter((row) => !isSound(layout, row)).length;
    yield;
    const last = rows[rows.length - 1];
    rows = next.all(order.map((column) => last[column]));
  }
  return count;
}
