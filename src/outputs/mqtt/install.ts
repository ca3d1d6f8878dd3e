import type { HomeModel } from '../../home/model.ts';
import type { Broker } from '../../mqtt/broker.ts';
import { externalBroker } from '../../mqtt/broker.ts';
import { EmbeddedBroker } from '../../mqtt/embedded-broker.ts';
import { Poller } from '../../runtime/poller.ts';
import type { Services } from '../../services.ts';
import { showHealth } from './health-entities.ts';
import { showMeters } from './meter-entities.ts';
import { MqttPublisher } from './publisher.ts';

/** Returns the broker in use, if there is one. */
export function installMqtt(services: Services, ownerToken: string, homeModel: () => HomeModel): Broker | undefined {
  const { options, supervisor, runtime, host, access } = services;
  if (options.mqtt.url === 'off') return undefined;
  showMeters(services, homeModel);
  showHealth(services);
  const broker =
    externalBroker(options.mqtt, supervisor, runtime) ??
    new EmbeddedBroker({ host, port: options.mqtt.embedded_port, access, ownerToken, log: runtime.log });
  services.run('output', new Poller(new MqttPublisher(options, broker, services)));
  return broker;
}
