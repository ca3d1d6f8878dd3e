import type { Services } from '../services.ts';
import { HomeModel } from './model.ts';
import { placeRoutes } from './place-routes.ts';

export function installHome(services: Services): HomeModel {
  const { ledger, live, runtime } = services;
  const model = new HomeModel(ledger, runtime);
  services.run('output', model);
  live.rateSourceOf = (meter) => model.placeOf(meter)?.rateFrom;
  live.events.on('change', (sensor) => {
    for (const meter of model.placeOf(sensor)?.sameAs ?? [])
      if (model.placeOf(meter)?.rateFrom?.key === sensor.key) live.events.emit('change', meter);
  });
  placeRoutes(services, model);
  return model;
}
