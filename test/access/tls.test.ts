import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { get } from 'node:https';
import { join } from 'node:path';
import { connect, createServer } from 'node:tls';
import { expect, it, onTestFinished } from 'vitest';
import { createAuthority, createServerCertificate } from '../../src/access/certificates.ts';
import { tempFolder } from '../support/folders.ts';
import { runHub, TOKEN } from '../support/hub.ts';
import { freePort, listenOn } from '../support/ports.ts';
import { startProduct } from '../support/product.ts';

/** Connects to loopback, as a DNS override would make a client do, and gives the verdict of OpenSSL. */
async function handshake(port, servername, ca, more = {}) {
  const socket = connect({ host: '127.0.0.1', port, servername, ca, ...more });
  const verdict = await once(socket, 'secureConnect').then(
    () => socket.getProtocol(),
    (error) => error.message,
  );
  socket.destroy();
  return verdict;
}

const listening = (hub) => expect.poll(async () => (await hub.status('tls')).state).toBe('ok');

it("serves the APIs under the vendors' host names to a client that trusts the authority, also after a restart", async () => {
  const port = await freePort();
  const first = await startProduct({ tls: { port } });
  await listening(first);
  const ca = (await first.api('GET', '/tls/authority.pem')).body;
  await first.stop();
  await listening(await startProduct({ tls: { port, allow_tls_1_0: true } }, { folder: first.folder }));

  const headers = { Host: 'api.flumetech.com', Authorization: `Bearer ${TOKEN}` };
  const [response] = await once(
    get({ host: '127.0.0.1', port, servername: 'api.flumetech.com', ca, path: '/me/devices', headers, agent: false }),
    'response',
  );
  expect(response.resume().statusCode).toBe(200);
  expect(await handshake(port, 'api.neur.io', ca)).toBe('TLSv1.3');
  expect(
    await handshake(port, 'api.flukso.net', ca, {
      minVersion: 'TLSv1',
      maxVersion: 'TLSv1',
      ciphers: 'DEFAULT:@SECLEVEL=0',
    }),
  ).toBe('TLSv1');
});

it('makes an authority that cannot vouch for any other host', async () => {
  const authority = await createAuthority(['api.neur.io'], Date.now());
  const { certificate, key } = await createServerCertificate(['bank.invalid'], authority, Date.now());
  const server = createServer({ cert: certificate, key });
  onTestFinished(() => void server.close());
  expect(await handshake(await listenOn(server), 'bank.invalid', authority.certificate)).toMatch(
    /permitted subtree violation/,
  );
});

it("uses the owner's certificate, and reports a missing one without stopping", async () => {
  const authority = await createAuthority(['home.invalid'], Date.now());
  const { certificate, key } = await createServerCertificate(['home.invalid'], authority, Date.now());
  const [port, folder] = [await freePort(), tempFolder()];
  const tls = { port, certificate_file: join(folder, 'chain.pem'), key_file: join(folder, 'key.pem') };
  const without = await runHub({ tls });
  await expect
    .poll(() => without.status('tls'))
    .toMatchObject({ state: 'needs_attention', reason: expect.stringMatching(/chain\.pem/) });
  writeFileSync(tls.certificate_file, certificate);
  writeFileSync(tls.key_file, key);
  await listening(await runHub({ tls }));
  expect(await handshake(port, 'home.invalid', authority.certificate)).toBe('TLSv1.3');
});

it.each(['http', 'https'])('reports a poller that has been pointed at ourselves over %s', async (scheme) => {
  const [port, tlsPort] = [await freePort(), await freePort()];
  const base_url = `${scheme}://127.0.0.1:${scheme === 'http' ? port : tlsPort}`;
  const account = { base_url, username: 'a', password: TOKEN, client_id: 'c', client_secret: 'secret', interval: 0.05 };
  const product = await startProduct({ tls: { port: tlsPort }, flume_accounts: [account] }, { port });
  await expect
    .poll(async () => (await product.status('flume_flume')).reason)
    .toMatch(/leads back to this Meterhouse itself/);
});
