import { randomBytes } from 'node:crypto';
import { Socket } from 'node:net';
import type { IClientOptions, MqttClient } from 'mqtt';
import { z } from 'zod';
import { SECOND } from '../../metering/time.ts';
import type { Options } from '../../options/schema.ts';
import type { Probe, Runtime } from '../../runtime/runtime.ts';
import { networkTrouble, Trouble } from '../../runtime/trouble.ts';
import { parseAnswer } from '../../runtime/validation.ts';
import type { Supervisor } from '../supervisor.ts';

export interface BrokerAddress {
  url: string;
  username?: string;
  password?: string;
}

/** A way to a broker. It is asked before each connection, since the Supervisor's broker may come, go or move. */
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
        throw new Trouble(
          'the Supervisor knows no broker. Install the Mosquitto add-on, or set mqtt.url in the options.',
          'needs_attention',
        );
      }
      if (answer.status !== 200)
        throw new Trouble(`the Supervisor answered HTTP ${answer.status} when asked for the broker.`);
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

/** Return codes for a bad login, in MQTT 3.1.1 and in 5. */
const REFUSALS: readonly unknown[] = [4, 5, 134, 135];

/** One connection. It does not reconnect by itself, so that nothing stale is queued or replayed. */
export async function connectTo(
  { url, ...login }: BrokerAddress,
  options: IClientOptions,
  signal: AbortSignal,
): Promise<MqttClient> {
  const { default: mqtt } = await import('mqtt');
  signal.throwIfAborted();
  const client = mqtt.connect(url, {
    clientId: `meterhouse_${randomBytes(6).toString('hex')}`,
    reconnectPeriod: 0,
    connectTimeout: 10 * SECOND,
    keepalive: 30,
    queueQoSZero: false,
    // The library's cache of every 16-bit number costs several megabytes.
    writeCache: false,
    ...(login.username !== undefined || login.password !== undefined
      ? { username: login.username ?? '', password: login.password }
      : {}),
    ...options,
  });
  return new Promise((resolve, reject) => {
    const fail = (trouble: Trouble): void => {
      signal.removeEventListener('abort', closed);
      reject(trouble);
      client.end(true);
    };
    const closed = (): void =>
      fail(new Trouble('its host closed the connection. Check that an MQTT broker listens there.'));
    signal.addEventListener('abort', closed, { once: true });
    client.once('close', closed);
    client.on('error', (error) => {
      const isRefused = REFUSALS.includes((error as { code?: unknown }).code);
      fail(
        isRefused
          ? new Trouble(
              'the broker refused the login. Check the user name and password in the options.',
              'needs_attention',
            )
          : networkTrouble(error),
      );
    });
    client.once('connect', () => {
      signal.removeEventListener('abort', closed);
      client.off('close', closed);
      // Left to wait for the last packet's acknowledgement, an alert would be up to 40 ms late.
      if (client.stream instanceof Socket) client.stream.setNoDelay();
      resolve(client);
    });
  });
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
