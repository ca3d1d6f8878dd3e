import { request } from 'node:http';
import { createServer } from 'node:net';
import { describe, expect, it, onTestFinished } from 'vitest';
import { ingressSettingsIn } from '../../src/api/dashboard/ingress.ts';
import { clientOf } from '../support/http.ts';
import { runHub, TOKEN } from '../support/hub.ts';
import { listenOn } from '../support/ports.ts';
import { startProduct } from '../support/product.ts';
import { DAY, NOW, startAddOn } from './add-on.ts';

const OWN_PAGE = { 'X-Requested-By': 'meterhouse' };
const WELL = { name: 'Well', metric: 'water' };

/** Logs in, and gives a way to call the own API with nothing but the cookie. */
async function browserOf(hub, token = TOKEN) {
  const { headers } = await hub.api('POST', '/session', undefined, { token });
  const cookie = headers.get('set-cookie');
  const call = (method, path, body = undefined, more = OWN_PAGE, at = hub) =>
    at.api(method, path, body, { token: null, headers: { Cookie: cookie.split(';')[0], ...more } });
  return Object.assign(call, { cookie });
}

describe('a login on the LAN port', () => {
  it('gives a cookie that scripts and other sites cannot use, and that does not hold the token', async () => {
    const hub = await runHub();
    const browser = await browserOf(hub);
    expect(browser.cookie).toMatch(/^meterhouse_\w+=[0-9a-f]{64}; Max-Age=7776000; HttpOnly; SameSite=Strict$/);
    expect((await browser('PUT', '/meters/well', WELL)).status).toBe(200);
    const read = await browser('GET', '/meters', undefined, { Origin: 'http://other.test' });
    expect([read.status, read.headers.get('access-control-allow-origin')]).toEqual([200, null]);
    const headers = { Cookie: browser.cookie.split(';')[0] };
    expect((await hub.request('GET', '/v1/users/current', undefined, { token: null, headers })).status).toBe(401);
    const behindTls = await hub.api('POST', '/session', undefined, { headers: { 'X-Forwarded-Proto': 'https' } });
    expect(behindTls.headers.get('set-cookie')).toMatch(/; Secure$/);
  });

  it("changes nothing without the page's own header, or when the browser names another sender", async () => {
    const hub = await runHub();
    const browser = await browserOf(hub);
    for (const headers of [
      {},
      ...['cross-site', 'same-site'].map((site) => ({ ...OWN_PAGE, 'Sec-Fetch-Site': site })),
    ]) {
      const { status, body } = await browser('PUT', '/meters/well', WELL, headers);
      expect([status, body.error.code]).toEqual([403, 'cross_site']);
    }
    expect((await hub.api('GET', '/meters')).body.meters).toEqual([]);
    const asking = { Origin: 'http://other.test', 'Access-Control-Request-Method': 'PUT' };
    const { headers } = await hub.api('OPTIONS', '/meters/well', undefined, { token: null, headers: asking });
    expect(headers.get('access-control-allow-headers')).not.toMatch(/requested-by|\*/i);
    expect(headers.get('access-control-allow-credentials')).toBeNull();
  });

  it('allows what its token does, and ends when that is revoked', async () => {
    const hub = await runHub();
    const { id, token } = (await hub.api('POST', '/tokens', { name: 'Hall', scope: 'read' })).body;
    const browser = await browserOf(hub, token);
    expect((await browser('GET', '/session')).body.scope).toBe('read');
    expect((await browser('PUT', '/meters/well', WELL)).status).toBe(403);
    await hub.api('DELETE', `/tokens/${id}`);
    expect((await browser('GET', '/meters')).status).toBe(401);
    expect((await browser('GET', '/session')).body.scope).toBeNull();
  });

  it('lasts over a restart, until it is ended or 90 days have passed, and cannot prolong itself', async () => {
    let now = NOW;
    const first = await runHub({}, { now: () => now });
    const [kept, ended] = [await browserOf(first), await browserOf(first)];
    await ended('DELETE', '/session');
    expect((await kept('POST', '/session')).status).toBe(401);
    await first.stop();
    const hub = await runHub({}, { folder: first.folder, now: () => now });
    const statusOf = async (browser) => (await browser('GET', '/meters', undefined, {}, hub)).status;
    now += 90 * DAY - 1;
    expect([await statusOf(kept), await statusOf(ended)]).toEqual([200, 401]);
    now += 1;
    expect(await statusOf(kept)).toBe(401);
  });

  it('keeps the newest 20 for a token', async () => {
    let now = NOW;
    const hub = await runHub({}, { now: () => now++ });
    const browsers = [];
    for (let count = 0; count < 21; count++) browsers.push(await browserOf(hub));
    const statuses = await Promise.all(browsers.map(async (browser) => (await browser('GET', '/meters')).status));
    expect(statuses).toEqual([401, ...Array(20).fill(200)]);
  });

  it.each(['POST', 'GET'])('turns guesses at %s /session away once too many have failed', async (method) => {
    const hub = await runHub();
    const guess = (number) => hub.api(method, '/session', undefined, { token: `guess-${number}` });
    const first = await Promise.all(Array.from({ length: 11 }, (_, number) => guess(number)));
    expect(first.map(({ status }) => status)).toEqual(Array(11).fill(401));
    const refused = Array.from({ length: 260 }, (_, number) =>
      guess(100 + number).then(({ status }) => (status === 429 ? status : Promise.reject(status))),
    );
    expect(await Promise.any(refused)).toBe(429);
  });
});

describe('ingress', () => {
  const through = (addOn, user) => {
    addOn.ingress.user = user;
    const { api } = clientOf(addOn.ingress.url, null);
    return (method, path, body = undefined, headers = OWN_PAGE) => api(method, path, body, { headers });
  };

  it("is for the Supervisor's address on port 8099", () => {
    expect(ingressSettingsIn({})).toEqual({ port: 8099, peer: '172.30.32.2' });
  });

  it('lets an administrator change things, and everyone else only read', async () => {
    const addOn = await startAddOn();
    for (const user of ['guest', 'former', 'stranger', undefined]) {
      const call = through(addOn, user);
      expect((await call('GET', '/session')).body).toEqual({ scope: 'read', ingress: true, demo_entry: false });
      expect((await call('GET', '/meters')).status).toBe(200);
      for (const path of ['/tokens', '/webhooks', '/diagnostics']) expect((await call('GET', path)).status).toBe(403);
      expect((await call('PUT', '/meters/well', WELL)).status).toBe(403);
    }
    const owner = through(addOn, 'owner');
    expect((await owner('PUT', '/meters/well', WELL, {})).body.error.code).toBe('cross_site');
    expect((await owner('GET', '/meters')).body.meters).toEqual([]);
    expect((await owner('PUT', '/meters/well', WELL)).status).toBe(200);
  });

  it('takes nobody for an administrator while Home Assistant cannot say', async () => {
    const addOn = await startAddOn();
    delete addOn.core.handlers['config/auth/list'];
    expect((await through(addOn, 'owner')('GET', '/session')).body.scope).toBe('read');
  });

  it("believes the user's header from no other address, and not on the LAN port", async () => {
    const addOn = await startAddOn();
    const headers = { ...OWN_PAGE, 'X-Remote-User-Id': 'owner', 'X-Forwarded-For': '127.0.0.2' };
    const beside = clientOf(`http://127.0.0.1:${addOn.ingressPort}`, addOn.token);
    for (const path of ['/', '/meterhouse/v1/meters'])
      expect((await beside.request('GET', path, undefined, { headers })).status).toBe(403);
    expect((await addOn.api('GET', '/meters', undefined, { token: null, headers })).status).toBe(401);
  });

  it('leaves the rest running when its port is taken, and is not opened without a Supervisor', async () => {
    const squatter = createServer();
    const env = { METERHOUSE_INGRESS_PORT: String(await listenOn(squatter)) };
    onTestFinished(() => squatter.close());
    const addOn = await startProduct(
      {},
      { env: { ...env, SUPERVISOR_TOKEN: 'token', SUPERVISOR_URL: 'http://127.0.0.1:1' } },
    );
    await expect.poll(() => addOn.output).toMatch(/cannot be shown in Home Assistant: Port \d+ is in use/);
    expect((await addOn.api('GET', '/meters')).status).toBe(200);
    expect((await startProduct({}, { env })).output).not.toContain('is in use');
  });
});

it('lets a browser into the demo without a token only from its own machine, and into nothing else', async () => {
  const demo = await startProduct({ api_token: undefined }, { args: ['--demo'] });
  const enter = (product, headers) =>
    new Promise((resolve) =>
      request(`${product.url}/meterhouse/v1/demo-session`, { method: 'POST', headers }, (answer) =>
        resolve(answer.resume().statusCode),
      ).end(),
    );
  expect(await enter(demo, { ...OWN_PAGE, Host: 'other.test' })).toBe(401);
  expect(await enter(demo, { ...OWN_PAGE, 'X-Forwarded-For': '127.0.0.9' })).toBe(401);
  expect(await enter(demo, {})).toBe(403);
  expect(await enter(demo, OWN_PAGE)).toBe(200);
  expect(await enter(await runHub({ api_token: undefined }), OWN_PAGE)).toBe(401);
});
