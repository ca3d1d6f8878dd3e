import type { Core } from '../../homeassistant/core.ts';
import type { Services } from '../../services.ts';
import { sensorRoutes } from './routes.ts';
import { AdoptedSensors } from './source.ts';

export function installSensors(services: Services, { core }: { core: Core | undefined }): AdoptedSensors | undefined {
  const parts = core && { core, sensors: new AdoptedSensors(core, services) };
  if (parts) services.run('source', parts.sensors);
  sensorRoutes(services, parts);
  return parts?.sensors;
}
