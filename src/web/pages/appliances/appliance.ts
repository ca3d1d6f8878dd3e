import type { ApplianceName } from '../../../appliances/appliance.ts';
import type { applianceReply, eventReply, usageReply } from '../../../appliances/views.ts';
import type { Reply } from '../../data/api.ts';
import { quantity } from '../../words/figures.ts';
import { type Phrase, t } from '../../words/words.ts';

export type Appliance = Reply<typeof applianceReply>;
export type ApplianceEvent = Reply<typeof eventReply>;
export type ApplianceUsage = Reply<typeof usageReply>;

export const KIND_NAMES: Record<ApplianceName, Phrase> = {
  air_conditioner: 'Air conditioner',
  dryer: 'Dryer',
  electric_kettle: 'Kettle',
  heater: 'Heater',
  microwave: 'Microwave',
  oven: 'Oven',
  refrigerator: 'Refrigerator',
  stove: 'Stove',
  toaster: 'Toaster',
  other: 'Other',
  unidentified: 'Unidentified',
};

/** The detector's guesses that have no kind of their own. */
const GUESSED_LABELS: Phrase[] = ['Washing machine', 'Dishwasher'];

export function titleOf({ name, label, power, named_by }: Appliance): string {
  const guessed = named_by === 'guess' && GUESSED_LABELS.find((phrase) => phrase === label);
  if (label) return guessed ? t(guessed) : label;
  const kind = t(KIND_NAMES[name as ApplianceName] ?? 'Other');
  return name === 'unidentified' && power ? `${kind} ${quantity(Number(power.toPrecision(2)), 'W')}` : kind;
}
