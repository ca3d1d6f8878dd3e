import { expect, it } from 'vitest';
import { TOKEN } from '../../support/hub.ts';
import { totalOf } from '../../support/ledger.ts';
import { HOUR, payload, runHome } from './support.ts';

const REDIRECT = 'http://127.0.0.1:1/callback';
const exchange = (home, fields) =>
  home.request('POST', '/connect/token', String(new URLSearchParams({ client_id: 'app', ...fields })), { token: null });
const statusOf = async (home, token, method, path) => (await home.web(method, path, undefined, { token })).status;

async function consent(home, scope, token) {
  const query = new URLSearchParams({
    client_id: 'app',
    scope,
    response_type: 'code',
    redirect_uri: REDIRECT,
    state: 's1',
  });
  const { headers } = await home.request('POST', `/connect/authorize?${query}`, `token=${token}&decision=allow`, {
    token: null,
  });
  return Object.fromEntries(new URL(headers.get('location')).searchParams);
}

it('gives an app a working webhook, which ends with the token that the owner consented with', async () => {
  const home = await runHome();
  const named = await home.token('write');
  const { code, state } = await consent(home, 'incoming-webhook', named.token);
  const redeem = { grant_type: 'authorization_code', code, redirect_uri: REDIRECT, client_secret: 'its own' };
  const { body } = await exchange(home, redeem);
  expect([state, body.scope, body.refresh_token]).toEqual(['s1', 'incoming_webhook', undefined]);
  expect(body.incoming_webhook).toMatchObject({
    record_name: 'Home',
    record_number: expect.stringMatching(/^EA-\d{8}$/),
  });
  expect((await exchange(home, redeem)).body.error).toBe('invalid_grant');
  expect(await statusOf(home, body.access_token, 'GET', 'records/1')).toBe(403);

  const post = () =>
    home.request(
      'POST',
      new URL(body.incoming_webhook.url).pathname,
      payload({ interval: 'PT1H', data: [['2026-11-01T08:00Z', 2]] }),
      { token: null },
    );
  await post();
  expect(totalOf(home.ledger, 'grid')).toBe(2);
  const again = await exchange(home, { grant_type: 'password', password: named.token, scope: 'incoming-webhook' });
  expect(again.body.incoming_webhook.url).toBe(body.incoming_webhook.url);
  await home.api('DELETE', `/tokens/${named.id}`);
  expect((await post()).status).toBe(403);
});

it('holds a token to its scopes, and refreshes it after an hour', async () => {
  const home = await runHome();
  const { body } = await exchange(home, {
    grant_type: 'password',
    username: 'me',
    password: TOKEN,
    scope: 'records:read offline_access',
  });
  expect(await statusOf(home, body.access_token, 'GET', 'members/me/records')).toBe(200);
  expect(await statusOf(home, body.access_token, 'GET', 'members/me')).toBe(403);
  expect(await statusOf(home, body.access_token, 'PUT', 'records/1?occupants=2')).toBe(403);
  expect(await statusOf(home, body.refresh_token, 'GET', 'records/1')).toBe(401);
  home.clock.time += HOUR;
  expect(await statusOf(home, body.access_token, 'GET', 'records/1')).toBe(401);
  const fresh = await exchange(home, { grant_type: 'refresh_token', refresh_token: body.refresh_token });
  expect(await statusOf(home, fresh.body.access_token, 'GET', 'records/1')).toBe(200);
});

it('refuses a login in the words of OAuth', async () => {
  const home = await runHome();
  const reader = (await home.token('read')).token;
  const cases = [
    [{ grant_type: 'password', password: 'wrong' }, 'invalid_grant'],
    [{ grant_type: 'client_credentials', client_secret: 'wrong' }, 'invalid_client'],
    [{ grant_type: 'password', password: reader, scope: 'records:write' }, 'invalid_scope'],
    [{ grant_type: 'password', password: reader, scope: 'constructor' }, 'invalid_scope'],
    [{ grant_type: 'refresh_token', refresh_token: 'wrong' }, 'invalid_grant'],
    [{ grant_type: 'magic' }, 'unsupported_grant_type'],
    [{}, 'invalid_request'],
  ];
  for (const [fields, error] of cases)
    expect(await exchange(home, fields)).toMatchObject({ status: 400, body: { error } });
});
