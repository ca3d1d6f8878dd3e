import type { MqttClient } from 'mqtt';
import type { Ledger } from '../../ledger/ledger.ts';
import { SECOND } from '../../metering/time.ts';
import type { Broker } from '../../mqtt/broker.ts';
import { connectTo } from '../../mqtt/client.ts';
import type { DeviceEvent, DeviceRef, Entities } from '../../mqtt/entities.ts';
import type { Options } from '../../options/schema.ts';
import type { Health, Status } from '../../runtime/health.ts';
import { IntegrationError } from '../../runtime/integration-error.ts';
import type { Logger } from '../../runtime/logger.ts';
import { asIntegrationError, backOff, type Task } from '../../runtime/poller.ts';
import { messageOf, type Runtime } from '../../runtime/runtime.ts';
import { Announcer, type AnnouncerContext, storedAnnouncement } from './announcer.ts';
import { Topics } from './discovery.ts';

/** States are also refreshed on a timer, since days roll over and rates go stale without any event. */
const REFRESH_INTERVAL = 10 * SECOND;
/** Home Assistant asks for a random delay after its birth message, so that devices do not all announce at once. */
const LONGEST_BIRTH_PAUSE = 2 * SECOND;

/**
 * Announcing goes through every device. After it comes a rest this many times as long, so that hundreds of meters made
 * one by one do not cost that each.
 */
const REST_FACTOR = 20;
/** With few devices it is so quick that it needs no rest. In ms. */
const QUICK = 10;

/** Shows the entities over MQTT. Each round is one connection; everything is sent from the present state, never queued. */
export class MqttPublisher implements Task {
  readonly status: Status;
  private readonly context: AnnouncerContext;
  private readonly log: Logger;

  constructor(
    { site, mqtt }: Options,
    private readonly broker: Broker,
    { ledger, health, entities, runtime }: { ledger: Ledger; health: Health; entities: Entities; runtime: Runtime },
  ) {
    this.log = runtime.log;
    this.status = health.output('MQTT');
    this.context = {
      topics: new Topics(site, mqtt.discovery_prefix),
      entities,
      health,
      announced: ledger.settings(`mqtt/announced/${site}`, storedAnnouncement),
    };
  }

  async poll(signal: AbortSignal): Promise<number> {
    const { status } = this.context.topics;
    const will = { topic: status, payload: Buffer.from('offline'), retain: true, qos: 1 as const };
    const client = await connectTo(await this.broker.address(signal), { will }, signal);
    this.status.succeed();
    try {
      await this.serve(client, signal);
      // A clean disconnect does not trigger the last will, so publish "offline" ourselves.
      const goodbye = client.publishAsync(status, 'offline', { retain: true, qos: 1 }).then(() => client.endAsync());
      await Promise.race([goodbye, new Promise((resolve) => setTimeout(resolve, SECOND).unref())]);
      return 0;
    } finally {
      client.end(true);
    }
  }

  retryDelay(failures: number): number {
    return backOff(failures, SECOND / 2, 10 * SECOND);
  }

  async finish(): Promise<void> {
    await this.broker.close?.();
  }

  private runCommand(topic: string, command: () => unknown): void {
    try {
      command();
    } catch (error) {
      this.log.warn(`MQTT: the command on ${topic} was not carried out. ${messageOf(error)}`);
    }
  }

  /** Resolves when we stop, and rejects when the connection ends. */
  private serve(client: MqttClient, signal: AbortSignal): Promise<void> {
    const { topics, entities } = this.context;
    const announcer = new Announcer(client, this.context);
    const stale = new Set<string>();
    const happenings: DeviceEvent[] = [];
    let [haveDevicesChanged, isFlushDue, isOver] = [false, false, false];
    let pause: NodeJS.Timeout | undefined;
    let rest: NodeJS.Timeout | undefined;

    return new Promise((resolve, reject) => {
      const end = (failure?: IntegrationError): void => {
        isOver = true;
        clearInterval(refresh);
        clearTimeout(pause);
        clearTimeout(rest);
        entities.events.off('devices', onDevices).off('state', onState).off('event', onEvent);
        signal.removeEventListener('abort', onStop);
        if (failure) reject(failure);
        else resolve();
      };
      const attempt = (work: () => void): void => {
        try {
          if (!isOver) work();
        } catch (error) {
          end(asIntegrationError(error));
        }
      };
      const announce = (): void => {
        const started = performance.now();
        haveDevicesChanged = false;
        announcer.announce();
        const took = performance.now() - started;
        clearTimeout(rest);
        rest = took < QUICK ? undefined : setTimeout(endRest, Math.min(REST_FACTOR * took, REFRESH_INTERVAL));
      };
      const endRest = (): void => {
        rest = undefined;
        flushSoon();
      };
      const flush = (): void => {
        isFlushDue = false;
        // States wait too, since they would be those of the devices as they were. An event or a stop cannot wait.
        if (haveDevicesChanged && rest && happenings.length === 0 && !signal.aborted) return;
        if (haveDevicesChanged) announce();
        else announcer.publishStates(stale);
        stale.clear();
        // After the states, so that an automation which an event sets off finds them up to date.
        for (const { device, key, payload } of happenings.splice(0))
          client.publish(topics.event(device, key), JSON.stringify(payload), { qos: 1 });
      };
      const flushSoon = (): void => {
        if (!isFlushDue) setImmediate(() => attempt(flush));
        isFlushDue = true;
      };
      const onDevices = (): void => {
        haveDevicesChanged = true;
        flushSoon();
      };
      const onState = (device: DeviceRef): void => {
        stale.add(topics.discovery(device));
        flushSoon();
      };
      const onEvent = (event: DeviceEvent): void => {
        happenings.push(event);
        flushSoon();
      };
      const onStop = (): void => {
        attempt(flush);
        end();
      };
      const announceAgainSoon = (): void => {
        clearTimeout(pause);
        pause = setTimeout(() => attempt(() => announcer.announce(true)), Math.random() * LONGEST_BIRTH_PAUSE);
      };
      const onMessage = (topic: string, payload: Buffer, isRetained: boolean): void => {
        const command = announcer.commandOn(topic);
        if (command) {
          // Ignore retained commands: they would be replayed at each reconnection, undoing every later change.
          if (!isRetained) this.runCommand(topic, () => command(payload.toString()));
        } else if (topics.birth.includes(topic)) {
          announcer.isCoreAway = payload.toString() === 'offline' && !isRetained;
          if (payload.toString() === 'online') announceAgainSoon();
        } else if (announcer.observe(topic, payload, isRetained)) {
          announceAgainSoon();
        }
      };

      const refresh = setInterval(
        () => haveDevicesChanged || attempt(() => announcer.publishStates()),
        REFRESH_INTERVAL,
      );
      entities.events.on('devices', onDevices).on('state', onState).on('event', onEvent);
      signal.addEventListener('abort', onStop, { once: true });
      client.once('close', () => end(new IntegrationError('the connection to the broker was lost.')));
      client.on('message', (topic, payload, packet) => attempt(() => onMessage(topic, payload, packet.retain)));
      client.subscribe([...topics.birth, topics.anyDiscovery, topics.anyCommand]);
      attempt(() => announcer.announce());
    });
  }
}
