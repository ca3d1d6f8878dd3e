import type { Metric } from '../../../metering/metrics.ts';

import { MINUTE } from '../../../metering/time.ts';

/** How far a meter's readings may trail the others'. It allows for a meter that is read hourly. */
const LONGEST_LAG = 90 * MINUTE;

const ROLES = {
  bought: 'electricity_import',
  sold: 'electricity_export',
  solar: 'solar_production',
  used: 'electricity_consumption',
  charged: 'battery_charge',
  discharged: 'battery_discharge',
} as const satisfies Record<string, Metric>;

type Role = keyof typeof ROLES;
type Candidate = { id: string; metric: Metric };

/** In one unit of power or energy. Undefined where the home has no such meter, null where its value is not known. */
export type Balance = Partial<Record<Role, number | null>>;

export function candidatesForBalance<Meter extends Candidate>(meters: readonly Meter[]): Meter[] {
  return meters.filter(({ metric }) => Object.values<Metric>(ROLES).includes(metric));
}

/**
 * Picks the meters for the balance. Two with the same metric often measure the same, such as a sensor and the utility's
 * file, so only one counts unless the owner chose them.
 */
export function metersInBalance<Meter extends Candidate>(
  meters: readonly Meter[],
  chosen: readonly string[] | null,
  isCurrent: (meter: Meter) => boolean,
): Meter[] {
  return Object.values(ROLES).flatMap((metric) => {
    const rivals = meters.filter((meter) => meter.metric === metric);
    if (chosen) return rivals.filter(({ id }) => chosen.includes(id));
    return rivals.length > 0 ? [rivals.find(isCurrent) ?? rivals[0]] : [];
  });
}

export function balanceOf<Meter extends Candidate>(
  meters: readonly Meter[],
  measure: (meter: Meter) => number | null,
): Balance {
  const balance: Balance = {};
  for (const [role, metric] of Object.entries(ROLES) as [Role, Metric][]) {
    const values = meters.filter((meter) => meter.metric === metric).map(measure);
    if (values.length > 0) balance[role] = values.reduce((a, b) => (a === null || b === null ? null : a + b));
  }
  if (balance.used !== undefined) return balance;
  const { bought = null, solar = 0, charged = 0, discharged = 0 } = balance;
  // With panels but no export meter, nobody knows how much of their yield stayed in the house.
  const { sold = balance.solar === undefined ? 0 : null } = balance;
  if (bought === null || sold === null || solar === null || charged === null || discharged === null)
    return { ...balance, used: null };
  return { ...balance, used: Math.max(0, bought + solar + discharged - sold - charged) };
}

/**
 * Whether a meter's readings end so long before the others' that the sums would be wrong. Solar is exempt, since
 * inverters stop reporting each evening.
 */
export function isLagging({ metric }: Candidate, lastReading: number, newest: number): boolean {
  return metric !== ROLES.solar && newest - lastReading > LONGEST_LAG;
}

function shareLeft(part: number | null | undefined, whole: number | null | undefined): number | null {
  return typeof part === 'number' && whole ? Math.min(1, Math.max(0, 1 - part / whole)) : null;
}

/** The share of the solar yield that did not go to the grid. */
export function selfConsumption({ sold, solar }: Balance): number | null {
  return shareLeft(sold, solar);
}

/** The share of the home's use that did not come from the grid. */
export function selfSufficiency({ bought, used }: Balance): number | null {
  return shareLeft(bought, used);
}
