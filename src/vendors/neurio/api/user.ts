import type { Appliances } from '../../../appliances/appliances.ts';
import { polledSensors } from '../sensor-source.ts';
import { locationsOf, neurioIdFor } from './locations.ts';
import { billingOf } from './pricing.ts';
import { channelsOf, cloudTypeOf, type Sensor } from './sensors.ts';
import { pollerOf, type View } from './view.ts';

/** `address` is where the client reached this server, if a plain request to it would reach the relay. */
export function currentUser(view: View, address: string): object {
  const { runtime, createdAt } = view;
  return {
    id: neurioIdFor('user owner'),
    name: 'Meterhouse Owner',
    email: 'owner@meterhouse.invalid',
    status: 'active',
    createdAt: new Date(createdAt).toISOString(),
    updatedAt: new Date(createdAt).toISOString(),
    locations: locationsOf(view).map(({ id, place, sensors }) => ({
      id,
      name: view.options.site,
      timezone: sensors[0]?.main.timezone ?? view.home.timezone,
      sensors: sensors.map((sensor) => describeSensor(view, sensor, id, address)),
      ...billingOf(view.costs, sensors, runtime.now()),
      ...place,
      rank: null,
      alwaysOn: alwaysOnAt(view.appliances, sensors),
    })),
    releaseFeatures: [],
  };
}

function describeSensor(view: View, sensor: Sensor, locationId: string, address: string): object {
  const poller = pollerOf(view, sensor);
  const sample = poller?.recent.at(-1)?.sample;
  // Clients poll this address for `/current-sample`, which without a parameter gives the first sensor of the options.
  const isRelayed = poller !== undefined && poller === polledSensors(view)[0] && poller.options.open_relay;
  return {
    id: sensor.id,
    sensorId: sensor.id,
    // A client tells sensors apart by it, and nothing that is polled gives the number on the label.
    serialNumber: sensor.id.slice(2),
    name: sensor.name,
    locationId,
    sensorType: 'neurio',
    platformType: sensor.isNeurio ? 'pro' : 'meterhouse',
    ipAddress: isRelayed ? address : '',
    channels:
      sample?.channels.map(({ ch, type }) => ({ channel: ch, channelType: cloudTypeOf(type) })) ??
      channelsOf(sensor, undefined).map(({ number, type }) => ({ channel: number, channelType: type })),
  };
}

function alwaysOnAt(appliances: Appliances, sensors: readonly Sensor[]): object[] {
  for (const { main } of sensors) {
    if (main.metric !== 'electricity_consumption' && main.metric !== 'electricity_import') continue;
    const load = appliances.alwaysOn(main);
    if (load) return [{ name: 'average', score: load.power, updatedAt: new Date(load.updatedAt).toISOString() }];
  }
  return [];
}
