import type { Options } from '../../options/schema.ts';
import type { Probe, Runtime } from '../../runtime/runtime.ts';
import type { Services } from '../../services.ts';

export async function installEnergyId(_services: Services): Promise<void> {}

export function energyidProbes(_options: Options, _runtime: Runtime): Probe[] {
  return [];
}
