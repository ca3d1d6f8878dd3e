import { execFileSync } from 'node:child_process';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { openSqlite } from '../../src/ledger/sqlite.ts';
import { DAY, HOUR, MINUTE } from '../../src/metering/time.ts';
import { tempFolder } from '../support/folders.ts';
import { at, intervals, repeat } from '../support/ledger.ts';
import { watchBroker } from '../support/mqtt.ts';
import { sensorSample, startSensor } from '../support/neurio-sensor.ts';
import { CLI, launch, optionsFile, sharedClock, startProduct, TOKEN, whenReady } from '../support/product.ts';
import { killUnderUploads } from './support/kills.ts';
import { programNamed, startInflux, startMosquitto } from './support/servers.ts';

const T = at('2026-06-10T08:00Z');
const WATER = { metric: 'water' };

/** Launches the product with a file system of its own on the data folder. `inside` reaches that from here. */
function launchOn(mountOptions, options = {}) {
  const folder = tempFolder();
  const flags = [
    '--data',
    folder,
    '--options',
    optionsFile({ api_token: TOKEN, mqtt: { url: 'off' }, ...options }),
    '--host',
    '127.0.0.1',
    '--port',
    '0',
  ];
  const script = `mount -t tmpfs -o ${mountOptions} none "$0" && exec "$@"`;
  const running = launch(programNamed('unshare', 'util-linux'), [
    '-rm',
    'sh',
    '-c',
    script,
    folder,
    process.execPath,
    CLI,
    ...flags,
  ]);
  return Object.assign(running, { inside: (file) => join(`/proc/${running.child.pid}/root`, folder, file) });
}

it('keeps every acknowledged reading, once, through 10 kills', () => killUnderUploads(10, 7));

it('says that the disk is full, acknowledges nothing, and goes on once there is room', async () => {
  const [influx, mosquitto] = await Promise.all([startInflux(), startMosquitto()]);
  let wattSeconds = 9e9;
  const sensor = await startSensor(() => sensorSample(Date.now(), [['CONSUMPTION', 500, wattSeconds]]));
  const options = {
    influxdb: { url: influx.url },
    mqtt: { url: mosquitto.url },
    neurio_sensors: [{ host: sensor.host, interval: 0.1 }],
  };
  const product = await whenReady(launchOn('size=8m', options), TOKEN);
  await product.push('m', 'interval', 'L', intervals(T, HOUR, [1]), WATER);
  await expect.poll(async () => (await product.status('neurio_neurio')).state).toBe('ok');

  expect(() => writeFileSync(product.inside('ballast'), Buffer.alloc(8e6 + 1e6))).toThrow(/ENOSPC/);
  wattSeconds += 3600;
  const body = {
    kind: 'interval',
    unit: 'L',
    readings: [{ start: '2026-06-11T00:00Z', end: '2026-06-11T01:00Z', value: 5 }],
  };
  // The last page of the log may have room for a little more.
  await product.push('m', 'interval', 'L', intervals(T + HOUR, MINUTE, repeat(600, 0))).catch(() => {});
  expect(await product.api('POST', '/meters/m/readings', body)).toMatchObject({
    status: 503,
    body: { error: { message: expect.stringMatching(/Nothing was stored: the disk is full/) } },
  });
  await expect.poll(() => product.output).toMatch(/Neurio "neurio": nothing can be stored: the disk is full/);
  expect(await product.usage('m', T, T + 2 * DAY)).toEqual([1]);

  rmSync(product.inside('ballast'));
  expect((await product.api('POST', '/meters/m/readings', body)).body.accepted).toBe(1);
  await expect.poll(async () => [await influx.sum('m'), await influx.sum('neurio_consumption')]).toEqual([6, 0.001]);
  expect(await product.stop()).toBe(0);
});

it('says that a read-only folder cannot be written to', async () => {
  const running = launchOn('ro');
  expect([await running.exited, running.output]).toEqual([
    1,
    expect.stringMatching(/the data folder cannot be written to\. Check its owner and permissions\.\n$/),
  ]);
});

it('says that the ledger is damaged instead of giving a number, and is rebuilt from InfluxDB', async () => {
  const influx = await startInflux();
  const options = { influxdb: { url: influx.url } };
  const first = await startProduct(options);
  const minutes = Array.from({ length: 20 * 1440 }, (_, minute) => (minute * 7919) % 1000);
  await first.push('m', 'interval', 'L', intervals(T, MINUTE, minutes), WATER);
  const [total] = await first.usage('m', T, T + 20 * DAY);
  await expect.poll(() => influx.sum('m')).toBe(total);
  await first.stop();

  // A few bytes in the middle of a page of readings, which leaves the file's own structure sound.
  const file = join(first.folder, 'ledger.sqlite');
  const bytes = readFileSync(file);
  const database = openSqlite(file);
  const packed = database.prepare('SELECT packed FROM chunks LIMIT 1').pluck().get();
  database.close();
  bytes[bytes.indexOf(packed) + 200] ^= 0x10;
  writeFileSync(file, bytes);

  const damaged = await startProduct({}, { folder: first.folder });
  const answer = await damaged.api('GET', '/meters/m/usage?from=2026-06-10T00:00Z&to=2026-06-30T00:00Z&bucket=minute');
  expect(answer).toMatchObject({
    status: 503,
    body: { error: { message: expect.stringMatching(/ledger\.sqlite is damaged.*meterhouse restore/) } },
  });
  await damaged.stop();

  rmSync(file);
  execFileSync(process.execPath, [CLI, 'restore', '--data', first.folder, '--options', optionsFile(options)]);
  expect(
    await (await startProduct({}, { folder: first.folder })).usage('m', T, T + 20 * DAY, { bucket: 'minute' }),
  ).toEqual(minutes);
});

it('books everything once, at its own time, while our clock jumps either way', async () => {
  const mosquitto = await startMosquitto();
  const broker = await watchBroker(mosquitto.url);
  const clock = sharedClock(T);
  let hours = 0;
  const sensor = await startSensor(() => sensorSample(T + hours * HOUR, [['CONSUMPTION', 1000, 9e9 + hours * 3.6e6]]));
  const product = await startProduct(
    { mqtt: { url: mosquitto.url }, neurio_sensors: [{ host: sensor.host, interval: 0.05 }] },
    { clock },
  );
  const pass = async (ourTime) => {
    const polls = sensor.requests;
    clock.set(ourTime);
    hours++;
    await expect.poll(() => sensor.requests).toBeGreaterThan(polls + 3);
  };
  await expect.poll(() => broker.stateOf('neurio_consumption')?.total).toBe(0);

  await pass(at('1970-01-01T00:05Z'));
  expect((await product.status('neurio_neurio')).reason).toMatch(/clock/);
  await pass(T + 2 * HOUR);
  await pass(at('2036-02-07T00:00Z'));
  await pass(T + 4 * HOUR);
  await expect
    .poll(() => product.usage('neurio_consumption', T, T + 5 * HOUR, { bucket: 'hour' }))
    .toEqual([1, 1, 1, 1, null]);
  await expect.poll(() => broker.stateOf('neurio_consumption')).toMatchObject({ total: 4, today: 4 });
  expect(await product.usage('neurio_consumption', 0, at('2040-01-01T00:00Z'))).toEqual([4]);
});

it('keeps two sites apart in one InfluxDB and one broker', async () => {
  const [influx, mosquitto] = await Promise.all([startInflux(), startMosquitto()]);
  const broker = await watchBroker(mosquitto.url);
  const sites = {};
  for (const [site, litres] of [
    ['home', 3],
    ['cabin', 40],
  ]) {
    sites[site] = await startProduct({ site, influxdb: { url: influx.url }, mqtt: { url: mosquitto.url } });
    await sites[site].push('well', 'interval', 'L', intervals(Date.now() - HOUR, MINUTE, [litres]), WATER);
  }
  await expect
    .poll(async () => [await influx.sum('well', "AND site = 'home'"), await influx.sum('well', "AND site = 'cabin'")])
    .toEqual([3, 40]);
  await expect
    .poll(() => [broker.stateOf('well', 'home')?.total, broker.stateOf('well', 'cabin')?.total])
    .toEqual([3, 40]);
  const uniqueIds = [...broker.latest.values()].join().match(/"unique_id":"[^"]+"/g);
  expect(new Set(uniqueIds).size).toBe(uniqueIds.length);

  await sites.cabin.api('DELETE', '/meters/well');
  await expect.poll(() => broker.documentOf('well', 'cabin')).toBeNull();
  await sites.cabin.stop();
  await expect
    .poll(() => ['home', 'cabin'].map((site) => broker.latest.get(`meterhouse/${site}/status`)))
    .toEqual(['online', 'offline']);
  expect(broker.documentOf('well', 'home')).not.toBeNull();
});
