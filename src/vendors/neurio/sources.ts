import type { SourceContext } from '../../context.ts';
import type { Options } from '../../options/schema.ts';
import { IntegrationError } from '../../runtime/integration-error.ts';
import type { Probe, Runtime } from '../../runtime/runtime.ts';
import { passingMemory, RequestBudget } from '../../sources/kit/budget.ts';
import { registersOf } from './channels.ts';
import { NeurioClient } from './cloud/client.ts';
import { LIMITS, NeurioSession } from './cloud/session.ts';
import { readSensor } from './sensor-client.ts';
import { NeurioSensor } from './sensor-source.ts';

export function neurioSensors(options: Options, context: SourceContext): NeurioSensor[] {
  const sensors: NeurioSensor[] = [];
  for (const sensor of options.neurio_sensors) sensors.push(new NeurioSensor(sensor, context, sensors));
  return sensors;
}

export function neurioProbes(options: Options, runtime: Runtime): Probe[] {
  const accounts = options.neurio_accounts.map(
    (account): Probe => ({
      name: `Neurio cloud "${account.id}"`,
      async run(signal) {
        const budget = new RequestBudget(LIMITS, passingMemory(), runtime.now);
        const { locations } = await new NeurioClient(new NeurioSession(account, runtime, budget)).user(signal);
        const ids = locations.flatMap(({ sensors }) => sensors ?? []).map(({ id }) => id);
        if (ids.length === 0)
          throw new IntegrationError("logged in, but the account has no sensor. Add one in Neurio's app.");
        return `logged in; sensors: ${ids.join(', ')}.`;
      },
    }),
  );
  const sensors = options.neurio_sensors.map(
    (sensor): Probe => ({
      name: `Neurio "${sensor.id}"`,
      async run(signal) {
        const sample = await readSensor(runtime.fetch, sensor, signal);
        const powers = registersOf(sample).map(({ name, live }) => `${name} ${live.rate} W`);
        return `sensor ${sample.sensorId}: ${powers.join(', ')}.`;
      },
    }),
  );
  return [...sensors, ...accounts];
}
