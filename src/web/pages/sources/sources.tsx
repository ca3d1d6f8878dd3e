import type { VNode } from 'preact';
import { useEffect } from 'preact/hooks';
import type { testReply } from '../../../api/source-setup.ts';
import type { sourcesReply } from '../../../api/sources.ts';
import { slugOf } from '../../../metering/meter.ts';
import { SECOND } from '../../../metering/time.ts';
import { ask, change, refresh } from '../../data/api.ts';
import { home, may, meterName, meterWithId } from '../../data/home.ts';
import { useGet } from '../../data/load.ts';
import { route } from '../../data/route.ts';
import { Button } from '../../ui/button.tsx';
import { Dialog, openDialog, RemoveButton } from '../../ui/dialog.tsx';
import { Badge, Icon } from '../../ui/icon.tsx';
import { Chip, Empty, Fetched, Loaded, Notice, Page, Row } from '../../ui/layout.tsx';
import { number } from '../../words/figures.ts';
import { type Phrase, t } from '../../words/words.ts';
import { Chooser, Offers } from './chooser.tsx';
import { Findings } from './connection-test.tsx';
import { SourceForm } from './source-form.tsx';
import { ICONS, pathOf, type Source, type SourceType, useSourceTypes } from './types.ts';

const STATES: Record<Source['state'], [Phrase, 'good' | 'warn' | 'bad' | 'plain']> = {
  starting: ['Starting', 'plain'],
  ok: ['Working', 'good'],
  retrying: ['Retrying', 'warn'],
  rate_limited: ['Rate limited', 'warn'],
  needs_attention: ['Needs attention', 'bad'],
  paused: ['Paused', 'plain'],
};

/** `#/sources` lists them, `#/sources/add` the kinds, `#/sources/add/<type>` and `#/sources/edit/<id>` are forms. */
export function SourcesPage(): VNode {
  if (may('admin')) return <AdminPages />;
  return (
    <Page title={t('Sources')}>
      <Notice mood="plain">{t('Only an administrator can see or change this.')}</Notice>
    </Page>
  );
}

function AdminPages(): VNode {
  const [, step, name] = route.value.path;
  return (
    <Loaded from={useSourceTypes()}>
      {({ types }) => {
        if (step === 'add' && !types.some(({ type }) => type === name)) return <Chooser types={types} />;
        if (step !== 'add' && step !== 'edit') return <SourceList types={types} />;
        return (
          <Fetched<typeof sourcesReply> key={`${step} ${name}`} path="/sources" every={Infinity}>
            {({ sources }) => <FormPage types={types} sources={sources} />}
          </Fetched>
        );
      }}
    </Loaded>
  );
}

function FormPage({ types, sources }: { types: SourceType[]; sources: Source[] }): VNode {
  const { path, query } = route.value;
  const [, step, name] = path;
  const source = step === 'edit' ? sources.find(({ id }) => slugOf(id) === name) : undefined;
  const type = types.find((other) => other.type === (step === 'edit' ? source?.type : name));
  if (!type || source?.set_in === 'options') return <SourceList types={types} />;
  if (source) {
    return (
      <Page title={t('Edit {name}', { name: source.id })} note={type.name}>
        <SourceForm type={type} source={source} />
      </Page>
    );
  }
  // One value of any device needs a name of the owner's; "JSON" would make a poor one for its meter.
  const wanted = (query.get('name') ?? (type.group === 'generic' ? '' : type.name)).replace(/[/\\]/g, ' ').slice(0, 36);
  let id = wanted;
  for (let count = 2; sources.some((other) => slugOf(other.id) === slugOf(id)); count++) id = `${wanted} ${count}`;
  return (
    <Page title={type.name} note={type.help}>
      <SourceForm type={type} preset={{ id, ...(type.group === 'device' && { host: query.get('host') ?? '' }) }} />
    </Page>
  );
}

function SourceList({ types }: { types: SourceType[] }): VNode {
  const list = useGet<typeof sourcesReply>('/sources', undefined, 3 * SECOND);
  const newMeters = list.data?.sources.flatMap(({ feeds }) => feeds.filter((id) => !meterWithId(id))).join();
  useEffect(() => void (newMeters && refresh()), [newMeters]);
  const add = (
    <a class="button primary" href="#/sources/add">
      <Icon name="plus" />
      {t('Add a meter')}
    </a>
  );
  return (
    <Page title={t('Sources')} note={t('The devices and accounts that Meterhouse reads.')} actions={add}>
      <Loaded from={list}>
        {({ sources }) =>
          sources.length === 0 ? (
            <div class="card">
              <Empty icon="gauge">{t('Meterhouse reads no device or account yet.')}</Empty>
            </div>
          ) : (
            <ul class="card rows">
              {sources.map((source) => (
                <SourceRow
                  key={`${source.set_in} ${source.type} ${source.id}`}
                  source={source}
                  type={types.find(({ type }) => type === source.type)}
                />
              ))}
            </ul>
          )
        }
      </Loaded>
      <Offers types={types} />
    </Page>
  );
}

function SourceRow({ source, type }: { source: Source; type: SourceType | undefined }): VNode {
  const { id, state, feeds, backlog, set_in } = source;
  const [stateName, mood] = STATES[state];
  const address = source.host ?? source.topic ?? source.url ?? source.username;
  const where = home().session.ingress
    ? t("To change it, use the add-on's Configuration tab.")
    : t('To change it, edit the options file and restart Meterhouse.');
  const note = (
    <>
      <p>{[type?.name ?? source.type, address].filter(Boolean).join(' · ')}</p>
      <p class="feeds">
        {feeds.map((meter) => (
          <a key={meter} href={`#/meters/${meter}`}>
            {meterName(meter)}
          </a>
        ))}
      </p>
      {source.reasons
        .map((reason) => reason.replace(/^(Working|Starting)\. ?/, ''))
        .filter(Boolean)
        .map((reason) => (
          <p key={reason} lang="en">
            {reason}
          </p>
        ))}
      {backlog > 0 && <p>{t('Reading its history. Requests still to make: {count}', { count: number(backlog) })}</p>}
      {set_in === 'options' && <p>{where}</p>}
    </>
  );
  const title = (
    <>
      {id} <Chip mood={mood}>{t(stateName)}</Chip> {set_in === 'options' && <Chip>{t('Set in the options')}</Chip>}
    </>
  );
  return (
    <Row lead={<Badge icon={ICONS[type?.group ?? 'generic']} />} title={title} note={note}>
      <Actions source={source} isKnown={type !== undefined} />
    </Row>
  );
}

function Actions({ source: { id, paused, set_in, type }, isKnown }: { source: Source; isKnown: boolean }): VNode {
  const path = pathOf(id);
  const testLabel = t('Test {name}', { name: id });
  const test = async (): Promise<void> => {
    const result = await ask<typeof testReply>('POST', `${path}/test`, { body: { type } });
    openDialog(
      <Dialog title={testLabel}>
        <Findings result={result} />
      </Dialog>,
    );
  };
  const testButton = isKnown && <Button look="bare" icon="pulse" label={testLabel} onClick={test} />;
  if (set_in === 'options') return <>{testButton}</>;
  const editLabel = t('Edit {name}', { name: id });
  return (
    <>
      {testButton}
      <Button
        look="bare"
        icon={paused ? 'play' : 'pause'}
        label={t(paused ? 'Resume {name}' : 'Pause {name}', { name: id })}
        onClick={() => change(paused ? 'DELETE' : 'PUT', `${path}/pause`)}
      />
      {isKnown && (
        <a class="button bare" href={`#/sources/edit/${slugOf(id)}`} aria-label={editLabel} title={editLabel}>
          <Icon name="pencil" />
        </a>
      )}
      <RemoveButton
        name={id}
        consequence={t('Meterhouse stops reading it, and forgets its passwords. Its meters keep their readings.')}
        remove={() => change('DELETE', path)}
      />
    </>
  );
}
