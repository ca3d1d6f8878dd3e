import type { Appliances } from '../../../appliances/appliances.ts';
import type { Services } from '../../../services.ts';
import type { Costs } from '../../../tariffs/costs.ts';
import { type CounterWitness, spellSensorId } from '../channels.ts';
import type { NeurioSensor } from '../sensor-source.ts';
import type { Sensor } from './sensors.ts';

/** What Neurio's API is a view of. */
export interface View extends Pick<Services, 'runtime' | 'ledger' | 'live' | 'access' | 'home' | 'options'> {
  costs: Costs;
  appliances: Appliances;
  /** The sensors that are polled on the LAN, in the order of the options. */
  polled: readonly NeurioSensor[];
  witnesses: readonly CounterWitness[];
  /** When this API was first served. */
  createdAt: number;
}

export function pollerOf({ polled }: View, { id }: Pick<Sensor, 'id'>): NeurioSensor | undefined {
  return polled.find(({ sensorId }) => sensorId !== undefined && spellSensorId(sensorId) === id);
}
