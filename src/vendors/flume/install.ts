import { Poller } from '../../polling/poller.ts';
import type { Rules } from '../../rules/rules.ts';
import type { Services } from '../../services.ts';
import { flumeIdOf } from './api/devices.ts';
import { flumeApi } from './api/routes.ts';
import { FlumeAccount } from './source.ts';

export { flumeProbes } from './source.ts';

export async function installFlume(services: Services, _uses: { rules: Rules }): Promise<void> {
  for (const account of services.options.flume_accounts)
    services.run('source', new Poller(new FlumeAccount(account, services)));
  services.vendorIds.flume = flumeIdOf;
  services.mount(flumeApi(services));
}
