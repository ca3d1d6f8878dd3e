import { createHash } from 'node:crypto';
import { RequestError } from '../../../metering/request-error.ts';
import { type Place, placesOn } from '../places.ts';
import { type Sensor, sensorsIn } from './sensors.ts';
import type { View } from './view.ts';

export interface Location {
  id: string;
  place: Omit<Place, 'sensorIds'>;
  sensors: Sensor[];
}

/** An id in Neurio's form that is the same whenever it is made from the same text. */
export function neurioIdFor(text: string): string {
  return createHash('sha256').update(text).digest().toString('base64url', 0, 16);
}

const HOME_ID = neurioIdFor('location home');

/** The home, with every sensor that Neurio's cloud did not put elsewhere, and then the cloud's other locations. */
export function locationsOf({ ledger, homeModel }: View): Location[] {
  const sensors = sensorsIn(homeModel);
  const known = placesOn(ledger)
    .entries()
    .map(([id, { sensorIds, ...place }]) => ({
      id,
      place,
      sensors: sensors.filter(({ id }) => sensorIds.includes(id)),
    }))
    .filter((location) => location.sensors.length > 0)
    .sort((a, b) => sensors.indexOf(a.sensors[0]) - sensors.indexOf(b.sensors[0]));
  const [home = { id: HOME_ID, place: {} }, ...others] = known;
  const isElsewhere = (sensor: Sensor): boolean => others.some((location) => location.sensors.includes(sensor));
  return [{ ...home, sensors: sensors.filter((sensor) => !isElsewhere(sensor)) }, ...others];
}

export function findLocation(locations: readonly Location[], wanted: string): Location {
  // The home keeps answering to the id that it had before a cloud named it.
  const location = wanted === HOME_ID ? locations[0] : locations.find(({ id }) => id === wanted);
  if (location) return location;
  throw new RequestError('There is no such location. /v1/users/current lists them.', 'locationId', 'not_found');
}

/** The sensors at a sensor's location. */
export function neighboursOf(view: View, sensor: Sensor): Sensor[] {
  return locationsOf(view).find(({ sensors }) => sensors.some(({ id }) => id === sensor.id))?.sensors ?? [];
}
