import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { Access } from '../../src/access/access.ts';
import { LoginThrottle } from '../../src/access/login-throttle.ts';
import { OAuth } from '../../src/access/oauth.ts';
import { DAY, HOUR, MINUTE } from '../../src/metering/time.ts';
import { runHub } from '../support/hub.ts';
import { at, openLedger } from '../support/ledger.ts';

const T = at('2026-06-10T00:00Z');

describe('named tokens', () => {
  it('allow their scope and no more', async () => {
    const { api } = await runHub();
    const tries = async (scope) => {
      const { token } = (await api('POST', '/tokens', { name: scope, scope })).body;
      const calls = [
        ['GET', '/meters'],
        ['PUT', '/meters/m', { name: 'M', metric: 'water' }],
        ['GET', '/tokens'],
      ];
      return Promise.all(calls.map(async ([method, path, body]) => (await api(method, path, body, { token })).status));
    };
    expect([await tries('read'), await tries('write'), await tries('admin')]).toEqual([
      [200, 403, 403],
      [200, 200, 403],
      [200, 200, 200],
    ]);
  });

  it("tell nothing about a guess at the owner's that is sent beside one of them", () => {
    const access = new Access(openLedger(), 'owner-token', () => T);
    const { token, secret } = access.createToken({ name: 'App', scope: 'read' });
    const grant = { id: token.id, scope: 'read' };
    expect(['guess', 'owner-token'].map((guess) => access.authenticateAny(guess, secret))).toEqual([grant, grant]);
    expect([access.authenticateAny('guess', 'owner-token').scope, access.authenticateAny('guess')]).toEqual([
      'admin',
      undefined,
    ]);
  });

  it('survive a restart as digests, expire, and take their vendor tokens with them when revoked', async () => {
    let now = T;
    const first = await runHub({}, { now: () => now });
    const lasting = (await first.api('POST', '/tokens', { name: 'Grafana' })).body;
    const brief = (await first.api('POST', '/tokens', { name: 'Guest', expires: new Date(T + HOUR).toISOString() }))
      .body;
    const login = await first.request('POST', '/oauth/token', { grant_type: 'password', password: lasting.token });
    await first.stop();
    expect(readFileSync(join(first.folder, 'ledger.sqlite'), 'latin1')).not.toContain(lasting.token);

    const hub = await runHub({}, { folder: first.folder, now: () => now });
    const tokens = [lasting.token, brief.token, login.body.data[0].access_token];
    const statuses = () =>
      Promise.all(tokens.map(async (token) => (await hub.request('GET', '/me/devices', undefined, { token })).status));
    expect(await statuses()).toEqual([200, 200, 200]);
    now += HOUR;
    expect(await statuses()).toEqual([200, 401, 200]);
    await hub.api('DELETE', `/tokens/${lasting.id}`);
    expect(await statuses()).toEqual([401, 401, 401]);
    expect((await hub.api('GET', '/tokens')).body.tokens).toEqual([{ ...brief, token: undefined }]);
  });
});

describe('OAuth', () => {
  function setUp() {
    const world = { now: T };
    const access = new Access(openLedger(), 'owner-token', () => world.now);
    const { token } = access.createToken({ name: 'App', scope: 'write' });
    const consent = { grant: { id: token.id, scope: 'read' }, clientId: 'app', scopes: ['records:read'] };
    return Object.assign(world, { access, consent, oauth: new OAuth('one', access, () => world.now) });
  }

  it('honours a token only whole, in its realm and use, within its life, and until revoked', async () => {
    const world = setUp();
    const { oauth, access, consent } = world;
    const [brief, lasting] = [await oauth.issue(consent, 'access', HOUR), await oauth.issue(consent)];
    expect(await oauth.verify(brief)).toEqual(consent);
    const [header, claims, signature] = brief.split('.');
    const raised = Buffer.from(claims, 'base64url').toString().replace('"read"', '"write"');
    const forged = [header, Buffer.from(raised).toString('base64url'), signature].join('.');
    const refused = [
      await oauth.verify(forged),
      await oauth.verify(brief, 'refresh'),
      await new OAuth('two', access, () => T).verify(brief),
      await oauth.verify('é.é'),
    ];
    expect(refused).toEqual([undefined, undefined, undefined, undefined]);
    world.now += 400 * DAY;
    expect([await oauth.verify(brief), await oauth.verify(lasting)]).toEqual([undefined, consent]);
    access.revoke(consent.grant.id);
    expect(await oauth.verify(lasting)).toBeUndefined();
  });

  it('redeems a code once, for its client, redirect and verifier', () => {
    const { oauth, consent } = setUp();
    // The example of RFC 7636, appendix B.
    const request = { redirectUri: 'http://127.0.0.1/back', challenge: 'E9Melhoa2OwvFrEMTJguCHaoeK1t8URWbuGJSstw-cM' };
    const right = {
      clientId: 'app',
      redirectUri: request.redirectUri,
      verifier: 'dBjftJeZ4CVP-mB92K27uhbUJU1p1r_wW1gFWFOEjXk',
    };
    for (const wrong of [{ clientId: 'other' }, { redirectUri: 'http://127.0.0.1/other' }, { verifier: undefined }]) {
      expect(oauth.redeemCode(oauth.issueCode(consent, request), { ...right, ...wrong })).toBeUndefined();
    }
    const code = oauth.issueCode(consent, request);
    expect([oauth.redeemCode(code, right), oauth.redeemCode(code, right)]).toEqual([consent, undefined]);
  });
});

describe('failed logins', () => {
  it('slow new guesses from that address, and nothing else', () => {
    let elapsed = 0;
    const throttle = new LoginThrottle(() => elapsed);
    throttle.note('a', 'right', true);
    for (let repeat = 0; repeat < 99; repeat++) throttle.note('stale device', 'old', false);
    for (let guess = 0; guess < 99; guess++) throttle.note('a', `guess ${guess}`, false);
    expect(Array.from({ length: 7 }, () => throttle.waitFor('a', 'new'))).toEqual([
      0,
      2000,
      4000,
      6000,
      8000,
      10_000,
      undefined,
    ]);
    expect([
      throttle.waitFor('a', 'right'),
      throttle.waitFor('stale device', 'x'),
      throttle.waitFor('stale device', 'y'),
    ]).toEqual([0, 0, 0]);
    elapsed += 16 * MINUTE;
    expect([throttle.waitFor('a', 'new'), throttle.waitFor('a', 'newer')]).toEqual([0, 0]);
  });
});

describe('other sites', () => {
  it('may read an answer only when they sent a token', async () => {
    const { request } = await runHub();
    const headers = { Origin: 'http://app.invalid', 'Access-Control-Request-Method': 'GET' };
    const allowed = async (method, path, token = undefined) =>
      (await request(method, path, undefined, { token, headers })).headers.get('access-control-allow-origin');
    expect([
      await allowed('OPTIONS', '/me/devices', ''),
      await allowed('GET', '/me/devices'),
      await allowed('GET', '/health', ''),
    ]).toEqual(['*', '*', null]);
  });
});
