import type { Options } from '../../options/schema.ts';
import type { Probe, Runtime } from '../../runtime/runtime.ts';
import type { Services } from '../../services.ts';
import type { Costs } from '../../tariffs/costs.ts';

export async function installUtilityApi(_services: Services, _uses: { costs: Costs }): Promise<void> {}

export function utilityapiProbes(_options: Options, _runtime: Runtime): Probe[] {
  return [];
}
