import { Poller } from '../../polling/poller.ts';
import type { Services } from '../../services.ts';
import { mySmartGridApi } from './api/routes.ts';
import { FluksoBroker } from './flukso/broker-source.ts';
import { Flukso } from './flukso/flukso.ts';
import { FluksoLocalApi } from './flukso/local-source.ts';
import { Grid } from './grid.ts';
import { usualMeaningOf } from './media.ts';
import { gridRoutes } from './own-routes.ts';
import { RemoteServer } from './remote/source.ts';
import { ownSensorIdOf } from './sensors.ts';

export { mysmartgridProbes } from './probes.ts';

export async function installMySmartGrid(services: Services): Promise<void> {
  const { options } = services;
  const grid = new Grid(options, services);
  services.run('output', grid);
  services.vendorIds.mysmartgrid = (meter) => grid.sensors.idOf(meter);
  services.beforeMetricChange.push((meter, metric) => {
    const id = ownSensorIdOf(meter);
    if (id) grid.sensors.setByOwner(id, usualMeaningOf(metric, grid.sensors.meaningOf(id)));
  });
  services.mount(mySmartGridApi(grid, services.access));
  gridRoutes(services.api, grid);

  for (const device of options.flukso_devices) {
    const flukso = new Flukso(device, grid.sensors, services);
    if (device.mqtt_port > 0) services.run('source', new Poller(new FluksoBroker(flukso)));
    services.run('source', new Poller(new FluksoLocalApi(flukso)));
  }
  for (const server of options.mysmartgrid_servers)
    services.run('source', new Poller(new RemoteServer(server, grid.sensors, services)));
}
