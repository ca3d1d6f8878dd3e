import type { Options } from '../options/schema.ts';
import type { Probe, Runtime } from '../runtime/runtime.ts';
import type { Services } from '../services.ts';
import type { Costs } from '../tariffs/costs.ts';
import { coreAddress } from './core/address.ts';
import type { Core } from './core/core.ts';
import { homeAssistantRoutes } from './routes.ts';
import { AdoptedSensors } from './sensors/source.ts';
import { StatisticsExporter } from './statistics/exporter.ts';
import type { Supervisor } from './supervisor.ts';

/** Undefined when no Home Assistant is configured. */
export async function connectCore(services: Services): Promise<Core | undefined> {
  const address = coreAddress(services.options, services.supervisor);
  return address && (await import('./core/connect.ts')).connect(address, services);
}

export async function installHomeAssistant(
  services: Services,
  { core, costs }: { core: Core | undefined; costs: Costs },
): Promise<void> {
  if (!core) return homeAssistantRoutes(services, undefined);
  const statistics = new StatisticsExporter(core, costs, services);
  const sensors = new AdoptedSensors(core, services);
  services.run('output', statistics.poller);
  services.run('source', sensors);
  homeAssistantRoutes(services, { core, statistics, sensors, site: services.options.site });
}

export function coreProbes(options: Options, _runtime: Runtime, supervisor: Supervisor | undefined): Probe[] {
  const address = coreAddress(options, supervisor);
  if (!address) return [];
  return [
    { name: 'Home Assistant', run: async (signal) => (await import('./core/connect.ts')).probe(address, signal) },
  ];
}
