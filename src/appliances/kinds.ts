import type { Appliance, ApplianceName } from './appliance.ts';

/** What an appliance can be, with the name and the label that it has in Neurio's shorter list. */
export const KINDS = {
  air_conditioner: ['air_conditioner', ''],
  car: ['other', 'Electric car'],
  dishwasher: ['other', 'Dishwasher'],
  dryer: ['dryer', ''],
  electric_kettle: ['electric_kettle', ''],
  furnace: ['heater', 'Furnace'],
  heater: ['heater', ''],
  microwave: ['microwave', ''],
  oven: ['oven', ''],
  refrigerator: ['refrigerator', ''],
  shower: ['other', 'Electric shower'],
  stove: ['stove', ''],
  toaster: ['toaster', ''],
  washing_machine: ['other', 'Washing machine'],
  water_heater: ['other', 'Water heater'],
  other: ['other', ''],
  unidentified: ['unidentified', ''],
} as const satisfies Record<string, [name: ApplianceName, label: string]>;

export type Kind = keyof typeof KINDS;
export const KIND_NAMES = Object.keys(KINDS) as [Kind, ...Kind[]];

/** The label of a second cold appliance. Power alone does not show which of two is the freezer. */
export const SECOND_FRIDGE = 'Second fridge or freezer';

/** Its stored kind, or else the one that its name and label stand for. */
export function kindOf({ kind, name, label }: Pick<Appliance, 'kind' | 'name' | 'label'>): Kind {
  if (kind) return kind === 'rest' ? 'unidentified' : kind;
  const withLabel = (text: string): Kind | undefined =>
    KIND_NAMES.find((each) => KINDS[each][0] === name && KINDS[each][1] === text);
  return withLabel(label) ?? withLabel('') ?? 'other';
}
