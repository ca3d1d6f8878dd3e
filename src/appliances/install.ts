import { SECOND } from '../metering/time.ts';
import type { Services } from '../services.ts';
import type { Costs } from '../tariffs/costs.ts';
import { Appliances } from './appliances.ts';
import { showAppliances } from './entities.ts';
import { JobSlicer } from './job-slicer.ts';
import { applianceRoutes } from './routes.ts';
import { Views } from './views.ts';
import { ratesOf, Watches } from './watches.ts';

/** After this an answer is given from what has been found so far. */
const LONGEST_WAIT = 5 * SECOND;

export async function installAppliances(services: Services, { costs }: { costs: Costs }): Promise<Appliances> {
  const { ledger, live, runtime, home } = services;
  const { now } = runtime;
  const appliances = new Appliances(ledger, now);
  const slicer = new JobSlicer(runtime.log);
  const demoArchiveOf = services.isDemo
    ? (await import('../demo/recent-power.ts')).recentPower(home.timezone, now())
    : undefined;
  services.run(
    'output',
    new Watches({ ledger, live, appliances, now }, slicer, (meter) => demoArchiveOf?.(meter) ?? ratesOf(ledger, meter)),
  );
  const views = new Views(appliances, ledger, costs);
  applianceRoutes(services.api, { appliances, ledger, views, caughtUp: () => slicer.caughtUp(LONGEST_WAIT) });
  showAppliances(appliances, services);
  return appliances;
}
