import type { CoreLink } from '../homeassistant/link.ts';
import { usageRoutes } from '../server/api/usage.ts';
import type { Services } from '../services.ts';
import { Costs } from './costs.ts';

export async function installTariffs(services: Services, _uses: { core: CoreLink | undefined }): Promise<Costs> {
  usageRoutes(services.api, services);
  return new Costs();
}
