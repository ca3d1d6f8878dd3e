import type { HomeModel } from '../../home/model.ts';
import type { CoreLink } from '../../homeassistant/link.ts';
import type { Services } from '../../services.ts';
import { pageRoutes } from './assets.ts';
import { coverageRoutes } from './coverage.ts';
import { homeRoutes } from './home.ts';
import { Ingress, ingressSettingsIn } from './ingress.ts';
import { liveRoutes } from './live.ts';
import { sessionRoutes } from './session-routes.ts';
import { Sessions } from './sessions.ts';
import { todayRoutes } from './today.ts';

/** Install it last: ingress serves the routes that the own API has by then. */
export async function installDashboard(
  services: Services,
  { core, homeModel }: { core: CoreLink | undefined; homeModel: HomeModel },
): Promise<void> {
  const sessions = new Sessions(services);
  const ingress = services.supervisor && new Ingress(ingressSettingsIn(process.env), core, services);
  services.api.browserGrantOf = (context) => ingress?.grantOf(context) ?? sessions.grantOf(context);

  sessionRoutes(services, sessions, ingress);
  homeRoutes(services, homeModel);
  liveRoutes(services, homeModel);
  todayRoutes(services);
  coverageRoutes(services);
  services.mount(pageRoutes());
  if (ingress) services.run('output', ingress);
}
