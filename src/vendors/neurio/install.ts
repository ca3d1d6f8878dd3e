import type { Appliances } from '../../appliances/appliances.ts';
import { Poller } from '../../runtime/poller.ts';
import type { Services } from '../../services.ts';
import type { Costs } from '../../tariffs/costs.ts';
import { neurioApi } from './api/routes.ts';
import { sensorsIn, sensorWith } from './api/sensors.ts';
import { NeurioAccount } from './cloud/source.ts';
import { cloudTariffsOn } from './cloud/tariff.ts';
import { neurioSensors } from './sources.ts';

export { neurioProbes } from './sources.ts';

export async function installNeurio(services: Services, uses: { costs: Costs; appliances: Appliances }): Promise<void> {
  const { options, ledger } = services;
  const polled = neurioSensors(options, services);
  const context = { ...services, ...uses, polled };
  const sources = [...polled, ...options.neurio_accounts.map((account) => new NeurioAccount(account, context))];
  for (const source of sources) services.run('source', new Poller(source));
  ledger.events.on('removed', ({ key }) => cloudTariffsOn(ledger).delete(String(key)));
  services.vendorApis.push({
    name: 'neurio',
    hosts: ['api.neur.io'],
    idOf: ({ key }) => sensorWith(sensorsIn(ledger), key)?.id,
  });

  const user = ledger.settings<number>('neurio/user');
  const createdAt = user.get('created') ?? services.runtime.now();
  user.set('created', createdAt);
  services.mount(neurioApi({ ...context, witnesses: sources, createdAt }));
}
