import type { Core } from '../homeassistant/core.ts';
import { isDamage } from '../ledger/database.ts';
import { REPAIR_ADVICE } from '../ledger/storage-error.ts';
import type { Probe } from '../runtime/runtime.ts';
import type { Services } from '../services.ts';
import { Alarm } from './alarm.ts';
import { Maintenance } from './maintenance.ts';
import { maintenanceRoutes } from './routes.ts';

export function installMaintenance(services: Services, core: Core | undefined, probes: () => Probe[]): void {
  const maintenance = new Maintenance(services, new Alarm(services, core));
  services.api.onFailure = (error) => isDamage(error) && maintenance.suspect();
  services.health.events.on('change', ({ reason }) => reason.includes(REPAIR_ADVICE) && maintenance.suspect());
  maintenanceRoutes(services, maintenance, probes);
  services.run('source', maintenance);
}
