import { createServer } from 'node:net';
import mqtt from 'mqtt';
import { describe, expect, it, onTestFinished } from 'vitest';
import { DAY, HOUR, MINUTE } from '../../src/metering/time.ts';
import { EmbeddedBroker } from '../../src/mqtt/embedded-broker.ts';
import { startFlumeCloud } from '../support/flume-cloud.ts';
import { runHub, TOKEN, testRuntime } from '../support/hub.ts';
import { at, intervals, repeat } from '../support/ledger.ts';
import { watchBroker } from '../support/mqtt.ts';
import { sensorSample, startSensor } from '../support/neurio-sensor.ts';
import { freePort, listenOn, waitForPort } from '../support/ports.ts';

/** A Wednesday. */
const NOW = at('2026-06-10T06:00Z');
const WELL = 'homeassistant/device/meterhouse_home__meter__well/config';

async function withEmbeddedBroker(options = {}) {
  const port = await freePort();
  const hub = await runHub({ mqtt: { embedded_port: port }, ...options }, { now: () => NOW });
  await waitForPort(port);
  const url = `mqtt://127.0.0.1:${port}`;
  const broker = await watchBroker(url, { username: 'any', password: TOKEN });
  await hub.push('well', 'interval', 'gal', intervals(NOW - HOUR, MINUTE, repeat(60, 0.02)), {
    metric: 'water',
    name: 'Well',
  });
  await expect.poll(() => broker.documentOf('well')?.components.total.unit_of_measurement).toBe('gal');
  return { hub, broker, url };
}

describe('discovery', () => {
  it("describes a meter in Home Assistant's device-based form", async () => {
    const { broker } = await withEmbeddedBroker();
    const { components, ...document } = broker.json(WELL);
    expect(document).toEqual({
      device: { identifiers: ['meterhouse_home__meter__well'], name: 'Well', manufacturer: 'Meterhouse' },
      origin: { name: 'Meterhouse', sw_version: expect.any(String) },
      state_topic: 'meterhouse/home/meter/well/state',
      availability: [{ topic: 'meterhouse/home/status' }],
      availability_mode: 'all',
    });
    expect(components).toMatchObject({
      total: {
        platform: 'sensor',
        unique_id: 'meterhouse_home__meter__well__total',
        default_entity_id: 'sensor.well_total',
        device_class: 'water',
        state_class: 'total',
        value_template: '{{ value_json.total }}',
      },
      rate: { device_class: 'volume_flow_rate', state_class: 'measurement', unit_of_measurement: 'gal/min' },
    });
  });

  it('moves the periods, but not the total, for back-dated history', async () => {
    const { hub, broker } = await withEmbeddedBroker();
    await hub.push('well', 'interval', 'gal', [
      ...intervals(NOW - 30 * HOUR, HOUR, repeat(24, 10)),
      ...intervals(NOW - 8 * DAY, HOUR, [1000]),
    ]);
    await expect
      .poll(() => broker.stateOf('well'))
      .toMatchObject({ total: 1.2, today: 1.2, this_week: 241.2, this_month: 1241.2, rate: 0.02 });
  });

  it('gives therms as kWh, which Home Assistant knows', async () => {
    const { hub, broker } = await withEmbeddedBroker();
    await hub.push('gas', 'interval', 'therm', intervals(NOW - HOUR, HOUR, [1]), { metric: 'gas' });
    await expect.poll(() => broker.stateOf('gas')?.total).toBeCloseTo(29.3001, 4);
    await expect
      .poll(() => broker.documentOf('gas').components.total)
      .toMatchObject({ device_class: 'energy', unit_of_measurement: 'kWh' });
  });

  it.each([
    ['after its birth', 'homeassistant/status', 'online'],
    ['when it blanks our document', WELL, ''],
  ])('is sent again to Home Assistant %s', async (_, topic, payload) => {
    const { broker } = await withEmbeddedBroker();
    broker.latest.clear();
    broker.client.publish(topic, payload);
    await expect.poll(() => [broker.json(WELL)?.device.name, broker.stateOf('well')?.total]).toEqual(['Well', 1.2]);
  });

  it('removes a component by sending its platform alone first', async () => {
    const { hub, broker } = await withEmbeddedBroker();
    await hub.api('PUT', '/meters/x', { name: 'X', metric: 'water' });
    await expect.poll(() => broker.documentOf('x')).not.toBeNull();
    await hub.api('PUT', '/meters/x', { name: 'X', metric: 'temperature' });
    const totals = () =>
      broker.messages
        .filter(({ topic }) => topic.includes('__x/'))
        .map(({ text }) => JSON.parse(text).components.total);
    await expect.poll(() => totals().slice(-2)).toEqual([{ platform: 'sensor' }, undefined]);
  });

  it('holds a removal back until Home Assistant is there to see it', async () => {
    const { hub, broker } = await withEmbeddedBroker();
    broker.latest.clear();
    broker.client.publish('homeassistant/status', 'offline');
    // Our answer to a blanked document shows that the message before it has arrived too.
    broker.client.publish(WELL, '');
    await expect.poll(() => broker.json(WELL)).not.toBeNull();
    await hub.api('DELETE', '/meters/well');
    await hub.api('PUT', '/meters/later', { name: 'Later', metric: 'water' });
    await expect.poll(() => broker.documentOf('later')).not.toBeNull();
    expect(broker.json(WELL)).not.toBeNull();
    broker.client.publish('homeassistant/status', 'online');
    await expect.poll(() => [broker.json(WELL), broker.stateOf('well')]).toEqual([null, null]);
  });
});

describe('a source in trouble', () => {
  it('makes its own meters unavailable, says why, and touches no other', async () => {
    const sensor = await startSensor(() => sensorSample(NOW, [['CONSUMPTION', 600]]));
    const cloud = await startFlumeCloud(
      [{ id: '6000000000000000001', name: 'Home', tz: 'UTC', minutes: new Map() }],
      () => NOW,
    );
    const { broker } = await withEmbeddedBroker({
      neurio_sensors: [{ id: 'garage', host: sensor.host, interval: 0.05 }],
      flume_accounts: [cloud.account],
    });
    const availabilityOf = (meter) =>
      broker.documentOf(meter)?.availability.map(({ topic }) => broker.latest.get(topic));
    await expect.poll(() => availabilityOf('garage_consumption')).toEqual(['online', 'online']);
    sensor.answer = () => '';
    await expect.poll(() => availabilityOf('garage_consumption')).toEqual(['online', 'offline']);
    await expect
      .poll(() => broker.json('meterhouse/home/source/neurio_garage/state'))
      .toMatchObject({ status: 'retrying', problem: 'ON', reason: expect.stringMatching(/answer was empty/) });
    await expect.poll(() => broker.stateOf('flume')).toMatchObject({ leak: 'OFF', battery: 'OFF', connected: 'ON' });
    expect(availabilityOf('flume')).toEqual(['online', 'online']);
  });
});

describe('the embedded broker', () => {
  it.each([{}, { username: 'any', password: 'wrong-token' }])('refuses the login %j', async (login) => {
    const { url } = await withEmbeddedBroker();
    await expect(mqtt.connectAsync(url, { reconnectPeriod: 0, ...login }, false)).rejects.toThrow(/Not authorized/);
  });

  it('turns away a flood of wrong passwords, but not a client that it knows', async () => {
    const { url } = await withEmbeddedBroker();
    const logIn = (password) =>
      new Promise((resolve) => {
        const client = mqtt.connect(url, { reconnectPeriod: 0, username: 'any', password });
        onTestFinished(() => void client.end(true));
        client.on('connect', () => resolve('welcome')).on('error', ({ message }) => resolve(message));
      });
    for (let guess = 0; guess < 20; guess++) expect(await logIn(`guess-${guess}`)).toMatch(/Not authorized/);
    const answers = [];
    for (let guess = 20; guess < 80; guess++) void logIn(`guess-${guess}`).then((answer) => answers.push(answer));
    await expect.poll(() => answers).toContain('Connection refused: Server unavailable');
    expect(await logIn(TOKEN)).toBe('welcome');
  });

  it('starts once for the publisher and a source that ask together', async () => {
    const { log, lines } = testRuntime();
    const broker = new EmbeddedBroker({ host: '127.0.0.1', port: 0, access: undefined, ownerToken: TOKEN, log });
    onTestFinished(() => broker.close());
    const [first, second] = await Promise.all([broker.address(), broker.address()]);
    expect([second.url, lines.filter((line) => line.includes('listens on')).length]).toEqual([first.url, 1]);
  });

  it('delivers a burst of retained and passing messages whole and in order', async () => {
    const { broker } = await withEmbeddedBroker();
    const numbers = Array.from({ length: 200 }, (_, index) => String(index));
    for (const number of numbers) broker.client.publish('test/burst', number, { retain: number % 2 === 0 });
    await expect
      .poll(() => broker.messages.filter(({ topic }) => topic === 'test/burst').map(({ text }) => text))
      .toEqual(numbers);
  });

  it('warns of a busy port, and sends nothing to what listens there', async () => {
    let connections = 0;
    const stranger = createServer(() => connections++);
    onTestFinished(() => void stranger.close());
    const hub = await runHub({ mqtt: { embedded_port: await listenOn(stranger) } });
    await expect
      .poll(() => hub.log.join(''))
      .toMatch(/WARN +MQTT: the embedded broker cannot start\. Port \d+ is in use/);
    expect([(await hub.api('GET', '/meters')).status, connections]).toEqual([200, 0]);
  });
});
