import type { Services } from '../services.ts';
import type { Costs } from '../tariffs/costs.ts';
import { Appliances } from './appliances.ts';

export async function installAppliances(_services: Services, _uses: { costs: Costs }): Promise<Appliances> {
  return new Appliances();
}
