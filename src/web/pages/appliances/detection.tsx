import type { VNode } from 'preact';
import { may } from '../../data/home.ts';
import { Button } from '../../ui/button.tsx';
import { openDialog } from '../../ui/dialog.tsx';
import { Card } from '../../ui/layout.tsx';
import { type Phrase, t } from '../../words/words.ts';
import type { Detection } from './appliance.ts';
import { VoltageDialog } from './dialogs.tsx';

const HEADLINES: Record<Detection['state'], Phrase> = {
  watching: 'How appliances are found',
  too_slow: 'Your meter is read too seldom to find most appliances',
  counters_only: 'Why no appliances are found',
  no_meter: 'Why no appliances are found',
};

const VOLTS_FROM: Record<Detection['volts_from'], Phrase> = {
  owner: 'Names are guessed for a {volts} V home, as you chose.',
  measured: 'Names are guessed for a {volts} V home, as your meter measures.',
  country: 'Names are guessed for a {volts} V home, going by the country in Home Assistant.',
  timezone: 'Names are guessed for a {volts} V home, going by your time zone.',
  assumed: 'Names are guessed for a {volts} V home, since nothing says where you live.',
};

function causeOf({ state, seconds }: Detection): string {
  if (state === 'no_meter') return t('There is no electricity meter for the whole house yet.');
  if (state === 'counters_only')
    return t(
      'Your electricity meter gives only totals in kWh. They show how much was used, but not the moment at which something switches on or off, and that is what an appliance is recognised by.',
    );
  if (state === 'watching')
    return t(
      'The power of the house is read every {seconds} s. An appliance appears after a few runs, and gets a name only when its pattern is clear.',
      { seconds: seconds ?? 1 },
    );
  return seconds === null
    ? t('The power of the house is read less than once in ten minutes.')
    : t('The power of the house is read only every {seconds} s, so short runs are missed.', { seconds });
}

/** What detection has to work with, and what the owner can do where that is too little. */
export function DetectionCard({ detection }: { detection: Detection }): VNode {
  const { state, volts, volts_from } = detection;
  const isDetecting = state === 'watching' || state === 'too_slow';
  return (
    <Card
      title={t(HEADLINES[state])}
      actions={
        isDetecting &&
        may('write') && (
          <Button label={t('Set the voltage')} onClick={() => openDialog(<VoltageDialog detection={detection} />)} />
        )
      }
    >
      <p>{causeOf(detection)}</p>
      {state !== 'watching' && (
        <p>
          {t(
            'It takes the power of the whole house in W, at least every 10 seconds: from a P1 reader, a clamp meter, or a power sensor in Home Assistant. An appliance on a metering plug is listed here without that.',
          )}{' '}
          <a href="#/sources/add">{t('Add a meter')}</a>
        </p>
      )}
      {isDetecting && <p class="quiet">{t(VOLTS_FROM[volts_from], { volts })}</p>}
    </Card>
  );
}
