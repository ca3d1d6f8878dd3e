import { cpSync } from 'node:fs';
import { afterEach, expect, it } from 'vitest';
import { DAY, HOUR, MINUTE, SECOND } from '../../src/metering/time.ts';
import { InfluxExporter } from '../../src/outputs/influx/exporter.ts';
import { Poller } from '../../src/runtime/poller.ts';
import { tempFolder } from '../support/folders.ts';
import { runHub, sourceContext } from '../support/hub.ts';
import { at, intervals, repeat, samples } from '../support/ledger.ts';
import { optionsFile, runCli, startProduct } from '../support/product.ts';
import { closePages, visit } from './support/browser.ts';
import { drained, startRelay } from './support/influx-relays.ts';
import { startInflux } from './support/servers.ts';

const T = at('2026-06-01T00:00Z');
const WATER = { metric: 'water' };
const empty = (influx) =>
  influx.query('DROP DATABASE meterhouse').then(() => influx.query('CREATE DATABASE meterhouse'));

afterEach(closePages);

/** An exporter whose rounds the test runs, on a ledger with the meter `m`. `catchUp` gives the wait that follows. */
function exporterOn(url, now, context = sourceContext(now)) {
  const exporter = new InfluxExporter({ url, database: 'meterhouse' }, 'home', context);
  const poller = new Poller(exporter);
  context.ledger.meters.put('m', { name: 'M', timezone: 'Asia/Kathmandu', unit: 'L', ...WATER });
  const record = (kind, readings) => context.ledger.record('m', { kind, unit: 'L', readings });
  const catchUp = async () => (await poller.round()) || catchUp();
  return { context, status: exporter.status, record, catchUp };
}

it.each([
  ['interval', (time) => ({ start: time - 10 * SECOND, end: time, value: 1 })],
  ['counter', (time) => ({ at: time, value: (time - T) / (10 * SECOND) })],
])('writes each minute of %s readings once, and the last one after a restart', async (kind, readingAt) => {
  const influx = await startInflux();
  const relay = await startRelay(influx);
  let now = T;
  const first = exporterOn(relay.url, () => now);
  for (now = T + 13 * SECOND; now < T + 5.5 * MINUTE; now += 10 * SECOND) {
    first.record(kind, [readingAt(now)]);
    await first.catchUp();
  }
  expect(relay.lines).toHaveLength(5);
  now += 2 * MINUTE;
  first.context.health.remove(first.status);
  await exporterOn(relay.url, () => now, first.context).catchUp();
  expect(relay.lines.map((line) => (line.split(' ').at(-1) * SECOND - T) / MINUTE)).toEqual([0, 1, 2, 3, 4, 5]);
  expect(await influx.sum('m')).toBe(kind === 'counter' ? 31 : 32);
});

it('restores a counter whose last minute was not over, and loses nothing at its next reading', async () => {
  const influx = await startInflux();
  const live = exporterOn(influx.url, () => T + 150 * SECOND);
  live.record('counter', samples(T, 50 * SECOND, [100, 105, 110, 115]));
  await live.catchUp();
  expect(await influx.sum('m')).toBe(12);
  const folder = tempFolder();
  await runCli(['restore', '--data', folder, '--options', optionsFile({ influxdb: { url: influx.url } })]);
  const restored = await runHub({}, { folder });
  await restored.push('m', 'counter', 'L', [{ at: T + 200 * SECOND, value: 120 }]);
  expect(await restored.usage('m', T, T + HOUR)).toEqual([20]);
});

it('fills a database that was dropped and made again while Meterhouse was stopped', async () => {
  const influx = await startInflux();
  const [options, folder] = [{ influxdb: { url: influx.url } }, tempFolder()];
  const first = await runHub(options, { folder });
  await first.push('m', 'interval', 'L', intervals(T, HOUR, [100]), WATER);
  await drained(first);
  await first.stop();
  await empty(influx);
  const second = await runHub(options, { folder });
  await second.push('m', 'interval', 'L', intervals(T + 40 * DAY, HOUR, [5]));
  await drained(second);
  expect(await influx.sum('m')).toBe(105);
  expect(await second.status('influxdb')).toMatchObject({ reason: 'Working.', comparison: { differing: 0 } });
});

it('notices, while it runs, a database that was emptied or that holds an old value', async () => {
  const influx = await startInflux();
  let now = T + 60 * DAY;
  const { record, catchUp } = exporterOn(influx.url, () => now);
  record('interval', intervals(T, DAY, repeat(50, 2)));
  await catchUp();
  await empty(influx);
  now += 15 * MINUTE;
  await catchUp();
  expect(await influx.sum('m')).toBe(100);

  const body = `usage,meter=m,metric=water,site=home,unit=L value=40,seconds=3600 ${(T + 15 * MINUTE) / SECOND}`;
  await fetch(`${influx.url}/write?db=meterhouse&precision=s`, { method: 'POST', body });
  expect(await influx.sum('m')).toBeGreaterThan(139);
  now += DAY;
  await catchUp();
  expect(await influx.sum('m')).toBe(100);
});

it('leaves what was used and corrected after a backup that is put back, until the owner sends everything', async () => {
  const influx = await startInflux();
  const options = { influxdb: { url: influx.url } };
  const [folder, backup] = [tempFolder(), tempFolder()];
  const seconds = intervals(T + DAY, 10 * SECOND, repeat(12, 1));
  let now = seconds[2].end;
  for (const readings of [
    [...intervals(T, HOUR, [100]), ...seconds.slice(0, 3)],
    [...intervals(T, HOUR, [60]), ...seconds.slice(3)],
  ]) {
    cpSync(folder, backup, { recursive: true });
    const hub = await runHub(options, { folder, now: () => now });
    await hub.push('m', 'interval', 'L', readings, WATER);
    await expect.poll(() => influx.sum('m', `AND time < ${T + HOUR}ms`)).toBe(readings[0].value);
    await expect.poll(async () => (await hub.status('influxdb')).reason).toBe('Working.');
    await hub.stop();
    now += HOUR;
  }

  const hub = await runHub(options, { folder: backup, now: () => now });
  await expect
    .poll(() => hub.status('influxdb'))
    .toMatchObject({
      state: 'needs_attention',
      reason: expect.stringMatching(/ledger is older.*"m" on 2026-06-01/),
      comparison: { differing: 2 },
    });
  expect(await influx.sum('m')).toBe(72);
  expect((await hub.api('POST', '/outputs/influxdb/resend')).status).toBe(204);
  await drained(hub);
  expect(await influx.sum('m')).toBe(112);
  expect((await hub.status('influxdb')).reason).toMatch(/usage that the ledger lacks.*"m" on 2026-06-02/);
});

it("restores a meter's settings, and a net meter's export", async () => {
  const influx = await startInflux();
  const influxdb = { url: influx.url };
  const hub = await runHub({ influxdb });
  const settings = { net: true, maxRate: 17, sendsOnChange: true };
  hub.ledger.meters.put('grid', { name: 'Grid', metric: 'electricity_import', timezone: 'UTC', ...settings });
  await hub.push('grid', 'counter', 'kWh', samples(T, HOUR, [1, 3, 0, -2]));
  await drained(hub);
  const folder = tempFolder();
  expect(await runCli(['restore', '--data', folder, '--options', optionsFile({ influxdb })])).toMatchObject({
    code: 0,
  });
  const restored = await runHub({}, { folder });
  expect(restored.ledger.meters.get('grid')).toMatchObject(settings);
  await restored.push('grid', 'counter', 'kWh', samples(T + 4 * HOUR, HOUR, [-3, -1]));
  expect([await restored.usage('grid', T, T + DAY), await restored.usage('grid_export', T, T + DAY)]).toEqual([
    [4],
    [6],
  ]);
});

it('shows the comparison in the dashboard, and sends everything again from there', async () => {
  const influx = await startInflux();
  const product = await startProduct({ influxdb: { url: influx.url } });
  await product.push('m', 'interval', 'L', intervals(T, DAY, [100, 5]), WATER);
  await drained(product);
  await empty(influx);
  const ui = await visit(product, 'directly', 'health');
  await ui.press('Send everything again');
  await ui.submit({}, 'Send everything again');
  await expect.poll(() => influx.sum('m')).toBe(105);
  await ui.shows(ui.row('InfluxDB'), 'Days that differ 0 / 3');
  await ui.audit();
});

it('is exact again when a meter comes back from the trash, also after another had its id', async () => {
  const influx = await startInflux();
  const hub = await runHub({ influxdb: { url: influx.url } });
  const bringBack = async () => {
    const { items } = (await hub.api('GET', '/trash')).body;
    await hub.api('POST', `/trash/${items.at(-1).id}/restore`);
  };
  const isDescribed = async () => (await influx.query('SELECT LAST(definition) FROM meter'))[0].last !== 'null';
  await hub.push('m', 'interval', 'L', intervals(T, DAY, repeat(10, 3)), WATER);
  await drained(hub);
  await hub.api('DELETE', '/meters/m');
  await expect.poll(isDescribed).toBe(false);
  await bringBack();
  await expect.poll(isDescribed).toBe(true);
  await hub.api('DELETE', '/meters/m');
  await hub.push('m', 'interval', 'L', intervals(T + 20 * DAY, HOUR, [7]), WATER);
  await expect.poll(() => influx.sum('m')).toBe(7);
  await hub.api('DELETE', '/meters/m');
  await bringBack();
  await expect.poll(() => influx.sum('m')).toBe(30);
});
