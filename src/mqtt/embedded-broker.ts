import { createHash } from 'node:crypto';
import { createServer, type Server, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Aedes, AedesOptions } from 'aedes';
import type { Access } from '../access/access.ts';
import { LoginThrottle } from '../access/login-throttle.ts';
import { MINUTE } from '../metering/time.ts';
import { IntegrationError } from '../runtime/integration-error.ts';
import type { Logger } from '../runtime/logger.ts';
import { messageOf } from '../runtime/runtime.ts';
import { listen, ownAddress } from '../server/listener.ts';
import type { Broker } from './broker.ts';
import type { BrokerAddress } from './client.ts';

export interface EmbeddedBrokerOptions {
  host: string;
  port: number;
  access: Access;
  ownerToken: string;
  log: Logger;
}

interface Running {
  aedes: Aedes;
  server: Server;
  port: number;
}

/** MQTT's return code for a server that is busy, which tells a client to try again. */
const SERVER_UNAVAILABLE = 3;

/** A broker inside Meterhouse, for a home that has none. Any user name will do; the password is an admin token. */
export class EmbeddedBroker implements Broker {
  /** Shared by the publisher and the sources that read from this broker. */
  private starting: Promise<Running> | undefined;
  private readonly throttle = new LoginThrottle();
  private readonly sockets = new Set<Socket>();

  constructor(private readonly options: EmbeddedBrokerOptions) {}

  async address(): Promise<BrokerAddress> {
    this.starting ??= this.start().catch((error: unknown) => {
      this.starting = undefined;
      throw error;
    });
    const { port } = await this.starting;
    return {
      url: `mqtt://${ownAddress(this.options.host)}:${port}`,
      username: 'meterhouse',
      password: this.options.ownerToken,
    };
  }

  async close(): Promise<void> {
    const running = await this.starting?.catch(() => undefined);
    if (!running) return;
    running.server.close();
    await new Promise<void>((resolve) => running.aedes.close(resolve));
    for (const socket of this.sockets) socket.destroy();
  }

  /** Failed logins are throttled as on the HTTP APIs, since the same token opens both. */
  private async admits(address: string, password: string): Promise<boolean> {
    const credential = createHash('sha256').update(password).digest('base64');
    const wait = this.throttle.waitFor(address, credential);
    if (wait === undefined) throw new Error('Too many logins from this address have failed.');
    if (wait > 0) await sleep(wait, undefined, { ref: false });
    const isRight = this.options.access.authenticate(password)?.scope === 'admin';
    this.throttle.note(address, credential, isRight);
    return isRight;
  }

  private async start(): Promise<Running> {
    const { host, log } = this.options;
    const { Aedes } = await import('aedes');
    const aedes = await Aedes.createBroker({
      authenticate: ({ conn }, _username, password, done) => {
        this.admits((conn as Socket).remoteAddress ?? '', password?.toString() ?? '').then(
          (isAdmitted) => done(null, isAdmitted),
          (error: Error) => done(Object.assign(error, { returnCode: SERVER_UNAVAILABLE }), false),
        );
      },
      ...orderKeepingHooks(),
    });
    const server = createServer({ noDelay: true }, (socket) => {
      this.sockets.add(socket.once('close', () => this.sockets.delete(socket)));
      aedes.handle(socket);
    });
    try {
      const port = await listen(server, host, this.options.port);
      log.info(`The embedded MQTT broker listens on port ${port}. The password is the owner's token.`);
      return { aedes, server, port };
    } catch (error) {
      aedes.close();
      // Another program has the port. Do not connect to it, since that would send it the owner's token.
      const advice = 'Set mqtt.url to use a broker of yours, or mqtt.embedded_port to move this one.';
      throw new IntegrationError(
        `the embedded broker cannot start. ${messageOf(error)} ${advice}`,
        'needs_attention',
        MINUTE,
      );
    }
  }
}

/** Works around two ways in which aedes can leave a subscriber with an outdated state. */
function orderKeepingHooks(): AedesOptions {
  const retained = new Map<string, Buffer | string>();
  return {
    // aedes drops a message if a later one overtakes it while it is being stored, so each is handled in its own turn of
    // the event loop.
    authorizePublish(_client, { topic, payload, retain }, proceed) {
      setImmediate(() => {
        if (topic.startsWith('$SYS/')) return proceed(new Error('$SYS topics are reserved.'));
        if (retain && payload.length > 0) retained.set(topic, payload);
        else if (retain) retained.delete(topic);
        proceed();
      });
    },
    // aedes replays retained messages as they were when the client subscribed, even after newer ones have gone out, so
    // send the newest.
    authorizeForward(_client, packet) {
      if (!packet.retain || packet.brokerId) return packet;
      const payload = retained.get(packet.topic);
      return payload === undefined ? null : Object.assign(packet, { payload });
    },
  };
}
