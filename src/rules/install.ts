import type { CoreLink } from '../homeassistant/link.ts';
import type { Services } from '../services.ts';
import type { Costs } from '../tariffs/costs.ts';
import { Rules } from './rules.ts';

export async function installRules(
  _services: Services,
  _uses: { core: CoreLink | undefined; costs: Costs },
): Promise<Rules> {
  return new Rules();
}
