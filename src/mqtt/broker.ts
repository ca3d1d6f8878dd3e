import { z } from 'zod';
import type { Options } from '../options/schema.ts';
import { IntegrationError } from '../runtime/integration-error.ts';
import type { Probe, Runtime } from '../runtime/runtime.ts';
import type { Supervisor } from '../runtime/supervisor.ts';
import { parseAnswer } from '../runtime/validation.ts';
import { type BrokerAddress, connectTo } from './client.ts';

/**
 * Finds the MQTT broker. Its address is looked up before each connection, since the Supervisor's broker may come, go or
 * move.
 */
export interface Broker {
  address(signal: AbortSignal): Promise<BrokerAddress>;
  close?(): Promise<void>;
}

const serviceAnswer = z.object({
  data: z.object({
    host: z.string(),
    port: z.coerce.number(),
    ssl: z.boolean().optional(),
    username: z.string().nullish(),
    password: z.string().nullish(),
  }),
});

/** The broker in the options, else the Supervisor's; undefined if there is neither. */
export function externalBroker(
  mqtt: Options['mqtt'],
  supervisor: Supervisor | undefined,
  runtime: Runtime,
): Broker | undefined {
  const { url, username, password } = mqtt;
  if (url) return { address: async () => ({ url, username, password }) };
  if (!supervisor) return undefined;
  return {
    async address(signal) {
      const answer = await runtime.fetch(`${supervisor.url}/services/mqtt`, {
        headers: { Authorization: `Bearer ${supervisor.token}` },
        signal,
      });
      if (answer.status === 400) {
        throw new IntegrationError(
          'the Supervisor knows no broker. Install the Mosquitto add-on, or set mqtt.url in the options.',
          'needs_attention',
        );
      }
      if (answer.status !== 200)
        throw new IntegrationError(`the Supervisor answered HTTP ${answer.status} when asked for the broker.`);
      const { data } = parseAnswer(serviceAnswer, answer);
      runtime.log.conceal(data.password ?? undefined);
      return {
        url: `${data.ssl ? 'mqtts' : 'mqtt'}://${data.host}:${data.port}`,
        username: data.username ?? undefined,
        password: data.password ?? undefined,
      };
    },
  };
}

export function mqttProbes({ mqtt }: Options, runtime: Runtime, supervisor: Supervisor | undefined): Probe[] {
  const broker = mqtt.url === 'off' ? undefined : externalBroker(mqtt, supervisor, runtime);
  if (!broker) return [];
  const run = async (signal: AbortSignal): Promise<string> => {
    const client = await connectTo(await broker.address(signal), {}, signal);
    await client.endAsync();
    return 'connected.';
  };
  return [{ name: 'MQTT', run }];
}
