import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { sourceReply } from '../../src/api/sources.ts';
import { standInCore } from '../support/core.ts';
import { startFlumeCloud } from '../support/flume-cloud.ts';
import { serve } from '../support/http.ts';
import { runHub } from '../support/hub.ts';
import { at, totalOf } from '../support/ledger.ts';
import { watchBroker } from '../support/mqtt.ts';
import { startPlainBroker } from '../support/plain-broker.ts';

const T = at('2026-06-10T08:00Z');
const [KEY, TOKEN] = ['key-in-the-path-77', 'token-of-the-tap'];

/** A water meter whose URL has a key, and which wants a token too. It repeats both. */
async function startTap() {
  const tap = { now: T, litres: 100, heard: [] };
  const { url } = await serve(({ url, headers }) => {
    tap.heard.push(`${url.pathname} ${headers.authorization}`);
    if (url.pathname !== `/${KEY}/data` || headers.authorization !== `Bearer ${TOKEN}`)
      return { status: 401, body: '' };
    return { body: { water: { total_m3: 7, litres: tap.litres }, at: 260610080000, asked: tap.heard.at(-1) } };
  });
  const settings = { url: `${url}/${KEY}/data`, token: TOKEN, metric: 'water', unit: 'L', path: 'water.litres' };
  return Object.assign(tap, { origin: url, settings: { type: 'json', ...settings } });
}

const stateOf = async (hub, id) => (await hub.api('GET', `/sources/${id}`)).body.state;
const refusal = ({ status, body }) => [status, body.error?.field];

it('adds, pauses, resumes and removes a source, which survives a restart in each state', async () => {
  const tap = await startTap();
  let hub = await runHub({}, { now: () => tap.now });
  const restart = async (litres) => {
    await hub.stop();
    Object.assign(tap, { now: tap.now + 600_000, litres, heard: [] });
    hub = await runHub({}, { now: () => tap.now, folder: hub.folder });
  };
  expect((await hub.api('POST', '/sources/Garden tap/test', tap.settings)).body).toEqual({
    ok: true,
    needs_pairing: false,
    connections: [{ name: 'JSON "Garden tap"', ok: true, message: '100 L.' }],
  });
  expect([(await hub.api('GET', '/sources')).body.sources, hub.ledger.meters.list()]).toEqual([[], []]);

  const { body: added } = await hub.api('PUT', '/sources/Garden tap', tap.settings);
  expect(added).toMatchObject({
    id: 'Garden tap',
    type: 'json',
    set_in: 'dashboard',
    secrets: ['token'],
    interval: 10,
  });
  await expect.poll(() => stateOf(hub, 'garden_tap')).toBe('ok');
  await restart(130);
  await expect.poll(() => totalOf(hub.ledger, 'garden_tap')).toBe(30);

  await hub.api('PUT', '/sources/garden_tap/pause');
  await restart(150);
  expect((await hub.api('GET', '/sources/garden_tap')).body).toMatchObject({ state: 'paused', feeds: ['garden_tap'] });
  expect([tap.heard, (await hub.api('GET', '/health')).body.sources]).toEqual([[], []]);
  await hub.api('DELETE', '/sources/garden_tap/pause');
  await expect.poll(() => totalOf(hub.ledger, 'garden_tap')).toBe(50);

  expect((await hub.api('DELETE', '/sources/garden_tap')).status).toBe(204);
  await restart(170);
  expect([(await hub.api('GET', '/sources')).body.sources, totalOf(hub.ledger, 'garden_tap')]).toEqual([[], 50]);
  expect(filesWith(hub.folder, TOKEN)).toEqual([]);
});

function filesWith(folder, text) {
  const files = readdirSync(folder, { recursive: true }).filter((name) => statSync(join(folder, name)).isFile());
  return files.filter((name) => readFileSync(join(folder, name)).includes(text)).sort();
}

it('keeps secrets in one private file, shows them nowhere, and sends them to no new address', async () => {
  const [tap, other, cloud] = [await startTap(), await startTap(), await startFlumeCloud([], Date.now)];
  const hub = await runHub();
  const { body: shown } = await hub.api('PUT', '/sources/tap', tap.settings);
  const { body: account } = await hub.api('PUT', '/sources/flume', { type: 'flume', ...cloud.account });
  expect(shown.url).toBe(`${tap.origin}/[hidden]`);

  // What was shown can be sent back with a change.
  expect((await hub.api('PUT', '/sources/tap', { ...shown, interval: 20 })).body.interval).toBe(20);
  await expect.poll(() => stateOf(hub, 'tap')).toBe('ok');
  const sample = await hub.api('POST', '/sources/tap/sample', shown);
  expect(sample.body.messages[0].values).toEqual([
    { path: 'water.total_m3', text: '7', is_number: true, is_time: false, unit: 'm³' },
    { path: 'water.litres', text: '100', is_number: true, is_time: false },
    expect.objectContaining({ path: 'at' }),
    { path: 'asked', text: '/[hidden]/data Bearer [hidden]', is_number: false, is_time: false },
  ]);

  for (const [method, path] of [
    ['PUT', '/sources/tap'],
    ['POST', '/sources/tap/test'],
    ['POST', '/sources/tap/sample'],
  ]) {
    expect(refusal(await hub.api(method, path, { ...shown, url: `${other.origin}/a` }))).toEqual([400, 'token']);
    expect(refusal(await hub.api(method, path, { ...shown, url: `${other.origin}/[hidden]` }))).toEqual([400, 'url']);
  }
  const moved = await hub.api('PUT', '/sources/flume', { ...account, base_url: other.origin });
  expect([...refusal(moved), other.heard]).toEqual([400, 'password', []]);

  await hub.api('POST', '/backups', {});
  const seen = [];
  for (const path of ['/sources', '/diagnostics', '/health', '/meters']) seen.push((await hub.api('GET', path)).body);
  expect(seen[1].sources).toMatchObject([{ id: 'tap', token: '[hidden]' }, { username: '[hidden]' }]);
  for (const secret of [KEY, TOKEN, cloud.account.password, cloud.account.client_secret]) {
    expect(JSON.stringify([seen, hub.log])).not.toContain(secret);
    expect(filesWith(hub.folder, secret)).toEqual(['sources.json', 'sources.json.copy']);
  }
  expect(statSync(join(hub.folder, 'sources.json')).mode & 0o777).toBe(0o600);

  await hub.api('PUT', '/sources/tap', { ...shown, url: `${other.origin}/a`, token: null });
  await expect.poll(() => other.heard[0]).toBe('/a undefined');
});

it('shows the sources of the options as set there, and refuses by the field what cannot be', async () => {
  const tap = await startTap();
  const { type, ...entry } = tap.settings;
  const hub = await runHub({ json_meters: [{ id: 'well', ...entry }] });
  await hub.api('PUT', '/sources/tap', tap.settings);
  const list = async () =>
    (await hub.api('GET', '/sources')).body.sources.map(({ id, set_in, unit }) => [id, set_in, unit]);
  const refused = [
    ['PUT', '/sources/Well', tap.settings, 409, 'id'],
    ['PUT', '/sources/well/pause', undefined, 409, 'id'],
    ['DELETE', '/sources/well', undefined, 409, 'id'],
    ['DELETE', '/sources/none', undefined, 404, 'id'],
    ['PUT', '/sources/tap', { type: 'neurio', host: tap.origin }, 409, 'type'],
    ['PUT', '/sources/tap', { ...tap.settings, unit: 'kWh' }, 400, 'unit'],
    ['PUT', '/sources/tap', { ...tap.settings, path: ['a'] }, 400, 'path'],
    ['PUT', '/sources/tap', { ...tap.settings, colour: 'red' }, 400, 'colour'],
    ['PUT', '/sources/tap', { ...tap.settings, id: 'other' }, 400, 'id'],
    ['PUT', '/sources/new', { type: 'abacus' }, 400, 'type'],
    ['PUT', '/sources/---', tap.settings, 400, 'id'],
    ['POST', '/sources/tap/pairing', tap.settings, 400, 'type'],
  ];
  for (const [method, path, body, ...expected] of refused)
    expect(refusal(await hub.api(method, path, body)), `${method} ${path}`).toEqual(expected);
  expect(await list()).toEqual([
    ['tap', 'dashboard', 'L'],
    ['well', 'options', 'L'],
  ]);
  expect((await hub.api('POST', '/sources/well/test', {})).body.ok).toBe(true);

  // The owner moves it to the options, and the file is damaged too.
  await hub.stop();
  writeFileSync(join(hub.folder, 'sources.json'), '{"version":1,"sour');
  const next = await runHub({ json_meters: [{ id: 'tap', ...entry }] }, { folder: hub.folder });
  expect(await next.status('saved_sources')).toMatchObject({
    reason: expect.stringContaining('is set in the options'),
  });
  await next.api('DELETE', '/sources/tap');
  await expect.poll(() => stateOf(next, 'tap')).toBe('ok');
  expect(await next.status('saved_sources')).toBeUndefined();
});

it('has a form for every kind of source, in four languages', async () => {
  const hub = await runHub();
  const typesIn = async (language) => (await hub.api('GET', `/source-types?language=${language}`)).body.types;
  for (const language of ['en', 'nl', 'de', 'fr']) {
    const types = await typesIn(language);
    expect(types.map(({ type }) => type)).toEqual(hub.sources.types.map(({ type }) => type));
    expect(types.flatMap(({ fields }) => fields).filter(({ label }) => !label)).toEqual([]);
  }
  // An answer has a source's options beside its own fields.
  const names = (await typesIn('en')).flatMap(({ fields }) => fields.map(({ name }) => name));
  expect(names.filter((name) => name in sourceReply.shape)).toEqual([]);
  expect((await typesIn('nl')).find(({ type }) => type === 'flume').fields).toMatchObject([
    { name: 'username', label: 'E-mailadres', input: 'text', required: true },
    { name: 'password', input: 'secret' },
    { name: 'client_id' },
    { name: 'client_secret', input: 'secret' },
    { name: 'base_url', address: true, main: false, default: 'https://api.flumewater.com' },
    { name: 'interval', input: 'number' },
    { name: 'breakdown', input: 'flag' },
  ]);
});

it('lists the numbers that come over the broker, but not its own', async () => {
  const { url } = await startPlainBroker();
  const { client } = await watchBroker(url);
  const hub = await runHub({ mqtt: { url } });
  const messages = {
    'tele/washer/SENSOR': '{"ENERGY":{"Total":3.5}}',
    'tele/washer/LWT': 'Online',
    'meterhouse/a': '1',
  };
  for (const [topic, text] of Object.entries(messages))
    await client.publishAsync(topic, text, { retain: true, qos: 1 });
  expect((await hub.api('POST', '/sources/new/sample', { type: 'mqtt' })).body.messages).toMatchObject([
    { topic: 'tele/washer/SENSOR', values: [{ path: 'ENERGY.Total', text: '3.5' }] },
  ]);
  expect(refusal(await hub.api('POST', '/sources/new/sample', { type: 'mqtt', topic: 'a/#/b' }))).toEqual([
    400,
    'topic',
  ]);
});

it('offers the meters whose address Home Assistant knows, until they are a source', async () => {
  const core = await standInCore();
  const entries = [
    [
      'em',
      'shelly',
      'Pro 3EM',
      { configuration_url: 'http://127.0.0.1:80', name_by_user: 'Fuse box', model: 'Pro 3EM' },
    ],
    ['door', 'shelly', 'Door', { configuration_url: 'http://127.0.0.1:2' }],
    ['p1', 'homewizard', 'P1 meter', { connections: [['mac', '5c:2f:af:01:23:45']] }],
    ['unseen', 'homewizard', 'Watermeter', { connections: [['mac', '5c:2f:af:99:99:99']] }],
    ['iota', 'iotawatt', '127.0.0.1:4', { name: 'IoTaWatt' }],
    ['lamp', 'hue', 'Lamp', { configuration_url: 'http://127.0.0.1:5' }],
  ];
  const lease = { mac_address: '5C:2F:AF:01:23:45', hostname: 'p1meter', ip_address: '127.0.0.3' };
  Object.assign(core.handlers, {
    'config_entries/get': () => entries.map(([entry_id, domain, title]) => ({ entry_id, domain, title })),
    'config/device_registry/list': () => [
      { id: 'phase', config_entries: ['em'], name: 'Phase A', via_device_id: 'em' },
      ...entries.map(([id, , , device]) => ({ id, config_entries: [id], ...device })),
    ],
    'config/entity_registry/list': () =>
      entries.map(([id, platform]) => ({ entity_id: `sensor.${id}`, platform, config_entry_id: id, unique_id: id })),
    'dhcp/subscribe_discovery': ({ id }, send) =>
      void setImmediate(send, { id, type: 'event', event: { add: [lease] } }),
  });
  for (const [id] of entries) core.setState(`sensor.${id}`, 1, { device_class: id === 'door' ? 'battery' : 'energy' });
  const hub = await runHub(core.options);
  const offers = async () => (await hub.api('GET', '/source-offers')).body.offers;
  await expect.poll(offers).toEqual([
    { type: 'shelly', name: 'Fuse box', model: 'Pro 3EM', host: '127.0.0.1' },
    { type: 'homewizard', name: 'P1 meter', host: '127.0.0.3' },
    { type: 'iotawatt', name: 'IoTaWatt', host: '127.0.0.1:4' },
  ]);
  await hub.api('PUT', '/sources/em', { type: 'shelly', host: '127.0.0.1', paused: true });
  delete core.handlers['dhcp/subscribe_discovery'];
  expect(await offers()).toMatchObject([{ type: 'iotawatt' }]);
});
