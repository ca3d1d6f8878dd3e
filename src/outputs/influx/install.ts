import { RequestError } from '../../metering/request-error.ts';
import type { Options } from '../../options/schema.ts';
import { Poller } from '../../runtime/poller.ts';
import type { Probe } from '../../runtime/runtime.ts';
import type { Services } from '../../services.ts';

export async function installInflux(services: Services): Promise<void> {
  const { influxdb, site } = services.options;
  let sendEverything: (() => void) | undefined;
  services.api.route(
    {
      method: 'post',
      path: '/outputs/influxdb/resend',
      scope: 'admin',
      summary: 'Send the whole history to InfluxDB again',
      description: 'The sums are compared afterwards. Points for times of which the ledger knows nothing stay.',
    },
    () => {
      if (!sendEverything) throw new RequestError('No InfluxDB is set in the options.', undefined, 'conflict');
      sendEverything();
      return undefined;
    },
  );
  if (!influxdb.url) return;
  const { InfluxExporter } = await import('./exporter.ts');
  const exporter = new InfluxExporter({ ...influxdb, url: influxdb.url }, site, services);
  const poller = new Poller(exporter);
  sendEverything = () => {
    exporter.sendEverything();
    poller.wake();
  };
  for (const event of ['usage', 'meter', 'removed'] as const) services.ledger.events.on(event, () => poller.wake());
  services.run('output', poller);
}

export function influxProbes({ influxdb, site }: Options): Probe[] {
  const { url } = influxdb;
  if (!url) return [];
  const run = async (signal: AbortSignal): Promise<string> => {
    const [{ InfluxClient }, { describeServer }] = await Promise.all([import('./client.ts'), import('./server.ts')]);
    return describeServer(new InfluxClient({ ...influxdb, url }), site, signal);
  };
  return [{ name: 'InfluxDB', run }];
}
