import type { CoreLink } from '../homeassistant/link.ts';
import { usageRoutes } from '../server/api/usage.ts';
import type { Services } from '../services.ts';
import { Costs } from './costs.ts';

export async function installTariffs(services: Services, _uses: { core: CoreLink | undefined }): Promise<Costs> {
  const costs = new Costs(services.ledger, services.runtime.now);
  usageRoutes(services.api, { ledger: services.ledger, costs });
  return costs;
}
