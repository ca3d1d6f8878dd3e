import type { Hono } from 'hono';
import { Access } from './access/access.ts';
import { generatedOwnerToken } from './access/owner-token.ts';
import { anomalyRoutes } from './api/anomalies.ts';
import { installDashboard } from './api/dashboard/install.ts';
import { diagnosticsRoutes } from './api/diagnostics.ts';
import { healthRoutes } from './api/health.ts';
import { meterRoutes } from './api/meters.ts';
import { metricsRoutes } from './api/metrics.ts';
import { readingRoutes } from './api/readings.ts';
import { sourceSetupRoutes } from './api/source-setup.ts';
import { sourceRoutes } from './api/sources.ts';
import { installTls } from './api/tls.ts';
import { tokenRoutes } from './api/tokens.ts';
import { installTrash } from './api/trash.ts';
import { usageRoutes } from './api/usage.ts';
import { installAppliances } from './appliances/install.ts';
import { installDeviceCosts, installHome } from './home/install.ts';
import { connectCore, coreProbes } from './homeassistant/install.ts';
import { installImports } from './imports/install.ts';
import { Ledger } from './ledger/ledger.ts';
import { Live } from './live/live.ts';
import { installMaintenance } from './maintenance/install.ts';
import { mqttProbes } from './mqtt/broker.ts';
import { Entities } from './mqtt/entities.ts';
import type { OptionNotes } from './options/lenient.ts';
import { entriesOf } from './options/lists.ts';
import { reportOptions, stoppedProbes } from './options/report.ts';
import type { Options } from './options/schema.ts';
import { installHomeAssistant } from './outputs/homeassistant/install.ts';
import { influxProbes, installInflux } from './outputs/influx/install.ts';
import { installMqtt } from './outputs/mqtt/install.ts';
import { Review } from './outputs/review.ts';
import { type Features, OPTIONS_FORM, REGISTRY, SOURCE_TYPES } from './registry.ts';
import { installRules } from './rules/install.ts';
import { Health } from './runtime/health.ts';
import { RevalidationJob } from './runtime/revalidation-job.ts';
import { messageOf, type Part, type Probe, type Runtime } from './runtime/runtime.ts';
import type { Supervisor } from './runtime/supervisor.ts';
import { addressFile } from './server/address-file.ts';
import { createApp } from './server/app.ts';
import { Listener } from './server/listener.ts';
import { LoopGuard } from './server/loop-guard.ts';
import { OwnApi } from './server/own-api.ts';
import type { ServerEnv } from './server/request.ts';
import type { Restarter, Services } from './services.ts';
import { installSensors } from './sources/homeassistant/install.ts';
import { SavedSources, savedProbes } from './sources/kit/saved-sources.ts';
import { probesOf } from './sources/kit/source-type.ts';
import { Sources } from './sources/kit/sources.ts';
import { installTariffs } from './tariffs/install.ts';

export interface HubSettings {
  options: Options;
  optionNotes?: OptionNotes;
  /** The data folder. */
  folder: string;
  host: string;
  port: number;
  isDemo: boolean;
  supervisor: Supervisor | undefined;
  restarter?: Restarter;
}

export interface Hub {
  /** Where this machine reaches the server. */
  url: string;
  ledger: Ledger;
  sources: Sources<Features>;
  stop(): Promise<void>;
}

type Install<Result> = (services: Services, features: Features) => Result | Promise<Result>;

/** One part of the hub. What its `install` returns is the feature that it `gives`. */
type Installer = { probes?(options: Options, runtime: Runtime, supervisor: Supervisor | undefined): Probe[] } & (
  | { gives?: undefined; install?: Install<void> }
  | { [Name in keyof Features]: { gives: Name; install: Install<Features[Name]> } }[keyof Features]
);

/** The whole system, in the order in which it is built. A part can use the features of those above it. */
const PARTS: Installer[] = [
  { install: (services) => healthRoutes(services.api, services) },
  { install: metricsRoutes },
  { install: (services, features) => diagnosticsRoutes(services, OPTIONS_FORM, () => features.savedSources.list()) },
  { install: (services) => tokenRoutes(services.api, services) },
  { gives: 'sources', install: (services, features) => new Sources(SOURCE_TYPES, services, features) },
  { gives: 'savedSources', install: (services, { sources }) => new SavedSources(sources, services) },
  {
    gives: 'broker',
    install: (services, features) => installMqtt(services, features.ownerToken, () => features.homeModel),
    probes: mqttProbes,
  },
  { install: installInflux, probes: influxProbes },
  { gives: 'core', install: connectCore, probes: coreProbes },
  { install: sourceRoutes },
  { install: sourceSetupRoutes },
  { gives: 'costs', install: installTariffs },
  { gives: 'homeModel', install: installHome },
  { gives: 'deviceCosts', install: installDeviceCosts },
  { install: ({ api, ledger }, { costs, deviceCosts }) => usageRoutes(api, { ledger, costs, deviceCosts }) },
  { gives: 'rules', install: installRules },
  {
    gives: 'appliances',
    async install(services, { costs, homeModel, deviceCosts }) {
      const demo = services.isDemo ? await import('./demo/recent-power.ts') : undefined;
      const archiveOf = demo?.recentPower(services.home.timezone, services.runtime.now());
      return installAppliances(services, { costs, homeModel, deviceCosts, archiveOf });
    },
  },
  {
    async install(services, features) {
      if (services.isDemo) (await import('./demo/install.ts')).installDemo(services, features);
    },
  },
  { gives: 'sensors', install: installSensors },
  { install: installHomeAssistant },
  { install: installImports },
  ...REGISTRY,
  { install: (services) => meterRoutes(services.api, services) },
  { install: readingRoutes },
  { install: anomalyRoutes },
  { install: installTrash },
  { install: (services, { core }) => services.run('output', new Review(services, core)) },
  { install: ({ run, ledger, runtime }) => run('source', new RevalidationJob(ledger, runtime.log)) },
  {
    install: (services, { core }) =>
      installMaintenance(services, core, () => [
        ...stoppedProbes(services.optionNotes),
        ...probesFor(services.options, services.runtime, services.supervisor, services.folder),
      ]),
  },
  { install: installDashboard },
];

/** The zone in the options, else the system's. The Supervisor sets that to Home Assistant's. */
export function defaultTimezone(options: Options): string {
  return options.timezone ?? Intl.DateTimeFormat().resolvedOptions().timeZone ?? 'UTC';
}

/** Builds every part, wires them together and starts them. */
export async function startHub(settings: HubSettings, runtime: Runtime): Promise<Hub> {
  const ledger = Ledger.open(settings.folder, runtime.now, (message) => runtime.log.warn(message));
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
    const { listener, sources, output, source } = await wire(settings, runtime, ledger);
    // Sources stop first, so that outputs still see their last readings.
    for (const stage of [[listener], output, source]) {
      started.push(stage);
      for (const part of stage) await part.start();
    }
    return { url: listener.url, ledger, sources, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}

async function wire(
  settings: HubSettings,
  runtime: Runtime,
  ledger: Ledger,
): Promise<{ listener: Listener; sources: Sources<Features>; output: Part[]; source: Part[] }> {
  const { options, folder, host, port } = settings;
  const ownerToken = options.api_token ?? generatedOwnerToken(folder);
  runtime.log.conceal(ownerToken);
  const access = new Access(ledger, ownerToken, runtime.now);
  const loopGuard = new LoopGuard();
  const apps: Hono<ServerEnv>[] = [];
  const parts = { output: [] as Part[], source: [] as Part[] };
  const services: Services = {
    ...settings,
    optionNotes: settings.optionNotes ?? { assumed: [], stopped: [] },
    runtime: { ...runtime, fetch: loopGuard.guard(runtime.fetch) },
    ledger,
    access,
    home: { timezone: defaultTimezone(options) },
    live: new Live(ledger, runtime.now),
    health: new Health(runtime),
    entities: new Entities(),
    api: new OwnApi(access, runtime.log),
    vendorApis: [],
    mount: (app) => apps.push(app),
    run: (stage, part) => parts[stage].push(part),
  };

  const features = { ownerToken } as Features;
  for (const { gives, install } of PARTS) {
    const feature = await install?.(services, features);
    if (gives) Object.assign(features, { [gives]: feature });
  }
  await features.sources.addFromOptions();
  await features.savedSources.load();
  reportOptions(services.optionNotes, services.health, runtime.log);
  services.run('source', features.sources);

  installTls(services, () => app, loopGuard);
  const app = createApp(services.api, apps, access, loopGuard);
  const listener = new Listener(app, host, port);
  services.run(
    'output',
    addressFile(folder, () => listener.url),
  );
  return { listener, sources: features.sources, ...parts };
}

/** Every connection that the options call for, and those of the sources that are saved in a data folder. */
export function probesFor(
  options: Options,
  runtime: Runtime,
  supervisor: Supervisor | undefined,
  folder?: string,
): Probe[] {
  const setup = { options, runtime, supervisor };
  return [
    ...SOURCE_TYPES.flatMap((type) => entriesOf(options, type).flatMap((settings) => probesOf(type, settings, setup))),
    ...(folder ? savedProbes(SOURCE_TYPES, { ...setup, folder }) : []),
    ...PARTS.flatMap(({ probes }) => probes?.(options, runtime, supervisor) ?? []),
  ];
}
