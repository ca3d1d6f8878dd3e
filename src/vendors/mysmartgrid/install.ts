import { Poller } from '../../runtime/poller.ts';
import type { Services } from '../../services.ts';
import { mySmartGridApi } from './api/routes.ts';
import { FluksoBroker } from './flukso/broker-source.ts';
import { Flukso } from './flukso/flukso.ts';
import { FluksoLocalApi } from './flukso/local-source.ts';
import { deviceOwnerRoutes } from './own-routes.ts';
import { RemoteServer } from './remote/source.ts';
import { ServerState } from './server-state.ts';

export { mysmartgridProbes } from './probes.ts';

export async function installMySmartGrid(services: Services): Promise<void> {
  const { options } = services;
  const state = new ServerState(options, services);
  services.run('output', state);
  const hosts = ['api.mysmartgrid.de', 'api.flukso.net'];
  services.vendorApis.push({ name: 'mysmartgrid', hosts, idOf: (meter) => state.sensors.idOf(meter) });
  services.mount(mySmartGridApi(state, services.access));
  deviceOwnerRoutes(services.api, state);

  for (const device of options.flukso_devices) {
    const flukso = new Flukso(device, state.sensors, services);
    if (device.mqtt_port > 0) services.run('source', new Poller(new FluksoBroker(flukso)));
    services.run('source', new Poller(new FluksoLocalApi(flukso)));
  }
  for (const server of options.mysmartgrid_servers)
    services.run('source', new Poller(new RemoteServer(server, state.sensors, services)));
}
