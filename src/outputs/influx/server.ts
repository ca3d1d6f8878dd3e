import { floorTo, HOUR, MINUTE } from '../../metering/time.ts';
import { IntegrationError } from '../../runtime/integration-error.ts';
import { DatabaseMissing, type InfluxClient, isLasting, NoInfluxQL } from './client.ts';
import { during, Store } from './store.ts';
import { VictoriaStore } from './victoria.ts';

/** Finds out what kind of server this is. Throws for one on which the sums cannot be kept exact. */
export async function recognise(client: InfluxClient, site: string, signal: AbortSignal): Promise<Store> {
  const { version: inHeader, build = '' } = await client.ping(signal);
  const refusal = await tryQuery(client, signal);
  const optional = (path: string): Promise<string> =>
    client.get(path, signal).catch((error: unknown) => (isLasting(error) ? '' : Promise.reject(error)));

  if (refusal instanceof NoInfluxQL) {
    const interval = /dedup\.minScrapeInterval="?([\w.]+)/.exec(await optional('/flags'))?.[1] ?? '0s';
    if (!['0', '0s', '1ms'].includes(interval))
      throw inexact(`VictoriaMetrics keeps one point in ${interval}`, 'Set its -dedup.minScrapeInterval to 1ms or 0s.');
    return readable(new VictoriaStore(client, site), signal);
  }
  // Early releases of InfluxDB 3 give their version in the body only.
  const version = inHeader ?? /"version": *"([^"]+)"/.exec(await optional('/ping'))?.[1];
  const name = `InfluxDB ${version ?? 'of an unknown version'}`;
  // Cloud's headers do not say whether it runs InfluxDB 3. Differences are right on either of its engines.
  if (/^v?([3-9]|\d\d+)\./.test(version ?? '') || /cloud/i.test(`${version} ${build}`))
    return readable(new Store(client, site, 'influxdb3', name), signal);
  return new Store(client, site, 'overwriting', name);
}

/** What `meterhouse check` says of the server. */
export async function describeServer(client: InfluxClient, site: string, signal: AbortSignal): Promise<string> {
  const store = await recognise(client, site, signal);
  const { database, token } = client.options;
  const differences = store.overwrites ? '' : ' It does not overwrite, so corrections are written as differences.';
  if (store.kind === 'victoriametrics')
    return `${store.name}.${differences} Its -retentionPeriod must cover the whole history, and nothing can be restored from it.`;
  const refusal = await tryQuery(client, signal);
  if (!refusal) return `${store.name}, database "${database}".${differences}`;
  if (!(refusal instanceof DatabaseMissing) || (token && store.overwrites)) throw refusal;
  const condition = store.overwrites ? 'if this user may' : 'if the token may; Cloud needs a DBRP mapping first';
  return `${store.name}. The database "${database}" will be created at the first start, ${condition}.${differences}`;
}

/** Why the server will not answer a small query, if it will not. */
async function tryQuery(client: InfluxClient, signal: AbortSignal): Promise<IntegrationError | undefined> {
  const end = floorTo(Date.now(), MINUTE);
  try {
    await client.query(
      `SELECT "live_total" FROM "meter" WHERE ${during({ start: end - HOUR, end })} LIMIT 1`,
      {},
      signal,
    );
    return undefined;
  } catch (error) {
    if (isLasting(error)) return error;
    throw error;
  }
}

/** A difference can only be worked out from what the server holds. */
async function readable(store: Store, signal: AbortSignal): Promise<Store> {
  const end = floorTo(Date.now(), MINUTE);
  try {
    await store.read({ id: 'any', metric: 'water', unit: 'L' }, { start: end - MINUTE, end }, signal);
    return store;
  } catch (error) {
    if (!isLasting(error)) throw error;
    throw inexact(`${store.name} does not overwrite points and cannot be read`, `Reading failed: ${error.message}`);
  }
}

function inexact(cause: string, advice: string): IntegrationError {
  return new IntegrationError(
    `${cause}, so its sums cannot be kept exact and nothing is sent. ${advice}`,
    'needs_attention',
  );
}
