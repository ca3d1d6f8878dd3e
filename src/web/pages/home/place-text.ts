import type { PlaceReply } from '../../../home/place-routes.ts';
import type { HomeRole } from '../../../metering/placement.ts';
import { meterName } from '../../data/home.ts';
import { type Phrase, t } from '../../words/words.ts';

export const ROLE_NAMES: Record<HomeRole, Phrase> = {
  grid_import: 'From the grid',
  grid_export: 'To the grid',
  solar: 'Solar or other generation',
  battery_charge: 'Into the battery',
  battery_discharge: 'From the battery',
  house: 'The whole house',
  device: 'Circuits and appliances',
  gas: 'Gas',
  water: 'Water',
  other: 'Other',
};

const REASONS: Record<PlaceReply['reason'], Phrase | undefined> = {
  metric: undefined,
  formula: undefined,
  rate: undefined,
  owner: 'You chose this.',
  settings: 'This follows from the meters ticked above.',
  source: 'Its source says so.',
  register: 'It looks like a register or a phase, so it is added to the others.',
  differs: 'Its usage differs from the others, so it is added to them.',
  equal: 'Their usage matches.',
  only_one: 'This is assumed: they could not be compared, and a home has only one of these.',
  too_small: 'It uses too little to be the whole house, or is named as a plug. So it is taken for a device.',
};

function standingOf({ counts, inside, same_as, reason }: PlaceReply): string | undefined {
  const names = same_as.map(meterName).join(' + ');
  if (reason === 'rate') return t('Gives the live value of {name}.', { name: names });
  if (names) return t('Measures the same as {name}, and fills its gaps.', { name: names });
  if (inside) return t('Part of {name}.', { name: meterName(inside) });
  return !counts && reason === 'formula' ? t('Adding it would count something twice.') : undefined;
}

/** How a meter stands to the others, and why. */
export function explain(place: PlaceReply): string {
  const why = REASONS[place.reason];
  const rate = place.rate_from && t('Its live value comes from {name}.', { name: meterName(place.rate_from) });
  return [standingOf(place), why && t(why), rate].filter(Boolean).join(' ');
}
