import { expect, it } from 'vitest';
import { digestAuthorization, HttpLogin } from '../../src/runtime/http-login.ts';

it.each([
  ['MD5', '8ca523f5e9506fed4657c9700eebdbec'],
  ['SHA-256', '753927fa0e85d155564e2e272a28d1802ca10daf4496794697cf8db5856cb6c1'],
])("gives the response of RFC 7616's example with %s", (algorithm, response) => {
  const challenge = {
    realm: 'http-auth@example.org',
    qop: 'auth, auth-int',
    algorithm,
    nonce: '7ypf/xlj9XXwfDPEoM4URrv/xwf94BcCAzFZH4GiTo0v',
  };
  const request = {
    method: 'GET',
    uri: '/dir/index.html',
    cnonce: 'f2/wE4q74E6zIJEtWaHKaf5wv/H5QzzpXusqGemxURZJ',
    count: 1,
  };
  expect(digestAuthorization(challenge, { username: 'Mufasa', password: 'Circle of Life' }, request)).toContain(
    `response="${response}"`,
  );
});

/** Makes one request for each list of challenges, each of which is a 401. Returns the logins that were sent. */
async function logins(...requests) {
  const sent = [];
  let challenges = [];
  const fetch = async (_url, { headers }) => {
    sent.push(headers?.Authorization);
    const challenge = challenges.shift();
    return { status: challenge ? 401 : 200, headers: { 'www-authenticate': challenge }, text: '' };
  };
  const login = new HttpLogin(fetch, { username: 'admin', password: 'secret' });
  for (challenges of requests) await login.fetch('http://127.0.0.1/a?b=[1,2]');
  return sent;
}

it('takes the strongest login on offer, counts up with its nonce, and takes a new one when that is stale', async () => {
  const offer =
    'Basic realm="a, b", Digest realm="r", nonce="weak", qop="auth", Digest realm="r", nonce="one", qop="auth", algorithm=SHA-256, opaque="x"';
  expect(await logins([offer], [], ['Digest realm="r", nonce="two", qop=auth, stale=true'])).toEqual([
    undefined,
    expect.stringMatching(/nonce="one", uri="\/a\?b=\[1,2\]", algorithm=SHA-256, qop=auth, nc=00000001.*opaque="x"/),
    expect.stringMatching(/nonce="one".*nc=00000002/),
    expect.stringMatching(/nonce="one".*nc=00000003/),
    expect.stringMatching(/nonce="two".*nc=00000001/),
  ]);
});

it('sends the password itself only to a server that has never used Digest', async () => {
  expect(await logins(['Basic realm="r"'])).toEqual([undefined, `Basic ${btoa('admin:secret')}`]);
  expect((await logins(['Digest realm="r", nonce="n"'], ['Basic realm="r"'])).join()).not.toContain('Basic');
});
