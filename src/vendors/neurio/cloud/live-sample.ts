import type { SourceContext } from '../../../context.ts';
import type { Sample } from '../../../metering/reading.ts';
import { MINUTE } from '../../../metering/time.ts';
import { originOf } from '../channels.ts';
import type { Figure, SensorMeters } from './sensor-meters.ts';
import type { CloudSample } from './wire.ts';

/** The cloud goes on giving the last sample of a sensor that is offline. */
const FRESH = 5 * MINUTE;

/** Shows a sample's powers for `life`. Gives its lifetime counters by origin, or undefined if it is not of the present. */
export function showSample(
  sample: CloudSample,
  meters: SensorMeters,
  life: number,
  { runtime, live }: SourceContext,
): Map<string, Sample> | undefined {
  const { timestamp: at, consumptionPower, generationPower } = sample;
  if (Math.abs(runtime.now() - at) > FRESH) return undefined;
  const net = sample.netPower ?? consumptionPower - (generationPower ?? 0);
  const figures: (Figure & { counter?: number | null })[] = [
    { role: 'consumption', value: consumptionPower, counter: sample.consumptionEnergy },
    { role: 'import', value: net },
    { role: 'export', value: -net },
    { role: 'solar', value: generationPower, counter: sample.generationEnergy },
    ...(sample.submeters ?? []).map(({ channelNumber, name, power, energy }) => ({
      role: `submeter_${channelNumber}`,
      name,
      value: power,
      counter: energy,
    })),
  ];
  const counters = new Map<string, Sample>();
  for (const { role, name, value, counter } of figures) {
    if (typeof value !== 'number' || !meters.measures(role, (generationPower ?? 0) > 0)) continue;
    const meter = meters.ensure({ role, name });
    if (role === 'import') live.signal(meter, { net_power: net });
    live.report(meter, { at, rate: Math.max(0, value) }, life);
    if (counter) counters.set(originOf(meters.sensor.id, role), { at, value: counter });
  }
  return counters;
}
