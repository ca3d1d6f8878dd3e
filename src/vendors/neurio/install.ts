import { z } from 'zod';
import type { Appliances } from '../../appliances/appliances.ts';
import type { HomeModel } from '../../home/model.ts';
import type { Services } from '../../services.ts';
import type { DriverContext } from '../../sources/kit/source-type.ts';
import type { Costs } from '../../tariffs/costs.ts';
import { neurioApi } from './api/routes.ts';
import { sensorsIn, sensorWith } from './api/sensors.ts';

export { sources } from './declaration.ts';

export function install(
  services: Services,
  uses: { costs: Costs; homeModel: HomeModel; appliances: Appliances; sources: DriverContext['sources'] },
): void {
  const { ledger } = services;
  services.vendorApis.push({
    name: 'neurio',
    hosts: ['api.neur.io'],
    idOf: ({ key }) => sensorWith(sensorsIn(uses.homeModel), key)?.id,
  });

  const user = ledger.settings('neurio/user', z.number());
  const createdAt = user.get('created') ?? services.runtime.now();
  user.set('created', createdAt);
  services.mount(neurioApi({ ...services, ...uses, createdAt }));
}
