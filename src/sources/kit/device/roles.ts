import type { Metric } from '../../../metering/metrics.ts';
import type { Channel } from './device.ts';

interface RoleFacts {
  /** As the end of "It measures …". */
  words: string;
  /** The metric of its main direction, and the last word of that meter's name. */
  main: [Metric, string];
  /** For a role that has two directions, the same of the other. */
  opposite?: [Metric, string];
}

/** What a channel can measure. */
export const ROLES = {
  grid: { words: 'the grid', main: ['electricity_import', 'import'], opposite: ['electricity_export', 'export'] },
  solar: { words: 'solar panels', main: ['solar_production', 'solar'] },
  home: { words: 'the whole home', main: ['electricity_consumption', 'consumption'] },
  device: { words: 'a device', main: ['electricity_submeter', ''] },
  car: { words: 'a car charger', main: ['ev_charging', ''] },
  battery: { words: 'a battery', main: ['battery_charge', 'charge'], opposite: ['battery_discharge', 'discharge'] },
  other: { words: 'something that is not counted', main: ['other', ''] },
  off: { words: 'nothing', main: ['other', ''] },
} satisfies Record<string, RoleFacts>;
export type Role = keyof typeof ROLES;

/** A role, as the owner states it. Which way round a clamp with two directions is fitted cannot be seen. */
export type Choice = Role | 'grid_reversed' | 'battery_reversed';
export const CHOICES = [...Object.keys(ROLES), 'grid_reversed', 'battery_reversed'] as Choice[];

export interface Placement {
  role: Role;
  /** Its main direction is the one that the device shows as negative. */
  isReversed: boolean;
}

/** An inverter draws up to about this much at night, and an idle clamp shows less. In W. */
export const STANDBY = 25;

export function factsOf(role: Role): RoleFacts {
  return ROLES[role];
}

export function choiceOf({ role, isReversed }: Placement): Choice {
  return isReversed && factsOf(role).opposite ? (`${role}_reversed` as Choice) : role;
}

/** `solar` or `clamp_1=grid, clamp_2=solar`, by lower-case key. A role by itself has the key ''. Undefined if it is neither. */
export function parseMeasures(text = ''): Map<string, Choice> | undefined {
  const choices = new Map<string, Choice>();
  for (const part of text.split(/[,;\n]/).filter((each) => each.trim())) {
    const [, key = '', choice] = /^(?:(.*?)\s*[=:]\s*)?(\w+)$/.exec(part.trim().toLowerCase()) ?? [];
    if (!CHOICES.includes(choice as Choice)) return undefined;
    choices.set(key, choice as Choice);
  }
  return choices;
}

/** The owner's word on a channel, if there is any. */
export function choiceFor({ key, isFixed }: Channel, measures: string | undefined): Choice | undefined {
  const choices = parseMeasures(measures);
  return choices?.get(key.toLowerCase()) ?? (isFixed ? undefined : choices?.get(''));
}

/** A sentence for each key in `measures` that the device does not have. */
export function unknownKeys(channels: readonly Channel[], measures: string | undefined): string[] {
  const keys = channels.map(({ key }) => key);
  return [...(parseMeasures(measures)?.keys() ?? [])]
    .filter((given) => given && !keys.some((key) => key.toLowerCase() === given))
    .map((given) => `"${given}" in measures is none of its channels (${keys.join(', ') || 'it has none'}).`);
}

/** Whether enough has flowed through a channel to show which way round it is fitted. */
export function showsDirection({ power = 0, counters, recent }: Channel, role: Role): boolean {
  const { forward = 0, reverse = 0 } = counters ?? recent ?? {};
  // A plug on panels may have its totals from an earlier use.
  return Math.abs(power) > 2 * STANDBY || (role !== 'solar' && Math.max(forward, reverse) >= 1);
}

function runsInReverse({ power = 0, counters, recent }: Channel): boolean {
  const { forward = 0, reverse = 0 } = counters ?? recent ?? {};
  return Math.max(forward, reverse) >= 1 ? reverse > forward : power < -STANDBY;
}

/** The owner's choice, or else the default. The direction of a role that has only one follows from what has flowed. */
export function placementOf(channel: Channel, choice: Choice | undefined): Placement {
  const role = (choice?.replace('_reversed', '') as Role | undefined) ?? defaultRoleOf(channel);
  if (factsOf(role).opposite) return { role, isReversed: choice?.endsWith('_reversed') === true };
  return { role, isReversed: runsInReverse(channel) || (role === 'solar' && (channel.power ?? 0) < -STANDBY) };
}

function defaultRoleOf(channel: Channel): Role {
  const { usualRole, isFixed, counters } = channel;
  if (isFixed || (usualRole !== 'grid' && usualRole !== 'device')) return usualRole;
  if (usualRole === 'device') return runsInReverse(channel) ? 'solar' : 'device';
  // A home with panels may export more than it imports, but not fifty times as much.
  return counters && counters.reverse >= 100 && counters.forward < counters.reverse / 50 ? 'solar' : 'grid';
}

const NAMES: [Role, RegExp][] = [
  ['grid', /^(mains?|grid|net|netz|hausanschluss|réseau)( ?(power|total|net|(l|leg ?|phase ?)?[123abc]))?$/],
  ['solar', /^(solar|pv|zonnepanelen|photovoltaik|balkonkraftwerk|solaire)(?![a-z])(?!.*(pump|heat|water|port|use))/],
  ['home', /^((total|home|house) ?)?(used|usage|consumption)$/],
  ['car', /^((ev|car)( ?charger)?|evse|wallbox|laadpaal)$/],
];

/** The role that a channel's name gives away, such as "Mains_2" or "PV east". */
export function roleByName(name: string): Role | undefined {
  const words = name.replace(/(?<=[a-z])(?=[A-Z])|[_-]+/g, ' ').toLowerCase();
  return NAMES.find(([, pattern]) => pattern.test(words.trim()))?.[0];
}

/** What it says about a channel that the owner has given the meter of its main direction this metric. */
export function placementByMetric(metric: Metric, { isReversed }: Placement): Placement | undefined {
  for (const role of Object.keys(ROLES) as Role[]) {
    const { main, opposite } = factsOf(role);
    if (main[0] === metric) return { role, isReversed };
    if (opposite?.[0] === metric) return { role, isReversed: !isReversed };
  }
  return undefined;
}
