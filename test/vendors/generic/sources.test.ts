import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { parse } from 'yaml';
import { probesFor } from '../../../src/hub.ts';
import { parseOptions } from '../../../src/registry.ts';
import { Poller } from '../../../src/runtime/poller.ts';
import { Documents, JsonSource } from '../../../src/sources/generic/json-source.ts';
import { digestGuard } from '../../support/digest.ts';
import { serve } from '../../support/http.ts';
import { runHub, sourceContext, TOKEN, testRuntime } from '../../support/hub.ts';
import { totalOf } from '../../support/ledger.ts';
import { watchBroker } from '../../support/mqtt.ts';
import { startPlainBroker } from '../../support/plain-broker.ts';
import { freePort } from '../../support/ports.ts';
import { ROOT } from '../../support/product.ts';

const START = Date.UTC(2026, 5, 10, 8);
const MAIN = { id: 'main', metric: 'electricity_import', unit: 'kWh' };

/** What each device in the manual sends after `hours` of steady use, by topic or by the path of its URL. */
const documentsAfter = (hours) => ({
  'tele/washer/SENSOR': { Time: '2026-06-10T10:00:00', ENERGY: { Total: 31.2 + 0.5 * hours, Today: 0.1, Power: 500 } },
  'shellyplus1pm-heater/status/switch:0': {
    id: 0,
    output: true,
    apower: 2000,
    aenergy: { total: 1200.5 + 2000 * hours },
  },
  'shellies/shellyplug-s-fridge/relay/0/energy': String(6000 + 60 * 90 * hours),
  '/status': { emeters: [{ power: 700, total: 81000.4 + 700 * hours, total_returned: 0 }] },
  '/api/v1/data': {
    total_power_import_kwh: 13779.338,
    total_power_export_kwh: 2355.869 + 0.543 * hours,
    active_power_w: -543,
    total_gas_m3: 2569.646 + 0.25 * hours,
    total_liter_m3: 17.014 + 0.36 * hours,
    active_liter_lpm: 6,
  },
});

it("books the right usage with each of the manual's examples", async () => {
  const clock = { hours: 0 };
  const broker = await startPlainBroker();
  let held = null;
  const device = await serve(async ({ url }) => {
    if (held) await new Promise((release) => held.push({ path: url.pathname, release }));
    return { body: documentsAfter(clock.hours)[url.pathname] };
  });
  // An answer that is under way while the clock jumps would be an hour old on arrival.
  const passAnHour = async () => {
    held = [];
    await expect.poll(() => new Set(held.map(({ path }) => path)).size).toBe(2);
    clock.hours++;
    for (const { release } of held) release();
    held = null;
  };
  const page = readFileSync(join(ROOT, 'docs/source-mqtt-json.md'), 'utf8');
  const examples = [...page.matchAll(/```yaml\n(.*?)```/gs)].map(([, text]) => parse(text));
  const entries = (list) => examples.flatMap((example) => example[list] ?? []);
  const hub = await runHub(
    {
      mqtt_meters: entries('mqtt_meters').map((entry) => ({ ...entry, url: broker.url })),
      json_meters: entries('json_meters').map((entry) => ({
        ...entry,
        url: device.url + new URL(entry.url).pathname,
        interval: 0.1,
      })),
    },
    { now: () => START + clock.hours * 3_600_000 },
  );
  await expect
    .poll(async () => (await hub.api('GET', '/health')).body.sources.filter(({ state }) => state !== 'ok'))
    .toEqual([]);
  const publish = async () => {
    for (const [topic, document] of Object.entries(documentsAfter(clock.hours))) await broker.publish(topic, document);
  };
  await publish();
  await expect.poll(() => hub.ledger.meters.list().filter((meter) => hub.ledger.extent(meter))).toHaveLength(8);
  const totals = () => Object.fromEntries(hub.ledger.meters.list().map(({ id }) => [id, totalOf(hub.ledger, id)]));
  for (const hours of [1, 2]) {
    await passAnHour();
    await publish();
    const anHour = {
      washer: 0.5,
      heater: 2,
      fridge: 0.09,
      house: 0.7,
      grid_in: 0,
      grid_out: 0.543,
      gas: 0.25,
      water: 360,
    };
    const expected = Object.entries(anHour).map(([id, amount]) => [id, expect.closeTo(amount * hours, 5)]);
    await expect.poll(totals).toEqual(Object.fromEntries(expected));
  }
});

it('listens on the embedded broker when an entry names none', async () => {
  const [port, clock] = [await freePort(), { now: START }];
  const options = { mqtt: { embedded_port: port }, mqtt_meters: [{ ...MAIN, topic: 'meter', unit: 'W' }] };
  const hub = await runHub(options, { now: () => clock.now });
  await expect.poll(async () => (await hub.status('mqtt_main')).reason).toBe('Waiting for a message on meter.');
  const watcher = await watchBroker(`mqtt://127.0.0.1:${port}`, { username: 'device', password: TOKEN });
  await watcher.client.publishAsync('meter', '1200');
  await expect.poll(() => JSON.stringify(watcher.stateOf('main'))).toContain('1200');
  clock.now += 300_000;
  await watcher.client.publishAsync('meter', '0');
  await expect.poll(() => totalOf(hub.ledger, 'main')).toBe(0.1);
});

it('names the paths that a message has, passes over other news, and takes no retained message for new', async () => {
  const [broker, clock] = [await startPlainBroker(), { now: START }];
  await broker.publish('plug', { ENERGY: { Total: 1, Power: 5 } }, true);
  const entry = { ...MAIN, url: broker.url, topic: 'plug' };
  const mqtt_meters = [
    { ...entry, path: 'ENERGY.Total' },
    { ...entry, id: 'typo', path: 'Energy.total' },
  ];
  const hub = await runHub({ mqtt_meters }, { now: () => clock.now });
  await expect.poll(async () => (await hub.status('mqtt_typo')).reason).toContain('one of ENERGY.Total, ENERGY.Power');
  await expect.poll(async () => (await hub.status('mqtt_main')).state).toBe('ok');
  for (const total of [3, 3.5]) {
    clock.now += 120_000;
    await broker.publish('plug', { ENERGY: { Total: total } });
    await broker.publish('plug', { Wifi: { RSSI: 80 } });
    await expect.poll(() => hub.ledger.extent(hub.ledger.meters.require('main'))?.end).toBe(clock.now);
  }
  expect([totalOf(hub.ledger, 'main'), (await hub.status('mqtt_main')).state]).toEqual([0.5, 'ok']);
});

async function polled(answer, entries = [{}]) {
  const world = { now: START, answer, requests: [] };
  const { url } = await serve((request) => {
    world.requests.push(request);
    return world.answer;
  });
  const context = sourceContext(() => world.now);
  const json_meters = entries.map((entry) => ({
    ...MAIN,
    url: `${url}/data/?password=hunter22`,
    path: 'total',
    ...entry,
  }));
  const documents = new Documents(context);
  const options = parseOptions({ json_meters });
  const tasks = options.json_meters.map((entry) => new JsonSource(entry, documents, context));
  const round = () => Promise.all(tasks.map((task) => new Poller(task).round()));
  return { ...context, world, options, round, status: tasks[0].status };
}

it('stores no zero for a broken answer, says what was wrong, and loses nothing', async () => {
  const { world, round, status, ledger, runtime } = await polled({ body: { total: 100 } });
  await round();
  const answers = [
    [{ body: '' }, 'retrying'],
    [{ body: '{"total":1' }, 'retrying'],
    [{ body: { total: null } }, 'retrying'],
    [{ body: { sum: 4 } }, 'needs_attention'],
    [{ status: 401, body: '' }, 'needs_attention'],
    [{ status: 429, body: '' }, 'rate_limited'],
    [{ body: '\ufeff{"total":"100.7"}' }, 'ok'],
  ];
  for (const [answer, state] of answers) {
    Object.assign(world, { answer, now: world.now + 60_000 });
    await round();
    expect([answer, status.state]).toEqual([answer, state]);
  }
  expect(totalOf(ledger, 'main')).toBe(0.7);
  expect(runtime.lines.join('')).not.toContain('hunter22');
});

it('asks once for all meters of one URL, exactly as given, with the login', async () => {
  const login = { username: 'admin', password: 'secret' };
  const { world, round } = await polled({ body: { total: 1 } }, [login, { ...login, id: 'second' }]);
  expect(await round()).toEqual([10_000, 10_000]);
  expect(world.requests.map(({ url, headers }) => [url.pathname + url.search, headers.authorization])).toEqual([
    ['/data/?password=hunter22', 'Basic YWRtaW46c2VjcmV0'],
  ]);
});

it('is tried by meterhouse check', async () => {
  const broker = await startPlainBroker();
  await broker.publish('plug', { total: 12.5, power: 40 }, true);
  const { url } = await serve(({ url }) => ({ body: url.pathname === '/cut' ? '{"total": 7' : { total: 7 } }));
  const plug = { ...MAIN, url: broker.url, topic: 'plug', path: 'total', rate_path: 'power', rate_unit: 'W' };
  const options = parseOptions({
    json_meters: [
      { ...MAIN, id: 'cut', url: `${url}/cut`, path: 'total' },
      { ...MAIN, url, path: 'total' },
      { ...MAIN, id: 'typo', url, path: 'sum' },
    ],
    mqtt_meters: [plug, { ...plug, id: 'out', metric: 'electricity_export' }],
  });
  const runs = probesFor(options, testRuntime(), undefined).map((probe) =>
    probe.run(AbortSignal.timeout(30_000)).catch((error) => error.message),
  );
  expect(await Promise.all(runs)).toEqual([
    'its JSON is cut short or not valid.',
    '7 kWh.',
    'there is no number at sum. Set path to one of total.',
    '12.5 kWh, 40 W.',
    '12.5 kWh, 0 W.',
  ]);
});

it.each([undefined, 'SHA-256'])('logs in to a JSON URL with Digest (%s), and reuses the nonce', async (algorithm) => {
  const guard = digestGuard({ admin: 'open sesame' }, { realm: 'meter', algorithm });
  let answers = 0;
  const { url } = await serve((request) => guard(request) ?? { body: { total: ++answers } });
  const meter = { url: `${url}/status?all=1`, metric: 'water', unit: 'L', path: 'total', interval: 0.05 };
  const hub = await runHub({ json_meters: [{ ...meter, username: 'admin', password: 'open sesame' }] });
  await expect.poll(() => answers).toBeGreaterThan(2);
  expect([(await hub.status('json_json')).state, guard.nonces.size]).toEqual(['ok', 1]);
});
