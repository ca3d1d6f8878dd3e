import type { Options } from '../../options/schema.ts';
import type { Probe, Runtime } from '../../runtime/runtime.ts';
import type { Services } from '../../services.ts';
import { mySmartGridApi } from './api/routes.ts';
import { Grid } from './grid.ts';
import { gridRoutes } from './own-routes.ts';
import { sensorIdOf } from './sensors.ts';

export async function installMySmartGrid(services: Services): Promise<void> {
  const grid = new Grid(services.options, services);
  services.run('output', grid);
  services.vendorIds.mysmartgrid = sensorIdOf;
  services.mount(mySmartGridApi(grid, services.access));
  gridRoutes(services.api, grid);
}

export function mysmartgridProbes(_options: Options, _runtime: Runtime): Probe[] {
  return [];
}
