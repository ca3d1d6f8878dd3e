import type { Core } from '../../homeassistant/core.ts';
import type { Services } from '../../services.ts';
import { AdoptedSensors } from '../../sources/homeassistant/source.ts';
import type { Costs } from '../../tariffs/costs.ts';
import { homeAssistantRoutes } from './routes.ts';
import { StatisticsExporter } from './statistics/exporter.ts';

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
