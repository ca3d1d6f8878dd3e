import type { Options } from '../options/schema.ts';
import type { Probe, Runtime } from '../runtime/runtime.ts';
import type { Services } from '../services.ts';
import type { Costs } from '../tariffs/costs.ts';
import type { CoreLink } from './link.ts';
import type { Supervisor } from './supervisor.ts';

/** Undefined when no Home Assistant is configured. */
export async function connectCore(_services: Services): Promise<CoreLink | undefined> {
  return undefined;
}

export async function installHomeAssistant(
  _services: Services,
  _uses: { core: CoreLink | undefined; costs: Costs },
): Promise<void> {}

export function coreProbes(_options: Options, _runtime: Runtime, _supervisor: Supervisor | undefined): Probe[] {
  return [];
}
