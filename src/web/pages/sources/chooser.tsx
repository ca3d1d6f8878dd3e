import type { VNode } from 'preact';
import type { offersReply } from '../../../api/source-setup.ts';
import { useGet } from '../../data/load.ts';
import { Button } from '../../ui/button.tsx';
import { openDialog } from '../../ui/dialog.tsx';
import { Badge, Icon, type IconName } from '../../ui/icon.tsx';
import { Card, Notice, Page, Row } from '../../ui/layout.tsx';
import { type Phrase, t } from '../../words/words.ts';
import { MeterDialog } from '../meter/meter-dialog.tsx';
import { ICONS, type SourceType } from './types.ts';

const GROUPS: [SourceType['group'], Phrase][] = [
  ['device', 'A meter on your network'],
  ['account', 'An account with a service'],
  ['generic', 'Any other device'],
];

const OTHER_WAYS: [href: string, IconName, title: Phrase][] = [
  ['#/connect/home-assistant', 'home', 'A sensor in Home Assistant'],
  ['#/import', 'upload', 'A file from your utility'],
  ['#/connect/devices', 'link', 'A device that uploads by itself'],
];

function Choice({ href, icon, title, note }: { href: string; icon: IconName; title: string; note?: string }): VNode {
  return (
    <Row lead={<Badge icon={icon} />} title={<a href={href}>{title}</a>} note={note}>
      <Icon name="right" />
    </Row>
  );
}

/** The devices whose address Home Assistant knows. Without any it shows nothing. */
export function Offers({ types }: { types: SourceType[] }): VNode | null {
  const { data, error } = useGet<typeof offersReply>('/source-offers', undefined, Infinity);
  if (error ?? data?.failure)
    return <Notice mood="plain">{t('Home Assistant could not be asked for the meters that it knows.')}</Notice>;
  if (!data?.offers.length) return null;
  return (
    <Card title={t('Known to Home Assistant')} note={t('Meterhouse can read these meters directly.')}>
      <ul class="rows linked">
        {data.offers.map(({ type, name, model, host }) => (
          <Choice
            key={`${type} ${host}`}
            href={`#/sources/add/${type}?${new URLSearchParams({ name, host })}`}
            icon="home"
            title={name}
            note={`${model ?? types.find((other) => other.type === type)?.name} · ${host}`}
          />
        ))}
      </ul>
    </Card>
  );
}

/** "Add a meter": every way in which readings can come. */
export function Chooser({ types }: { types: SourceType[] }): VNode {
  const choicesIn = (wanted: SourceType['group']): VNode[] =>
    types
      .filter(({ group }) => group === wanted)
      .sort((a, b) => a.name.localeCompare(b.name))
      .map(({ type, name, help }) => (
        <Choice key={type} href={`#/sources/add/${type}`} icon={ICONS[wanted]} title={name} note={help} />
      ));
  const byHand = (
    <Button icon="pencil" label={t('Enter readings by hand')} onClick={() => openDialog(<MeterDialog />)} />
  );
  return (
    <Page title={t('Add a meter')} note={t('Where do its readings come from?')} actions={byHand}>
      <Offers types={types} />
      <div class="source-choices">
        {GROUPS.map(([group, title]) => (
          <Card key={group} title={t(title)}>
            <ul class="rows linked">{choicesIn(group)}</ul>
          </Card>
        ))}
        <Card title={t('Other ways')}>
          <ul class="rows linked">
            {OTHER_WAYS.map(([href, icon, title]) => (
              <Choice key={href} href={href} icon={icon} title={t(title)} />
            ))}
          </ul>
        </Card>
        <Card title={t('Or send usage to a service')}>
          <ul class="rows linked">{choicesIn('upload')}</ul>
        </Card>
      </div>
    </Page>
  );
}
