import type { FlowRole } from './placement.ts';

/** In one unit of power or energy. Undefined where the home has no such meter, null where its value is not known. */
export type Flows = Partial<Record<FlowRole, number | null>>;

/** What the home uses: its own meter's value, or else what comes in less what goes out. */
export function useOf(flows: Flows): number | null {
  if (typeof flows.house === 'number') return flows.house;
  const {
    grid_import: bought = null,
    solar = 0,
    battery_charge: charged = 0,
    battery_discharge: discharged = 0,
  } = flows;
  // With panels but no export meter, nobody knows how much of their yield stayed in the house.
  const { grid_export: sold = solar === 0 ? 0 : null } = flows;
  if (bought === null || sold === null || solar === null || charged === null || discharged === null) return null;
  return Math.max(0, bought + solar + discharged - sold - charged);
}

function shareLeft(part: number | null | undefined, whole: number | null | undefined): number | null {
  return typeof part === 'number' && whole ? Math.min(1, Math.max(0, 1 - part / whole)) : null;
}

/** The share of the solar yield that did not go to the grid. */
export function selfConsumption({ grid_export: sold, solar }: Flows): number | null {
  return shareLeft(sold, solar);
}

/** The share of the home's use that did not come from the grid. */
export function selfSufficiency({ grid_import: bought }: Flows, used: number | null): number | null {
  return shareLeft(bought, used);
}

/** Where the home's use, and the battery's charge, came from. */
export interface Mix {
  grid: number;
  solar: number;
  battery: number;
  gridToBattery: number;
}

/** Solar goes first to the export, then to the battery and then to the home. The grid makes up the rest of each. */
export function mixOf(flows: Record<Exclude<FlowRole, 'house'>, number>): Mix {
  const solarToGrid = Math.min(flows.solar, flows.grid_export);
  const solarToBattery = Math.min(flows.solar - solarToGrid, flows.battery_charge);
  const gridToBattery = Math.min(flows.grid_import, flows.battery_charge - solarToBattery);
  return {
    grid: flows.grid_import - gridToBattery,
    solar: flows.solar - solarToGrid - solarToBattery,
    battery: Math.max(0, flows.battery_discharge - (flows.grid_export - solarToGrid)),
    gridToBattery,
  };
}
