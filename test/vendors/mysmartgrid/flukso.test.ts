import { describe, expect, it } from 'vitest';
import { probesFor } from '../../../src/hub.ts';
import { parseOptions } from '../../../src/registry.ts';
import { Poller } from '../../../src/runtime/poller.ts';
import { Flukso } from '../../../src/vendors/mysmartgrid/flukso/flukso.ts';
import { FluksoLocalApi } from '../../../src/vendors/mysmartgrid/flukso/local-source.ts';
import { Sensors } from '../../../src/vendors/mysmartgrid/sensors.ts';
import { serve } from '../../support/http.ts';
import { runHub, sourceContext, testRuntime } from '../../support/hub.ts';
import { ALL_TIME, totalOf } from '../../support/ledger.ts';
import { deviceOf, meterOf, SENSOR, totalIn, WITH_DEVICE } from '../../support/mysmartgrid-device.ts';
import { startPlainBroker } from '../../support/plain-broker.ts';
import { freePort } from '../../support/ports.ts';

const T = 1_780_000_020;
const OTHER = 'c3'.repeat(16);

/** A Flukso's local API. `rateAt` gives the reading of a second, if there was one. */
function localApi(clock, rateAt) {
  return serve(({ url }) => {
    if (url.pathname !== `/sensor/${SENSOR}`) return { status: 404, body: '' };
    if (!/^\?version=1\.0&interval=minute&unit=(watt|lperday)$/.test(url.search)) return { status: 400, body: '' };
    const seconds = Array.from({ length: 60 }, (_, index) => clock.seconds - 59 + index);
    const first = seconds.findIndex((second) => rateAt(second) !== undefined);
    const filled = (second) =>
      seconds
        .filter((later) => later >= second)
        .map(rateAt)
        .find((rate) => rate !== undefined);
    return { body: first < 0 ? '' : seconds.slice(first).map((second) => [second, filled(second) ?? 'nan']) };
  });
}

describe('the local API', () => {
  async function start(rateAt, lists = { electricity_sensors: SENSOR }) {
    const clock = { seconds: T };
    const { url } = await localApi(clock, rateAt);
    const context = sourceContext(() => clock.seconds * 1000);
    const [options] = parseOptions({ flukso_devices: [{ host: url, mqtt_port: 0, ...lists }] }).flukso_devices;
    const task = new FluksoLocalApi(new Flukso(options, new Sensors(context), context));
    const poller = new Poller(task);
    const run = async (seconds) => {
      for (const end = clock.seconds + seconds; clock.seconds < end; ) {
        clock.seconds += 30;
        await poller.round();
      }
    };
    await poller.round();
    return { ...context, clock, task, run, meter: () => context.ledger.meters.list()[0] };
  }

  it('books every second once, a minute a reading, and shows the power', async () => {
    const { ledger, live, run, meter } = await start((second) =>
      second > T ? (second % 60 === 7 ? 4540 : 940) : undefined,
    );
    await run(600);
    expect(totalOf(ledger, meter().id)).toBe(0.166667);
    expect(ledger.readings(meter(), 'interval', ALL_TIME)).toHaveLength(10);
    expect(live.rate(meter())).toBe(940);
  });

  it('books negative power as export', async () => {
    const { ledger, run, meter } = await start((second) => (second > T ? (second > T + 60 ? -1800 : 3600) : undefined));
    await run(120);
    expect([totalOf(ledger, meter().id), totalOf(ledger, `${meter().id}_export`)]).toEqual([0.06, 0.03]);
  });

  it('leaves a gap where nobody looked', async () => {
    const { ledger, clock, run, meter } = await start((second) => (second > T ? 3600 : undefined));
    await run(60);
    clock.seconds += 570;
    await run(30);
    expect(totalOf(ledger, meter().id)).toBe(0.12);
    expect(totalOf(ledger, meter().id, (T + 60) * 1000, (T + 600) * 1000)).toBeNull();
  });

  it('books a litre for each pulse of a slow water meter', async () => {
    const pulses = (second) => (second >= T && (second - T) % 300 === 0 ? 288 : undefined);
    const { ledger, live, run, meter } = await start(pulses, { water_sensors: SENSOR.toUpperCase() });
    await run(900);
    expect(totalOf(ledger, meter().id, T * 1000)).toBe(3);
    expect([meter().metric, live.rate(meter())]).toEqual(['water', 0.2]);
  });

  it('stores nothing from a device whose clock is not set', async () => {
    const { url } = await serve(() => ({
      body: [
        [100, 400],
        [101, 400],
      ],
    }));
    const hub = await runHub({ flukso_devices: [{ host: url, mqtt_port: 0, electricity_sensors: SENSOR }] });
    await expect.poll(async () => (await hub.status('flukso_flukso')).reason).toContain('clock is not set');
    expect(await meterOf(hub)).toBeUndefined();
  });

  it('names a sensor that the device lacks, and goes on with the others', async () => {
    const { ledger, task, run, meter } = await start((second) => (second > T ? 3600 : undefined), {
      electricity_sensors: `${OTHER}, ${SENSOR}`,
    });
    await run(60);
    expect(task.status.reason).toContain(`no sensor ${OTHER}`);
    expect(totalOf(ledger, meter().id)).toBe(0.06);
  });

  it('gives only the live rate of a sensor that also uploads', async () => {
    const clock = { seconds: T };
    const { url } = await localApi(clock, (second) => (second > T ? 9000 : undefined));
    const flukso_devices = [{ host: url, mqtt_port: 0, electricity_sensors: SENSOR, interval: 0.05 }];
    const hub = await runHub({ ...WITH_DEVICE, flukso_devices }, { now: () => clock.seconds * 1000 });
    await deviceOf(hub).upload(T * 1000 - 60_000, [90, 100]);
    clock.seconds += 60;
    await expect
      .poll(async () => (await hub.status('flukso_flukso')).last_success)
      .toBe(new Date(clock.seconds * 1000).toISOString());
    await deviceOf(hub).upload(T * 1000, [100, null, 110]);
    expect((await hub.api('GET', '/meters')).body.meters).toHaveLength(1);
    expect(await totalIn(hub, 'Wh')).toBe(20);
  });
});

describe("the device's broker", () => {
  const optionsFor = async (broker) => ({
    flukso_devices: [{ id: 'cellar', host: `127.0.0.1:${await freePort()}`, mqtt_port: broker.port }],
  });

  it('finds sensors with their names and media, and books a retained counter at its own time', async () => {
    const broker = await startPlainBroker();
    const config = {
      1: { id: SENSOR, type: 'gas', function: 'boiler' },
      2: { id: 'd4'.repeat(16), type: 'water' },
      main: {},
    };
    await broker.publish('/device/abc/config/sensor', config, true);
    await broker.publish(`/sensor/${SENSOR}/counter`, [T - 7200, 5000, 'L'], true);
    const hub = await runHub(await optionsFor(broker), { now: () => T * 1000 });
    await expect.poll(() => meterOf(hub)).toMatchObject({ name: 'Cellar boiler', metric: 'gas' });
    for (const junk of ['', '{', '[1,2]', [T, 21.5, '°C'], [5, 1, 'L'], [T - 1, 9, 'L/day']])
      await broker.publish(`/sensor/${SENSOR}/counter`, junk);
    await broker.publish(`/sensor/${SENSOR}/counter`, [T, 5040, 'L']);
    await expect.poll(() => totalIn(hub, 'L')).toBe(40);
    expect(await hub.usage('cellar_boiler', (T - 3600) * 1000, T * 1000, { bucket: 'all', unit: 'L' })).toEqual([20]);
    expect((await hub.api('GET', '/meters')).body.meters).toHaveLength(1);
    expect((await hub.status('flukso_broker_cellar')).state).toBe('ok');
  });

  it('stores few of many counts, and loses none over a lost connection', async () => {
    const broker = await startPlainBroker();
    const hub = await runHub(await optionsFor(broker), { now: () => (T + 600) * 1000 });
    await expect.poll(async () => (await hub.status('flukso_broker_cellar')).state).toBe('ok');
    for (let second = 0; second <= 300; second++)
      await broker.publish(`/sensor/${SENSOR}/counter`, [T + second, 1000 + second, 'Wh']);
    await expect.poll(() => totalIn(hub, 'Wh')).toBe(300);
    expect(hub.ledger.readings(hub.ledger.meters.list()[0], 'counter', ALL_TIME).length).toBeLessThan(15);
    broker.dropClients();
    await broker.publish(`/sensor/${SENSOR}/counter`, [T + 500, 1500, 'Wh'], true);
    await expect.poll(() => totalIn(hub, 'Wh')).toBe(500);
  });

  it('says when a sensor is in the wrong list, and reads its history anew once that is mended', async () => {
    const broker = await startPlainBroker();
    await broker.publish(`/sensor/${SENSOR}/counter`, [T - 60, 5000, 'L'], true);
    const [flukso] = (await optionsFor(broker)).flukso_devices;
    const now = () => T * 1000;
    const first = await runHub({ flukso_devices: [{ ...flukso, electricity_sensors: SENSOR }] }, { now });
    await expect.poll(async () => (await first.status('flukso_broker_cellar')).reason).toContain('counts litres');
    await first.stop();
    await broker.publish(`/sensor/${SENSOR}/counter`, [T, 5012, 'L'], true);
    const hub = await runHub({ flukso_devices: [{ ...flukso, water_sensors: SENSOR }] }, { now, folder: first.folder });
    await expect.poll(() => totalIn(hub, 'L').catch(() => undefined)).toBe(12);
  });

  it("splits a smart meter's net counter, takes heat for heat, and leaves one lost count alone", async () => {
    const [broker, start] = [await startPlainBroker(), T - 6000];
    const sensors = {
      falling: ['1', [5000, 5400, 5000, 5400, 5000, 5400]],
      negative: ['2', [-2000, -1600, -1200]],
      port: ['3', [5000, 4700], { type: 'electricity', class: 'cosem' }],
      heat: ['4', [1000, 2000], { type: 'heat' }],
      cut: ['5', [5000, 5400, 5390, 5800]],
      pulse: ['6', [5000, 5400, 5390, 5800, 5790], { type: 'electricity', class: 'pulse' }],
    };
    const config = Object.values(sensors).map(([digit, , config]) => ({ id: digit.repeat(32), ...config }));
    await broker.publish('/device/abc/config/sensor', { ...config }, true);
    const hub = await runHub(await optionsFor(broker), { now: () => T * 1000 });
    await expect.poll(async () => (await hub.status('flukso_broker_cellar')).state).toBe('ok');
    for (const [digit, counts] of Object.values(sensors))
      for (const [index, count] of counts.entries())
        await broker.publish(`/sensor/${digit.repeat(32)}/counter`, [start + 1200 * index, count, 'Wh']);
    await broker.publish(`/sensor/${'1'.repeat(32)}/gauge`, [T, -900, 'W']);

    const idOf = (name) => `cellar_${sensors[name][0].repeat(8)}`;
    await expect
      .poll(async () => (await hub.api('GET', '/live')).body.meters)
      .toContainEqual({ id: `${idOf('falling')}_export`, value: 900, unit: 'W' });
    const flows = (name) => [totalOf(hub.ledger, idOf(name)), totalOf(hub.ledger, `${idOf(name)}_export`)];
    expect(['falling', 'negative', 'port'].map(flows)).toEqual([
      [1.2, 0.8],
      [0.8, 0],
      [0, 0.3],
    ]);
    expect(['heat', 'cut', 'pulse'].map((name) => hub.ledger.meters.get(idOf(name)).metric)).toEqual([
      'heat_consumption',
      'electricity_consumption',
      'electricity_consumption',
    ]);
    const reason = async () => (await hub.status('flukso_broker_cellar')).reason;
    expect(await reason()).toContain('turn off "Net meter"');

    await hub.api('PUT', `/meters/${idOf('negative')}`, { name: 'Mine', metric: 'electricity_import', net: false });
    await broker.publish(`/sensor/${'2'.repeat(32)}/counter`, [T, -800, 'Wh']);
    await expect.poll(reason).toContain('A count of "Mine" was not stored. Its value is negative.');
  });

  it('does not guess whether litres are water or gas', async () => {
    const broker = await startPlainBroker();
    await broker.publish(`/sensor/${SENSOR}/counter`, [T, 5000, 'L'], true);
    const hub = await runHub(await optionsFor(broker), { now: () => T * 1000 });
    await expect.poll(() => meterOf(hub)).toMatchObject({ metric: 'other', unit: 'L' });
  });
});

it('is tried by meterhouse check, both ways', async () => {
  const [broker, { url }] = [await startPlainBroker(), await localApi({ seconds: T }, () => 412)];
  await broker.publish(`/sensor/${SENSOR}/counter`, [T, 1010, 'Wh'], true);
  const options = parseOptions({
    flukso_devices: [{ host: url, mqtt_port: broker.port, electricity_sensors: SENSOR }],
  });
  const [local, counters] = probesFor(options, testRuntime(), undefined);
  expect(await local.run(AbortSignal.timeout(30_000))).toBe(`${SENSOR} 412 W.`);
  await expect.poll(() => counters.run(AbortSignal.timeout(30_000))).toBe(`${SENSOR} 1010 Wh.`);
});
