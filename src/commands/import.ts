import { accessSync, constants, readFileSync, statSync, writeFileSync } from 'node:fs';
import { basename } from 'node:path';
import type { ImportBackend, Query } from '../imports/backend.ts';
import type { FileLayout } from '../imports/layout.ts';
import type { ImportReport, SeriesReport } from '../imports/report.ts';
import { importSettings } from '../imports/settings.ts';
import { RequestError } from '../metering/request-error.ts';
import { type Command, UsageError, userPath } from './command.ts';
import { flagsFor, queryFrom, withImportBackend } from './import-backend.ts';

const SHOWN_SKIPS = 20;

export const command: Command = {
  flags: {
    ...flagsFor(importSettings),
    'dry-run': { type: 'boolean' },
    'new-meter': { type: 'boolean' },
    'save-layout': { type: 'string' },
    list: { type: 'boolean' },
    undo: { type: 'string' },
  },
  takesFiles: true,

  async run(flags, files) {
    const { list, undo } = flags;
    if ([files.length > 0, list, undo !== undefined].filter(Boolean).length !== 1)
      throw new UsageError('Name the files to import, or give --list or --undo ID.');
    if (undo !== undefined && flags['dry-run']) throw new UsageError('--undo has no dry run.');
    const { layout, 'save-layout': saveTo } = flags;
    if (saveTo !== undefined && files.length !== 1) throw new UsageError('--save-layout takes one file to read.');
    const isJson = typeof layout !== 'string' || layout.trimStart().startsWith('{');
    const query = queryFrom(importSettings, {
      ...flags,
      layout: isJson ? layout : readFileSync(readable(layout), 'utf8'),
    });
    const paths = files.map(readable);
    if (typeof saveTo === 'string')
      return withImportBackend(flags, 'pretend', (backend) => saveLayout(backend, paths[0], query, userPath(saveTo)));

    return withImportBackend(flags, files.length > 0 && !flags['dry-run'] ? 'create' : 'pretend', async (backend) => {
      if (list) console.log((await backend.list()).map(listed).join('\n') || 'Nothing has been imported.');
      if (typeof undo === 'string') {
        await withProgress(backend, backend.undo(undo));
        console.log(`Import ${undo} is undone.`);
      }
      let exitCode = 0;
      for (const path of paths) {
        try {
          console.log(described(await withProgress(backend, backend.import(path, { name: basename(path), ...query }))));
        } catch (error) {
          if (!(error instanceof RequestError)) throw error;
          console.error(`${basename(path)}: ${error.message}`);
          exitCode = 1;
        }
      }
      return exitCode;
    });
  },
};

/** A dry run that writes its layout, also for a file that is refused. */
async function saveLayout(backend: ImportBackend, path: string, query: Query, target: string): Promise<number> {
  const { report, refusal, layout } = await withProgress(
    backend,
    backend.preview(path, { name: basename(path), ...query }),
  );
  console.log(report ? described(report) : printable(`${basename(path)}: ${refusal?.message}`));
  if (layout.tables.length === 0) throw new RequestError('The file has no table, so there is no layout to save.');
  try {
    writeFileSync(target, `${JSON.stringify(layout, null, 2)}\n`);
  } catch (error) {
    throw new RequestError(`${target} cannot be written (${(error as NodeJS.ErrnoException).code}).`);
  }
  console.log(`The layout is in ${target}. Correct it, and import with --layout.`);
  return 0;
}

function readable(file: string): string {
  const path = userPath(file);
  try {
    accessSync(path, constants.R_OK);
  } catch (error) {
    const isMissing = (error as NodeJS.ErrnoException).code === 'ENOENT';
    throw new RequestError(isMissing ? `There is no file ${path}.` : `${path} cannot be read. Check its permissions.`);
  }
  if (!statSync(path).isFile()) throw new RequestError(`${path} is not a file.`);
  return path;
}

/** Shows progress while `work` runs: one line that is redrawn on a terminal, and otherwise a new line each second. */
async function withProgress<Result>(backend: ImportBackend, work: Promise<Result>): Promise<Result> {
  const { isTTY } = process.stderr;
  let isOver = false;
  const show = async (): Promise<void> => {
    const progress = await backend.progress().catch(() => undefined);
    if (!progress || isOver) return;
    const text = `${progress.stage} ${Math.floor(100 * progress.share)}%`;
    process.stderr.write(isTTY ? `\r\x1b[K${text}` : `${text}\n`);
  };
  const timer = setInterval(show, isTTY ? 200 : 1000);
  try {
    return await work;
  } finally {
    isOver = true;
    clearInterval(timer);
    if (isTTY) process.stderr.write('\r\x1b[K');
  }
}

function summed({ total, unit, intervals, kind, cost, currency }: SeriesReport): string {
  const count = `${intervals} ${kind === 'rate' || kind === 'level' ? 'sample' : 'interval'}${intervals === 1 ? '' : 's'}`;
  return `${total === null ? '' : `${total} ${unit} in `}${count}${cost === undefined ? '' : `, ${cost} ${currency}`}`;
}

function listed({ id, at, name, series }: Omit<ImportReport, 'skipped'>): string {
  const meters = series.map((one) => `\n    ${one.meter}: ${summed(one)}`).join('');
  return `${id}  ${at.slice(0, 16).replace('T', ' ')}  ${printable(name ?? '')}${meters}`;
}

/** Removes control characters, so that text from a file cannot send escape sequences to the terminal. */
function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, ' ');
}

/** Each column in a line, or in one for each of its labels. */
function columnsIn(layout: FileLayout | undefined): string[] {
  return (layout?.tables ?? []).flatMap(({ columns, sheet }) =>
    columns.flatMap(({ rows = [{ label: '' }], ...column }) =>
      rows.map((row) => {
        const { metric, unit, kind, factor } = { ...column, ...row };
        const meaning = unit ? `${metric}, ${kind} in ${factor ? `${factor} × ` : ''}${unit}` : (metric ?? column.role);
        return `  ${sheet ? `${sheet}, c` : 'C'}olumn ${column.column} "${column.header}"${row.label && `, rows "${row.label}"`}: ${meaning}`;
      }),
    ),
  );
}

function described(report: ImportReport): string {
  const more = report.skipped_count - SHOWN_SKIPS;
  const outcome = report.id ? `Imported. To undo it: meterhouse import --undo ${report.id}` : 'Nothing was changed.';
  return [
    `${report.name} (times in ${report.timezone})`,
    ...report.series.flatMap((series) => [
      `  ${series.meter} (${series.is_new_meter ? 'new meter, ' : ''}${series.metric}): ${summed(series)}`,
      `    ${series.start} to ${series.end}; ${series.added} new, ${series.changed} changed, ${series.unchanged} the same`,
      `    series ${series.key}, from ${series.read_from}${series.bills ? `, with ${series.bills} of the utility's bills` : ''}`,
    ]),
    ...(report.dry_run ? columnsIn(report.layout) : []),
    ...report.notes.map(
      (note) => `  ${report.doubts.some(({ message }) => note.startsWith(message)) ? 'Doubt' : 'Note'}: ${note}`,
    ),
    ...report.skipped.slice(0, SHOWN_SKIPS).map(({ line, reason }) => `  Skipped line ${line}: ${reason}`),
    ...(more > 0 ? [`  Skipped ${more} more.`] : []),
    report.dry_run ? 'This was a dry run: nothing was stored.' : outcome,
  ]
    .map(printable)
    .join('\n');
}
