import type { Meter } from '../../metering/meter.ts';
import { Poller } from '../../runtime/poller.ts';
import type { Services } from '../../services.ts';
import type { Costs } from '../../tariffs/costs.ts';
import { Directory } from './api/directory.ts';
import { utilityApi } from './api/routes.ts';
import { UtilityApiAccount } from './source.ts';

export { utilityapiProbes } from './source.ts';

export async function installUtilityApi(services: Services, { costs }: { costs: Costs }): Promise<void> {
  const { ledger, runtime, access } = services;
  const polled = services.options.utilityapi_accounts.map((options) => {
    const account = new UtilityApiAccount(options, services, costs.utilityBills);
    return { account, poller: new Poller(account) };
  });
  for (const { poller } of polled) services.run('source', poller);
  const refresh = (meter: Meter): void => {
    for (const { account, poller } of polled) {
      account.refresh(meter);
      poller.wake();
    }
  };
  ledger.events.on('removed', refresh);

  const directory = new Directory({ ledger, costs, health: services.health, now: runtime.now, refresh });
  services.vendorApis.push({ name: 'utilityapi', hosts: ['utilityapi.com'], idOf: (meter) => directory.uidOf(meter) });
  services.mount(utilityApi({ runtime, ledger, access, directory }));
}
