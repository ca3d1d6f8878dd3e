import type { Services } from '../services.ts';
import type { Costs } from '../tariffs/costs.ts';
import { DeviceCosts } from './device-costs.ts';
import { showDeviceCosts } from './entities.ts';
import { HomeModel } from './model.ts';
import { pairGridMeters } from './payers.ts';
import { placeRoutes } from './place-routes.ts';
import { powerRoutes } from './power.ts';
import { reportRoutes } from './report-routes.ts';

export function installHome(services: Services, { costs }: { costs: Costs }): HomeModel {
  const { ledger, live, runtime } = services;
  const model = new HomeModel(ledger, runtime);
  services.run('output', model);
  live.rateSourceOf = (meter) => model.lastPlaceOf(meter)?.rateFrom;
  live.events.on('change', (sensor) => {
    for (const meter of model.lastPlaceOf(sensor)?.sameAs ?? [])
      if (model.lastPlaceOf(meter)?.rateFrom?.key === sensor.key) live.events.emit('change', meter);
  });
  pairGridMeters(model, costs);
  placeRoutes(services, model);
  reportRoutes(services, model, costs);
  powerRoutes(services, model);
  return model;
}

export function installDeviceCosts(services: Services, uses: { costs: Costs; homeModel: HomeModel }): DeviceCosts {
  const costs = new DeviceCosts({ ledger: services.ledger, costs: uses.costs, model: uses.homeModel });
  showDeviceCosts(services, costs);
  return costs;
}
