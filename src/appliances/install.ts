import type { Services } from '../services.ts';
import type { Costs } from '../tariffs/costs.ts';
import { Appliances } from './appliances.ts';

export async function installAppliances({ ledger, runtime }: Services, _uses: { costs: Costs }): Promise<Appliances> {
  const appliances = new Appliances(ledger, runtime.now);
  ledger.events.on('removed', ({ key }) =>
    appliances.remove(appliances.stored().filter(({ meterKey }) => meterKey === key)),
  );
  return appliances;
}
