import type { Options } from '../options/schema.ts';
import type { Probe } from '../runtime/runtime.ts';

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
