import type { VNode } from 'preact';
import { LISTED_METRICS } from '../../metering/placement.ts';
import { change, messageOf } from '../data/api.ts';
import { prefer, preferences } from '../data/browser.ts';
import { home, may } from '../data/home.ts';
import { Button } from '../ui/button.tsx';
import { Check, Entries, Field, Select } from '../ui/fields.tsx';
import { Card, Page } from '../ui/layout.tsx';
import { toast } from '../ui/toast.tsx';
import { LANGUAGES, t } from '../words/words.ts';
import { HomeCard } from './home/home-card.tsx';
import { Trash } from './trash.tsx';

export function SettingsPage(): VNode {
  const automatic = ['', t('Automatic')] as const;
  const logOut = !home().session.ingress && (
    <Button label={t('Log out')} onClick={() => change('DELETE', '/session')} />
  );
  return (
    <Page title={t('Settings')} actions={logOut}>
      <div class="columns">
        <Card title={t('In this browser')}>
          <Select
            label={t('Language')}
            value={preferences.value.language}
            choices={[automatic, ...Object.entries(LANGUAGES)]}
            onChange={(language) => prefer({ language })}
          />
          <Select
            label={t('Theme')}
            value={preferences.value.theme}
            choices={[automatic, ['light', t('Light')], ['dark', t('Dark')]]}
            onChange={(theme) => prefer({ theme })}
          />
        </Card>
        <Card
          title={t('For the whole home')}
          note={t('Times are in {zone}, or in the zone of their meter.', { zone: home().timezone })}
        >
          {may('admin') ? <HomeForm /> : <p>{t('Only an administrator can see or change this.')}</p>}
        </Card>
      </div>
      <HomeCard />
      <Trash />
    </Page>
  );
}

function HomeForm(): VNode {
  const { chosen, currency, meters } = home();
  const candidates = meters.filter(({ metric }) => LISTED_METRICS.includes(metric));
  const hasRivals = new Set(candidates.map(({ metric }) => metric)).size < candidates.length;
  const save = (event: Event): void => {
    event.preventDefault();
    const entries = new Entries(event.currentTarget as HTMLFormElement);
    change('PUT', '/home', {
      unit_system: entries.text('unit_system'),
      currency: entries.text('currency')?.toUpperCase(),
      balance_meters: entries.has('balance_meters') ? entries.all('balance_meters') : null,
    }).then(
      () => toast(t('Saved.')),
      (error) => toast(messageOf(error), 'bad'),
    );
  };
  return (
    <form class="stack" onSubmit={save}>
      <Select
        label={t('Units')}
        name="unit_system"
        value={chosen.unit_system}
        choices={[
          ['', t('Automatic')],
          ['metric', t('Metric')],
          ['us_customary', t('US customary')],
        ]}
      />
      <Field
        label={t('Currency')}
        name="currency"
        value={chosen.currency}
        placeholder={currency ?? 'EUR'}
        hint={t('For new tariffs.')}
      />
      {(hasRivals || chosen.balance_meters) && (
        <fieldset>
          <legend>{t('Meters to add up in the overview')}</legend>
          <p class="quiet">{t('With none ticked, Meterhouse works out which ones add up, as shown below.')}</p>
          {candidates.map(({ id, name }) => (
            <Check key={id} label={name} name="balance_meters" value={id} isOn={chosen.balance_meters?.includes(id)} />
          ))}
        </fieldset>
      )}
      <div class="actions">
        <button type="submit" class="button primary">
          {t('Save')}
        </button>
      </div>
    </form>
  );
}
