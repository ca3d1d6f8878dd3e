import type { Meter } from '../../../metering/meter.ts';
import { type Sensor, type Sum, sumOf } from './sensors.ts';

/** What a sensor's meters showed at an instant. */
export interface Moment {
  at: number;
  /** In W; null if unknown. */
  power(meter: Meter): number | null;
  /** The lifetime counter, in Ws. */
  counter(meter: Meter): number;
}

/** Rounds to a whole number, and gives 0 for what a sensor does not measure, as Neurio does. */
export function whole(sum: Sum, figure: (meter: Meter) => number | null): number {
  return Math.round(sumOf(sum, figure) ?? 0) || 0;
}

export function isKnown({ roles }: Sensor, moment: Moment): boolean {
  return [...roles.values()].some((meter) => moment.power(meter) !== null);
}

export function sampleOf(sensor: Sensor, { at, power, counter }: Moment): object {
  return {
    sensorId: sensor.id,
    timestamp: new Date(at).toISOString(),
    consumptionPower: Math.max(0, whole(sensor.consumption, power)),
    consumptionEnergy: whole(sensor.consumption, counter),
    generationPower: whole(sensor.generation, power),
    generationEnergy: whole(sensor.generation, counter),
    netPower: whole(sensor.net, power),
    netEnergy: whole(sensor.net, counter),
    submeters: sensor.submeters.flatMap(({ meter, channelNumber }) => {
      const watts = power(meter);
      return watts === null
        ? []
        : { power: Math.round(watts), energy: counter(meter), name: meter.name, channelNumber };
    }),
  };
}

/** Works something out once for each meter. */
export function perMeter<Value>({ roles }: Sensor, work: (meter: Meter) => Value): (meter: Meter) => Value {
  const values = new Map([...roles.values()].map((meter) => [meter.key, work(meter)]));
  return (meter) => values.get(meter.key) as Value;
}
