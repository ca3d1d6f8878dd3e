import type { DeviceCosts } from '../home/device-costs.ts';
import type { HomeModel } from '../home/model.ts';
import type { Meter } from '../metering/meter.ts';
import { SECOND } from '../metering/time.ts';
import type { Services } from '../services.ts';
import type { Costs } from '../tariffs/costs.ts';
import { Appliances } from './appliances.ts';
import { type Archive, ratesOf } from './archive.ts';
import { showAppliances } from './entities.ts';
import { JobSlicer } from './job-slicer.ts';
import { applianceRoutes } from './routes.ts';
import { HomeSurroundings } from './surroundings.ts';
import { Teaching } from './teaching.ts';
import { teachingRoutes } from './teaching-routes.ts';
import { Views } from './views.ts';
import { Watches } from './watches.ts';

/** How long a request waits for the detector. After this it is answered with what has been found so far. */
const LONGEST_WAIT = 5 * SECOND;

interface Dependencies {
  costs: Costs;
  homeModel: HomeModel;
  deviceCosts: DeviceCosts;
  /** Past power samples of a meter that the ledger does not hold. The demo supplies them. */
  archiveOf?: (meter: Meter) => Archive | undefined;
}

export async function installAppliances(
  services: Services,
  { costs, homeModel, deviceCosts, archiveOf }: Dependencies,
): Promise<Appliances> {
  const { ledger, live, runtime, home, api } = services;
  const { now } = runtime;
  const appliances = new Appliances(ledger, now);
  const surroundings = new HomeSurroundings(ledger, home, live);
  const context = { ledger, live, appliances, now, surroundings, homeModel };
  const watches = new Watches(
    context,
    new JobSlicer(runtime.log),
    (meter) => archiveOf?.(meter) ?? ratesOf(ledger, meter),
  );
  services.run('output', watches);
  const views = new Views(appliances, { ledger, costs, homeModel, deviceCosts });
  const caughtUp = (): Promise<void> => watches.caughtUp(LONGEST_WAIT);
  // Before the routes with an id in this place.
  teachingRoutes(api, new Teaching(context, () => watches.live()), views, caughtUp);
  applianceRoutes(api, { appliances, ledger, homeModel, views, watches, surroundings, caughtUp });
  showAppliances(appliances, services);
  return appliances;
}
