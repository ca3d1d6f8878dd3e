import { type Medium, type Metric, unitToKeep } from '../metering/metrics.ts';
import { type Unit, unitFacts } from '../metering/units.ts';
import type { ParsedSeries, ReadingContext } from './findings.ts';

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

/**
 * The metric to assume from a unit alone. Cubic metres and feet may be gas or water, and gigajoules gas or heat, so
 * those are left open.
 */
function usualMetricIn(unit: Unit): Metric {
  if (unit === 'therm') return 'gas';
  if (/^(L|mL|gal)\b/.test(unit)) return 'water';
  return /^.?Wh?$/.test(unit) ? 'electricity_import' : 'other';
}

/** The metric of a series, from what its file says about it. The owner's option takes precedence over the file. */
export function metricOf(
  { medium, flow, unit }: { medium: Medium | undefined; flow: Flow | undefined; unit: Unit },
  { settings }: ReadingContext,
): Pick<ParsedSeries, 'metric' | 'isMetricStated'> {
  const isElectric =
    (medium ?? 'electricity') === 'electricity' && unitFacts(unit).dimension === 'energy' && unit !== 'therm';
  const directed = isElectric && flow ? BY_FLOW[flow] : undefined;
  const said = settings.metric && unitToKeep(settings.metric, unit) ? settings.metric : undefined;
  // In a file with several directions, the option applies to the incoming one.
  if (said && !directed) return { metric: said, isMetricStated: true };
  const stated = directed ?? (medium && BY_MEDIUM[medium]);
  const fits = stated && unitToKeep(stated, unit) && (medium !== 'electricity' || isElectric);
  return fits ? { metric: stated, isMetricStated: true } : { metric: usualMetricIn(unit), isMetricStated: false };
}
