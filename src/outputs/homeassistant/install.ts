import type { DeviceCosts } from '../../home/device-costs.ts';
import type { HomeModel } from '../../home/model.ts';
import type { Core } from '../../homeassistant/core.ts';
import type { Services } from '../../services.ts';
import type { AdoptedSensors } from '../../sources/homeassistant/source.ts';
import type { Costs } from '../../tariffs/costs.ts';
import { energyRoutes } from './energy/routes.ts';
import { homeAssistantRoutes } from './routes.ts';
import { spikeRoutes } from './spikes/routes.ts';
import { takeoverRoutes } from './takeover/routes.ts';

interface Features {
  core: Core | undefined;
  sensors: AdoptedSensors | undefined;
  costs: Costs;
  homeModel: HomeModel;
  deviceCosts: DeviceCosts;
}

export async function installHomeAssistant(services: Services, features: Features): Promise<void> {
  const { core, sensors } = features;
  const parts = core && sensors && (await import('./parts.ts')).buildParts(services, { ...features, core, sensors });
  for (const declare of [homeAssistantRoutes, energyRoutes, takeoverRoutes, spikeRoutes]) declare(services, parts);
}
