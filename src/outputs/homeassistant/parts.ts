import { z } from 'zod';
import type { DeviceCosts } from '../../home/device-costs.ts';
import type { HomeModel } from '../../home/model.ts';
import type { Core } from '../../homeassistant/core.ts';
import { placementsIn, readCostSensors, readPreferences } from '../../homeassistant/energy-preferences.ts';
import { unlessRefused } from '../../homeassistant/wire.ts';
import type { Settings } from '../../ledger/settings.ts';
import type { Services } from '../../services.ts';
import type { AdoptedSensors } from '../../sources/homeassistant/source.ts';
import type { Costs } from '../../tariffs/costs.ts';
import { EnergyDashboard } from './energy/dashboard.ts';
import { DashboardKeeper } from './energy/keeper.ts';
import { SpikeMender } from './spikes/mender.ts';
import { StatisticsExporter } from './statistics/exporter.ts';
import { Arrangement } from './takeover/arrange.ts';
import { CostHistory } from './takeover/cost-history.ts';
import { Takeover } from './takeover/takeover.ts';

export interface HomeAssistantParts {
  core: Core;
  sensors: AdoptedSensors;
  statistics: StatisticsExporter;
  dashboard: EnergyDashboard;
  takeover: Takeover;
  history: CostHistory;
  spikes: SpikeMender;
  /** `switch` is set from a takeover until the owner has used our figures on the Energy dashboard, or declined. */
  offer: Settings<boolean>;
}

export function buildParts(
  services: Services,
  features: { core: Core; costs: Costs; sensors: AdoptedSensors; homeModel: HomeModel; deviceCosts: DeviceCosts },
): HomeAssistantParts {
  const { ledger, home, runtime, options } = services;
  const { core, costs, sensors, homeModel } = features;
  const statistics = new StatisticsExporter(core, costs, features.deviceCosts, services);
  const dashboard = new EnergyDashboard(core, { ledger, homeModel, statistics, sensors, site: options.site });
  const history = new CostHistory(core, services, { sensors, costs });
  services.run('output', statistics.poller);
  services.run('output', new DashboardKeeper(dashboard, core, services, { costs, statistics }));
  services.run('source', history);
  sensors.dashboard = {
    original: (present) => dashboard.original(present),
    async arranger(catalogue) {
      const arrangement = new Arrangement(catalogue, { core, ledger, home, sensors, costs });
      await arrangement.prepare();
      return () => arrangement.apply();
    },
  };

  const costStatisticOf = async (id: string): Promise<string | undefined> => {
    const present = await readPreferences(core).catch(unlessRefused);
    const row = present && placementsIn(dashboard.original(present)).find(({ statistic }) => statistic === id);
    return row?.cost ?? history.costStatisticOf(id) ?? (await readCostSensors(core))[id];
  };
  return {
    core,
    sensors,
    statistics,
    dashboard,
    history,
    takeover: new Takeover({ core, ledger, home, runtime, sensors, costs, history }),
    spikes: new SpikeMender(core, ledger, sensors, costStatisticOf),
    offer: ledger.settings('homeassistant/offer', z.boolean()),
  };
}
