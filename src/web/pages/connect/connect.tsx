import type { VNode } from 'preact';
import { route } from '../../data/route.ts';
import { Page, Tabs } from '../../ui/layout.tsx';
import { type Phrase, t } from '../../words/words.ts';
import { Devices } from './devices.tsx';
import { Examples } from './examples.tsx';
import { HomeAssistant } from './home-assistant.tsx';
import { Reference } from './reference.tsx';
import { Tokens } from './tokens.tsx';
import { Webhooks } from './webhooks.tsx';

const SECTIONS: [path: string, name: Phrase, section: () => VNode][] = [
  ['home-assistant', 'Home Assistant', HomeAssistant],
  ['devices', 'Devices', Devices],
  ['webhooks', 'Webhooks', Webhooks],
  ['tokens', 'Tokens', Tokens],
  ['examples', 'Examples', Examples],
  ['api', 'API reference', Reference],
];

export function ConnectPage(): VNode {
  const [current, , Section] = SECTIONS.find(([path]) => path === route.value.path[1]) ?? SECTIONS[0];
  return (
    <Page title={t('Connect')}>
      <Tabs
        label={t('Connect')}
        current={`#/connect/${current}`}
        tabs={SECTIONS.map(([path, name]) => [`#/connect/${path}`, t(name)])}
      />
      <Section />
    </Page>
  );
}
