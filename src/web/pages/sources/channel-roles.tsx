import type { VNode } from 'preact';
import type { Choice } from '../../../sources/kit/device/roles.ts';
import { Select } from '../../ui/fields.tsx';
import { stated } from '../../words/figures.ts';
import { type Phrase, t } from '../../words/words.ts';
import type { TestResult } from './connection-test.tsx';

type Channel = NonNullable<TestResult['channels']>[number];

const CHOICES: Record<Choice, Phrase> = {
  grid: 'The grid connection',
  grid_reversed: 'The grid connection, with the clamp reversed',
  solar: 'Solar panels',
  home: 'All that the home uses',
  device: 'One appliance or circuit',
  car: 'A car charger',
  battery: 'A battery (charging is positive)',
  battery_reversed: 'A battery (charging is negative)',
  other: 'Record it, but count it in no total',
  off: 'Do not record it',
};

/** By the start of a channel's key. */
const KINDS: Record<string, Phrase | undefined> = {
  clamps: 'The three clamps',
  clamp: 'Clamp {number}',
  electricity: 'This meter',
};

function labelOf({ key, name }: Channel): string {
  const [kind, number = ''] = key.split('_');
  return name ?? t(KINDS[kind] ?? 'Channel {number}', { number });
}

/** The option `measures` for what the form shows. Saving it confirms the defaults that the owner has left. */
export function measuresOf(channels: readonly Channel[]): string {
  return channels.map(({ key, measures }) => `${key}=${measures}`).join(', ');
}

/** Lets the owner say what each clamp, plug or circuit of a device is on. */
export function ChannelRoles({
  channels,
  onChange,
}: {
  channels: Channel[];
  onChange(channels: Channel[]): void;
}): VNode {
  const choices = Object.entries(CHOICES).map(([choice, phrase]) => [choice, t(phrase)] as const);
  const choose = (key: string, measures: string): void =>
    onChange(channels.map((channel) => (channel.key === key ? { ...channel, measures } : channel)));
  return (
    <fieldset class="channel-roles">
      <legend>{t('What does it measure?')}</legend>
      <p class="quiet">
        {t('Meterhouse cannot see this, so check each choice. You can change it later, also for the past.')}{' '}
        {channels.length > 1 && t('All that are on the grid connection are added up.')}
      </p>
      {channels.map((channel) => (
        <Select
          key={channel.key}
          label={labelOf(channel)}
          hint={
            channel.power === undefined ? undefined : t('It shows {power} now.', { power: stated(channel.power, 'W') })
          }
          value={channel.measures}
          choices={choices}
          onChange={(measures) => choose(channel.key, measures)}
        />
      ))}
    </fieldset>
  );
}
