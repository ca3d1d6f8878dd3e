import { randomBytes } from 'node:crypto';
import { Socket } from 'node:net';
import type { IClientOptions, MqttClient } from 'mqtt';
import { SECOND } from '../metering/time.ts';
import { IntegrationError, networkError } from '../runtime/integration-error.ts';

export interface BrokerAddress {
  url: string;
  username?: string;
  password?: string;
}

/** Return codes for a bad login, in MQTT 3.1.1 and in 5. */
const BAD_LOGIN_CODES: readonly unknown[] = [4, 5, 134, 135];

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
    const fail = (failure: IntegrationError): void => {
      signal.removeEventListener('abort', closed);
      reject(failure);
      client.end(true);
    };
    const closed = (): void =>
      fail(new IntegrationError('its host closed the connection. Check that an MQTT broker listens there.'));
    signal.addEventListener('abort', closed, { once: true });
    client.once('close', closed);
    client.on('error', (error) => {
      const isRefused = BAD_LOGIN_CODES.includes((error as { code?: unknown }).code);
      fail(
        isRefused
          ? new IntegrationError(
              'the broker refused the login. Check the user name and password in the options.',
              'needs_attention',
            )
          : networkError(error),
      );
    });
    client.once('connect', () => {
      signal.removeEventListener('abort', closed);
      client.off('close', closed);
      // Turn off Nagle's algorithm, which would delay an alert by up to 40 ms.
      if (client.stream instanceof Socket) client.stream.setNoDelay();
      resolve(client);
    });
  });
}
