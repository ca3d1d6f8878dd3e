import type { HomeModel } from '../../home/model.ts';
import type { Rules } from '../../rules/rules.ts';
import type { Services } from '../../services.ts';
import { flumeIdOf } from './api/devices.ts';
import { flumeApi } from './api/routes.ts';
import { Breakdown } from './breakdown.ts';
import { waterUseRoutes } from './water-uses.ts';

export { sources } from './declaration.ts';

export function install(services: Services, { rules, homeModel }: { rules: Rules; homeModel: HomeModel }): void {
  // It has always come first among a meter's ids.
  services.vendorApis.unshift({ name: 'flume', hosts: ['api.flumewater.com', 'api.flumetech.com'], idOf: flumeIdOf });
  const breakdown = new Breakdown(services.ledger);
  waterUseRoutes(services, breakdown, homeModel);
  services.mount(flumeApi(services, rules, breakdown));
}
