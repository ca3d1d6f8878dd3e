import type { VNode } from 'preact';
import { useRef, useState } from 'preact/hooks';
import type { FileLayout } from '../../../imports/layout.ts';
import type {
  ImportPreview,
  ImportProgress,
  ImportReport,
  importPreview,
  importReport,
} from '../../../imports/report.ts';
import type { importsReply, progressReply } from '../../../imports/routes.ts';
import { ApiError, ask, change, messageOf, refresh } from '../../data/api.ts';
import { may, meterWithId } from '../../data/home.ts';
import { useGet } from '../../data/load.ts';
import { Button } from '../../ui/button.tsx';
import { confirmFirst, Dialog, openDialog } from '../../ui/dialog.tsx';
import { DropZone } from '../../ui/drop-zone.tsx';
import { Bar, Card, Loaded, Notice, Page, Row, Rows } from '../../ui/layout.tsx';
import { number } from '../../words/figures.ts';
import { time } from '../../words/times.ts';
import { type Phrase, t } from '../../words/words.ts';
import { canBeBroughtBack, withUndo } from '../trash.tsx';
import { Doubts } from './doubts.tsx';
import { edited } from './edits.ts';
import { Findings, type Hints, HintsForm } from './findings.tsx';
import { LayoutTable } from './layout.tsx';

const MOST_BYTES = 200 * 1024 * 1024;
const STAGES: Record<ImportProgress['stage'], Phrase> = {
  reading: 'Reading the file',
  checking: 'Checking',
  storing: 'Storing',
  undoing: 'Undoing',
};

/** A file, and what the owner has said about it. */
interface Request {
  file: File;
  hints: Hints;
  layout?: FileLayout;
}

interface Job extends Request {
  isBusy?: boolean;
  preview?: ImportPreview;
  /** Once it is stored. */
  report?: ImportReport;
  failure?: { message: string; field?: string };
}

/** The Supervisor rejects a query that looks like a script, a path or SQL, which an ordinary file name can. */
export function harmlessName(name: string): string {
  return name
    .replace(/[<>/\\\p{Cc}]/gu, '_')
    .replace(/\(/g, '[')
    .replace(/\)/g, ']')
    .replace(/(union.*sel)(ect)/gis, '$1-$2')
    .slice(0, 200)
    .toWellFormed();
}

/** A layout may be too long for a query, so it goes into a form with the file. */
function upload({ file, hints, layout }: Request): { body: Blob | FormData; query: Hints } {
  const query = { ...hints, name: harmlessName(file.name) };
  if (!layout) return { body: file, query };
  const body = new FormData();
  body.append('layout', JSON.stringify(layout));
  body.append('file', file);
  return { body, query };
}

async function outcomeOf(request: Request, isDryRun: boolean): Promise<Partial<Job>> {
  if (request.file.size > MOST_BYTES)
    return { failure: { message: t('The file is larger than the limit of 200 MB.') } };
  try {
    if (!isDryRun) return { report: await ask<typeof importReport>('POST', '/imports', upload(request)) };
    const preview = await ask<typeof importPreview>('POST', '/imports/preview', upload(request));
    return { preview, failure: preview.refusal };
  } catch (error) {
    return { failure: { message: messageOf(error), field: error instanceof ApiError ? error.field : undefined } };
  }
}

export function ImportPage(): VNode {
  const [job, setJob] = useState<Job | undefined>(undefined);
  const latest = useRef(0);
  const send = async ({ file, hints, layout }: Request, isDryRun: boolean): Promise<void> => {
    const turn = ++latest.current;
    setJob({ file, hints, layout, isBusy: true });
    const outcome = await outcomeOf({ file, hints, layout }, isDryRun);
    if (!isDryRun) await refresh();
    if (turn === latest.current) setJob({ file, hints, layout, ...outcome });
  };
  return (
    <Page title={t('Import')} note={t('Bring in history from a utility, a logger or another app.')}>
      {!may('write') && <Notice mood="plain">{t('Only an administrator can see or change this.')}</Notice>}
      {may('write') && !job?.isBusy && !job?.preview?.report && (
        <DropZone onFile={(file) => send({ file, hints: {} }, true)}>
          {t('CSV, Excel, Green Button XML or a zip, up to 200 MB. Nothing is stored until you confirm.')}
        </DropZone>
      )}
      {job && <JobCard job={job} send={send} dismiss={() => setJob(undefined)} />}
      <PastImports onUndone={() => job?.report?.id && setJob(undefined)} />
    </Page>
  );
}

function Progress(): VNode {
  const running = useGet<typeof progressReply>('/imports/progress', undefined, 400).data?.running;
  const label = running ? t(STAGES[running.stage]) : t('Sending the file');
  return (
    <div class="stack" role="status">
      {label}
      <Bar share={running?.share} label={label} />
    </div>
  );
}

interface JobProps {
  job: Job;
  send(request: Request, isDryRun: boolean): void;
}

/** Asks about what was guessed first. A layout that the owner has corrected or confirmed is sent whole, to be remembered. */
function store({ job, send }: JobProps, { layout, doubts }: ImportReport): void {
  const guesses = doubts.filter(({ about }) => about !== 'skipped');
  const isTold = job.layout || Object.entries(job.hints).some(([name, value]) => value && name !== 'meter');
  const go = async (): Promise<void> =>
    send({ ...job, layout: isTold || guesses.length > 0 ? layout : undefined }, false);
  if (guesses.length === 0) go();
  else
    openDialog(
      <Dialog title={t('Import it like this?')} action={t('Yes, import it')} onSubmit={go}>
        <Doubts doubts={guesses} />
        {layout && <p class="quiet">{t('Later files with the same headers are then read in the same way.')}</p>}
      </Dialog>,
    );
}

function Layout({ job, send }: JobProps): VNode | null {
  const { preview } = job;
  if (!preview) return null;
  const { layout, samples, is_remembered } = preview;
  const said = job.layout ?? (is_remembered ? layout : undefined);
  return (
    <>
      {layout.tables.map((table, position) => (
        <LayoutTable
          key={position}
          table={table}
          sample={samples[position]}
          onEdit={(edit) => send({ ...job, layout: edited(said, layout, position, edit) }, true)}
        />
      ))}
    </>
  );
}

function JobCard({ job, send, dismiss }: JobProps & { dismiss(): void }): VNode {
  const { file, hints, layout, isBusy, preview, report: stored, failure } = job;
  const proposed = preview?.report;
  const news = stored?.series.reduce((count, { added, changed }) => count + added + changed, 0) ?? 0;
  const startOver = (
    <Button label={t('Recognise it anew')} onClick={() => send({ ...job, layout: { tables: [] } }, true)} />
  );
  return (
    <Card title={file.name}>
      {isBusy && <Progress />}
      {failure && <Notice mood="bad">{failure.message}</Notice>}
      {stored && (
        <Notice mood="good">
          {stored.id ? t('Imported. Readings stored: {count}.', { count: number(news) }) : t('Nothing in it was new.')}
        </Notice>
      )}
      {stored && <Findings report={stored} onTarget={undefined} wishes={hints.meter} />}
      {preview?.is_remembered && (
        <Notice mood="plain">
          <span>{t('It is read as you confirmed for an earlier file with the same headers.')}</span>
          {startOver}
        </Notice>
      )}
      {proposed && proposed.doubts.length > 0 && (
        <Notice mood="warn">
          <Doubts doubts={proposed.doubts} />
        </Notice>
      )}
      <Layout job={job} send={send} />
      {proposed && (
        <Findings
          report={proposed}
          charts={preview.charts}
          onTarget={(meter) => send({ ...job, hints: { ...hints, meter } }, true)}
          wishes={hints.meter}
        />
      )}
      {!isBusy && !stored && (
        <HintsForm hints={hints} needed={failure?.field} onSubmit={(chosen) => send({ ...job, hints: chosen }, true)} />
      )}
      {!isBusy && (
        <div class="actions end">
          {!stored && Boolean(layout?.tables.length) && startOver}
          <Button label={stored ? t('Close') : t('Cancel')} onClick={dismiss} />
          {proposed && (
            <Button look="primary" label={t('Import this')} onClick={() => store({ job, send }, proposed)} />
          )}
        </div>
      )}
    </Card>
  );
}

function PastImports({ onUndone }: { onUndone(): void }): VNode {
  const past = useGet<typeof importsReply>('/imports');
  const undo = (id: string | null, name: string): void =>
    confirmFirst(
      t('Undo {name}', { name }),
      `${t('What it replaced comes back, and what was stored since stays.')} ${canBeBroughtBack()}`,
      t('Undo'),
      () => withUndo(() => change('DELETE', `/imports/${id}`).then(onUndone)),
    );
  return (
    <Card title={t('Past imports')}>
      <Loaded from={past}>
        {({ imports }) => (
          <Rows none={t('Nothing has been imported yet.')}>
            {imports.map(({ id, name, at, series }) => (
              <Row
                key={id}
                title={name ?? time(at)}
                note={[time(at), ...new Set(series.map((one) => meterWithId(one.meter)?.name ?? one.name))].join(' · ')}
              >
                {may('admin') && <Button label={t('Undo')} onClick={() => undo(id, name ?? time(at))} />}
              </Row>
            ))}
          </Rows>
        )}
      </Loaded>
    </Card>
  );
}
