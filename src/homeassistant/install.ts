import type { Options } from '../options/schema.ts';
import type { Probe, Runtime } from '../runtime/runtime.ts';
import type { Supervisor } from '../runtime/supervisor.ts';
import type { Services } from '../services.ts';
import { coreAddress } from './address.ts';
import type { Core } from './core.ts';

/** Undefined when no Home Assistant is configured. */
export async function connectCore(services: Services): Promise<Core | undefined> {
  const address = coreAddress(services.options, services.supervisor);
  return address && (await import('./connect.ts')).connect(address, services);
}

export function coreProbes(options: Options, _runtime: Runtime, supervisor: Supervisor | undefined): Probe[] {
  const address = coreAddress(options, supervisor);
  if (!address) return [];
  return [{ name: 'Home Assistant', run: async (signal) => (await import('./connect.ts')).probe(address, signal) }];
}
