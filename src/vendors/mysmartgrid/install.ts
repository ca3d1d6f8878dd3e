import type { Options } from '../../options/schema.ts';
import type { Probe, Runtime } from '../../runtime/runtime.ts';
import type { Services } from '../../services.ts';

export async function installMySmartGrid(_services: Services): Promise<void> {}

export function mysmartgridProbes(_options: Options, _runtime: Runtime): Probe[] {
  return [];
}
