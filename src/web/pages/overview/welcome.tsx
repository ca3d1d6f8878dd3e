import type { ComponentChildren, VNode } from 'preact';
import { home, may } from '../../data/home.ts';
import { Button } from '../../ui/button.tsx';
import { Code } from '../../ui/code.tsx';
import { openDialog } from '../../ui/dialog.tsx';
import { Badge, type IconName } from '../../ui/icon.tsx';
import { Card, Notice, Page } from '../../ui/layout.tsx';
import { type Phrase, t } from '../../words/words.ts';
import { MeterDialog } from '../meter/meter-dialog.tsx';

const OPTIONS = 'neurio_sensors:\n  - id: house\n    host: neurio.local';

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
  const where = ingress
    ? t("Add it on the add-on's Configuration tab, and restart the add-on. Its meters then appear by themselves.")
    : t('Add it to options.yaml in the data folder, and restart Meterhouse. Its meters then appear by themselves.');
  return (
    <Page title={t('Welcome to Meterhouse')} note={t('There are no meters yet. Choose a way to add the first.')}>
      {children}
      {!may('write') && <Notice mood="plain">{t('Ask an administrator to add a meter.')}</Notice>}
      <div class="tiles ways">
        <Way
          icon="home"
          title="From Home Assistant"
          text="Use an energy, gas or water sensor that you have, with its history."
        >
          <a class={ingress ? 'button primary' : 'button'} href="#/connect/home-assistant">
            {t('Choose a sensor')}
          </a>
        </Way>
        <Way
          icon="upload"
          title="From a file"
          text="Import the CSV, Excel or Green Button file that your utility offers."
        >
          <a class={ingress ? 'button' : 'button primary'} href="#/import">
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
      <Card title={t('A Neurio, Flume, Flukso, UtilityAPI or EnergyID source')} note={where}>
        <Code text={OPTIONS} />
      </Card>
    </Page>
  );
}
