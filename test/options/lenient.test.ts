import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import { readLeniently } from '../../src/options/lenient.ts';
import { OPTION_LISTS } from '../../src/registry.ts';
import { serve } from '../support/http.ts';
import { sensorSample, startSensor } from '../support/neurio-sensor.ts';
import { optionsFile, ROOT, runCli, startProduct } from '../support/product.ts';

const read = (given, isAddOn = true) => readLeniently(given, OPTION_LISTS, 'the options', isAddOn);
const nested = (path, value) => path.split('.').reduceRight((inner, key) => ({ [key]: inner }), value);
const at = (path, object) => path.split('.').reduce((inner, key) => [inner].flat()[0][key], object);

describe('a value that is nearly right', () => {
  it.each([
    ['influxdb.url', 'a0d7b954-influxdb:8086', 'http://a0d7b954-influxdb:8086'],
    ['influxdb.url', ' 192.0.2.1:8086/ ', 'http://192.0.2.1:8086'],
    ['influxdb.url', '[::1]:8086', 'http://[::1]:8086'],
    ['influxdb.url', 'NAS.local:8086', 'http://NAS.local:8086'],
    ['influxdb.url', 'cloud.example.com', 'https://cloud.example.com'],
    ['mqtt.url', 'core-mosquitto', 'mqtt://core-mosquitto'],
    ['mqtt.url', 'me:hunter2@broker:8883', 'mqtts://me:hunter2@broker:8883'],
    ['mqtt.url', 'broker.example.com:1883', 'mqtt://broker.example.com:1883'],
    ['mqtt.url', 'False', 'off'],
    ['mqtt.url', false, 'off'],
    ['site', 'My Home', 'my_home'],
    ['site', 'Chalet Été', 'chalet_ete'],
    ['timezone', 'Brussels', 'Europe/Brussels'],
    ['timezone', 'America/New York', 'America/New_York'],
  ])('is understood, and the owner is told: %s: %s', (path, typed, meant) => {
    const { options, notes } = read(nested(path, typed));
    expect(at(path, options)).toBe(meant);
    expect(notes).toEqual({ assumed: [expect.stringContaining(path)], stopped: [] });
    expect(notes.assumed[0]).not.toContain('hunter2');
  });

  it('is not looked for in one that is right', () => {
    const given = { site: 'My-Home', timezone: 'CET', mqtt: { url: 'off' }, influxdb: { url: 'http://db' } };
    expect(read(given)).toMatchObject({ options: given, notes: { assumed: [], stopped: [] } });
  });

  it('is a blank if it is spaces alone', () => {
    expect(read({ site: ' ', api_token: '  ' }).options).toMatchObject({ site: 'home', api_token: undefined });
  });

  it("is a certificate in Home Assistant's ssl folder, in the add-on alone", () => {
    const tls = { port: 8443, certificate_file: 'fullchain.pem', key_file: 'ssl/privkey.pem' };
    expect(read({ tls }).options.tls).toMatchObject({
      certificate_file: '/ssl/fullchain.pem',
      key_file: '/ssl/privkey.pem',
    });
    expect(read({ tls }, false).options.tls).toMatchObject(tls);
  });

  it("gives way to Home Assistant's time zone in the add-on, and elsewhere stops the start", () => {
    expect(read({ timezone: 'Europe/Brusels' })).toMatchObject({
      options: { timezone: undefined },
      notes: { assumed: [expect.stringContaining("Home Assistant's is used")] },
    });
    expect(() => read({ timezone: 'Europe/Brusels' }, false)).toThrow('timezone: expected a time zone');
  });
});

describe('a wrong entry', () => {
  it('leaves the others their ids, and so their meters', () => {
    const hosts = ['no host', 'b.invalid', 'c.invalid'].map((host) => ({ host }));
    const { options, notes } = read({ shelly_devices: [...hosts, { id: 'Shelly 2', host: 'd.invalid' }, hosts[1]] });
    expect(options.shelly_devices.map(({ id }) => id)).toEqual(['shelly_2', 'shelly_3']);
    expect(notes.stopped).toMatchObject([
      { id: 'shelly', reason: expect.stringContaining('shelly_devices[0].host: expected a host name') },
      { id: 'entry 4', reason: expect.stringContaining('shelly_devices[3].id: is the same') },
      { id: 'shelly_5', reason: expect.stringContaining('shelly_devices[4].host: is the same') },
    ]);
  });

  it('stops the start outside the add-on if a key is misspelled or missing', () => {
    expect(() => read({ influxdb: { uri: 'http://db' } }, false)).toThrow('influxdb.uri: is not a known key');
    expect(() => read({ shelly_devices: [{ host: '' }] }, false)).toThrow('shelly_devices[0].host');
    expect(read({ shelly_devices: [{ host: '' }] }).notes.stopped).toHaveLength(1);
  });
});

it('runs without the connections that are wrong, uses no other in their place, and says why', async () => {
  const sensor = await startSensor(() => sensorSample(Date.now(), [['CONSUMPTION', 600]]));
  const asked = [];
  const supervisor = await serve(({ url }) => {
    asked.push(url.pathname);
    return { status: 502, body: '' };
  });
  const wrong = {
    site: 'My Home',
    mqtt: { discovery_prefix: 'home/#' },
    influxdb: { password: 'hunter2' },
    home_assistant: { url: supervisor.url },
    tls: { port: 0, certificate_file: '/ssl/fullchain.pem' },
    neurio_sensors: [{ host: 'hunter2 here' }, { host: sensor.host }],
  };
  const product = await startProduct(wrong, {
    env: { SUPERVISOR_URL: supervisor.url, SUPERVISOR_TOKEN: 'supervisor-token', METERHOUSE_INGRESS_PORT: '0' },
  });
  await expect.poll(async () => (await product.status('neurio_neurio_2')).state).toBe('ok');

  const { status, body } = await product.api('GET', '/health');
  expect([status, body.status]).toEqual([200, 'needs_attention']);
  const stopped = (id, option) => ({ id, state: 'needs_attention', reason: expect.stringContaining(option) });
  const parts = [
    stopped('mqtt', 'mqtt.discovery_prefix: expected a topic'),
    stopped('influxdb', 'influxdb.url: expected a URL'),
    stopped('home_assistant', 'home_assistant.token: expected a long-lived'),
    stopped('tls', 'tls.key_file: expected together'),
    stopped('neurio_neurio', 'neurio_sensors[0].host: expected a host name'),
    { id: 'options', state: 'ok', reason: 'site is taken as my_home.' },
  ];
  expect(parts.map(({ id }) => [...body.sources, ...body.outputs].find((part) => part.id === id))).toMatchObject(parts);
  const { connections } = (await product.api('POST', '/maintenance/connections', {})).body;
  expect(connections.map(({ ok }) => ok)).toEqual([false, false, false, false, false, true]);
  expect(asked).toEqual([]);
  expect(product.output).not.toContain('hunter2');

  expect(await runCli(['check', '--data', product.folder, '--options', optionsFile(wrong)])).toEqual({
    code: 1,
    output: expect.stringMatching(/^note +site is taken as my_home\.\nFAILED +MQTT: .*\nok +Neurio "neurio_2"/s),
  });
});

describe("the Supervisor's form", () => {
  const { schema } = parse(readFileSync(join(ROOT, 'config.yaml'), 'utf8'));
  const saves = (path, value) => new RegExp(/^match\((.*)\)\??$/.exec(at(path, schema))[1]).test(value);

  it.each([
    ['api_token', ['12345678', ' pasted-token\n'], ['abc', 'two words here', 'wachtwoordé']],
    ['site', ['home', 'My Home'], ['--', 'Дом']],
    ['mqtt.url', ['off', 'core-mosquitto', 'MQTT://broker', 'wss://broker/mqtt'], ['http://broker', ' tcp://broker']],
    ['mqtt.discovery_prefix', ['home/assistant'], ['home/#']],
    ['influxdb.url', ['db:8086', 'http:db', 'https://db/a path', 'http://db/on\ntwo-lines'], ['udp://db', 'http://']],
    ['influxdb.database', ['mètres (p) {C}'], ['a"b']],
    ['tls.hostname', ['Meters.Example.com'], ['192.0.2.1', 'https://meters']],
    ['neurio_sensors.id', ['Garage 1', 'x'.repeat(40)], ['??', 'x'.repeat(41)]],
    ['neurio_sensors.host', ['sensor:8080', 'HTTP://sensor/page', '[::1]'], ['my sensor', 'me@sensor', 'ftp://sensor']],
    ['flukso_devices.gas_sensors', [`${'aF'.repeat(16)}, ${'0'.repeat(32)}`], ['abc']],
    ['mqtt_meters.topic', ['tele/compteur é'], ['tele/+']],
  ])('saves a blank or a usable %s, and refuses others', (path, usable, others) => {
    expect(['', ...usable, ...others].filter((value) => saves(path, value))).toEqual(['', ...usable]);
  });
});
