import type { Appliances } from '../../appliances/appliances.ts';
import { Poller } from '../../polling/poller.ts';
import type { Services } from '../../services.ts';
import type { Costs } from '../../tariffs/costs.ts';
import { neurioSensors } from './sources.ts';

export { neurioProbes } from './sources.ts';

export async function installNeurio(
  services: Services,
  _uses: { costs: Costs; appliances: Appliances },
): Promise<void> {
  for (const sensor of neurioSensors(services.options, services)) services.run('source', new Poller(sensor));
}
