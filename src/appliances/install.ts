import type { Meter } from '../metering/meter.ts';
import { SECOND } from '../metering/time.ts';
import type { Services } from '../services.ts';
import type { Costs } from '../tariffs/costs.ts';
import { Appliances } from './appliances.ts';
import { showAppliances } from './entities.ts';
import type { Archive } from './house-watch.ts';
import { JobSlicer } from './job-slicer.ts';
import { applianceRoutes } from './routes.ts';
import { Views } from './views.ts';
import { ratesOf, Watches } from './watches.ts';

/** How long a request waits for the detector. After this it is answered with what has been found so far. */
const LONGEST_WAIT = 5 * SECOND;

interface Dependencies {
  costs: Costs;
  /** Past power samples of a meter that the ledger does not hold. The demo supplies them. */
  archiveOf?: (meter: Meter) => Archive | undefined;
}

export async function installAppliances(services: Services, { costs, archiveOf }: Dependencies): Promise<Appliances> {
  const { ledger, live, runtime } = services;
  const { now } = runtime;
  const appliances = new Appliances(ledger, now);
  const slicer = new JobSlicer(runtime.log);
  services.run(
    'output',
    new Watches({ ledger, live, appliances, now }, slicer, (meter) => archiveOf?.(meter) ?? ratesOf(ledger, meter)),
  );
  const views = new Views(appliances, ledger, costs);
  applianceRoutes(services.api, { appliances, ledger, views, caughtUp: () => slicer.caughtUp(LONGEST_WAIT) });
  showAppliances(appliances, services);
  return appliances;
}
