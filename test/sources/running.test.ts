import { expect, it } from 'vitest';
import { MINUTE } from '../../src/metering/time.ts';
import { serve } from '../support/http.ts';
import { runHub } from '../support/hub.ts';
import { at, totalOf } from '../support/ledger.ts';
import { retainedBy, watchBroker } from '../support/mqtt.ts';
import { sensorSample, startSensor } from '../support/neurio-sensor.ts';
import { startPlainBroker } from '../support/plain-broker.ts';

const T = at('2026-06-10T08:00Z');
const AVAILABILITY = 'meterhouse/home/source/json_tap/availability';
const DEVICE = 'homeassistant/device/meterhouse_home__source__json_tap/config';

/** A hub without sources, and a water meter at a JSON URL for it to read. */
async function start(options = {}) {
  const world = { now: T, litres: 100, requests: [] };
  const { url } = await serve(({ url, headers }) => {
    world.requests.push(url.pathname);
    return headers.authorization === 'Bearer the-token'
      ? { body: { total: world.litres, flow: 6 } }
      : { status: 401, body: '' };
  });
  const paths = { path: 'total', rate_path: 'flow', rate_unit: 'L/min' };
  const tap = { id: 'tap', url, token: 'the-token', metric: 'water', unit: 'L', ...paths };
  const hub = await runHub(options, { now: () => world.now });
  const stateOf = async (id = 'json_tap') => (await hub.status(id))?.state;
  return { world, hub, tap, stateOf };
}

it('starts, changes and stops a source while running, and health, MQTT and its meter follow', async () => {
  const { url } = await startPlainBroker();
  const broker = await watchBroker(url);
  const { world, hub, tap, stateOf } = await start({ mqtt: { url } });
  const availabilityOfMeter = () => broker.documentOf('tap')?.availability.map(({ topic }) => topic);

  await hub.sources.put('json', tap);
  await expect.poll(stateOf).toBe('ok');
  await expect.poll(availabilityOfMeter).toContain(AVAILABILITY);
  await expect.poll(() => [broker.latest.get(AVAILABILITY), broker.stateOf('tap')?.rate]).toEqual(['online', 6]);

  await hub.sources.put('json', { ...tap, token: 'a-wrong-token' });
  await expect.poll(stateOf).toBe('needs_attention');
  await expect.poll(() => broker.latest.get(AVAILABILITY)).toBe('offline');
  Object.assign(world, { now: T + MINUTE, litres: 106 });
  await hub.sources.put('json', tap);
  await expect.poll(() => broker.latest.get(AVAILABILITY)).toBe('online');
  await expect.poll(() => totalOf(hub.ledger, 'tap')).toBe(6);
  // Home Assistant would delete the entities, with all that the owner has set on them.
  expect(broker.messages.filter(({ topic, text }) => topic === DEVICE && !text)).toEqual([]);

  await hub.sources.remove('json', 'tap');
  expect([await stateOf(), hub.sources.list(), totalOf(hub.ledger, 'tap')]).toEqual([undefined, [], 6]);
  await expect.poll(availabilityOfMeter).toEqual(['meterhouse/home/status']);
  await expect
    .poll(async () => Object.keys(await retainedBy(url)).filter((topic) => topic.includes('json_tap')))
    .toEqual([]);

  Object.assign(world, { now: T + 10 * MINUTE, litres: 150 });
  await hub.sources.put('json', tap);
  await expect.poll(() => [totalOf(hub.ledger, 'tap'), broker.latest.get(AVAILABILITY)]).toEqual([50, 'online']);
  expect(hub.ledger.meters.list()).toHaveLength(1);
});

it('refuses wrong settings by their field, and leaves the source running', async () => {
  const { hub, tap, stateOf } = await start();
  await hub.sources.put('json', tap);
  await expect.poll(stateOf).toBe('ok');
  await expect(hub.sources.put('json', { ...tap, unit: 'kWh' })).rejects.toMatchObject({ field: 'unit' });
  await expect(hub.sources.put('abacus', tap)).rejects.toThrow(/^type: expected one of .*json/);
  await expect(hub.sources.remove('json', 'other')).rejects.toThrow('There is no json source "other".');
  expect([await stateOf(), hub.sources.list()]).toMatchObject(['ok', [{ settings: { unit: 'L' } }]]);
});

it('runs a source once when it is changed several times at once, with the last settings', async () => {
  const { world, hub, tap } = await start();
  await Promise.all(
    ['a', 'b', 'c'].map((path) =>
      hub.sources.put('json', { ...tap, id: path === 'b' ? 'Tap' : 'tap', url: `${tap.url}/${path}` }),
    ),
  );
  await expect.poll(() => world.requests.at(-1)).toBe('/c');
  expect([hub.sources.tasks().length, (await hub.api('GET', '/health')).body.sources.length]).toEqual([1, 1]);
});

it('tries settings without starting anything, and keeps their secrets out of the log', async () => {
  const { hub, tap } = await start();
  const [probe] = hub.sources.probes('json', tap);
  expect([probe.name, await probe.run(AbortSignal.timeout(30_000))]).toEqual(['JSON "tap"', '100 L, 6 L/min.']);
  expect([hub.sources.list(), hub.ledger.meters.list()]).toEqual([[], []]);

  const echo = await serve(({ body }) => ({ status: 400, body: { message: 'invalid_grant', detailed: [body] } }));
  const login = { username: 'tom', password: 'hunter2-pass', client_id: 'tom', client_secret: 'hunter2-secret' };
  await hub.sources.put('flume', { ...login, base_url: echo.url });
  await expect.poll(async () => (await hub.status('flume_flume')).reason).toContain('"password":"[hidden]"');
  expect(hub.log.join()).not.toContain('hunter2');
});

it('goes on with one source when another that shares its request is stopped', async () => {
  const waiting = [];
  const { url } = await serve(() => new Promise((resolve) => waiting.push(resolve)));
  const meter = { url, metric: 'water', unit: 'L' };
  const hub = await runHub({
    json_meters: [
      { id: 'first', ...meter },
      { id: 'second', ...meter },
    ],
  });
  await expect.poll(() => waiting.length).toBe(1);
  await hub.sources.remove('json', 'first');
  await expect.poll(() => waiting.length).toBe(2);
  waiting[1]({ body: 5 });
  await expect.poll(async () => (await hub.status('json_second')).state).toBe('ok');
  expect(hub.log.filter((line) => line.includes('WARN'))).toEqual([]);
});

it("serves a sensor that is added while running over its vendor's API, until it is stopped", async () => {
  const sensor = await startSensor(() => sensorSample(T, [['CONSUMPTION', 600]]));
  const { hub, stateOf } = await start();
  const relay = () => hub.request('GET', '/current-sample', undefined, { token: null });
  await hub.sources.put('neurio', { id: 'cloud garage', host: sensor.host });
  await expect.poll(async () => (await relay()).body.channels?.[0].p_W).toBe(600);

  const twin = hub.sources.put('neurio', { id: 'shed', host: sensor.host });
  await expect(twin).rejects.toThrow('host: is the same as that of "cloud garage"');
  const namesake = hub.sources.put('neurio_cloud', {
    id: 'garage',
    client_id: 'a',
    client_secret: 'b',
    base_url: `http://${sensor.host}`,
  });
  await expect(namesake).rejects.toThrow('Give one another id');
  expect(await stateOf('neurio_cloud_garage')).toBe('ok');

  await hub.sources.remove('neurio', 'cloud garage');
  expect((await relay()).status).toBe(401);
});
