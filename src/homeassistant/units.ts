import { isLevel, type Meter } from '../metering/meter.ts';
import { metricFacts } from '../metering/metrics.ts';
import { type Unit, unitFacts } from '../metering/units.ts';

/** The unit in which Home Assistant is given a meter: its own, unless Home Assistant does not know that for the medium. */
export function shownUnit({ unit, metric }: Meter): Unit {
  if (unit === 'therm' || unit === 'Ws') return 'kWh';
  if (unit === 'mL') return 'L';
  return unit === 'gal' && metric === 'gas' ? 'ft³' : unit;
}

/** The device class of a meter's amounts or levels. */
export function deviceClassOf(meter: Meter): string | undefined {
  const { medium } = metricFacts(meter.metric);
  switch (unitFacts(meter.unit).dimension) {
    case 'energy':
      return 'energy';
    case 'volume':
      return isLevel(meter) ? 'volume_storage' : medium === 'water' || medium === 'gas' ? medium : 'volume';
    case 'mass':
      return 'weight';
    case 'distance':
      return 'distance';
    case 'temperature':
      return 'temperature';
    case 'percentage':
      return medium === 'comfort' ? 'humidity' : medium === 'electricity' ? 'battery' : undefined;
    case 'count':
      return undefined;
  }
}
