import { cpSync } from 'node:fs';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { DAY, HOUR, MINUTE } from '../../src/metering/time.ts';
import { tempFolder } from '../support/folders.ts';

import { runHub } from '../support/hub.ts';
import { at, intervals, repeat, samples } from '../support/ledger.ts';
import { watchBroker } from '../support/mqtt.ts';
import { optionsFile, runCli } from '../support/product.ts';
import { drained, startRelay } from './support/influx-relays.ts';
import { startInflux, startMosquitto } from './support/servers.ts';

const T = at('2026-06-01T00:00Z');
const ELECTRICITY = { metric: 'electricity_import' };

it('sends every point once, at its own time, after 100 failed polls and a restart, while MQTT goes on', async () => {
  const [influx, mosquitto] = await Promise.all([startInflux(), startMosquitto()]);
  const relay = await startRelay(influx);
  const broker = await watchBroker(mosquitto.url);
  const options = { influxdb: { url: relay.url }, mqtt: { url: mosquitto.url } };
  const folder = tempFolder();
  let now = T;
  let hub = await runHub(options, { folder, now: () => now });
  await hub.api('PUT', '/meters/m', { name: 'M', ...ELECTRICITY });
  await drained(hub);

  relay.isFailing = true;
  for (const [poll, reading] of intervals(T, MINUTE, repeat(100, 1)).entries()) {
    if (poll === 50) {
      await hub.stop();
      hub = await runHub(options, { folder, now: () => now });
    }
    now = reading.end;
    await hub.push('m', 'interval', 'kWh', [reading]);
    await expect.poll(() => broker.stateOf('m')?.total, { interval: 5 }).toBe(poll + 1);
  }
  await expect.poll(() => hub.status('influxdb')).toMatchObject({ state: 'retrying', backlog: 100 });
  await expect
    .poll(() => broker.json('meterhouse/home/output/influxdb/state'))
    .toMatchObject({ status: 'retrying', backlog: 100 });

  relay.isFailing = false;
  await drained(hub);
  expect(relay.lines).toHaveLength(100);
  expect(await influx.query('SELECT * FROM usage')).toEqual(
    intervals(T, MINUTE, repeat(100, 1)).map(({ start }) => ({
      time: start,
      site: 'home',
      meter: 'm',
      unit: 'kWh',
      value: 1,
      seconds: 60,
      ...ELECTRICITY,
    })),
  );
});

it('drains 21,600 points in a few writes when InfluxDB returns', async () => {
  const influx = await startInflux();
  const relay = await startRelay(influx);
  relay.isFailing = true;
  const hub = await runHub({ influxdb: { url: relay.url } });
  for (let day = 0; day < 15; day++)
    await hub.push('m', 'interval', 'gal', intervals(T + day * DAY, MINUTE, repeat(1440, 0.02)), { metric: 'water' });
  relay.isFailing = false;
  await drained(hub);
  expect([await influx.sum('m'), await influx.sum('m', `AND time < ${T + HOUR}ms`), relay.lines.length]).toEqual([
    432, 1.2, 21_600,
  ]);
  expect(relay.headers.length).toBeLessThan(40);
});

it('equals the ledger hour by hour after any corrections, by overwriting alone', async () => {
  const influx = await startInflux();
  const hub = await runHub({ influxdb: { url: influx.url } });
  const step = fc.record({
    kind: fc.constantFrom('interval', 'interval', 'counter', 'withdraw'),
    start: fc.nat(600),
    seconds: fc.constantFrom(0, 0, 13),
    length: fc.constantFrom(1, 7, 15, 60, 1440),
    value: fc.nat(40),
  });
  for (const [run, steps] of fc
    .sample(fc.array(step, { minLength: 12, maxLength: 12 }), { seed: 7, numRuns: 12 })
    .entries()) {
    const id = `m${run}`;
    const meter = hub.ledger.meters.put(id, { name: id, timezone: 'Asia/Kathmandu', unit: 'kWh', ...ELECTRICITY });
    const span = { start: T - 45 * MINUTE, end: T - 45 * MINUTE + 36 * HOUR };
    for (const { kind, start: minute, seconds, length, value } of steps) {
      const start = T + minute * MINUTE + seconds * 1000;
      if (kind === 'withdraw')
        hub.ledger.amend(
          meter,
          'interval',
          hub.ledger
            .readings(meter, 'interval', span)
            .slice(0, 2)
            .map((entry) => ({ ...entry, amount: null })),
        );
      else
        await hub.push(id, kind, 'kWh', [
          kind === 'counter'
            ? { at: start, value: minute / 10 + value }
            : { start, end: start + length * MINUTE, value },
        ]);
      await drained(hub);
      const rows = await influx.query(
        `SELECT SUM(value) FROM usage WHERE meter = '${id}' AND time >= ${span.start}ms AND time < ${span.end}ms GROUP BY time(1h, 15m) fill(0)`,
      );
      const hours = await hub.usage(id, span.start, span.end, { bucket: 'hour' });
      expect(hours.map((_, hour) => Math.round((rows[hour]?.sum ?? 0) * 1e6))).toEqual(
        hours.map((kWh) => Math.round(kWh * 1e6)),
      );
    }
  }
});

it('leaves nothing under the old tags after a change of metric, or when an id is used again', async () => {
  const influx = await startInflux();
  const hub = await runHub({ influxdb: { url: influx.url } });
  await hub.push('m', 'interval', 'kWh', intervals(T, DAY, repeat(10, 3)), ELECTRICITY);
  await drained(hub);
  await hub.api('PUT', '/meters/m', { name: 'M', metric: 'solar_production' });
  await expect
    .poll(async () => [await influx.sum('m'), await influx.sum('m', "AND metric = 'solar_production'")])
    .toEqual([30, 30]);
  await hub.api('DELETE', '/meters/m');
  await hub.push('m', 'interval', 'kWh', intervals(T + 20 * DAY, HOUR, [7]), { metric: 'solar_production' });
  await expect.poll(() => influx.sum('m')).toBe(7);
});

it('fills a database again that was dropped', async () => {
  const influx = await startInflux();
  const hub = await runHub({ influxdb: { url: influx.url, database: "my home's data" } });
  await hub.push('m', 'interval', 'kWh', intervals(T, HOUR, [1]), ELECTRICITY);
  await drained(hub);
  await influx.query('DROP DATABASE "my home\'s data"');
  await hub.push('m', 'interval', 'kWh', intervals(T + DAY, HOUR, [2]));
  await expect.poll(async () => (await influx.query('SELECT SUM(value) FROM usage', "my home's data"))[0]?.sum).toBe(3);
});

it('gets past points that are older than the retention', async () => {
  const influx = await startInflux();
  await influx.query('CREATE DATABASE meterhouse WITH DURATION 7d');
  const hub = await runHub({ influxdb: { url: influx.url } });
  const lastHour = Math.floor(Date.now() / HOUR - 1) * HOUR;
  await hub.push(
    'm',
    'interval',
    'kWh',
    [...intervals(lastHour - 60 * DAY, HOUR, [5]), ...intervals(lastHour, HOUR, [2])],
    ELECTRICITY,
  );
  await drained(hub);
  expect(await influx.sum('m')).toBe(2);
  expect(hub.log.join('')).toMatch(/older than its retention/);
});

it('logs in, and says what is wrong with a password or a missing database', async () => {
  const influx = await startInflux({ admin: 'admin:adm1n-pass' });
  await influx.query("CREATE USER writer WITH PASSWORD 'wr1ter:p@ss'");
  const wrong = await runHub({ influxdb: { url: influx.url, username: 'admin', password: 'not-the-password' } });
  const writer = await runHub({ influxdb: { url: influx.url, username: 'writer', password: 'wr1ter:p@ss' } });
  for (const hub of [wrong, writer]) await hub.push('m', 'interval', 'kWh', intervals(T, HOUR, [4]), ELECTRICITY);
  await expect
    .poll(() => wrong.status('influxdb'))
    .toMatchObject({ state: 'needs_attention', reason: expect.stringMatching(/refused access/) });
  await expect.poll(async () => (await writer.status('influxdb')).reason).toMatch(/no database "meterhouse"/);

  await runHub({ site: 'other', influxdb: { url: influx.url, username: 'admin', password: 'adm1n-pass' } });
  await expect.poll(() => influx.query('SHOW DATABASES')).toEqual([{ name: 'meterhouse' }]);
  await influx.query('GRANT WRITE ON meterhouse TO writer');
  await expect.poll(() => influx.sum('m')).toBe(4);
  expect([...wrong.log, ...writer.log].join('')).not.toMatch(/not-the-password|wr1ter/);
});

it('sends a token as 2.x, 3 and Cloud want it', async () => {
  const influx = await startInflux();
  const relay = await startRelay(influx);
  const hub = await runHub({ influxdb: { url: relay.url, token: 'abc-123==' } });
  await hub.push('m', 'interval', 'kWh', intervals(T, HOUR, [4]), ELECTRICITY);
  await expect.poll(() => influx.sum('m')).toBe(4);
  expect(new Set(relay.headers)).toEqual(new Set(['Token abc-123==']));
});

it('restores names, gaps, levels and the live total, but no removed meter and no other site', async () => {
  const influx = await startInflux();
  const influxdb = { url: influx.url };
  const hub = await runHub({ influxdb });
  const neighbour = await runHub({ influxdb, site: 'cabin' });
  const name = `Tom\\'s "garage", a=b \\ ünï`;
  const lastHour = Math.floor(Date.now() / HOUR - 1) * HOUR;
  await hub.push('gone', 'interval', 'kWh', intervals(T, HOUR, [1]), ELECTRICITY);
  await drained(hub);
  await hub.api('DELETE', '/meters/gone');
  await neighbour.push('m', 'interval', 'kWh', intervals(T + HOUR, HOUR, [99]), ELECTRICITY);
  await hub.push(
    'm',
    'interval',
    'therm',
    [...intervals(T, HOUR, [1]), ...intervals(T + 2 * HOUR, HOUR, [0]), ...intervals(lastHour, HOUR, [3])],
    { metric: 'gas', name },
  );
  await hub.push('outside', 'level', '°C', samples(T, 30 * MINUTE, [-3, -4]), { metric: 'outdoor_temperature' });
  await expect
    .poll(async () =>
      (await influx.query("SELECT * FROM meter WHERE site = 'home'")).map((row) => [
        row.meter,
        row.live_total,
        row.definition === 'null',
      ]),
    )
    .toEqual([
      ['gone', 0, true],
      ['m', 3, false],
      ['outside', 0, false],
    ]);
  await Promise.all([drained(hub), drained(neighbour)]);

  const folder = tempFolder();
  const args = ['restore', '--data', folder, '--options', optionsFile({ influxdb })];
  expect(await runCli(args)).toMatchObject({ code: 0 });
  expect(await runCli(args)).toEqual({ code: 1, output: expect.stringMatching(/already has meters/) });
  const restored = await runHub({}, { folder });
  expect((await restored.api('GET', '/meters')).body).toEqual((await hub.api('GET', '/meters')).body);
  expect(await restored.usage('m', T, T + 3 * HOUR, { bucket: 'hour' })).toEqual([1, null, 0]);
  expect(await restored.usage('outside', T, T + HOUR)).toEqual([-3.5]);
  expect(restored.ledger.liveTotals.get(restored.ledger.meters.get('m').key)).toBe(3e6);
});

it("restores a counter's last true reading, so that its next one books all that was used meanwhile", async () => {
  const influx = await startInflux();
  const influxdb = { url: influx.url };
  const hub = await runHub({ influxdb });
  // Each is read 13 s past the minute. The last reading of one is a glitch, and the other's last rise is deleted.
  await hub.push('m', 'counter', 'kWh', samples(T + 13_000, MINUTE, [5000, 5000.3, 5000.6, 0]), ELECTRICITY);
  await hub.push('cut', 'counter', 'kWh', samples(T + 13_000, HOUR, [10, 11, 50]), ELECTRICITY);
  await drained(hub);
  hub.ledger.erase(hub.ledger.meters.get('cut'), { start: T + 13_000 + HOUR, end: T + DAY });
  await expect
    .poll(async () => (await influx.query('SELECT LAST(counter) FROM meter GROUP BY meter')).map((row) => row.last))
    .toEqual(['null', JSON.stringify({ at: T + 133_000, millionths: 5000.6e6 })]);
  await hub.stop();

  const folder = tempFolder();
  expect(await runCli(['restore', '--data', folder, '--options', optionsFile({ influxdb })])).toMatchObject({
    code: 0,
  });
  const restored = await runHub({ influxdb }, { folder });
  await restored.push('m', 'counter', 'kWh', [{ at: T + 5 * HOUR, value: 5007 }]);
  await restored.push('cut', 'counter', 'kWh', samples(T + 5 * HOUR, HOUR, [52, 53]));
  await drained(restored);
  expect([await restored.usage('m', T, T + DAY), await restored.usage('cut', T, T + DAY)]).toEqual([[7], [2]]);
  expect(await influx.sum('m')).toBeCloseTo(7, 9);
});

it('counts nothing twice after an older backup of the ledger is put back, and keeps what only InfluxDB knows', async () => {
  const influx = await startInflux();
  const options = { influxdb: { url: influx.url } };
  const [folder, backup] = [tempFolder(), tempFolder()];
  const minutes = samples(
    T,
    MINUTE,
    Array.from({ length: 301 }, (_, minute) => 1000 + 10 * minute),
  );
  for (const part of [minutes.slice(0, 31), minutes.slice(31)]) {
    cpSync(folder, backup, { recursive: true });
    const hub = await runHub(options, { folder });
    await hub.push('m', 'counter', 'Wh', part, ELECTRICITY);
    await drained(hub);
    await hub.stop();
  }

  const hub = await runHub(options, { folder: backup });
  await hub.push('m', 'counter', 'Wh', [minutes[270]]);
  await drained(hub);
  expect(await hub.usage('m', T, T + DAY)).toEqual([2.7]);
  expect(await influx.sum('m', `AND time < ${minutes[270].at}ms`)).toBeCloseTo(2.7, 9);
  expect(await influx.sum('m')).toBeCloseTo(3, 9);
});
