import { readdirSync, readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { describe, expect, it } from 'vitest';
import { runHub, TOKEN } from '../../support/hub.ts';
import {
  DEVICE,
  deviceOf,
  KEY,
  meterOf,
  SENSOR,
  sign,
  totalIn,
  WITH_DEVICE,
} from '../../support/mysmartgrid-device.ts';

const NOW = 1_700_000_400_000;
const START = NOW - 3_600_000;
const OTHER_KEY = 'ffeeddccbbaa99887766554433221100';
const start = (options = WITH_DEVICE, folder = undefined) => runHub(options, { now: () => NOW, folder });

async function rawExchange(hub, method, path, body) {
  const socket = connect(Number(new URL(hub.url).port), '127.0.0.1');
  const headers = [`X-Digest: ${sign(KEY, body)}`, 'X-Version: 1.0', `Content-Length: ${body.length}`];
  socket.write(
    [`${method} ${path} HTTP/1.1`, 'Host: meterhouse', 'Connection: close', ...headers, '', body].join('\r\n'),
  );
  const [head, answer] = (await text(socket)).split('\r\n\r\n');
  return { lines: head.split('\r\n'), answer };
}

describe('an accepted device', () => {
  it('gets a harmless, signed reply whose headers a Flukso can find', async () => {
    const hub = await start();
    for (const [path, body, expected] of [
      [`/device/${DEVICE}`, `{"key":"${KEY}"}`, '{"upgrade":0,"timestamp":1700000400}'],
      [`//device/${DEVICE}`, '', '{"upgrade":0,"timestamp":1700000400}'],
      ['/event/104', `{"id":"${DEVICE}"}`, '{"timestamp":1700000400}'],
    ]) {
      const { lines, answer } = await rawExchange(hub, 'POST', path, body);
      expect(answer).toBe(expected);
      expect(lines).toEqual(
        expect.arrayContaining([
          'HTTP/1.1 200 OK',
          `Content-Length: ${answer.length}`,
          `X-Digest: ${sign(KEY, answer)}`,
        ]),
      );
    }
    const [device] = (await hub.api('GET', '/mysmartgrid/devices')).body.devices;
    expect(device).toMatchObject({ accepted_by: 'options', events: [{ code: 104, name: 'brownout' }] });
  });

  it('is offered no firmware, also when its GET has a signed body', async () => {
    const { lines } = await rawExchange(await start(), 'GET', `/firmware/${DEVICE}`, `{"key":"${KEY}"}`);
    expect(lines[0]).toBe('HTTP/1.1 404 Not Found');
  });

  it('leaves neither its Wi-Fi key nor its syslog in the log or on disk', async () => {
    const hub = await start();
    const heartbeat = {
      description: 'Cellar',
      type: 'amperix1',
      firmware: { version: '2.3.1-1' },
      syslog: 'H4sI-the-whole-log',
      config: { network: { wifi: { enabled: 1, protocol: 'dhcp', essid: 'home', psk: 'wifi-password' } } },
    };
    expect((await deviceOf(hub).send('POST', `/device/${DEVICE}`, heartbeat)).status).toBe(200);
    expect((await deviceOf(hub).send('POST', `/device/${'c3'.repeat(16)}`, heartbeat)).status).toBe(404);
    const files = readdirSync(hub.folder, { recursive: true, withFileTypes: true })
      .filter((entry) => entry.isFile())
      .map(({ parentPath, name }) => readFileSync(join(parentPath, name), 'latin1'));
    const kept = [...files, ...hub.log].join('');
    expect(kept).toContain('Cellar');
    expect(kept).not.toMatch(/wifi-password|the-whole-log/);
    expect((await deviceOf(hub).send('GET', `/device/${DEVICE}`)).body).toEqual({
      description: 'Cellar',
      type: 'amperix1',
      sensors: [],
    });
  });

  it('changes its key by signing with the old one, until the options name another', async () => {
    const hub = await start();
    const beat = async (at, key) => (await deviceOf(at, key).send('POST', `/device/${DEVICE}`, {})).status;
    expect((await deviceOf(hub, OTHER_KEY).send('POST', `/device/${DEVICE}`, { key: OTHER_KEY })).status).toBe(401);
    expect((await deviceOf(hub).send('POST', `/device/${DEVICE}`, { key: OTHER_KEY })).status).toBe(200);
    expect([await beat(hub, KEY), await beat(hub, OTHER_KEY)]).toEqual([401, 200]);
    await hub.stop();
    const third = '9'.repeat(32);
    const again = await start({ mysmartgrid_devices: [{ id: DEVICE, key: third }] }, hub.folder);
    expect([await beat(again, OTHER_KEY), await beat(again, third)]).toEqual([401, 200]);
  });

  it('may be written in the options as an upper-case UUID', async () => {
    const id = 'A1A1A1A1-A1A1-A1A1-A1A1-A1A1A1A1A1A1';
    const hub = await start({ mysmartgrid_devices: [{ id, key: '00112233-4455-6677-8899-AABBCCDDEEFF' }] });
    for (const key of [KEY, KEY.toUpperCase()])
      expect((await deviceOf(hub, key).send('POST', `/device/${DEVICE.toUpperCase()}`, {})).status).toBe(200);
  });

  it('shows as silent when it has sent nothing for hours', async () => {
    const hub = await start();
    await deviceOf(hub).upload(START, [0, 10]);
    expect((await hub.status((await meterOf(hub)).source)).state).toBe('ok');
    await hub.stop();
    const later = await runHub(WITH_DEVICE, { now: () => NOW + 5 * 3_600_000, folder: hub.folder });
    expect((await later.status((await meterOf(later)).source)).reason).toContain('sent nothing for over 5 h');
  });
});

it("answers faults with mySmartGrid's own codes", async () => {
  const hub = await start();
  const device = deviceOf(hub);
  await device.configure({ externalid: 'taken' }, 'c3'.repeat(16));
  const lan = { enabled: 1, protocol: 'static', ip: '10.0.0.300' };
  const cases = [
    [400, 'POST', `/device/${DEVICE}`, '{"key":'],
    [400, 'POST', `/device/${DEVICE}`, '[]'],
    [400, 'POST', `/sensor/${SENSOR}`, {}],
    [400, 'POST', `/sensor/${SENSOR}`, { measurements: [], config: {} }],
    [400, 'POST', `/sensor/${SENSOR}`, { config: { function: {} } }],
    [404, 'GET', `/sensor/${SENSOR}`],
    [405, 'PUT', `/sensor/${SENSOR}`, {}],
    [405, 'GET', '/event/104'],
    [470, 'POST', `/sensor/${SENSOR}`, { measurements: [[60, 1]] }],
    [471, 'POST', `/sensor/${SENSOR}`, { config: { unit: 'furlong' } }],
    [472, 'POST', `/sensor/${SENSOR}`, { measurements: [[1_700_000_000, 'many']] }],
    [472, 'POST', `/sensor/${SENSOR}`, { measurements: null }],
    [473, 'POST', `/device/${DEVICE}`, { type: 'toaster' }],
    [474, 'POST', '/device/1234', {}],
    [474, 'POST', '/event/105', {}],
    [475, 'POST', `/device/${DEVICE}`, { key: 'short' }],
    [477, 'POST', '/event/999', { device: DEVICE }],
    [479, 'POST', `/sensor/${SENSOR}`, { config: { externalid: 'taken' } }],
    [480, 'POST', `/device/${DEVICE}`, { description: 'bell\u0007' }],
    [481, 'POST', `/device/${DEVICE}`, { config: { network: { lan } } }],
  ];
  for (const [status, method, path, body] of cases) {
    const answer = await device.send(method, path, body);
    expect([method, path, body, answer.status]).toEqual([method, path, body, status]);
    expect(answer.body).toEqual({ response: expect.any(String) });
  }
  const statusWith = async (headers) => (await deviceOf(hub, KEY, headers).send('GET', `/device/${DEVICE}`)).status;
  expect(await statusWith({ 'X-Version': '2.0' })).toBe(501);
  expect(await statusWith({ Accept: 'text/xml' })).toBe(406);
  expect(await statusWith({ 'X-Digest': 'é' })).toBe(401);
  expect((await hub.request('GET', `/device/${DEVICE}`, undefined, { token: null })).status).toBe(401);
  expect(await meterOf(hub)).toBeUndefined();
});

describe('an unknown device', () => {
  const pendingOf = async (hub) => (await hub.api('GET', '/mysmartgrid/devices')).body.pending;

  it('waits until the owner approves it, also over a restart, and keeps the sensors it announced', async () => {
    const first = await start({});
    expect((await deviceOf(first).send('POST', `/device/${DEVICE}`, { key: KEY, type: 'flukso2' })).status).toBe(403);
    expect((await deviceOf(first).configure({ function: 'Garden', type: 'water' })).status).toBe(403);
    expect((await deviceOf(first).upload(START, [0, 10])).status).toBe(403);
    expect((await first.api('GET', '/meters')).body.meters).toEqual([]);
    await first.stop();

    const hub = await start({}, first.folder);
    const pending = await pendingOf(hub);
    expect(pending).toMatchObject([
      { id: DEVICE, type: 'flukso2', address: '127.0.0.1', needs_key: false, sensors: ['Garden'] },
    ]);
    const approved = await hub.api('PUT', `/mysmartgrid/devices/${DEVICE}`, {});
    expect(approved.body).toMatchObject({ accepted_by: 'owner', sensors: [SENSOR] });
    expect(JSON.stringify([pending, approved.body, first.log, hub.log])).not.toContain(KEY);
    expect(await pendingOf(hub)).toEqual([]);
    await deviceOf(hub).upload(START, [0, 10]);
    expect(await meterOf(hub)).toMatchObject({ name: 'Garden', metric: 'water' });

    expect((await hub.api('DELETE', `/mysmartgrid/devices/${DEVICE}`)).status).toBe(204);
    expect((await deviceOf(hub).upload(START, [0, 10, 20])).status).toBe(401);
    expect(await totalIn(hub, 'L')).toBe(10);
  });

  it('needs its key from the owner if it never sends one, or if two were sent', async () => {
    const hub = await start({});
    const approve = (body) => hub.api('PUT', `/mysmartgrid/devices/${DEVICE}`, body);
    expect((await deviceOf(hub).send('POST', `/device/${DEVICE}`, { uptime: 5 })).status).toBe(404);
    expect((await approve({})).body.error.message).toContain('has not sent its key');
    for (const key of [OTHER_KEY, KEY, OTHER_KEY]) await deviceOf(hub, key).send('POST', `/device/${DEVICE}`, { key });
    expect(await pendingOf(hub)).toMatchObject([{ needs_key: true }]);
    expect((await approve({})).body.error.message).toContain('Two different keys');
    expect((await approve({ key: KEY })).status).toBe(200);
    expect((await deviceOf(hub).upload(START, [0, 10])).status).toBe(200);
  });

  it('cannot make the pending list grow without end', async () => {
    const hub = await start({});
    for (let number = 0; number < 25; number++)
      await deviceOf(hub).send('POST', `/device/${String(number).padStart(32, '0')}`, { key: KEY });
    expect(await pendingOf(hub)).toHaveLength(20);
  });

  it("is accepted at once when it comes with an administrator's token", async () => {
    const hub = await start({});
    const answer = await deviceOf(hub, KEY, { 'X-Token': TOKEN }).send('POST', `/device/${DEVICE}`, { key: KEY });
    expect([answer.status, (await deviceOf(hub).upload(START, [0, 10])).status]).toEqual([200, 200]);
  });

  it('gets 401, as any wrong guess does, when it comes with a wrong token', async () => {
    const hub = await start({});
    const answer = await deviceOf(hub, KEY, { 'X-Token': 'guess' }).send('POST', `/device/${DEVICE}`, { key: KEY });
    expect([answer.status, await pendingOf(hub)]).toEqual([401, []]);
  });
});

describe('removal', () => {
  it.each([`/sensor/${SENSOR}`, `/device/${DEVICE}`])(
    'of %s by digest loses no history and no later upload',
    async (path) => {
      const hub = await start();
      const device = deviceOf(hub);
      await device.upload(START, [100, 110]);
      expect((await device.send('DELETE', path)).body).toEqual({ response: 'ok' });
      expect((await device.send('GET', path)).status).toBe(404);
      expect(await totalIn(hub, 'Wh')).toBe(10);
      await device.upload(START, [null, null, 125]);
      expect((await device.send('GET', path)).status).toBe(200);
      expect(await totalIn(hub, 'Wh')).toBe(25);
    },
  );

  it.each([`/sensor/${SENSOR}`, `/device/${DEVICE}`])(
    "of %s destroys history only with an administrator's token",
    async (path) => {
      const hub = await start();
      await deviceOf(hub).upload(START, [100, 110]);
      const { token } = (await hub.api('POST', '/tokens', { name: 'script', scope: 'write' })).body;
      expect((await hub.request('DELETE', path, undefined, { token })).status).toBe(403);
      expect(await totalIn(hub, 'Wh')).toBe(10);
      expect((await hub.request('DELETE', path)).status).toBe(200);
      expect(await meterOf(hub)).toBeUndefined();
    },
  );
});

it("keeps a device's key away from other devices' sensors and from other meters", async () => {
  const other = { id: 'c3'.repeat(16), key: OTHER_KEY };
  const hub = await start({ mysmartgrid_devices: [...WITH_DEVICE.mysmartgrid_devices, other] });
  await deviceOf(hub).upload(START, [100, 110]);
  const { ids } = (await hub.api('PUT', '/meters/main', { name: 'Main', metric: 'electricity_import' })).body;
  const stranger = deviceOf(hub, OTHER_KEY);
  for (const [sensor, status] of [
    [SENSOR, 401],
    [ids.mysmartgrid, 403],
  ]) {
    const answers = [
      await stranger.upload(START, [0, 900], sensor),
      await stranger.configure({ device: other.id }, sensor),
      await stranger.send('GET', `/sensor/${sensor}?interval=hour&unit=watt`),
      await stranger.send('DELETE', `/sensor/${sensor}`),
    ];
    expect(answers.map((answer) => answer.status)).toEqual([status, status, status, status]);
  }
  expect((await stranger.configure({}, 'd4'.repeat(16))).status).toBe(401);
  expect(await totalIn(hub, 'Wh')).toBe(10);
});
