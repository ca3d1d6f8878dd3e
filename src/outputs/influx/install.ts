import type { Options } from '../../options/schema.ts';
import { Poller } from '../../runtime/poller.ts';
import type { Probe } from '../../runtime/runtime.ts';
import type { Services } from '../../services.ts';

export async function installInflux(services: Services): Promise<void> {
  const { influxdb, site } = services.options;
  if (!influxdb.url) return;
  const { InfluxExporter } = await import('./exporter.ts');
  const exporter = new Poller(new InfluxExporter({ ...influxdb, url: influxdb.url }, site, services));
  for (const event of ['usage', 'meter', 'removed'] as const) services.ledger.events.on(event, () => exporter.wake());
  services.run('output', exporter);
}

export function influxProbes({ influxdb }: Options): Probe[] {
  const { url, database } = influxdb;
  if (!url) return [];
  const run = async (signal: AbortSignal): Promise<string> => {
    const { DatabaseMissing, InfluxClient } = await import('./client.ts');
    const client = new InfluxClient({ ...influxdb, url });
    const version = await client.ping(signal);
    try {
      await client.query('SELECT "live_total" FROM "meter" LIMIT 1', {}, signal);
      return `server ${version}, database "${database}".`;
    } catch (error) {
      if (!(error instanceof DatabaseMissing) || influxdb.token) throw error;
      return `server ${version}. The database "${database}" will be created at the first start, if this user may.`;
    }
  };
  return [{ name: 'InfluxDB', run }];
}
