import type { Options } from '../../options/schema.ts';
import type { SourceContext } from '../../polling/source.ts';
import type { Probe, Runtime } from '../../runtime/runtime.ts';
import { registersOf } from './channels.ts';
import { readSensor } from './sensor-client.ts';
import { NeurioSensor } from './sensor-source.ts';

export function neurioSensors(options: Options, context: SourceContext): NeurioSensor[] {
  const sensors: NeurioSensor[] = [];
  for (const sensor of options.neurio_sensors) sensors.push(new NeurioSensor(sensor, context, sensors));
  return sensors;
}

export function neurioProbes(options: Options, runtime: Runtime): Probe[] {
  return options.neurio_sensors.map((sensor) => ({
    name: `Neurio "${sensor.id}"`,
    async run(signal) {
      const sample = await readSensor(runtime.fetch, sensor, signal);
      const powers = registersOf(sample).map(({ name, live }) => `${name} ${live.rate} W`);
      return `sensor ${sample.sensorId}: ${powers.join(', ')}.`;
    },
  }));
}
