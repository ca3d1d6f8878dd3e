import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { backupsReply, connectionsReply, maintenanceReply, restartReply } from '../../maintenance/routes.ts';
import { SECOND } from '../../metering/time.ts';
import { ask, change, get, messageOf, type Reply, refresh, urlOf } from '../data/api.ts';
import { home } from '../data/home.ts';
import { Button } from '../ui/button.tsx';
import { confirmFirst } from '../ui/dialog.tsx';
import { DropZone } from '../ui/drop-zone.tsx';
import { Icon } from '../ui/icon.tsx';
import { AdminCard, Chip, Fetched, Notice, Row, Rows } from '../ui/layout.tsx';
import { number } from '../words/figures.ts';
import { ago, time } from '../words/times.ts';
import { type Phrase, t } from '../words/words.ts';

type State = Reply<typeof maintenanceReply>;
type Report = State['reports'][number];
type Backup = Reply<typeof backupsReply>['backups'][number];

const KINDS: Record<Backup['kind'], Phrase> = {
  daily: 'Automatic',
  manual: 'Made on request',
  migration: 'Before an upgrade',
  replaced: 'Before a restore',
  damaged: 'Damaged file',
  uploaded: 'Uploaded',
};
const ACTIONS: Record<Report['action'], Phrase> = {
  repair: 'Repaired',
  restore: 'Backup restored',
  influxdb: 'Restored from InfluxDB',
};
const OUTCOMES: Record<Report['notes'][number]['outcome'], [Phrase, 'good' | 'warn' | 'bad' | 'plain']> = {
  lost: ['Lost', 'bad'],
  coarser: ['Only quarter-hours kept', 'warn'],
  from_influxdb: ['From InfluxDB', 'plain'],
  from_backup: ['From the backup', 'plain'],
  rebuilt: ['Rebuilt', 'good'],
};
const LONGEST_RESTART = 1800;

/** Sends a request after which Meterhouse may restart its parts, and waits until it is back. */
async function acrossRestart(path: string): Promise<void> {
  const before = await get<typeof maintenanceReply>('/maintenance');
  const { restarting } = await ask<typeof restartReply>('POST', path, { body: {} });
  for (let waited = 0; restarting && waited < LONGEST_RESTART; waited++) {
    await new Promise((resolve) => setTimeout(resolve, SECOND));
    const after = await get<typeof maintenanceReply>('/maintenance').catch(() => before);
    if (after.run !== before.run) break;
  }
  await refresh();
}

export function Maintenance(): VNode {
  return (
    <>
      <Connections />
      <AdminCard
        title={t('Stored data')}
        note={t('Checked at each start, and daily.')}
        actions={
          <Button icon="check" label={t('Check now')} onClick={() => change('POST', '/maintenance/check', {})} />
        }
      >
        <Fetched<typeof maintenanceReply> path="/maintenance" every={5 * SECOND}>
          {(state) => <Condition state={state} />}
        </Fetched>
      </AdminCard>
      <AdminCard
        title={t('Backups')}
        note={t('They hold your tokens, and are on the same disk. Keep a download somewhere safe.')}
        actions={<Button icon="plus" label={t('Back up now')} onClick={() => change('POST', '/backups', {})} />}
      >
        <Fetched<typeof backupsReply> path="/backups">
          {({ backups }) => (
            <Rows none={t('No backups yet.')}>
              {backups.map((backup) => (
                <BackupRow key={backup.id} backup={backup} />
              ))}
            </Rows>
          )}
        </Fetched>
        <Upload />
      </AdminCard>
    </>
  );
}

function Upload(): VNode {
  const [state, setState] = useState<{ isBusy?: true; isDone?: true; error?: string }>({});
  const send = (file: File): void => {
    setState({ isBusy: true });
    change('POST', '/backups/upload', file).then(
      () => setState({ isDone: true }),
      (error: unknown) => setState({ error: messageOf(error) }),
    );
  };
  return (
    <details>
      <summary>{t('Upload a backup')}</summary>
      <div class="stack">
        {state.isBusy ? (
          <p role="status">{t('Uploading and checking the file…')}</p>
        ) : (
          <DropZone onFile={send}>{t('A .sqlite file that you downloaded here earlier.')}</DropZone>
        )}
        {state.isDone && (
          <Notice mood="good">{t('It is now in the list above. Press Restore there to use it.')}</Notice>
        )}
        {state.error && <Notice mood="bad">{state.error}</Notice>}
      </div>
    </details>
  );
}

function Connections(): VNode {
  const [tried, setTried] = useState<Reply<typeof connectionsReply>>();
  const tryAll = async (): Promise<void> =>
    setTried(await ask<typeof connectionsReply>('POST', '/maintenance/connections', { body: {} }));
  return (
    <AdminCard
      title={t('Connections')}
      actions={<Button icon="link" label={t('Try each connection')} onClick={tryAll} />}
    >
      {tried && (
        <Rows none={t('The options name no connection.')}>
          {tried.connections.map(({ name, ok, message }) => (
            <Row key={name} title={name} note={<span lang="en">{message}</span>}>
              <Chip mood={ok ? 'good' : 'bad'}>{t(ok ? 'Working' : 'Needs attention')}</Chip>
            </Row>
          ))}
        </Rows>
      )}
    </AdminCard>
  );
}

function Condition({ state: { checked, damage, failure, has_influxdb, reports } }: { state: State }): VNode {
  const repair = (): void =>
    confirmFirst(
      t('Repair'),
      t('Metering pauses meanwhile. The damaged file is kept, and you are told what is lost.'),
      t('Repair'),
      () => acrossRestart('/maintenance/repair'),
    );
  const fromInflux = (): void =>
    confirmFirst(
      t('Restore from InfluxDB'),
      t('This adds the meters that only InfluxDB has, and the usage from before each meter’s first reading.'),
      t('Restore'),
      () => change('POST', '/maintenance/influxdb', {}),
    );
  return (
    <div class="stack">
      {damage.length > 0 ? (
        <Notice mood="bad">
          <p>
            {t('The stored data is damaged.')} <span lang="en">{damage.join(' ')}</span>
          </p>
          <Button look="primary" label={t('Repair')} onClick={repair} />
        </Notice>
      ) : (
        checked && <Notice mood="good">{t('No damage found, {when}.', { when: ago(checked) })}</Notice>
      )}
      {failure && (
        <Notice mood="bad">
          <span lang="en">Ledger: {failure}</span>
        </Notice>
      )}
      {reports.map((report, index) => (
        <ReportDetails
          key={`${report.at} ${reports.length - index}`}
          report={report}
          isOpen={report.unread || index === 0}
        />
      ))}
      <div class="actions">
        {reports.some(({ unread }) => unread) && (
          <Button
            look="primary"
            label={t('I have read this')}
            onClick={() => change('POST', '/maintenance/read', {})}
          />
        )}
        {has_influxdb && <Button label={t('Restore from InfluxDB')} onClick={fromInflux} />}
      </div>
    </div>
  );
}

function ReportDetails({ report: { action, at, notes }, isOpen }: { report: Report; isOpen: boolean }): VNode {
  return (
    <details open={isOpen}>
      <summary>
        {t(ACTIONS[action])} · {time(at)}
      </summary>
      <Rows none={action === 'influxdb' ? t('InfluxDB has nothing more.') : undefined}>
        {notes.map(({ outcome, what, meter, start, end }, index) => {
          const [name, mood] = OUTCOMES[outcome];
          const subject = start && end ? `${time(start)} – ${time(end)}` : <span lang="en">{what}</span>;
          const title = home().meters.find(({ id }) => id === meter)?.name ?? meter;
          return (
            <Row key={index} title={title ?? subject} note={title && subject}>
              <Chip mood={mood}>{t(name)}</Chip>
            </Row>
          );
        })}
      </Rows>
    </details>
  );
}

function BackupRow({ backup: { id, kind, created, bytes } }: { backup: Backup }): VNode {
  const restore = (): void =>
    confirmFirst(
      `${t('Restore')} · ${time(created)}`,
      t(
        kind === 'uploaded'
          ? 'Readings and settings become those in the uploaded file. The present data is first kept as a backup. Tokens and sources stay as they are.'
          : 'Readings and settings go back to that time. The present data is first kept as a backup. Tokens stay as they are.',
      ),
      t('Restore'),
      () => acrossRestart(`/backups/${id}/restore`),
    );
  const size = number(bytes / 1e6, { style: 'unit', unit: 'megabyte', maximumFractionDigits: 1 });
  return (
    <Row title={time(created)} note={`${t(KINDS[kind])} · ${size}`}>
      <a class="button" href={urlOf(`/backups/${id}`)} download>
        <Icon name="download" />
        {t('Download')}
      </a>
      {kind !== 'damaged' && <Button label={t('Restore')} onClick={restore} />}
    </Row>
  );
}
