import { existsSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { DAY } from '../../src/metering/time.ts';
import { startFlumeCloud } from '../support/flume-cloud.ts';
import { tempFolder } from '../support/folders.ts';
import { serve } from '../support/http.ts';
import { sensorSample, startSensor } from '../support/neurio-sensor.ts';
import { freePort } from '../support/ports.ts';
import { CLI, launch, optionsFile, runCli, startProduct, TOKEN, whenReady } from '../support/product.ts';

const NO_MQTT = { mqtt: { url: 'off' } };
const run = (args) =>
  whenReady(
    launch(process.execPath, [CLI, '--host', '127.0.0.1', '--port', '0', '--options', optionsFile(NO_MQTT), ...args]),
  );

describe('running', () => {
  it('generates a token once, and keeps it out of the log', async () => {
    const folder = tempFolder();
    const first = await run(['--data', folder]);
    expect((await first.api('GET', '/meters')).body).toEqual({ meters: [] });
    expect(await first.stop()).toBe(0);
    expect(first.output).not.toContain(first.token);
    expect(statSync(join(folder, 'api_token')).mode & 0o077).toBe(0);
    expect((await run(['--data', folder])).token).toBe(first.token);
  });

  it('exits 0 on SIGTERM while every peer hangs', async () => {
    let waiting = 0;
    const { url, port } = await serve(() => new Promise(() => waiting++));
    const account = { username: 'a', password: 'b', client_id: 'c', client_secret: 'd', base_url: url };
    const product = await startProduct({
      influxdb: { url },
      flume_accounts: [account],
      neurio_sensors: [{ host: `127.0.0.1:${port}` }],
    });
    await expect.poll(() => waiting).toBeGreaterThanOrEqual(3);
    expect(await product.stop()).toBe(0);
  });

  it('stops with the cause for a wrong option, flag, port or folder', async () => {
    const product = await startProduct();
    const start = (options, ...args) =>
      runCli([
        '--host',
        '127.0.0.1',
        '--data',
        tempFolder(),
        '--options',
        optionsFile({ ...NO_MQTT, ...options }),
        ...args,
      ]);
    const failure = (code, message) => ({ code, output: expect.stringMatching(message) });
    expect(await start({ neurio_sensors: [{ id: 'a' }] })).toEqual(
      failure(1, /neurio_sensors\[0\]\.host: expected a host name/),
    );
    expect(await start({}, '--prot', '1')).toEqual(failure(2, /Unknown option '--prot'/));
    expect(await start({}, '--port', 'http')).toEqual(failure(2, /--port takes a number/));
    expect(await start({}, '--port', new URL(product.url).port)).toEqual(failure(1, /^Port \d+ is in use/));
    expect(await start({}, '--data', product.folder)).toEqual(failure(1, /^Another Meterhouse is using/));
  });
});

describe('check', () => {
  it('reads options.yaml from the data folder', async () => {
    const folder = tempFolder();
    writeFileSync(join(folder, 'options.yaml'), 'site: cabin\nmqtt:\n  url: off\n');
    expect(await runCli(['check', '--data', folder])).toEqual({
      code: 0,
      output: expect.stringMatching(/options\.yaml is valid/),
    });
  });

  it('tries each connection and stores nothing', async () => {
    const sensor = await startSensor(() => sensorSample(Date.now(), [['CONSUMPTION', 600]]));
    const cloud = await startFlumeCloud(
      [{ id: '6000000000000000001', name: 'Home', tz: 'UTC', minutes: new Map() }],
      Date.now,
    );
    const folder = join(tempFolder(), 'data');
    const check = (options) => runCli(['check', '--data', folder, '--options', optionsFile(options)]);
    const good = await check({ neurio_sensors: [{ host: sensor.host }], flume_accounts: [cloud.account] });
    expect(good).toEqual({ code: 0, output: expect.stringMatching(/is valid.*consumption 600 W.*sensors: Home/s) });

    const closed = `127.0.0.1:${await freePort()}`;
    const bad = await check({
      flume_accounts: [{ ...cloud.account, password: 'wrong-password' }],
      mqtt: { url: `mqtt://${closed}` },
      influxdb: { url: `http://${closed}` },
    });
    expect(bad).toEqual({
      code: 1,
      output: expect.stringMatching(
        /FAILED +Flume.*refused the login.*FAILED +MQTT.*refused the connection.*FAILED +InfluxDB/s,
      ),
    });
    expect(existsSync(folder)).toBe(false);
  });
});

it("goes on metering after a bug in one part, and logs it without the owner's token", async () => {
  const bug = `process.on('SIGUSR2', () => { throw new Error('Bug with ${TOKEN}'); });`;
  const env = { NODE_OPTIONS: `--import=data:text/javascript,${encodeURIComponent(bug)}` };
  const product = await startProduct({}, { env });
  product.child.kill('SIGUSR2');
  await expect
    .poll(() => product.output)
    .toMatch(/ERROR Unexpected error; please report it: Error: Bug with \[hidden]/);
  expect((await product.api('PUT', '/meters/well', { name: 'Well', metric: 'water' })).body.id).toBe('well');
  expect(await product.stop()).toBe(0);
});

describe('the demo', () => {
  it('has a believable year from polled stand-ins, says that it is a demo, and leaves nothing behind', async () => {
    const demo = await run(['--demo']);
    const year = async (meter) => (await demo.usage(meter, Date.now() - 365 * DAY, Date.now()))?.[0] ?? 0;
    await expect.poll(() => year('demo_water')).toBeGreaterThan(15_000);
    const [consumption, solar, day, night, sold, charged, discharged] = await Promise.all(
      ['consumption', 'solar', 'day', 'night', 'export', 'charge', 'discharge'].map((role) => year(`demo_${role}`)),
    );
    expect(consumption).toBeGreaterThan(2000);
    await expect.poll(() => year('demo_import')).toBeCloseTo(day + night, 0);
    // The sensor and the other meters store their newest minute at different moments.
    expect(consumption - solar + charged - discharged).toBeCloseTo(day + night - sold, 0);
    const get = async (path) => (await demo.api('GET', path)).body;
    const { anomalies } = await get('/meters/demo_gas/anomalies');
    expect([anomalies.length, (await year('demo_gas')) < 2000]).toEqual([1, true]);
    await expect.poll(async () => (await get('/alerts?open=true')).alerts).toMatchObject([{ meter: 'demo_kitchen' }]);
    await expect
      .poll(async () => (await demo.api('GET', '/health')).body)
      .toMatchObject({ demo: true, sources: [{ state: 'ok' }, { state: 'ok' }] });

    const tokenFile = /token is in (.*)/.exec(demo.output)[1];
    expect(readFileSync(tokenFile, 'utf8').trim()).toBe(demo.token);
    expect([await demo.stop('SIGINT'), existsSync(dirname(tokenFile))]).toEqual([0, false]);
    expect(demo.output).toMatch(/This is a demo/);
  });
});
