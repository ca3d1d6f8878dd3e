import type { Appliances } from '../../../appliances/appliances.ts';
import type { HomeModel } from '../../../home/model.ts';
import type { Services } from '../../../services.ts';
import type { DriverContext } from '../../../sources/kit/source-type.ts';
import type { Costs } from '../../../tariffs/costs.ts';
import { spellSensorId } from '../channels.ts';
import { type NeurioSensor, polledSensors } from '../sensor-source.ts';
import type { Sensor } from './sensors.ts';

/** What Neurio's API is a view of. */
export interface View extends Pick<Services, 'runtime' | 'ledger' | 'live' | 'access' | 'home' | 'options'> {
  costs: Costs;
  homeModel: HomeModel;
  appliances: Appliances;
  sources: DriverContext['sources'];
  /** When this API was first served. */
  createdAt: number;
}

export function pollerOf(view: View, { id }: Pick<Sensor, 'id'>): NeurioSensor | undefined {
  return polledSensors(view).find(({ sensorId }) => sensorId !== undefined && spellSensorId(sensorId) === id);
}
