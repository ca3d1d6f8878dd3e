import { SECOND } from '../../metering/time.ts';
import { type Broker, externalBroker } from '../../mqtt/broker.ts';
import type { Options } from '../../options/schema.ts';
import { Poller } from '../../runtime/poller.ts';
import type { Probe, Runtime } from '../../runtime/runtime.ts';
import type { Supervisor } from '../../runtime/supervisor.ts';
import { numberIn } from '../../runtime/validation.ts';
import type { Services } from '../../services.ts';
import { listenBriefly } from '../kit/subscription.ts';
import { Documents, JsonSource } from './json-source.ts';
import { MqttSource, noBroker } from './mqtt-source.ts';
import { parseDocument, valueAt } from './path.ts';
import { describeValue, type MqttMeterOptions } from './value.ts';

const PROBE_TIME = 5 * SECOND;

export async function installGeneric(services: Services, { broker }: { broker: Broker | undefined }): Promise<void> {
  const { options, runtime } = services;
  const documents = new Documents(runtime);
  for (const meter of options.json_meters)
    services.run('source', new Poller(new JsonSource(meter, documents, services)));
  for (const meter of options.mqtt_meters) services.run('source', new Poller(new MqttSource(meter, broker, services)));
}

export function genericProbes(options: Options, runtime: Runtime, supervisor: Supervisor | undefined): Probe[] {
  const documents = new Documents(runtime);
  const probeTopic = async (meter: MqttMeterOptions, signal: AbortSignal): Promise<string> => {
    const { url, username, password, topic } = meter;
    if (!url && options.mqtt.url === 'off') throw noBroker();
    const address = url
      ? { url, username, password }
      : await externalBroker(options.mqtt, supervisor, runtime)?.address(signal);
    if (!address) return 'not tried, since it uses the embedded broker of a running Meterhouse.';
    const documents: unknown[] = [];
    const onMessage = (_topic: string, text: string): boolean => {
      documents[0] = parseDocument(text);
      return numberIn(valueAt(documents[0], meter.path)) !== undefined;
    };
    await listenBriefly({ address, topics: [topic] }, onMessage, PROBE_TIME, signal);
    return documents.length > 0 ? describeValue(documents[0], meter) : `connected; nothing came on ${topic} in 5 s.`;
  };
  return [
    ...options.json_meters.map(
      (meter): Probe => ({
        name: `JSON "${meter.id}"`,
        run: async (signal) => describeValue(await documents.get(meter, signal), meter),
      }),
    ),
    ...options.mqtt_meters.map(
      (meter): Probe => ({ name: `MQTT "${meter.id}"`, run: (signal) => probeTopic(meter, signal) }),
    ),
  ];
}
