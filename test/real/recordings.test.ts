import { expect, it } from 'vitest';
import { DAY, HOUR } from '../../src/metering/time.ts';
import { startFlumeCloud } from '../support/flume-cloud.ts';
import { tempFolder } from '../support/folders.ts';
import { at, sum } from '../support/ledger.ts';
import { watchBroker } from '../support/mqtt.ts';
import { sensorSample, startSensor } from '../support/neurio-sensor.ts';
import { optionsFile, runCli, sharedClock, startProduct } from '../support/product.ts';
import { readRecording, waterMinutes } from './support/recordings.ts';
import { startInflux, startMosquitto } from './support/servers.ts';

const DENVER = 'America/Denver';
const FIRST_WATER_DAY = at('2019-10-04T00:00-06:00');
const END = FIRST_WATER_DAY + 3 * DAY;
const GALLONS_BY_DAY = [202.93, 198.44, 144.79];
const FLUME_ID = '6248148189204194987';
const cents = (values) => values?.map((value) => Math.round(value * 100) / 100);

/** The water's three days from each place that should know them. */
async function waterByDay(product, influx) {
  const query = {
    request_id: 'days',
    bucket: 'DAY',
    since_datetime: '2019-10-04 00:00:00',
    until_datetime: '2019-10-07 00:00:00',
  };
  const flume = await product.request('POST', `/me/devices/${FLUME_ID}/query`, { queries: [query] });
  const rows = await influx.query(
    `SELECT SUM(value) FROM usage WHERE meter = 'well' AND unit = 'gal' AND time >= ${FIRST_WATER_DAY}ms AND time < ${END}ms GROUP BY time(1d) tz('${DENVER}')`,
  );
  return {
    flume: cents(flume.body.data[0]?.days.map((row) => row.value)),
    own: cents(await product.usage('well', FIRST_WATER_DAY, END, { bucket: 'day' })),
    influx: cents(rows.map((row) => row.sum)),
  };
}
const EVERYWHERE = { flume: GALLONS_BY_DAY, own: GALLONS_BY_DAY, influx: GALLONS_BY_DAY };

/** A power recording, moved in time to end with the water, as the counter of a sensor. */
function powerRecording(id, file, stepSeconds, days, kWh) {
  const rows = readRecording(`appliances/${file}.csv.gz`);
  const shift = END - days * DAY - rows[0].unix_seconds * 1000;
  const before = (time) => rows.filter((row) => row.unix_seconds * 1000 + shift < time);
  const known = new Map();
  const stateAt = (time) => {
    if (!known.has(time)) {
      const past = before(time);
      known.set(time, {
        watts: past.at(-1)?.mains_w ?? 0,
        wattSeconds: sum(past.map((row) => row.mains_w * stepSeconds)),
      });
    }
    return known.get(time);
  };
  return { id, meter: `${id}_consumption`, kWh, stateAt };
}

it('gives the same totals everywhere while InfluxDB, Mosquitto and Meterhouse are each stopped part-way', async () => {
  const start = END - 14 * DAY;
  const clock = sharedClock(start);
  const [influx, mosquitto] = await Promise.all([startInflux(), startMosquitto()]);
  const minutes = waterMinutes();
  const cloud = await startFlumeCloud([{ id: FLUME_ID, name: 'Home', tz: DENVER, minutes }], clock.now);
  const homes = [
    powerRecording('refit', 'refit-house2-2014-04-19', 8, 14, 118.76),
    powerRecording('june', 'ukdale-house2-2013-06-15', 6, 1, 6.39),
    powerRecording('september', 'ukdale-house2-2013-09-01', 6, 1, 9.24),
  ];
  const sensors = await Promise.all(
    homes.map(({ stateAt }, index) =>
      startSensor(() => {
        const { watts, wattSeconds } = stateAt(clock.now());
        return sensorSample(clock.now(), [['CONSUMPTION', watts, 6.3e11 + wattSeconds]], `0x000000000000000${index}`);
      }),
    ),
  );
  const options = {
    timezone: DENVER,
    mqtt: { url: mosquitto.url },
    influxdb: { url: influx.url },
    neurio_sensors: homes.map(({ id }, index) => ({ id, host: sensors[index].host, interval: 0.05 })),
    flume_accounts: [{ id: 'well', interval: 0.05, ...cloud.account }],
  };
  const folder = tempFolder();
  const broker = await watchBroker(mosquitto.url);
  let product = await startProduct(options, { folder, clock });

  const gallonsBetween = (from, to) =>
    sum([...minutes].map(([minute, gallons]) => (minute >= from && minute < to ? gallons : 0)));
  const moveTo = async (time) => {
    clock.set(time);
    const ledgerHas = async (meter, from, to) => (await product.usage(meter, from, to))?.[0] ?? Number.NaN;
    const quick = { interval: 20 };
    for (const { meter, stateAt } of time > start ? homes : []) {
      await expect.poll(() => ledgerHas(meter, time - 60_000, time), quick).not.toBeNaN();
      expect(await ledgerHas(meter, start, time)).toBeCloseTo(stateAt(time).wattSeconds / 3.6e6, 5);
    }
    await expect.poll(() => ledgerHas('well', time - 600_000, time - 540_000), quick).not.toBeNaN();
    expect(await ledgerHas('well', start - HOUR, time)).toBeCloseTo(gallonsBetween(start, time), 5);
  };
  const stages = new Map([
    [FIRST_WATER_DAY + 16 * HOUR, () => influx.stop()],
    [FIRST_WATER_DAY + 30 * HOUR, () => influx.start()],
    [FIRST_WATER_DAY + 33 * HOUR, () => mosquitto.stop('SIGKILL')],
    [FIRST_WATER_DAY + 40 * HOUR, () => mosquitto.start()],
    [FIRST_WATER_DAY + 52 * HOUR, () => influx.stop('SIGKILL')],
    [FIRST_WATER_DAY + 60 * HOUR, () => influx.start()],
  ]);

  await expect.poll(async () => (await product.api('GET', '/meters')).body.meters.length).toBe(4);
  for (let time = start; time <= END; time += time < FIRST_WATER_DAY ? 2 * HOUR : HOUR) {
    if (time === FIRST_WATER_DAY + 56 * HOUR) {
      await expect.poll(() => broker.latest.get('meterhouse/home/status')).toBe('online');
      clock.set(time);
      await product.stop('SIGKILL');
      await expect.poll(() => broker.latest.get('meterhouse/home/status')).toBe('offline');
      product = await startProduct(options, { folder, clock });
    }
    await moveTo(time);
    await stages.get(time)?.();
    // At 23:00 of each water day, the live entities show that day so far.
    if (time > FIRST_WATER_DAY && (time - FIRST_WATER_DAY) % DAY === 23 * HOUR) {
      const midnight = time - 23 * HOUR;
      const [now, then] = [homes[0].stateAt(time), homes[0].stateAt(midnight)];
      await expect.poll(() => broker.stateOf('well')?.today).toBeCloseTo(gallonsBetween(midnight, time), 5);
      await expect
        .poll(() => broker.stateOf('refit_consumption')?.today)
        .toBeCloseTo((now.wattSeconds - then.wattSeconds) / 3.6e6, 5);
      await expect.poll(() => broker.stateOf('refit_consumption').rate).toBe(now.watts);
    }
  }

  await expect.poll(() => waterByDay(product, influx)).toEqual(EVERYWHERE);
  await expect
    .poll(() => cents([broker.stateOf('well').total, broker.stateOf('well').this_month]))
    .toEqual([546.17, 546.17]);
  for (const { meter, kWh } of homes) {
    const [own] = await product.usage(meter, start, END);
    expect(own).toBeCloseTo(kWh, 2);
    await expect.poll(() => influx.sum(meter)).toBe(own);
    await expect.poll(() => broker.stateOf(meter).total).toBe(own);
  }
  for (const meter of ['well', ...homes.map((home) => home.meter)]) {
    const totals = broker.messages
      .filter(({ topic }) => topic.endsWith(`/${meter}/state`))
      .map(({ text }) => JSON.parse(text).total);
    expect(totals).toEqual(totals.toSorted((a, b) => a - b));
  }
  expect(cloud.refusals).toBe(0);
  expect(await product.stop()).toBe(0);
});

it('backfills a recording from years ago, and restores it from InfluxDB', async () => {
  const influx = await startInflux();
  const minutes = waterMinutes();
  const cloud = await startFlumeCloud([{ id: FLUME_ID, name: 'Home', tz: DENVER, minutes }], Date.now);
  const influxdb = { url: influx.url };
  const product = await startProduct({ influxdb, flume_accounts: [{ id: 'well', ...cloud.account }] });
  const byMinute = Array.from({ length: 3 * 1440 }, (_, index) =>
    Number((minutes.get(FIRST_WATER_DAY + index * 60_000) ?? 0).toFixed(6)),
  );

  await expect.poll(() => product.usage('well', FIRST_WATER_DAY, END, { bucket: 'minute' })).toEqual(byMinute);
  await expect
    .poll(async () => (await product.status('flume_well')).backlog + (await product.status('influxdb')).backlog)
    .toBe(0);
  expect(await waterByDay(product, influx)).toEqual(EVERYWHERE);
  await product.stop();

  const folder = tempFolder();
  expect(await runCli(['restore', '--data', folder, '--options', optionsFile({ influxdb })])).toMatchObject({
    code: 0,
  });
  const restored = await startProduct({ influxdb }, { folder });
  expect(await waterByDay(restored, influx)).toEqual(EVERYWHERE);
  expect(await restored.usage('well', FIRST_WATER_DAY, END, { bucket: 'minute' })).toEqual(byMinute);
});
