import type { VNode } from 'preact';
import { useRef, useState } from 'preact/hooks';
import type { ImportProgress, ImportReport, importReport } from '../../../imports/report.ts';
import type { importsReply, progressReply } from '../../../imports/routes.ts';
import { ApiError, ask, change, messageOf, refresh } from '../../data/api.ts';
import { may, meterWithId } from '../../data/home.ts';
import { useGet } from '../../data/load.ts';
import { Button } from '../../ui/button.tsx';
import { confirmFirst } from '../../ui/dialog.tsx';
import { DropZone } from '../../ui/drop-zone.tsx';
import { Bar, Card, Loaded, Notice, Page, Row, Rows } from '../../ui/layout.tsx';
import { number } from '../../words/figures.ts';
import { time } from '../../words/times.ts';
import { type Phrase, t } from '../../words/words.ts';
import { canBeBroughtBack, withUndo } from '../trash.tsx';
import { Findings, type Hints, HintsForm } from './findings.tsx';

const MOST_BYTES = 200 * 1024 * 1024;
const STAGES: Record<ImportProgress['stage'], Phrase> = {
  reading: 'Reading the file',
  checking: 'Checking',
  storing: 'Storing',
  undoing: 'Undoing',
};

interface Job {
  file: File;
  hints: Hints;
  isBusy?: boolean;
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

export function ImportPage(): VNode {
  const [job, setJob] = useState<Job | undefined>(undefined);
  const latest = useRef(0);
  const send = async (file: File, hints: Hints, isDryRun: boolean): Promise<void> => {
    const turn = ++latest.current;
    if (file.size > MOST_BYTES)
      return setJob({ file, hints, failure: { message: t('The file is larger than the limit of 200 MB.') } });
    setJob({ file, hints, isBusy: true });
    const query = { ...hints, name: harmlessName(file.name), dry_run: isDryRun };
    const outcome = await ask<typeof importReport>('POST', '/imports', { body: file, query }).then(
      (report) => ({ report }),
      (error) => ({
        failure: { message: messageOf(error), field: error instanceof ApiError ? error.field : undefined },
      }),
    );
    if (!isDryRun) await refresh();
    if (turn === latest.current) setJob({ file, hints, ...outcome });
  };
  return (
    <Page title={t('Import')} note={t('Bring in history from a utility, a logger or another app.')}>
      {!may('write') && <Notice mood="plain">{t('Only an administrator can see or change this.')}</Notice>}
      {may('write') && !job?.isBusy && !job?.report?.dry_run && (
        <DropZone onFile={(file) => send(file, {}, true)}>
          {t('CSV, Excel, Green Button XML or a zip, up to 200 MB. Nothing is stored until you confirm.')}
        </DropZone>
      )}
      {job && (
        <JobCard
          job={job}
          send={(hints, isDryRun) => send(job.file, hints, isDryRun)}
          dismiss={() => setJob(undefined)}
        />
      )}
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

function JobCard({
  job,
  send,
  dismiss,
}: {
  job: Job;
  send(hints: Hints, isDryRun: boolean): void;
  dismiss(): void;
}): VNode {
  const { file, hints, isBusy, report, failure } = job;
  const isDone = report && !report.dry_run;
  const news = report?.series.reduce((count, { added, changed }) => count + added + changed, 0) ?? 0;
  return (
    <Card title={file.name}>
      {isBusy && <Progress />}
      {failure && <Notice mood="bad">{failure.message}</Notice>}
      {isDone && (
        <Notice mood="good">
          {report.id ? t('Imported. Readings stored: {count}.', { count: number(news) }) : t('Nothing in it was new.')}
        </Notice>
      )}
      {report && (
        <Findings
          report={report}
          onTarget={isDone ? undefined : (meter) => send({ ...hints, meter }, true)}
          wishes={hints.meter}
        />
      )}
      {!isBusy && !isDone && (
        <HintsForm hints={hints} needed={failure?.field} onSubmit={(chosen) => send(chosen, true)} />
      )}
      {!isBusy && (
        <div class="actions end">
          <Button label={isDone ? t('Close') : t('Cancel')} onClick={dismiss} />
          {report?.dry_run && <Button look="primary" label={t('Import this')} onClick={() => send(hints, false)} />}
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
