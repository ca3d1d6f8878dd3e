import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import mqtt from 'mqtt';
import { expect, it, onTestFinished } from 'vitest';
import { tempFolder } from '../support/folders.ts';
import { runHub } from '../support/hub.ts';
import { DEVICE, KEY, meterOf, SENSOR, totalIn, WITH_DEVICE } from '../support/mysmartgrid-device.ts';
import { freePort } from '../support/ports.ts';
import { launch } from '../support/product.ts';
import { dataFile } from './support/recordings.ts';
import { startMosquitto } from './support/servers.ts';
import { trixieProgram } from './support/trixie.ts';

const asUuid = (hex) => hex.replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');

/** Debian's vzlogger, reading lines of `<time> <meter reading>` from a file. */
async function vzloggerFor(hub) {
  const program = await trixieProgram('vzlogger');
  const folder = tempFolder();
  const [settings, readings] = [join(folder, 'vzlogger.conf'), join(folder, 'readings')];
  const channel = {
    api: 'mysmartgrid',
    middleware: `${hub.url}/`,
    type: 'sensor',
    uuid: asUuid(SENSOR),
    device: asUuid(DEVICE),
    secretKey: asUuid(KEY),
    name: 'House',
    identifier: 'count',
    interval: 0,
  };
  const meter = {
    enabled: true,
    protocol: 'file',
    path: readings,
    format: '$t $i $v',
    rewind: false,
    interval: 1,
    channels: [channel],
  };
  writeFileSync(
    settings,
    JSON.stringify({ verbosity: 5, log: join(folder, 'log'), retry: 1, local: { enabled: false }, meters: [meter] }),
  );
  writeFileSync(readings, '');
  const start = (...flags) =>
    launch(program, ['--config', settings, '--foreground', ...flags], { env: { no_proxy: '*' } });
  let time = Math.floor(Date.now() / 60_000) * 60 - 3600;
  return {
    register: () => start('--register').exited,
    /** One life of the logger, in which the meter shows these values a minute apart. */
    async run(values) {
      writeFileSync(readings, '');
      for (const value of values) {
        time += 60;
        appendFileSync(readings, `${time} count ${value}\n`);
      }
      const running = start();
      const newest = () => hub.ledger.meters.list().map((known) => hub.ledger.extent(known)?.end)[0];
      await expect.poll(() => newest() ?? running.output).toBe(time * 1000);
      await running.stop('SIGKILL');
    },
  };
}

it('takes the real vzlogger from the pending list through three lives, and books all that its meter counted', async () => {
  const hub = await runHub();
  const logger = await vzloggerFor(hub);
  await logger.register();
  expect((await hub.api('GET', '/mysmartgrid/devices')).body.pending).toMatchObject([
    { id: DEVICE, needs_key: false, sensors: ['House'] },
  ]);
  await hub.api('PUT', `/mysmartgrid/devices/${DEVICE}`, {});

  await logger.run([1234500, 1234510, 1234520, 1234550]);
  expect([(await meterOf(hub)).name, await totalIn(hub, 'Wh')]).toEqual(['House', 40]);
  await logger.run([1234550, 1234580, 1234610, 0, 1234640]);
  expect(await totalIn(hub, 'Wh')).toBe(130);
  await logger.run([1234640, 1234640, 1234640, 1234790, 1234800]);
  expect(await totalIn(hub, 'Wh')).toBe(1234800 - 1234510);
});

it("books the real vzlogger's count across its signed wrap, for a device that never registered", async () => {
  const hub = await runHub(WITH_DEVICE);
  await (await vzloggerFor(hub)).run([1, 2147483631, 2147483641, 2147483651, 2147483661]);
  expect(await totalIn(hub, 'Wh')).toBe(30);
});

it.each([
  ['as it was sent', (requests) => requests],
  ['without the upload that was lost', (requests) => requests.filter(({ answeredStatus }) => answeredStatus === 200)],
  ['backwards, and then once more', (requests) => [...requests.toReversed(), ...requests]],
])('books the recording of vzlogger 0.8.10 %s', async (_name, arrange) => {
  const recording = JSON.parse(readFileSync(dataFile('mysmartgrid/vzlogger-requests.json'), 'utf8'));
  const { asConfigured, meterReadings, sensorId } = recording;
  const options = { mysmartgrid_devices: [{ id: asConfigured.device, key: asConfigured.secretKey }] };
  const hub = await runHub(options, { now: () => recording.requests[0].receivedAt * 1000 });
  for (const { method, path, headers, body } of arrange(recording.requests)) {
    const answer = await new Promise((resolve, reject) =>
      request(hub.url + path, { method, headers }, resolve)
        .on('error', reject)
        .end(body),
    );
    expect(answer.resume().statusCode).toBe(200);
  }
  // The logger kept back the first reading of each run, and never saw the step between its runs.
  const reading = (time) => meterReadings.find(([at]) => at === time)[1];
  const seen = reading(1797622500) - reading(1797621360) + (reading(1797623160) - reading(1797622560));
  expect([seen, await totalIn(hub, 'Wh', sensorId)]).toEqual([350, 350]);
});

it('reads a Flukso and a plug from Mosquitto, also after it has restarted', async () => {
  const broker = await startMosquitto();
  const clock = { now: Math.floor(Date.now() / 60_000) * 60_000 };
  const hub = await runHub(
    {
      flukso_devices: [{ host: `127.0.0.1:${await freePort()}`, mqtt_port: broker.port }],
      mqtt_meters: [
        {
          id: 'plug',
          url: broker.url,
          topic: 'tele/plug/SENSOR',
          metric: 'electricity_submeter',
          path: 'ENERGY.Total',
          unit: 'kWh',
        },
      ],
    },
    { now: () => clock.now },
  );
  const states = async () =>
    (await Promise.all(['flukso_broker_flukso', 'mqtt_plug'].map(hub.status))).map(({ state }) => state);
  const report = async (count) => {
    await expect.poll(states).toEqual(['ok', 'ok']);
    const device = await mqtt.connectAsync(broker.url, { reconnectPeriod: 0 });
    onTestFinished(() => device.endAsync(true));
    await device.publishAsync(`/sensor/${SENSOR}/counter`, `[${clock.now / 1000},${count},"Wh"]`, { retain: true });
    await device.publishAsync('tele/plug/SENSOR', JSON.stringify({ ENERGY: { Total: count / 1000 } }));
    await expect
      .poll(() => hub.ledger.meters.list().map((meter) => hub.ledger.extent(meter)?.end))
      .toEqual([clock.now, clock.now]);
  };
  await report(1000);
  await broker.stop();
  await expect.poll(states).toEqual(['retrying', 'retrying']);
  clock.now += 600_000;
  await broker.start();
  await report(1250);
  expect(await totalIn(hub, 'Wh')).toBe(250);
  expect(await hub.usage('plug', clock.now - 600_000, clock.now, { bucket: 'all' })).toEqual([0.25]);
});
