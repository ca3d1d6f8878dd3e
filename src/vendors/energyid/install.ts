import { OAuth } from '../../access/oauth.ts';
import type { Services } from '../../services.ts';
import { metersApi } from './api/meters.ts';
import { identityApi } from './api/oauth.ts';
import { readingsApi } from './api/readings.ts';
import { recordsApi } from './api/records.ts';
import { WebApi } from './api/web-api.ts';
import type { EnergyIdContext } from './context.ts';
import { claimPage } from './hooks/claim-page.ts';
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

export { sources } from './declaration.ts';

export function install(services: Services): void {
  const { ledger, access, runtime } = services;
  const context: EnergyIdContext = {
    ...services,
    record: new HomeRecord(ledger),
    webhooks: new Webhooks(ledger, access, runtime),
    devices: new Devices(ledger, runtime),
    keys: new Keys(services),
    throttle: new Throttle(runtime.now),
  };
  const hosts = ['api.energyid.eu', 'hooks.energyid.eu', 'identity.energyid.eu'];
  services.vendorApis.push({ name: 'energyid', hosts, idOf: energyIdOf });
  for (const routes of [webhookRoutes, deviceRoutes, keyRoutes, recordRoutes]) routes(services.api, context);

  const oauth = new OAuth('energyid', access, runtime.now);
  const webApi = new WebApi(access, oauth, runtime.log);
  for (const routes of [recordsApi, metersApi, readingsApi]) routes(webApi, context);
  for (const app of [
    webhookV1(context),
    webhookV2(context),
    claimPage(context),
    identityApi(context, oauth),
    webApi.toApp(),
  ])
    services.mount(app);
}
