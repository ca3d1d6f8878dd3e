import type { Core } from '../../../homeassistant/core.ts';
import { readSources } from '../../../homeassistant/energy-preferences.ts';
import { anything } from '../../../homeassistant/wire.ts';
import { ownEntities } from '../../../sources/homeassistant/catalogue.ts';
import type { AdoptedSensors } from '../../../sources/homeassistant/source.ts';
import type { StatisticsExporter } from '../statistics/exporter.ts';
import { type Candidate, type Choice, type PlanItem, planEnergy } from './plan.ts';

export interface EnergyParts {
  core: Core;
  statistics: StatisticsExporter;
  sensors: AdoptedSensors;
  site: string;
}

/** Puts the meters on the Energy dashboard, or with `isTrial` only says what that would do. */
export async function setUpEnergy(
  { core, statistics, sensors, site }: EnergyParts,
  choice: Choice,
  isTrial: boolean,
): Promise<{ saved: boolean; items: PlanItem[] }> {
  const entities = await ownEntities(core);
  // Read last, since saving overwrites whatever the owner has changed since.
  const present = await readSources(core);
  const all = statistics.progress();
  const candidates = all
    .filter(({ series }) => series.kind === 'usage')
    .map(({ series: { meter, id }, hours }): Candidate => {
      const cost = all.find(({ series }) => series.kind === 'cost' && series.meter.key === meter.key)?.series;
      const published = entities.filter(({ uniqueId }) =>
        uniqueId.startsWith(`meterhouse_${site}__meter__${meter.id}__`),
      );
      return {
        meter,
        statistic: id,
        cost: cost && { statistic: cost.id, currency: String(cost.unit) },
        hasReadings: hours > 0,
        duplicates: [...published.map(({ entityId }) => entityId), sensors.entityOf(meter) ?? []].flat(),
      };
    });
  const { items, sources } = planEnergy(present, candidates, { version: '', ...core.settings }, choice);
  const saved = !isTrial && items.some(({ outcome }) => outcome === 'add' || outcome === 'update');
  if (saved) await core.call({ type: 'energy/save_prefs', energy_sources: sources }, anything);
  return { saved, items };
}
