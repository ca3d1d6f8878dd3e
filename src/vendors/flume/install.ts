import type { Rules } from '../../rules/rules.ts';
import { Poller } from '../../runtime/poller.ts';
import { messageOf } from '../../runtime/runtime.ts';
import type { Services } from '../../services.ts';
import { flumeIdOf } from './api/devices.ts';
import { flumeApi } from './api/routes.ts';
import { Breakdown } from './breakdown.ts';
import { FlumeAccount } from './source.ts';
import { waterUseRoutes } from './water-uses.ts';

export { flumeProbes } from './source.ts';

export async function installFlume(services: Services, { rules }: { rules: Rules }): Promise<void> {
  for (const account of services.options.flume_accounts)
    services.run('source', new Poller(new FlumeAccount(account, services)));
  services.vendorApis.push({ name: 'flume', hosts: ['api.flumewater.com', 'api.flumetech.com'], idOf: flumeIdOf });
  const breakdown = new Breakdown(services.ledger);
  services.ledger.events.on('removed', (meter) => {
    try {
      breakdown.forget(meter);
    } catch (error) {
      services.runtime.log.warn(`The breakdown of "${meter.id}" could not be removed: ${messageOf(error)}`);
    }
  });
  waterUseRoutes(services, breakdown);
  services.mount(flumeApi(services, rules, breakdown));
}
