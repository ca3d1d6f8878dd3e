import { expect, it } from 'vitest';
import { TOKEN } from '../../support/hub.ts';
import { totalOf } from '../../support/ledger.ts';
import { HOUR, MINUTE, NOW, runHome } from './support.ts';

const ts = (minutesAgo) => (NOW - minutesAgo * MINUTE) / 1000;

function hello(home, secret = TOKEN, deviceName = 'P1') {
  const headers = { 'X-Provisioning-Key': 'any', 'X-Provisioning-Secret': secret };
  return home.request('POST', '/hello', { deviceId: 'p1-reader', deviceName }, { token: null, headers });
}

async function connect(home, secret = TOKEN) {
  const { headers } = (await hello(home, secret)).body;
  return {
    id: headers['x-twin-id'],
    headers,
    upload: (body) => home.request('POST', '/webhook-in', body, { token: null, headers }),
  };
}

it('lets a device upload once the owner has claimed it on its page', async () => {
  const home = await runHome();
  const { token } = await home.token('write');
  const { claimCode, claimUrl, exp } = (await hello(home, token, '<b>P1</b>')).body;
  expect([claimUrl, exp > NOW / 1000]).toEqual([`${home.url}/claim/${claimCode}`, true]);
  expect((await hello(home, token)).body.claimCode).toBe(claimCode);
  expect((await home.api('GET', '/energyid/claims')).body.claims).toMatchObject([
    { code: claimCode, device_id: 'p1-reader' },
  ]);

  const page = (method, body) => home.request(method, `/claim/${claimCode}`, body, { token: null });
  expect((await page('GET')).body).toContain('&lt;b&gt;P1&lt;/b&gt;');
  expect((await page('POST', 'token=wrong')).status).toBe(401);
  expect((await page('POST', `token=${token}`)).status).toBe(403);
  expect((await page('POST', `token=${TOKEN}`)).status).toBe(200);
  expect((await page('GET')).status).toBe(404);

  const { body } = await hello(home, token);
  expect(body).toMatchObject({ webhookUrl: `${home.url}/webhook-in`, recordName: 'Home' });
  expect([Object.keys(body.headers), body.webhookPolicy]).toEqual([
    ['authorization', 'x-twin-id'],
    { uploadInterval: 60 },
  ]);
  expect(JSON.parse(Buffer.from(body.headers.authorization.split('.')[1], 'base64url')).exp).toBe(
    (NOW + 48 * HOUR) / 1000,
  );
});

it('refuses a hello without a token that may write, and lets the owner dismiss a claim', async () => {
  const home = await runHome();
  expect((await hello(home, 'wrong')).status).toBe(401);
  expect((await hello(home, (await home.token('read')).token)).status).toBe(403);
  const { claimCode } = (await hello(home, (await home.token('write')).token)).body;
  expect((await home.api('DELETE', `/energyid/claims/${claimCode}`)).status).toBe(204);
  expect((await home.api('POST', `/energyid/claims/${claimCode}`)).status).toBe(404);
});

it('answers 401, 403, 404 and 429 as the state of the device calls for', async () => {
  const home = await runHome();
  const named = await home.token('admin');
  let device = await connect(home, named.token);
  const status = async () => (await device.upload({ ts: ts(0), el: 1 })).status;
  home.clock.time += 48 * HOUR;
  expect(await status()).toBe(401);
  device = await connect(home, named.token);
  await home.api('PATCH', `/energyid/devices/${device.id}`, { enabled: false, rate_limit: 1, upload_interval: 900 });
  expect(await status()).toBe(403);
  await home.api('PATCH', `/energyid/devices/${device.id}`, { enabled: true });
  expect([await status(), await status()]).toEqual([200, 429]);
  expect((await hello(home)).body.webhookPolicy).toEqual({ uploadInterval: 900 });
  await home.api('DELETE', `/energyid/devices/${device.id}`);
  expect(await status()).toBe(404);
  await home.api('DELETE', `/tokens/${named.id}`);
  expect(await status()).toBe(401);
});

it('books the known keys in their units, and loses only the values that are bad', async () => {
  const home = await runHome();
  const { upload } = await connect(home);
  const body = [
    { ts: ts(60), el: 1520.4, 'el-i': 10, gas: 800, dw: 51_000, 'pv.garage': 3, 'bat-soc': 80 },
    { ts: String(ts(0)), el: '1521.9', 'el-i': 'unavailable', gas: 800.25, dw: 51_040, 'pv.garage': 3.5 },
    { ts: 5, el: 0 },
  ];
  await upload(body);
  expect(await upload(body)).toMatchObject({
    status: 200,
    body: {
      accepted: 10,
      rejected: [
        { index: 1, key: 'el-i' },
        { index: 2, key: 'el' },
      ],
    },
  });
  expect((await home.meters()).map(({ id, metric, unit }) => [metric, unit, totalOf(home.ledger, id)])).toEqual([
    ['electricity_import', 'kWh', 1.5],
    ['electricity_export', 'kWh', null],
    ['gas', 'm³', 0.25],
    ['water', 'L', 40],
    ['solar_production', 'kWh', 0.5],
    ['battery_level', '%', null],
  ]);
  expect(home.log.filter((line) => line.includes('was not stored'))).toHaveLength(1);
  for (const bad of ['[1]', '"text"', '{"el":1}', '{', 'null']) expect((await upload(bad)).status).toBe(400);
});

it('books power in kW only while there is no counter, and counts tariff registers once', async () => {
  const home = await runHome();
  const { upload } = await connect(home);
  const power = (from, to) => Array.from({ length: from - to + 1 }, (_, index) => ({ ts: ts(from - index), pwr: 2 }));
  await upload(power(120, 50));
  await upload([
    { ts: ts(60), el: 100, 'el.t1': 60, 'el.t2': 40 },
    ...power(49, 0),
    { ts: ts(0), el: 101, 'el.t1': 60.75, 'el.t2': 40.25 },
  ]);
  expect(await home.usage('p1_el', NOW - 2 * HOUR, NOW, { bucket: 'hour' })).toEqual([2, 1]);
  const { body } = await home.web('GET', 'records/1/data/energyGridOfftake?start=2026-11-15&end=2026-11-16');
  expect(body.value[0].data).toEqual([{ timestamp: '2026-11-15T00:00:00+01:00', total: 3 }]);
});

it('holds a free key across a restart, and books all of it once it is mapped', async () => {
  const before = await runHome();
  const { id, upload: first } = await connect(before);
  for (const minutes of [30, 25, 25, 20]) await first({ ts: ts(minutes), 'hall/power': 1200, uptime: 7 });
  expect(await before.meters()).toEqual([]);
  await before.stop();

  const home = await runHome({}, { folder: before.folder });
  const path = `/energyid/keys/${id}/${encodeURIComponent('hall/power')}`;
  expect((await home.api('GET', '/energyid/keys')).body.keys[0]).toMatchObject({
    key: 'hall/power',
    state: 'waiting',
    held: 3,
    last: { value: 1200 },
  });
  expect((await home.api('PUT', path, { metric: 'water', unit: 'W' })).status).toBe(400);
  expect(await home.meters()).toEqual([]);
  const { meter } = (await home.api('PUT', path, { metric: 'electricity_submeter', unit: 'W', name: 'Hall' })).body;
  expect(totalOf(home.ledger, meter)).toBe(0.2);

  await home.api('PUT', `/energyid/keys/${id}/uptime`, { ignore: true });
  await (await connect(home)).upload({ ts: ts(15), 'hall/power': 0, uptime: 8 });
  expect(totalOf(home.ledger, meter)).toBe(0.3);
  expect((await home.api('GET', '/energyid/keys')).body.keys).toMatchObject([
    { state: 'mapped', held: 0 },
    { state: 'ignored', held: 0 },
  ]);
});

it('holds the newest week of minutes of a key that nobody maps', async () => {
  const home = await runHome();
  const { id, upload } = await connect(home);
  await upload(Array.from({ length: 10_100 }, (_, index) => ({ ts: ts(10_100 - index), total: index })));
  expect((await home.api('GET', '/energyid/keys')).body.keys).toMatchObject([{ held: 10_080 }]);
  const { meter } = (await home.api('PUT', `/energyid/keys/${id}/total`, { metric: 'water', unit: 'L' })).body;
  expect(totalOf(home.ledger, meter)).toBe(10_079);
});
