import { expect, it } from 'vitest';
import { probesFor } from '../../../src/hub.ts';
import { parseOptions } from '../../../src/registry.ts';
import { Poller } from '../../../src/runtime/poller.ts';
import { RemoteServer } from '../../../src/vendors/mysmartgrid/remote/source.ts';
import { Sensors } from '../../../src/vendors/mysmartgrid/sensors.ts';
import { runHub, sourceContext, TOKEN, testRuntime } from '../../support/hub.ts';
import { intervals, repeat, totalOf } from '../../support/ledger.ts';
import { KEY, SENSOR } from '../../support/mysmartgrid-device.ts';
import { startServer } from './server-stand-in.ts';

const DAY = 86_400;
const WEEK = 7 * DAY;
const NOW = 2950 * WEEK + 2 * DAY + 40_020;

async function start(since, entry = { electricity_sensors: SENSOR, token: 'sensor-token' }) {
  const world = { now: NOW, until: Infinity, requests: 0, refusal: undefined };
  const base_url = await startServer(since, world);
  const options = parseOptions({ mysmartgrid_servers: [{ base_url, ...entry }] });
  const now = () => world.now * 1000;
  const open = (context) => {
    const sensors = new Sensors(context);
    sensors.start();
    const task = new RemoteServer(options.mysmartgrid_servers[0], sensors, context);
    const poller = new Poller(task);
    const catchUp = async () => {
      while ((await poller.round()) <= 1000);
    };
    const total = (...span) => totalOf(context.ledger, context.ledger.meters.list()[0].id, ...span);
    return { ...context, task, poller, catchUp, total, restart: () => open(sourceContext(now, context)) };
  };
  return { world, options, now, ...open(sourceContext(now)) };
}

const kWhIn = (seconds) => (0.6 * seconds) / 3600;

it('reads two years of history at the resolution that the server still has, nothing twice, across a restart', async () => {
  const since = 2850 * WEEK;
  const first = await start(since);
  for (let round = 0; round < 4; round++) await first.poller.round();
  expect(first.task.status.gauges.backlog()).toBeGreaterThan(0);
  const { catchUp, total, task, live, ledger } = first.restart();
  await catchUp();
  expect(total()).toBe(kWhIn(NOW - since));
  expect(first.world.requests).toBeLessThan(25);
  expect([task.status.state, task.status.gauges.backlog()]).toEqual(['ok', 0]);
  expect(live.rate(ledger.meters.list()[0])).toBe(600);
});

it.each([
  ['Meterhouse was off', false],
  ['the device uploaded late', true],
])('fills in the days when %s', async (_name, isLate) => {
  const since = 2950 * WEEK;
  const { world, catchUp, total } = await start(since);
  await catchUp();
  world.until = NOW;
  for (let hour = 0; hour < 50; hour++) {
    world.now += 3600;
    if (isLate) await catchUp();
  }
  expect(total()).toBe(kWhIn(NOW - since));
  world.until = isLate ? Infinity : NOW + DAY;
  world.now += 300;
  await catchUp();
  expect(total()).toBe(kWhIn(Math.min(world.now, world.until) - since));
});

it("reads water from a server that knows only watts, with the device's key", async () => {
  const { catchUp, total, ledger } = await start(NOW - 3600, { water_sensors: SENSOR, key: KEY });
  await catchUp();
  expect([ledger.meters.list()[0].unit, total()]).toEqual(['L', 600]);
});

it('reads history again for a meter that was removed', async () => {
  const { world, catchUp, total, ledger } = await start(2950 * WEEK);
  await catchUp();
  ledger.meters.remove(ledger.meters.list()[0].id);
  world.now += 300;
  await catchUp();
  expect(total()).toBe(kWhIn(world.now - 2950 * WEEK));
});

it('waits as long as it is asked to, and names a wrong token or sensor', async () => {
  const lists = { electricity_sensors: `${'c3'.repeat(16)} ${SENSOR}`, token: 'sensor-token' };
  const { world, task, poller, catchUp, total } = await start(NOW - 3600, lists);
  world.refusal = { status: 429, headers: { 'Retry-After': '90' } };
  expect([await poller.round(), task.status.state]).toEqual([90_000, 'rate_limited']);
  world.refusal = { status: 401 };
  await poller.round();
  expect([task.status.state, task.status.reason]).toEqual([
    'needs_attention',
    expect.stringContaining('Check the token'),
  ]);
  Object.assign(world, { refusal: undefined, now: NOW + 300 });
  await catchUp();
  expect(task.status.reason).toContain(`HTTP 404 for the sensor ${'c3'.repeat(16)}`);
  expect(total()).toBe(0.65);
});

it('reads on past a sensor that the server fails on, and backs off only when it fails on all', async () => {
  const lists = { electricity_sensors: `${'c3'.repeat(16)} ${SENSOR}`, token: 'sensor-token' };
  const { world, task, poller, catchUp, total } = await start(NOW - 3600, lists);
  world.refusal = { status: 503 };
  expect([await poller.round(), await poller.round()]).toEqual([10_000, 20_000]);
  Object.assign(world, { refusal: undefined, unknown: 500 });
  await catchUp();
  expect(task.status).toMatchObject({
    isAvailable: true,
    reason: expect.stringContaining(`500 for the sensor ${'c3'.repeat(16)}`),
  });
  expect(total()).toBe(0.6);
});

it('reads on past a page that the server fails on, names it, and comes back to it', async () => {
  const since = 2945 * WEEK;
  const { world, task, catchUp, total } = await start(since);
  const bad = NOW - 4 * DAY;
  world.intercept = (query) => query.get('start') <= bad && query.get('end') > bad && { status: 500 };
  for (let poll = 0; poll < 2; poll++) {
    await catchUp();
    world.now += 300;
  }
  expect(task.status.reason).toContain(`The history of the sensor ${SENSOR} cannot be read for some periods`);
  expect(total(since * 1000, (since + WEEK) * 1000)).toBe(kWhIn(WEEK));
  world.intercept = undefined;
  await catchUp();
  expect([total(), task.status.reason]).toEqual([kWhIn(world.now - since), 'Working.']);
});

it('reads another Meterhouse, and keeps a meter of the same name apart', async () => {
  const now = () => NOW * 1000;
  const there = await runHub({}, { now });
  await there.push('tap', 'interval', 'L', intervals((2949 * WEEK - DAY) * 1000, 3_600_000, repeat(240, 1.5)), {
    metric: 'water',
  });
  const { ids } = (await there.api('GET', '/meters/tap')).body;
  const server = { id: 'cabin', base_url: there.url, token: TOKEN, water_sensors: ids.mysmartgrid, interval: 0.1 };
  const here = await runHub({ mysmartgrid_servers: [server] }, { now });
  await here.api('PUT', '/meters/tap', { name: 'Tap', metric: 'water' });
  await expect.poll(async () => (await here.status('mysmartgrid_server_cabin')).reason).toBe('Working.');
  expect(totalOf(here.ledger, `cabin_${ids.mysmartgrid.slice(0, 8)}`)).toBe(360);
  expect(new Set((await here.api('GET', '/meters')).body.meters.map((meter) => meter.ids.mysmartgrid)).size).toBe(2);
});

it('is tried by meterhouse check', async () => {
  const { options, now } = await start(2950 * WEEK + 2 * DAY);
  const [probe] = probesFor(options, testRuntime(now), undefined);
  expect(await probe.run(AbortSignal.timeout(30_000))).toBe(`in the last day, ${SENSOR} 6600 Wh.`);
});
