import type { ComponentChildren, VNode } from 'preact';
import { SECOND } from '../../../metering/time.ts';
import { home, may } from '../../data/home.ts';
import { Button } from '../../ui/button.tsx';
import { openDialog } from '../../ui/dialog.tsx';
import { Badge, type IconName } from '../../ui/icon.tsx';
import { Notice, Page } from '../../ui/layout.tsx';
import { type Phrase, t } from '../../words/words.ts';
import { MeterDialog } from '../meter/meter-dialog.tsx';
import { useConnection } from '../takeover/notices.tsx';
import { TakeoverCard } from '../takeover/preview.tsx';

function Way({
  icon,
  title,
  text,
  children,
}: {
  icon: IconName;
  title: Phrase;
  text: Phrase;
  children: ComponentChildren;
}): VNode {
  return (
    <section class="card way">
      <Badge icon={icon} />
      <h2>{t(title)}</h2>
      <p class="quiet">{t(text)}</p>
      {children}
    </section>
  );
}

/** The first screen of a home without meters. */
export function Welcome({ children }: { children: ComponentChildren }): VNode {
  const { ingress } = home().session;
  const isConnected = useConnection(5 * SECOND) !== undefined;
  return (
    <Page title={t('Welcome to Meterhouse')} note={t('There are no meters yet. Choose a way to add the first.')}>
      {children}
      {!may('write') && <Notice mood="plain">{t('Ask an administrator to add a meter.')}</Notice>}
      {isConnected && may('admin') && <TakeoverCard />}
      <div class="tiles ways">
        <Way
          icon="home"
          title="From Home Assistant"
          text="Use an energy, gas or water sensor that you have, with its history."
        >
          <a class="button" href="#/connect/home-assistant">
            {t('Choose a sensor')}
          </a>
        </Way>
        <Way
          icon="gauge"
          title="From a meter or a cloud"
          text="Read a Shelly, HomeWizard, IoTaWatt, Flume or other meter directly."
        >
          <a class="button" href="#/sources/add">
            {t('Choose a meter')}
          </a>
        </Way>
        <Way
          icon="upload"
          title="From a file"
          text="Import the CSV, Excel or Green Button file that your utility offers."
        >
          <a class={ingress || isConnected ? 'button' : 'button primary'} href="#/import">
            {t('Import a file')}
          </a>
        </Way>
        <Way icon="pencil" title="By hand" text="Type in what the dial shows, as often as you like.">
          <Button label={t('Add a meter')} disabled={!may('write')} onClick={() => openDialog(<MeterDialog />)} />
        </Way>
        <Way
          icon="link"
          title="From a device that sends"
          text="Let a Flukso, an EnergyID app or a script upload its readings."
        >
          <a class="button" href="#/connect/devices">
            {t('Connect a device')}
          </a>
        </Way>
      </div>
    </Page>
  );
}
