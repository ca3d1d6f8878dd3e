import { entriesOf } from '../../options/lists.ts';
import type { Services } from '../../services.ts';
import type { DriverContext } from '../../sources/kit/source-type.ts';
import { mySmartGridApi } from './api/routes.ts';
import { deviceList } from './declaration.ts';
import { deviceOwnerRoutes } from './own-routes.ts';
import { Sensors } from './sensors.ts';
import { ServerState } from './server-state.ts';

export { optionLists, sources } from './declaration.ts';

export function install(services: Services, { sources }: Pick<DriverContext, 'sources'>): void {
  const state = new ServerState(entriesOf(services.options, deviceList), sources.shared(Sensors), services);
  services.run('output', state);
  const hosts = ['api.mysmartgrid.de', 'api.flukso.net'];
  services.vendorApis.push({ name: 'mysmartgrid', hosts, idOf: (meter) => state.sensors.idOf(meter) });
  services.mount(mySmartGridApi(state, services.access));
  deviceOwnerRoutes(services.api, state);
}
