import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { notificationsReply, testsReply } from '../../../rules/api/notifications.ts';
import { ask, change, type Reply } from '../../data/api.ts';
import { may } from '../../data/home.ts';
import { useGet } from '../../data/load.ts';
import { Button, Switch } from '../../ui/button.tsx';
import { Check, type Entries, Select } from '../../ui/fields.tsx';
import { Section } from '../../ui/form-parts.tsx';
import { Card, Chip, Loaded, Notice, Row } from '../../ui/layout.tsx';
import { t } from '../../words/words.ts';

type Target = Reply<typeof notificationsReply>['targets'][number];

const IN_HOME_ASSISTANT = 'notify.persistent_notification';

function TargetRow({ target, chosen }: { target: Target; chosen: string[] }): VNode {
  const { id, name, missing } = target;
  const [tested, setTested] = useState<{ failure: string | null } | undefined>(undefined);
  const test = async (): Promise<void> =>
    setTested((await ask<typeof testsReply>('POST', '/notifications/test', { body: { notify: [id] } })).results[0]);
  const choose = (isOn: boolean): Promise<unknown> =>
    change('PUT', '/notifications', { notify: isOn ? [...chosen, id] : chosen.filter((other) => other !== id) });
  const { failure } = tested ?? target;
  const about = id === IN_HOME_ASSISTANT ? t('Under Notifications in its sidebar, until the alert is over.') : id;
  return (
    <Row
      title={
        <>
          {name} {missing && <Chip mood="warn">{t('No longer in Home Assistant')}</Chip>}
          {!missing && failure && <Chip mood="bad">{t('Did not arrive')}</Chip>}
          {tested && !failure && <Chip mood="good">{t('Test sent')}</Chip>}
        </>
      }
      note={failure ? <span lang="en">{failure}</span> : about}
    >
      {may('write') ? (
        <>
          <Button label={t('Send a test')} onClick={test} />
          <Switch label={name} isOn={chosen.includes(id)} onChange={choose} />
        </>
      ) : (
        !chosen.includes(id) && <Chip>{t('Off')}</Chip>
      )}
    </Row>
  );
}

export function NotificationsCard(): VNode {
  const loading = useGet<typeof notificationsReply>('/notifications', undefined, Infinity);
  return (
    <Card title={t('Where alerts go')} note={t('For every rule that has no choice of its own.')}>
      <Loaded from={loading}>
        {({ connected, notify, targets }) => (
          <>
            {targets.length === 0 && (
              <Notice mood="plain">{t('Connect Home Assistant to get alerts there and on your phone.')}</Notice>
            )}
            {targets.length > 0 && !connected && (
              <Notice mood="warn">{t('Home Assistant does not answer, so its phones cannot be listed now.')}</Notice>
            )}
            <ul class="rows">
              {targets.map((target) => (
                <TargetRow key={target.id} target={target} chosen={notify} />
              ))}
            </ul>
            {connected && targets.length === 1 && (
              <p class="quiet">{t('A phone shows up here once it has the Home Assistant app.')}</p>
            )}
          </>
        )}
      </Loaded>
    </Card>
  );
}

/** A rule's own choice; undefined for the home's. It stays as it was if the fields could not be shown. */
export function targetsIn(entries: Entries, before: string[] | undefined): string[] | undefined {
  if (!entries.has('notify_mode')) return before;
  return entries.text('notify_mode') === 'own' ? entries.all('notify') : undefined;
}

export function TargetFields({ own }: { own: string[] | undefined }): VNode | null {
  const { data } = useGet<typeof notificationsReply>('/notifications', undefined, Infinity);
  const [isOwn, setOwn] = useState(own !== undefined);
  if (!data?.targets.length) return null;
  return (
    <Section title="Where alerts go" isOpen={own}>
      <Select
        label={t('Send this rule’s alerts')}
        name="notify_mode"
        value={isOwn ? 'own' : 'home'}
        choices={[
          ['home', t('Where all alerts go')],
          ['own', t('Only to those ticked below')],
        ]}
        onChange={(mode) => setOwn(mode === 'own')}
      />
      {isOwn &&
        data.targets.map(({ id, name }) => (
          <Check key={id} label={name} name="notify" value={id} isOn={(own ?? data.notify).includes(id)} />
        ))}
    </Section>
  );
}
