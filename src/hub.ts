import { Access } from './access/access.ts';
import { generatedOwnerToken } from './access/owner-token.ts';
import { externalBroker, mqttProbes } from './homeassistant/mqtt/broker.ts';
import { EmbeddedBroker } from './homeassistant/mqtt/embedded-broker.ts';
import { Entities } from './homeassistant/mqtt/entities.ts';
import { showHealth } from './homeassistant/mqtt/health-entities.ts';
import { showMeters } from './homeassistant/mqtt/meter-entities.ts';
import { MqttPublisher } from './homeassistant/mqtt/publisher.ts';
import type { Supervisor } from './homeassistant/supervisor.ts';
import { influxProbes } from './influx/probes.ts';
import { Ledger } from './ledger/ledger.ts';
import { Live } from './live/live.ts';
import type { Options } from './options/schema.ts';
import { Health } from './polling/health.ts';
import { Poller } from './polling/poller.ts';
import type { Home } from './polling/source.ts';
import { messageOf, type Part, type Probe, type Runtime } from './runtime/runtime.ts';
import { healthRoutes } from './server/api/health.ts';
import { meterRoutes } from './server/api/meters.ts';
import { usageRoutes } from './server/api/usage.ts';
import { createApp } from './server/app.ts';
import { Listener } from './server/listener.ts';
import { OwnApi } from './server/own-api.ts';
import { flumeIdOf } from './vendors/flume/api/devices.ts';
import { flumeApi } from './vendors/flume/api/routes.ts';
import { FlumeAccount, flumeProbes } from './vendors/flume/source.ts';
import { neurioProbes, neurioSensors } from './vendors/neurio/sources.ts';

export interface HubSettings {
  options: Options;
  /** The data folder. */
  folder: string;
  host: string;
  port: number;
  isDemo: boolean;
  supervisor: Supervisor | undefined;
}

export interface Hub {
  /** Where this machine reaches the server. */
  url: string;
  ledger: Ledger;
  stop(): Promise<void>;
}

/** The zone in the options, else the system's. The Supervisor sets that to Home Assistant's. */
export function defaultTimezone(options: Options): string {
  return options.timezone ?? Intl.DateTimeFormat().resolvedOptions().timeZone ?? 'UTC';
}

/** Builds every part, wires them together and starts them. */
export async function startHub(settings: HubSettings, runtime: Runtime): Promise<Hub> {
  const ledger = Ledger.open(settings.folder, runtime.now);
  const started: Part[][] = [];
  const stop = async (): Promise<void> => {
    for (const stage of started.splice(0).reverse()) {
      const outcomes = await Promise.allSettled(stage.map(async (part) => part.stop()));
      for (const outcome of outcomes)
        if (outcome.status === 'rejected') runtime.log.warn(`While stopping: ${messageOf(outcome.reason)}`);
    }
    ledger.close();
  };
  try {
    const { listener, outputs, sources } = await wire(settings, runtime, ledger);
    // Sources stop first, so that outputs still see their last readings.
    for (const stage of [[listener], outputs, sources]) {
      started.push(stage);
      for (const part of stage) await part.start();
    }
    return { url: listener.url, ledger, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}

async function wire(
  settings: HubSettings,
  runtime: Runtime,
  ledger: Ledger,
): Promise<{ listener: Listener; outputs: Part[]; sources: Part[] }> {
  const { options, folder, host, port, isDemo, supervisor } = settings;
  const ownerToken = options.api_token ?? generatedOwnerToken(folder);
  runtime.log.conceal(ownerToken);
  const home: Home = { timezone: defaultTimezone(options) };
  const access = new Access(ledger, ownerToken);
  const services = {
    runtime,
    ledger,
    home,
    access,
    isDemo,
    live: new Live(ledger, runtime.now),
    health: new Health(runtime),
    entities: new Entities(),
  };

  const tasks = [
    ...neurioSensors(options, services),
    ...options.flume_accounts.map((account) => new FlumeAccount(account, services)),
  ];
  const sources = tasks.map((task) => new Poller(task));

  const outputs: Part[] = [];
  showMeters(services);
  showHealth(services);
  if (options.mqtt.url !== 'off') {
    const broker =
      externalBroker(options.mqtt, supervisor, runtime) ??
      new EmbeddedBroker({ host, port: options.mqtt.embedded_port, access, ownerToken, log: runtime.log });
    outputs.push(new Poller(new MqttPublisher(options, broker, services)));
  }
  if (options.influxdb.url) {
    const { InfluxExporter } = await import('./influx/exporter.ts');
    const exporter = new Poller(
      new InfluxExporter({ ...options.influxdb, url: options.influxdb.url }, options.site, services),
    );
    for (const event of ['usage', 'meter', 'removed'] as const) ledger.events.on(event, () => exporter.wake());
    outputs.push(exporter);
  }

  const api = new OwnApi(access, runtime.log);
  healthRoutes(api, services);
  meterRoutes(api, { ...services, vendorIds: { flume: flumeIdOf } });
  usageRoutes(api, services);
  return { listener: new Listener(createApp(api, [flumeApi(services)], access), host, port), outputs, sources };
}

/** Every connection that the options call for. */
export function probesFor(options: Options, runtime: Runtime, supervisor: Supervisor | undefined): Probe[] {
  return [
    ...neurioProbes(options, runtime),
    ...flumeProbes(options, runtime),
    ...mqttProbes(options, runtime, supervisor),
    ...influxProbes(options),
  ];
}
