import type { Options } from '../../options/schema.ts';
import type { Probe, Runtime } from '../../runtime/runtime.ts';
import type { Services } from '../../services.ts';
import type { EnergyIdContext } from './context.ts';
import { Devices } from './hooks/devices.ts';
import { Keys } from './hooks/keys.ts';
import { Throttle } from './hooks/throttle.ts';
import { webhookV1 } from './hooks/v1.ts';
import { webhookV2 } from './hooks/v2.ts';
import { Webhooks } from './hooks/webhooks.ts';
import { deviceRoutes } from './owner/device-routes.ts';
import { keyRoutes } from './owner/key-routes.ts';
import { recordRoutes } from './owner/record-routes.ts';
import { webhookRoutes } from './owner/webhook-routes.ts';
import { energyIdOf, HomeRecord } from './record.ts';

export async function installEnergyId(services: Services): Promise<void> {
  const { ledger, access, runtime } = services;
  const context: EnergyIdContext = {
    ...services,
    record: new HomeRecord(ledger),
    webhooks: new Webhooks(ledger, access, runtime),
    devices: new Devices(ledger, runtime),
    keys: new Keys(services),
    throttle: new Throttle(runtime.now),
  };
  services.vendorIds.energyid = energyIdOf;
  for (const routes of [webhookRoutes, deviceRoutes, keyRoutes, recordRoutes]) routes(services.api, context);
  for (const api of [webhookV1, webhookV2]) services.mount(api(context));
}

export function energyidProbes(_options: Options, _runtime: Runtime): Probe[] {
  return [];
}
