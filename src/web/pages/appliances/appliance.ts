import type { Kind } from '../../../appliances/kinds.ts';
import type { listReply } from '../../../appliances/routes.ts';
import type { applianceReply, eventReply, usageReply } from '../../../appliances/views.ts';
import type { Reply } from '../../data/api.ts';
import { quantity } from '../../words/figures.ts';
import { type Phrase, t } from '../../words/words.ts';

export type Appliance = Reply<typeof applianceReply>;
export type ApplianceEvent = Reply<typeof eventReply>;
export type ApplianceUsage = Reply<typeof usageReply>;
export type Detection = Reply<typeof listReply>['detection'];

const KIND_NAMES: Record<Kind, Phrase> = {
  air_conditioner: 'Air conditioner',
  car: 'Electric car',
  dishwasher: 'Dishwasher',
  dryer: 'Dryer',
  electric_kettle: 'Kettle',
  furnace: 'Furnace',
  heater: 'Heater',
  microwave: 'Microwave',
  oven: 'Oven',
  refrigerator: 'Refrigerator',
  shower: 'Electric shower',
  stove: 'Stove',
  toaster: 'Toaster',
  washing_machine: 'Washing machine',
  water_heater: 'Water heater',
  other: 'Something else',
  unidentified: 'Unidentified',
};

/** The labels that the server gives beside those of the kinds. */
const GIVEN_LABELS: Phrase[] = ['Other', 'Second fridge or freezer'];

type Titled = Pick<Appliance, 'kind' | 'label' | 'power'>;

/** In the order of the reader's alphabet, with the two that are no kind at the end. */
export function kindChoices(): [Kind, string][] {
  const choices = Object.entries(KIND_NAMES).map(([kind, name]): [Kind, string] => [kind as Kind, t(name)]);
  return [...choices.slice(0, -2).sort(([, a], [, b]) => a.localeCompare(b)), ...choices.slice(-2)];
}

/** Its label, unless that only spells out its kind in English. */
export function ownLabelOf({ kind, label }: Titled): string {
  const given = GIVEN_LABELS.find((phrase) => phrase === label);
  return given ? t(given) : label === KIND_NAMES[kind] ? '' : label;
}

export function titleOf(appliance: Titled): string {
  const { kind, power } = appliance;
  const size = kind === 'unidentified' && power ? ` ${quantity(Number(power.toPrecision(2)), 'W')}` : '';
  return ownLabelOf(appliance) || t(KIND_NAMES[kind]) + size;
}
