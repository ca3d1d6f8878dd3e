import type { Core } from '../../homeassistant/core.ts';
import type { Services } from '../../services.ts';
import type { AdoptedSensors } from '../../sources/homeassistant/source.ts';
import type { Costs } from '../../tariffs/costs.ts';
import { homeAssistantRoutes } from './routes.ts';
import { StatisticsExporter } from './statistics/exporter.ts';

export async function installHomeAssistant(
  services: Services,
  { core, costs, sensors }: { core: Core | undefined; costs: Costs; sensors: AdoptedSensors | undefined },
): Promise<void> {
  if (!core || !sensors) return homeAssistantRoutes(services, undefined);
  const statistics = new StatisticsExporter(core, costs, services);
  services.run('output', statistics.poller);
  homeAssistantRoutes(services, { core, statistics, sensors, site: services.options.site });
}
