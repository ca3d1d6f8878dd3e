import { fork } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it, onTestFinished } from 'vitest';
import { DAY, HOUR, MINUTE } from '../../src/metering/time.ts';
import { readRecording } from '../real/support/recordings.ts';
import { startInflux, startMosquitto } from '../real/support/servers.ts';
import { startFlumeCloud } from '../support/flume-cloud.ts';
import { sensorSample, startSensor } from '../support/neurio-sensor.ts';
import { TOKEN } from '../support/product.ts';
import { startAsAddOn } from './support/add-on.ts';
import { gallonsAt } from './support/history.ts';
import { percentile, report, usageOf } from './support/measure.ts';

/** A sensor in a home with solar panels, whose loads switch now and then. `polls` has the time of each poll. */
async function startSolarSensor() {
  const polls = [];
  const counters = { used: 9e10, made: 6e10, bought: 6e10, sold: 3e10 };
  const sensor = await startSensor(() => {
    const now = Date.now();
    const seconds = (now - (polls.at(-1) ?? now)) / 1000;
    polls.push(now);
    const [used, made] = [300 + (polls.length % 7) + (polls.length % 40 < 12 ? 2000 : 0), 1200 + (polls.length % 50)];
    const powers = { used, made, bought: Math.max(0, used - made), sold: Math.max(0, made - used) };
    for (const key of Object.keys(counters)) counters[key] += Math.round(powers[key] * seconds);
    const phases = ['A', 'B'].map((phase) => [`PHASE_${phase}_CONSUMPTION`, Math.round(used / 2)]);
    return sensorSample(now, [
      ...phases,
      ['NET', used - made, counters.bought, counters.sold],
      ['GENERATION', made, counters.made],
      ['CONSUMPTION', used, counters.used],
    ]);
  });
  return { polls, options: { neurio_sensors: [{ host: sensor.host, interval: 2 }] } };
}

it('disk, on the real recordings', async () => {
  const product = await startAsAddOn();
  const water = readRecording('water/ciws-2019-10-04.csv.gz').map(({ unix_seconds: second, gallons }) => ({
    start: second * 1000,
    end: (second + 4) * 1000,
    value: gallons,
  }));
  const power = ['refit-house2-2014-04-19', 'ukdale-house2-2013-06-15', 'ukdale-house2-2013-09-01'].map((file) =>
    readRecording(`appliances/${file}.csv.gz`).map((row) => ({ at: row.unix_seconds * 1000, value: row.mains_w })),
  );
  const series = [
    ['interval', 'gal', water, 'water'],
    ...power.map((samples) => ['rate', 'W', samples, 'electricity_consumption']),
  ];
  for (const [index, [kind, unit, readings, metric]] of series.entries()) {
    for (let from = 0; from < readings.length; from += 1000)
      await product.push(`m${index}`, kind, unit, readings.slice(from, from + 1000), from ? undefined : { metric });
  }
  expect((await product.usage('m0', water[0].start, water.at(-1).end))[0]).toBeCloseTo(546.166, 3);
  await product.stop();
  const bytes = readdirSync(product.folder).reduce(
    (total, file) => total + statSync(join(product.folder, file)).size,
    0,
  );
  report('Disk, the whole data folder', bytes / (water.length + power.flat().length), 'bytes a reading', { most: 6 });
});

it('one sensor polled every 2 s, with MQTT and InfluxDB', async () => {
  const [influx, mosquitto, sensor] = await Promise.all([startInflux(), startMosquitto(), startSolarSensor()]);
  const product = await startAsAddOn({
    ...sensor.options,
    mqtt: { url: mosquitto.url },
    influxdb: { url: influx.url },
  });
  // The first minute stores more often.
  await sleep(70_000);
  const before = usageOf(product.child.pid);
  await sleep(2 * MINUTE);
  const after = usageOf(product.child.pid);
  expect(await influx.sum('neurio_solar')).toBeGreaterThan(0);
  report(
    'One sensor (four meters) every 2 s: CPU',
    (100 * (after.cpuSeconds - before.cpuSeconds)) / 120,
    '% of a core',
    { most: 2 },
  );
  report('  written to disk', ((after.bytesWritten - before.bytesWritten) / 1e6) * (DAY / (2 * MINUTE)), 'MB a day', {
    most: 60,
  });
  report('  resident memory', after.megabytes, 'MB', { most: 110 });
});

it('50 clients during a backfill', async () => {
  const start = Math.floor((Date.now() - 400 * DAY) / HOUR) * HOUR;
  const minutes = {
    get: (minute) => (minute >= start ? gallonsAt(minute) : 0),
    keys: () => Array.from({ length: 400 }, (_, day) => start + day * DAY),
  };
  const [influx, mosquitto, sensor] = await Promise.all([startInflux(), startMosquitto(), startSolarSensor()]);
  const cloud = await startFlumeCloud([{ id: '6000000000000000001', name: 'Home', tz: 'UTC', minutes }], Date.now);
  // History is answered only once the clients are running, and takes as long as a cloud might.
  let release = null;
  const released = new Promise((resolve) => {
    release = resolve;
  });
  cloud.delay = ({ body }) => body.includes('"q5"') && released.then(() => sleep(1000));
  const product = await startAsAddOn({
    ...sensor.options,
    flume_accounts: [cloud.account],
    mqtt: { url: mosquitto.url },
    influxdb: { url: influx.url },
  });
  await expect.poll(async () => (await product.api('GET', '/meters/flume')).status).toBe(200);

  const clients = fork(new URL('./support/clients.mjs', import.meta.url), [product.url, TOKEN]);
  onTestFinished(() => void clients.kill());
  await once(clients, 'message');
  release();
  await expect
    .poll(
      async () => (await product.status('flume_flume')).quota <= 12 && (await product.status('influxdb')).backlog < 5,
      { interval: 500 },
    )
    .toBe(true);
  clients.send('stop');
  const [{ times, errors }] = await once(clients, 'message');
  expect(errors).toEqual([]);
  const [{ count }] = await influx.query("SELECT COUNT(value) FROM usage WHERE meter = 'flume'");
  expect(count).toBeGreaterThan(50_000);
  report(`50 clients each second during a backfill of ${count} points: p99`, percentile(times, 0.99), 'ms', {
    most: 50,
  });
  report(
    '  longest pause between polls of a sensor, due every 2 s',
    Math.max(...sensor.polls.slice(1).map((time, index) => time - sensor.polls[index])) / 1000,
    's',
    { most: 3 },
  );
  report('  peak resident memory', usageOf(product.child.pid).peakMegabytes, 'MB', { most: 130 });
});
