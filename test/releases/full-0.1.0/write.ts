// Wrote ledger.sqlite.gz and answers.json, and runs only on release 0.1.0. All its data is invented. To run it again,
// copy this folder into a checkout of commit 00a03f9, rename this file to write.test.ts, and run
// `npm test -- test/releases/full-0.1.0`.
import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import Sqlite from 'better-sqlite3';
import { expect, it } from 'vitest';
import { InfluxClient } from '../../../src/influx/client.ts';
import { restore } from '../../../src/influx/restore.ts';
import { Ledger } from '../../../src/ledger/ledger.ts';
import { powerOf } from '../../appliances/support.ts';
import { feed } from '../../imports/support.ts';
import { standInCore } from '../../support/core.ts';
import { startFlumeCloud, steadyMinutes } from '../../support/flume-cloud.ts';
import { tempFolder } from '../../support/folders.ts';
import { serve } from '../../support/http.ts';
import { runHub, TOKEN } from '../../support/hub.ts';
import { intervals, repeat, samples } from '../../support/ledger.ts';
import { DEVICE, deviceOf } from '../../support/mysmartgrid-device.ts';
import { freePort } from '../../support/ports.ts';
import { KEY, startCloud } from '../../vendors/neurio/cloud-stand-in.ts';
import { startUtilityCloud } from '../../vendors/utilityapi/cloud.ts';
import {
  answersOf,
  BAROMETER,
  carryOn,
  DAY,
  HOUR,
  iso,
  LOGGER,
  MINUTE,
  must,
  NOW,
  OPTIONS,
  START,
} from './questions.ts';

const clock = { now: NOW };
const now = () => clock.now;

/** A restore from InfluxDB that gets one meter's definition, and then fails. */
async function cutRestoreShort(folder) {
  const definition = { key: 1, name: 'Old', metric: 'gas', unit: 'm³', timezone: 'UTC', unitIsSettled: true };
  const columns = ['time', 'definition', 'live_total'];
  const series = [{ tags: { meter: 'old' }, columns, values: [[1, JSON.stringify(definition), 0]] }];
  const { url } = await serve(({ url }) =>
    url.search.includes('seconds') ? { status: 500, body: '' } : { body: { results: [{ series }] } },
  );
  const ledger = Ledger.open(folder, now);
  const client = new InfluxClient({ url, database: 'meterhouse' });
  await expect(restore(client, 'home', ledger, () => {}, new AbortController().signal)).rejects.toThrow('failed');
  ledger.close();
}

async function startSources() {
  const fridge = { id: 'fridge-id', name: 'refrigerator', label: 'Garage', tags: ['cold'], createdAt: iso(START) };
  const events = [1, 2, 3].map((turn) => ({
    id: `run/${turn}`,
    appliance: fridge,
    status: 'complete',
    start: iso(NOW - turn * HOUR),
    end: iso(NOW - turn * HOUR + 7 * MINUTE),
    energy: 40_000.5,
    guesses: { refrigerator: 0.75 },
  }));
  const location = { billingType: 'flat', energyRate: 0.11, taxRate: 5, postalCode: 'A1A 1A1', residents: 2 };
  const neurio = await startCloud(now, { since: NOW - DAY, appliances: [fridge], events, location });

  const minutes = steadyMinutes(NOW - DAY, 30, 2);
  const flume = await startFlumeCloud([{ id: '6000000000000000001', name: 'Home', tz: 'UTC', minutes }], now);
  flume.intercept = ({ body }) => {
    const [query] = body.includes('"types":') ? JSON.parse(body).queries : [];
    const rows = [{ datetime: '2026-06-09 00:00:00', types: { SHOWER: 40.5, TOILET: 19.5 } }];
    return query && { body: { data: [{ [query.request_id]: rows }] } };
  };

  const readings = intervals(START, HOUR, repeat(24, 0)).map(({ start, end }) => ({ start, end, kwh: 0.5 }));
  const lines = [{ name: 'Delivery', cost: 12.25, volume: 300, unit: 'kwh', rate: null }];
  const bills = [{ start: START - 30 * DAY, end: START, cost: 61.5, volume: 300, unit: 'kwh', lines }];
  const utility = await startUtilityCloud([{ uid: '7', class: 'res-electric', readings, bills }], now);

  const energyid = await serve(({ url: { pathname } }) => {
    const meter = {
      id: 'aaaa-1',
      displayName: 'Day',
      metric: 'electricityImport',
      unit: 'kWh',
      readingType: 'counter',
    };
    const rows = [1, 2, 3].map((hour) => ({ key: `r${hour}`, timestamp: iso(NOW - hour * HOUR), value: 90 - hour }));
    if (pathname.endsWith('/records')) return { body: [{ id: 7, recordNumber: 'EA-7', displayName: 'Flat' }] };
    return { body: pathname.endsWith('/meters') ? [meter] : { readings: rows, nextRowKey: null } };
  });

  const server = await serve(({ url }) => {
    const step = { minute: 60, '15min': 900, hour: 3600, day: 86_400 }[url.searchParams.get('resolution')] ?? 604_800;
    const [start, end] = ['start', 'end'].map((name) => Number(url.searchParams.get(name)));
    const rows = [];
    for (let at = start - (start % step) + step; at <= end; at += step)
      rows.push([at, at - step >= (NOW - 2 * HOUR) / 1000 && at <= NOW / 1000 ? 600 : '-nan']);
    return { body: rows };
  });

  return {
    neurio_accounts: [{ ...KEY, base_url: neurio.url }],
    flume_accounts: [{ ...flume.account, breakdown: true }],
    utilityapi_accounts: [utility.account],
    energyid_accounts: [{ api_key: 'cloud-key', base_url: energyid.url }],
    mysmartgrid_servers: [{ base_url: server.url, electricity_sensors: 'e5'.repeat(16), token: 'sensor-token' }],
  };
}

/** InfluxDB takes everything. EnergyID gives its terms and then fails, so that the upload stays owed. */
async function startOutputs() {
  const influx = await serve(({ url }) => (url.pathname === '/query' ? { body: { results: [{}] } } : { status: 204 }));
  const policy = { allowedMetrics: ['electricityImport'], allowedInterval: 'PT1H' };
  const hooks = await serve(({ method }) => (method === 'GET' ? { body: policy } : { status: 503, body: '' }));
  return {
    influxdb: { url: influx.url },
    energyid_uploads: [{ webhook_url: `${hooks.url}/services/WebhookIn/0a1b/invented-secret`, meters: 'grid' }],
  };
}

async function addMeters(hub, core) {
  const register = Array.from({ length: 73 }, (_, hour) => 5000 + hour / 2);
  await hub.push('grid', 'counter', 'kWh', samples(START, HOUR, register), { metric: 'electricity_import' });
  await hub.push('spot', 'interval', 'kWh', intervals(START, HOUR, repeat(72, 1)), { metric: 'electricity_import' });
  await hub.push('lawn', 'interval', 'L', intervals(START, HOUR, repeat(72, 1)), { metric: 'water' });
  await hub.push('tap', 'interval', 'L', intervals(START, HOUR, repeat(72, 2.5)), { metric: 'water' });
  await must(hub.api('PUT', '/meters/lawn/water-use', { part_of: 'tap', types: ['IRRIGATION'] }));

  const peak = { name: 'Peak', days: 'weekdays', from: '16:00', to: '21:00', price: 0.45 };
  const extras = { fixed_charges: [{ amount: 9 }], taxes: [{ percent: 21 }], tiers: [{ up_to: 20, price: -0.02 }] };
  await must(hub.api('PUT', '/meters/grid/tariff', { currency: 'EUR', price: 0.3 }));
  await must(hub.api('PUT', '/meters/grid/tariff', { from: '2026-06-09', price: 0.4, time_of_use: [peak], ...extras }));
  const means = Array.from({ length: 72 }, (_, hour) => START + hour * HOUR).map((start, hour) => [
    start,
    { start, end: start + HOUR, mean: ((hour * 7) % 23) - 3 },
  ]);
  const metadata = { statistic_id: 'sensor.price', has_sum: false, unit_of_measurement: 'ct/kWh' };
  core.statistics.set('sensor.price', { metadata, rows: new Map(means) });
  core.setState('sensor.price', 12.5, { unit_of_measurement: 'ct/kWh' });
  Object.assign(core.states.get('sensor.price'), { lc: NOW / 1000 });
  await must(hub.api('PUT', '/meters/spot/tariff', { currency: 'EUR', price_entity: { entity_id: 'sensor.price' } }));
  await expect.poll(() => hub.ledger.shelf('tariffs/entity-prices').entries().length).toBe(4);

  core.setState('sensor.p1', 100.4, { unit_of_measurement: 'kWh', device_class: 'energy', state_class: 'total' });
  await must(hub.api('PUT', '/home-assistant/sensors/sensor.p1', { metric: 'electricity_import' }));
}

async function addAppliances(hub) {
  const from = NOW - 8 * HOUR;
  const loads = Array.from({ length: 8 }, (_, turn) => [
    [from + (turn + 0.2) * HOUR, 3 * MINUTE, 2000],
    [from + (turn + 0.5) * HOUR, 4 * MINUTE, 900],
  ]).flat();
  // The last one is still on.
  loads.push([NOW - 2 * MINUTE, HOUR, 2000]);
  await hub.push('house', 'rate', 'W', powerOf(from, NOW, loads), { metric: 'electricity_consumption' });
  const found = (await must(hub.api('GET', '/appliances'))).appliances.filter(({ meter }) => meter === 'house');
  await must(hub.api('PATCH', `/appliances/${found[0].id}`, { label: 'Waterkoker', tags: ['keuken'] }));
  await must(hub.api('POST', `/appliances/${found[1].id}/merge`, { into: found[0].id }));
}

async function addImports(hub) {
  const meter = { metric: 'electricity_import' };
  await hub.push('bought', 'interval', 'kWh', intervals(START, HOUR, repeat(6, 9)), meter);
  const imports = [];
  for (const turn of [1, 2]) {
    const readings = Array.from({ length: 30 }, (_, hour) => [
      START + (hour + turn) * HOUR,
      3600,
      turn * 1000,
      hour === 5 ? -5000 : turn * 25_000 + hour,
    ]);
    const more = `<UsageSummary><billingPeriod><duration>86400</duration><start>${START / 1000}</start></billingPeriod>
      <billLastPeriod>${turn * 1_250_000}</billLastPeriod><currency>978</currency><costAdditionalDetailLastPeriod>
      <amount>250000</amount><note>Delivery</note></costAdditionalDetailLastPeriod></UsageSummary>`;
    const file = feed([{ uom: 72, currency: 978, readings }], { more });
    imports.push((await must(hub.api('POST', `/imports?meter=bought&name=feed${turn}.xml`, file))).id);
  }
  const file = 'Start,End,Gas (m3)\n2026-06-08 00:00,2026-06-09 00:00,4.5\n2026-06-09 00:00,2026-06-10 00:00,none\n';
  return { imports, importOfBoiler: (await must(hub.api('POST', '/imports?meter=boiler&name=gas.csv', file))).id };
}

/** The first alert is delivered and ends. The receivers are away for the second, which stays open. */
async function addAlerts(hub, core) {
  const receiver = { status: 200 };
  const { url } = await serve(() => ({ status: receiver.status, body: '' }));
  await must(hub.api('PUT', '/alert-webhooks/phone', { url, secret: 'invented-signing-secret' }));
  await must(hub.api('PUT', '/rules/first', { meter: 'lawn', type: 'usage_above', limit: 1 }));
  await must(hub.api('PUT', '/rules/first', { meter: 'lawn', type: 'usage_above', limit: 500, warn_at: [50, 90] }));
  const log = async () => (await must(hub.api('GET', '/alert-webhooks/phone/deliveries'))).deliveries;
  await expect.poll(async () => (await log()).every(({ state }) => state === 'delivered')).toBe(true);
  await expect.poll(() => core.commands.filter(({ type }) => type === 'fire_event').length).toBe((await log()).length);
  receiver.status = 503;
  delete core.handlers.fire_event;
  await must(hub.api('PUT', '/rules/budget', { meter: 'tap', name: 'Büdget ☂', type: 'usage_above', limit: 2 }));
  await must(hub.api('DELETE', '/rules/lawn_leak'));
  for (const away of [true, false, true]) await must(hub.api('PUT', '/away', { away }));
  const [notification] = (await must(hub.request('GET', '/me/notifications'))).data;
  await must(hub.request('PATCH', `/me/notifications/${notification.id}`, { read: true }));
}

async function addDevices(hub) {
  await must(deviceOf(hub).send('POST', `/device/${DEVICE}`, { description: 'Cellar', type: 'flukso2' }));
  await must(deviceOf(hub).send('POST', '/event/104', { device: DEVICE }));
  await must(deviceOf(hub).configure({ function: 'Pump', voltage: 230, port: [1, 2], enable: 1 }));
  await must(deviceOf(hub).upload(NOW - HOUR, [100, 110, 130]));
  const logger = deviceOf(hub, undefined, { 'User-Agent': 'vzlogger/0.8' });
  await must(logger.upload(NOW - 20 * MINUTE, [100, 110, 120, null, null, 10, 20, 30], LOGGER));
  await must(deviceOf(hub).configure({ unit: 'hPa' }, BAROMETER));
  await must(deviceOf(hub).upload(NOW - 62 * MINUTE, [1013.25, 1013.5, 1014, 1012], BAROMETER));
  await deviceOf(hub, 'f6'.repeat(16)).send('POST', `/device/${'f7'.repeat(16)}`, { key: 'f6'.repeat(16) });

  const writer = await must(hub.api('POST', '/tokens', { name: 'Logger', scope: 'write' }));
  const hello = (deviceId, token) => must(hub.request('POST', '/hello', { deviceId, deviceName: deviceId }, { token }));
  await hello('waiting', writer.token);
  const { headers } = await hello('claimed', TOKEN);
  const values = [3, 2, 1].map((hour) => ({ ts: (NOW - hour * HOUR) / 1000, pulses: 10 - hour, 'a/b': hour, c: hour }));
  await must(hub.request('POST', '/webhook-in', values, { token: headers.authorization.replace('Bearer ', '') }));
  const twin = headers['x-twin-id'];
  await must(hub.api('PUT', `/energyid/keys/${twin}/a%2Fb`, { metric: 'temperature', unit: '°C' }));
  await must(hub.api('PUT', `/energyid/keys/${twin}/c`, { ignore: true }));
  return { twin, webhook: (await must(hub.api('POST', '/webhooks', { name: 'Inverter' }))).path };
}

async function addClients(hub) {
  const counter = { recordId: 1, displayName: 'Gas', metric: 'naturalGasImport', unit: 'm³', readingType: 'counter' };
  const { id: manual } = await must(hub.request('POST', '/api/v1/meters', counter));
  const path = `/api/v1/meters/${manual}/readings`;
  for (const hour of [3, 2, 1])
    await must(hub.request('POST', path, { timestamp: iso(NOW - hour * HOUR), value: 9 - hour }));
  await must(hub.request('PUT', `${path}/${NOW - HOUR}/ignore`, { ignore: true }));
  await must(hub.api('PATCH', '/energyid/record', { name: 'Thuis', area: 120, occupants: 3 }));
  await must(hub.api('PUT', '/home', { currency: 'CHF', balance_meters: ['grid'] }));

  const demo = await must(
    hub.request('POST', '/api/accounts/add', { utility: 'DEMO', auth_type: 'owner', real_name: 'A' }),
  );
  const [service] = await must(hub.request('GET', `/api/services?accounts=${demo.uid}`));
  await must(hub.request('POST', `/api/services/${service.uid}/modify`, { active_until: 'now' }));
  await must(hub.request('POST', '/api/users/1/modify', { password: TOKEN, email: 'owner@example.invalid' }));

  const { token } = await must(hub.api('POST', '/tokens', { name: 'Tablet', scope: 'read' }));
  const cookie = (await hub.api('POST', '/session', undefined, { token })).headers.get('set-cookie').split(';')[0];
  const [flume] = (await must(hub.request('POST', '/oauth/token', { grant_type: 'password', password: token }))).data;
  const { locations } = await must(hub.request('GET', '/v1/users/current'));
  return { manual, token, cookie, flume, location: locations.find(({ name }) => name === 'Cabin').id };
}

it('writes a data folder in which every shelf is filled', async () => {
  const folder = tempFolder();
  await cutRestoreShort(folder);
  const core = await standInCore();
  const outputs = await startOutputs();
  const listeners = { mqtt: { embedded_port: await freePort() }, tls: { port: 0 } };
  const options = { ...OPTIONS, ...core.options, ...listeners, ...outputs, ...(await startSources()) };
  const first = await runHub(options, { folder, now });
  const holds = (hub, shelf) =>
    expect.poll(() => hub.ledger.shelf(shelf).entries(), { message: shelf }).not.toEqual([]);
  await holds(first, 'homeassistant/home');
  await addMeters(first, core);
  for (const shelf of ['flume/breakdown', 'neurio/events', 'energyid/progress', 'utilityapi/facts'])
    await holds(first, shelf);
  await first.stop();

  // UtilityAPI's source takes one download a minute, so the bills come after a restart.
  clock.now += 2 * MINUTE;
  const hub = await runHub(options, { folder, now });
  await holds(hub, 'tariffs/utility-bills');
  clock.now = NOW;
  await addAppliances(hub);
  await addAlerts(hub, core);
  const kept = { ...(await addImports(hub)), ...(await addDevices(hub)), ...(await addClients(hub)), outputs };
  await expect.poll(async () => (await hub.status('influxdb')).backlog).toBe(0);

  // The hub stops before it has looked for runs in all of this.
  const oven = { name: 'Oven', metric: 'electricity_submeter', timezone: 'UTC' };
  const runs = [NOW - 3000 * DAY, NOW - HOUR].flatMap((start) =>
    intervals(start, MINUTE, [0.03, 0.03, ...repeat(8, 0)]),
  );
  hub.ledger.meters.put('oven', oven);
  hub.ledger.record('oven', { kind: 'interval', unit: 'kWh', readings: runs });
  while (hub.ledger.shelf('appliances/unscanned').entries().length === 0) await new Promise(setImmediate);
  await hub.stop();

  const path = join(folder, 'ledger.sqlite');
  const file = new Sqlite(path);
  file.exec('VACUUM');
  file.close();
  const copy = tempFolder();
  copyFileSync(path, join(copy, 'ledger.sqlite'));
  const again = await runHub(OPTIONS, { folder: copy, now });
  const answers = await answersOf(again, kept);
  const afterwards = await carryOn(again, kept);
  writeFileSync(new URL('ledger.sqlite.gz', import.meta.url), gzipSync(readFileSync(path), { level: 9 }));
  writeFileSync(new URL('answers.json', import.meta.url), JSON.stringify({ kept, answers, afterwards }));
});
