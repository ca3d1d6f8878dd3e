import type { VNode } from 'preact';
import { useEffect, useErrorBoundary, useRef, useState } from 'preact/hooks';
import { messageOf } from './data/api.ts';
import { hostPage, preferences } from './data/browser.ts';
import { entry, home, loadHome, may } from './data/home.ts';
import { followLive, live } from './data/live.ts';
import { route } from './data/route.ts';
import { useStore } from './data/store.ts';
import { HelpLink } from './manual/help-link.tsx';
import type { PagePath } from './manual/parts.ts';
import { AppliancesPage } from './pages/appliances/appliances.tsx';
import { ConnectPage } from './pages/connect/connect.tsx';
import { HealthPage } from './pages/health.tsx';
import { HistoryPage } from './pages/history/history.tsx';
import { LoginPage } from './pages/login.tsx';
import { MetersPage } from './pages/meter/meters.tsx';
import { OverviewPage } from './pages/overview/overview.tsx';
import { RulesPage } from './pages/rules/rules.tsx';
import { SettingsPage } from './pages/settings.tsx';
import { SourcesPage } from './pages/sources/sources.tsx';
import { TariffsPage } from './pages/tariffs/tariffs.tsx';
import { Dialogs } from './ui/dialog.tsx';
import { Icon, type IconName } from './ui/icon.tsx';
import { Chip, Loaded, Notice } from './ui/layout.tsx';
import { lazyPage } from './ui/lazy-page.tsx';
import { Toasts } from './ui/toast.tsx';
import { lacksTranslations, loadTranslations, type Phrase, speak, t } from './words/words.ts';

const ImportPage = lazyPage(async () => (await import('./pages/import/import.tsx')).ImportPage);

const PAGES: [path: PagePath, name: Phrase, icon: IconName, page: () => VNode][] = [
  ['', 'Overview', 'home', OverviewPage],
  ['history', 'History', 'chart', HistoryPage],
  ['meters', 'Meters', 'gauge', MetersPage],
  ['sources', 'Sources', 'download', SourcesPage],
  ['appliances', 'Appliances', 'plug', AppliancesPage],
  ['rules', 'Rules', 'bell', RulesPage],
  ['tariffs', 'Tariffs', 'tag', TariffsPage],
  ['import', 'Import', 'upload', ImportPage],
  ['connect', 'Connect', 'link', ConnectPage],
  ['health', 'Health', 'pulse', HealthPage],
  ['settings', 'Settings', 'sliders', SettingsPage],
];

export function App(): VNode | null {
  const { session, home: loaded, error } = useStore(entry);
  const { language } = useStore(preferences);
  document.documentElement.lang = speak([language, hostPage()?.lang, loaded?.language, ...navigator.languages]);
  useEffect(() => loaded && followLive(), [loaded !== undefined]);
  const [, redraw] = useState({});
  const isWaiting = lacksTranslations();
  useEffect(() => void (isWaiting && loadTranslations().then(() => redraw({}))), [isWaiting]);

  if (isWaiting) return null;
  if (loaded) return <Shell />;
  return (
    <main class="door">
      <Loaded from={{ data: session, error, isStale: false, retry: loadHome }}>
        {({ demo_entry }) => <LoginPage isOpenDemo={demo_entry} />}
      </Loaded>
      <Toasts />
    </main>
  );
}

function Shell(): VNode {
  const { path } = useStore(route);
  const [current, , , Current] = PAGES.find(([start]) => start === path[0]) ?? PAGES[0];
  const main = useRef<HTMLElement>(null);
  const place = path.join('/');
  const firstPlace = useRef<string | undefined>(place);
  useEffect(() => {
    document.querySelector('header [aria-current]')?.scrollIntoView({ inline: 'center', block: 'nearest' });
    if (firstPlace.current === place) return;
    firstPlace.current = undefined;
    // Move the focus to the top, as a page load would, for keyboards and screen readers.
    main.current?.focus({ preventScroll: true });
    scrollTo(0, 0);
  }, [place]);

  return (
    <>
      <header>
        <button type="button" class="button skip" onClick={() => main.current?.focus()}>
          {t('Skip to the content')}
        </button>
        {!home().session.ingress && <span class="brand">Meterhouse</span>}
        <nav aria-label={t('Pages')}>
          {PAGES.map(([start, name, icon]) => (
            <a key={start} href={`#/${start}`} aria-current={start === current ? 'page' : undefined}>
              <Icon name={icon} />
              {t(name)}
            </a>
          ))}
        </nav>
        {!may('write') && <Chip>{t('Read only')}</Chip>}
        <HelpLink page={current} />
      </header>
      <main ref={main} tabIndex={-1}>
        <Connection />
        <Guard key={current}>
          <Current />
        </Guard>
      </main>
      <Dialogs />
      <Toasts />
    </>
  );
}

/** An error boundary: a page that fails to render leaves the others usable. */
function Guard({ children }: { children: VNode }): VNode {
  const [error, retry] = useErrorBoundary((thrown) => console.error(thrown));
  return error ? <Loaded from={{ error: messageOf(error), isStale: false, retry }}>{() => null}</Loaded> : children;
}

function Connection(): VNode | null {
  const isLost = useStore(live).state === 'lost';
  return isLost ? (
    <Notice mood="warn">{t('The connection is lost, so live values are missing. Trying again.')}</Notice>
  ) : null;
}
