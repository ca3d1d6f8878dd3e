import type { Meter } from '../../metering/meter.ts';
import type { Services } from '../../services.ts';
import type { Sources } from '../../sources/kit/sources.ts';
import type { Costs } from '../../tariffs/costs.ts';
import { Directory } from './api/directory.ts';
import { utilityApi } from './api/routes.ts';

export { sources } from './declaration.ts';

export function install(
  services: Services,
  { costs, sources }: { costs: Costs; sources: Pick<Sources, 'refresh'> },
): void {
  const { ledger, runtime, access } = services;
  const refresh = (meter: Meter): void => sources.refresh(meter);

  const directory = new Directory({ ledger, costs, health: services.health, now: runtime.now, refresh });
  services.vendorApis.push({ name: 'utilityapi', hosts: ['utilityapi.com'], idOf: (meter) => directory.uidOf(meter) });
  services.mount(utilityApi({ runtime, ledger, access, directory }));
}
