import { z } from 'zod';
import { storedMetric, storedUnit } from '../../ledger/schemas.ts';
import type { Meter } from '../../metering/meter.ts';
import { type Metric, metricFacts } from '../../metering/metrics.ts';
import { type Unit, unitFacts } from '../../metering/units.ts';
import type { SensorConfig } from './wire.ts';

/** What a sensor's unitless numbers measure. */
export type Meaning = z.infer<typeof storedMeaning>;
export const storedMeaning = z.object({
  metric: storedMetric,
  /** What one count is. */
  unit: storedUnit,
});

/** The three media that a Flukso knows. */
export const MEDIA = {
  electricity: { metric: 'electricity_consumption', unit: 'Wh' },
  water: { metric: 'water', unit: 'L' },
  gas: { metric: 'gas', unit: 'L' },
} as const satisfies Record<string, Meaning>;

export type FluksoMedium = keyof typeof MEDIA;

export function isFluksoMedium(text: unknown): text is FluksoMedium {
  return typeof text === 'string' && Object.hasOwn(MEDIA, text);
}

/** The protocol counts watt-hours, and litres for water and gas. */
export function countUnitFor(unit: Unit): Unit {
  const { dimension } = unitFacts(unit);
  return dimension === 'energy' ? 'Wh' : dimension === 'volume' ? 'L' : unit;
}

/** A sensor that is given another metric keeps its unit where that suits, except that gas is counted in litres. */
export function usualMeaningOf(metric: Metric, current: Meaning): Meaning {
  const [usual] = metricFacts(metric).units;
  const suits =
    metric === current.metric || metric === 'other' || unitFacts(usual).dimension === unitFacts(current.unit).dimension;
  return { metric, unit: suits ? current.unit : countUnitFor(usual) };
}

/** Whether the ledger has no metric for a sensor's samples. */
export function isKeptAside({ unit }: SensorConfig): boolean {
  return unit === 'hpa' || unit === '_hsbs';
}

/** What a configuration says about the medium. vzlogger's says nothing. */
export function meaningIn({ unit, type }: SensorConfig): Meaning | undefined {
  if (unit === 'degc') return { metric: 'temperature', unit: '°C' };
  if (unit === 'rh') return { metric: 'indoor_humidity', unit: '%' };
  if (unit === 'kwh' && type !== 'water')
    return { metric: (meaningOfType(type) ?? MEDIA.electricity).metric, unit: 'kWh' };
  return meaningOfType(type);
}

/** What a sensor of a `type` counts. An FLM03 also has `heat`, which no list of sensors or query knows. */
export function meaningOfType(type: string | undefined): Meaning | undefined {
  if (type === 'heat') return { metric: 'heat_consumption', unit: 'Wh' };
  return isFluksoMedium(type) ? MEDIA[type] : undefined;
}

/** Whether it is the electricity sensor of a smart meter's port, which counts import less export. */
export function isNetSensor(config: Pick<SensorConfig, 'class' | 'type'>): boolean {
  return config.class === 'cosem' && config.type === 'electricity';
}

/** Whether the API has a unit for the meter. */
export function isExpressible(meter: Meter): boolean {
  const { dimension } = unitFacts(meter.unit);
  const { isLevel, medium } = metricFacts(meter.metric);
  return isLevel ? medium === 'comfort' : dimension === 'energy' || dimension === 'volume';
}

/** The sensors that a source's options list, each with its medium. */
export function listedSensors(lists: Partial<Record<`${FluksoMedium}_sensors`, string>>): [id: string, FluksoMedium][] {
  return (['electricity', 'water', 'gas'] as const).flatMap((medium) => {
    const text = (lists[`${medium}_sensors`] ?? '').replaceAll('-', '').toLowerCase();
    return (text.match(/[0-9a-f]{32}/g) ?? []).map((id): [string, FluksoMedium] => [id, medium]);
  });
}
