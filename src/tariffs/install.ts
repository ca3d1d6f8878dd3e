import type { CoreLink } from '../homeassistant/link.ts';
import type { Services } from '../services.ts';
import { billRoutes } from './bill-routes.ts';
import { checkRoutes } from './check/routes.ts';
import { Costs } from './costs.ts';
import { showCosts } from './entities.ts';
import { PriceFollower } from './price-follower.ts';
import { entityRoutes } from './prices/entity-routes.ts';
import { priceRoutes } from './prices/price-routes.ts';
import { tariffRoutes } from './tariff-routes.ts';

export async function installTariffs(services: Services, { core }: { core: CoreLink | undefined }): Promise<Costs> {
  const { ledger, runtime } = services;
  const costs = new Costs(ledger, runtime.now);
  const follower = core && new PriceFollower(core, costs, ledger, runtime);
  if (follower) services.run('source', follower);
  tariffRoutes(services, costs, follower);
  billRoutes(services, costs);
  priceRoutes(services, costs, follower);
  entityRoutes(services, costs, core);
  checkRoutes(services, costs);
  showCosts(services, costs);
  return costs;
}
