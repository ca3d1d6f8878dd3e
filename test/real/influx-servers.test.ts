import { expect, it } from 'vitest';
import { DAY, floorTo, HOUR, MINUTE, SECOND } from '../../src/metering/time.ts';
import { tempFolder } from '../support/folders.ts';
import { runHub } from '../support/hub.ts';
import { intervals, repeat, samples } from '../support/ledger.ts';
import { optionsFile, runCli, startProduct } from '../support/product.ts';
import { drained, startInflux3, startRelay } from './support/influx-relays.ts';
import { startInflux, startVictoriaMetrics } from './support/servers.ts';

const WATER = { metric: 'water' };
const T = floorTo(Date.now(), DAY) - 10 * DAY;
const iso = (time) => new Date(time).toISOString();
const run = (command, url, folder = tempFolder()) =>
  runCli([command, '--data', folder, '--options', optionsFile({ mqtt: { url: 'off' }, influxdb: { url } })]);

it.each([
  ['InfluxDB 1.6', startInflux],
  ['a stand-in for InfluxDB 3', async () => startInflux3(await startInflux())],
  ['VictoriaMetrics', startVictoriaMetrics],
])('keeps the sums on %s exact through corrections, deletions, restarts and kill -9', async (_, startServer) => {
  const server = await startServer();
  const relay = await startRelay(server);
  const folder = tempFolder();
  const start = () => startProduct({ influxdb: { url: relay.url } }, { folder });
  const arrived = (meter, value) =>
    expect.poll(() => relay.lines.findLast((line) => line.includes(`meter=${meter},`))).toMatch(value);
  let product = await start();

  for (const reading of intervals(T, 10 * SECOND, repeat(6, 1)))
    await product.push('steps', 'interval', 'L', [reading], WATER);
  for (const id of ['corrected', 'kept', 'killed'])
    await product.push(id, 'interval', 'L', intervals(T, HOUR, [100]), WATER);
  for (const id of ['deleted', 'refined', 'reused'])
    await product.push(id, 'interval', 'L', intervals(T, DAY, repeat(5, 24)), WATER);
  await arrived('reused', /value=1\b/);
  await product.push('corrected', 'interval', 'L', intervals(T, HOUR, [60]));
  await product.push('refined', 'interval', 'L', intervals(T + DAY, MINUTE, repeat(1440, 0.013)));
  await product.api('DELETE', `/meters/deleted/readings?from=${iso(T + DAY)}&to=${iso(T + 3 * DAY)}`);
  await product.api('DELETE', '/meters/reused');
  await product.push('reused', 'interval', 'L', intervals(T + HOUR, HOUR, [7]), WATER);
  await arrived('reused', /value=7\b/);

  // The server stores a correction, and Meterhouse dies before it hears so.
  const pass = relay.intercept;
  relay.intercept = async ({ body }, forward) => {
    const answer = await forward();
    if (body.includes('usage,meter=killed')) await product.stop('SIGKILL');
    return answer;
  };
  await product.push('killed', 'interval', 'L', intervals(T, HOUR, [30])).catch(() => {});
  expect(await product.exited).toBe('SIGKILL');
  relay.intercept = pass;
  await (await start()).stop();
  product = await start();
  await drained(product);

  const expected = { steps: 6, corrected: 60, kept: 100, killed: 30, deleted: 72, refined: 114.72, reused: 7 };
  for (const [id, litres] of Object.entries(expected)) {
    expect([id, await server.sum(id), await product.usage(id, T, T + 5 * DAY)]).toEqual([id, litres, [litres]]);
  }
  expect(await product.status('influxdb')).toMatchObject({ reason: 'Working.', comparison: { differing: 0 } });
  // No difference was needed to take back a write that had been sent twice.
  expect(relay.lines.filter((line) => line.includes('meter=kept,'))).toHaveLength(1);
});

it('restores corrected usage and levels from a stand-in for InfluxDB 3', async () => {
  const { url } = await startInflux3(await startInflux());
  expect((await run('check', url)).output).toMatch(/InfluxDB 3\.0\.1.*written as differences/);
  const hub = await runHub({ influxdb: { url } });
  for (const [name, litres, degrees] of [
    ['Old', 100, 5],
    ['Older', 80, 6],
    ['Well', 60, -2],
  ]) {
    await hub.push('m', 'interval', 'L', intervals(T, DAY, [litres, 1, 2, 3, 4]), { ...WATER, name });
    await hub.push('outside', 'level', '°C', samples(T, HOUR, [degrees]), { metric: 'outdoor_temperature' });
    await drained(hub);
  }
  await hub.stop();
  const folder = tempFolder();
  expect(await run('restore', url, folder)).toMatchObject({ code: 0 });
  const restored = await runHub({}, { folder });
  expect(restored.ledger.meters.get('m').name).toBe('Well');
  expect(await restored.usage('m', T, T + 5 * DAY, { bucket: 'day' })).toEqual([60, 1, 2, 3, 4]);
  expect(await restored.usage('outside', T, T + HOUR)).toEqual([-2]);
});

it('names VictoriaMetrics in `check`, and says why nothing can be restored from it', async () => {
  const { url } = await startVictoriaMetrics();
  expect(await run('check', url)).toEqual({ code: 0, output: expect.stringMatching(/VictoriaMetrics.*differences/) });
  expect(await run('restore', url)).toEqual({
    code: 1,
    output: expect.stringMatching(/^InfluxDB: the server is VictoriaMetrics/),
  });
});

it('refuses a VictoriaMetrics that thins its points', async () => {
  const { url } = await startVictoriaMetrics(['-dedup.minScrapeInterval=1m']);
  const refusal = expect.stringMatching(/cannot be kept exact.*dedup\.minScrapeInterval/);
  expect(await run('check', url)).toEqual({ code: 1, output: refusal });
  const hub = await runHub({ influxdb: { url } });
  await expect.poll(() => hub.status('influxdb')).toMatchObject({ state: 'needs_attention', reason: refusal });
});

it('says so when VictoriaMetrics has silently dropped points past its retention', async () => {
  const { url } = await startVictoriaMetrics(['-retentionPeriod=2d']);
  const hub = await runHub({ influxdb: { url } });
  await hub.push('m', 'interval', 'L', intervals(T, HOUR, [5]), WATER);
  await expect
    .poll(() => hub.status('influxdb'))
    .toMatchObject({
      state: 'needs_attention',
      reason: expect.stringContaining(`"m" on ${iso(T).slice(0, 10)}. Check that its -retentionPeriod`),
    });
});
