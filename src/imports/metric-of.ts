import { type Medium, type Metric, unitToKeep } from '../metering/metrics.ts';
import { type Unit, unitFacts } from '../metering/units.ts';
import type { FoundSeries, ReadingContext } from './findings.ts';

const BY_MEDIUM: Partial<Record<Medium, Metric>> = {
  electricity: 'electricity_import',
  gas: 'gas',
  water: 'water',
  heat: 'district_heating',
};

const BY_FLOW = {
  export: 'electricity_export',
  solar: 'solar_production',
  consumption: 'electricity_consumption',
  submeter: 'electricity_submeter',
  charge: 'battery_charge',
  discharge: 'battery_discharge',
} as const satisfies Record<string, Metric>;

export type Flow = keyof typeof BY_FLOW;

/** Cubic metres and feet are gas as often as water, and gigajoules gas as often as heat. */
function usualMetricIn(unit: Unit): Metric {
  if (unit === 'therm') return 'gas';
  if (/^(L|mL|gal)\b/.test(unit)) return 'water';
  return /^.?Wh?$/.test(unit) ? 'electricity_import' : 'other';
}

/** The metric of a series, from what its file says about it. The owner's word goes before the file's. */
export function metricOf(
  { medium, flow, unit }: { medium: Medium | undefined; flow: Flow | undefined; unit: Unit },
  { settings }: ReadingContext,
): Pick<FoundSeries, 'metric' | 'isMetricStated'> {
  const isElectric =
    (medium ?? 'electricity') === 'electricity' && unitFacts(unit).dimension === 'energy' && unit !== 'therm';
  const directed = isElectric && flow ? BY_FLOW[flow] : undefined;
  const said = settings.metric && unitToKeep(settings.metric, unit) ? settings.metric : undefined;
  // Of a file with several directions, the option names what comes in.
  if (said && !directed) return { metric: said, isMetricStated: true };
  const stated = directed ?? (medium && BY_MEDIUM[medium]);
  const fits = stated && unitToKeep(stated, unit) && (medium !== 'electricity' || isElectric);
  return fits ? { metric: stated, isMetricStated: true } : { metric: usualMetricIn(unit), isMetricStated: false };
}
