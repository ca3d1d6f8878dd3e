import { cpSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { parse } from 'yaml';
import { createAuthority } from '../../src/access/certificates.ts';
import { tempFolder } from '../support/folders.ts';
import { serve } from '../support/http.ts';
import { intervals } from '../support/ledger.ts';
import { watchBroker } from '../support/mqtt.ts';
import { ROOT, TOKEN, whenReady } from '../support/product.ts';
import { buildContainer } from './support/container.ts';
import { startMosquitto } from './support/servers.ts';

const HALF_HOUR = 1_800_000;
const { options, version, backup_pre, backup_post } = parse(readFileSync(join(ROOT, 'config.yaml'), 'utf8'));

it('builds the Dockerfile, and runs the container as the Supervisor does', { timeout: 1_800_000 }, async () => {
  const container = await buildContainer({ BUILD_VERSION: version, BUILD_ARCH: 'amd64' });
  expect(container.config.Labels).toMatchObject({
    'io.hass.version': version,
    'io.hass.type': 'app',
    'io.hass.arch': 'amd64',
  });
  const contents = container.exec(['sh', '-c', 'node --version; command -v npm g++ python3; du -sm /app']);
  await contents.exited;
  const [, megabytes] = /^v24\.\S+\n(\d+)\s+\/app\n$/.exec(contents.output) ?? [];
  expect(Number(megabytes), contents.output).toBeLessThan(20);

  const mosquitto = await startMosquitto();
  const broker = await watchBroker(mosquitto.url);
  const supervisor = await serve(({ url }) =>
    url.pathname === '/services/mqtt'
      ? { body: { result: 'ok', data: { host: '127.0.0.1', port: mosquitto.port, ssl: false } } }
      : { status: 502, body: '' },
  );
  const data = tempFolder();
  writeFileSync(join(data, 'options.json'), JSON.stringify({ ...options, api_token: TOKEN }), { mode: 0o600 });
  const env = {
    SUPERVISOR_URL: supervisor.url,
    SUPERVISOR_TOKEN: 'supervisor-token',
    METERHOUSE_INGRESS_PORT: '0',
    NODE_OPTIONS: '--max-semi-space-size=2',
    TZ: 'Europe/Brussels',
  };

  const flags = ['--host', '127.0.0.1', '--port', '0'];
  const addon = await whenReady(container.start(flags, { env, volumes: { [data]: '/data' } }), TOKEN);
  expect((await addon.api('PUT', '/meters/well', { name: 'Well', metric: 'water' })).body.timezone).toBe(
    'Europe/Brussels',
  );
  expect((await addon.request('GET', '/')).body).toContain('<title>Meterhouse</title>');
  await expect.poll(() => broker.documentOf('well')?.device.name).toBe('Well');
  await expect.poll(async () => (await addon.status('home_assistant')).reason).toContain('answers 502');
  const user = 1000;
  const status = readFileSync(`/proc/${addon.pid()}/status`, 'utf8');
  expect(status).toMatch(new RegExp(`^Uid:(\\s+${user}){4}$`, 'm'));
  expect(status).toMatch(/^CapPrm:\s+0+$/m);

  // A driver that does not suit this Node aborts when its statements are collected, which a small heap makes frequent.
  for (let batch = 0; batch < 20; batch++) {
    const start = Date.UTC(2023, 0, 1) + batch * 1000 * HALF_HOUR;
    await addon.push('well', 'interval', 'L', intervals(start, HALF_HOUR, Array(1000).fill(2)));
    for (let round = 0; round < 5; round++)
      await addon.usage('well', Date.UTC(2023, 0, 1), Date.UTC(2024, 0, 1), { bucket: 'day' });
  }
  expect(await addon.usage('well', Date.UTC(2023, 0, 1), Date.UTC(2024, 6, 1), { bucket: 'all' })).toEqual([40_000]);
  expect((await addon.api('POST', '/backups', {})).status).toBe(200);

  const hook = (line) => container.exec(line.split(' ')).exited;
  const restored = tempFolder();
  await addon.push('well', 'interval', 'L', [{ start: Date.UTC(2025, 0, 1), end: Date.UTC(2025, 0, 2), value: 12 }]);
  expect(await hook(backup_pre)).toBe(0);
  // Like a restore, this leaves the files to the user who copied them.
  cpSync(data, restored, { recursive: true });
  expect(await hook(backup_post)).toBe(0);
  expect(await addon.stop()).toBe(0);
  await expect.poll(() => broker.latest.get('meterhouse/home/status')).toBe('offline');

  const { certificate, key } = await createAuthority(['localhost'], Date.now());
  const ssl = tempFolder();
  const tls = { port: 0, certificate_file: 'fullchain.pem', key_file: '/ssl/privkey.pem' };
  writeFileSync(join(ssl, 'fullchain.pem'), certificate);
  writeFileSync(join(ssl, 'privkey.pem'), key, { mode: 0o600 });
  writeFileSync(join(restored, 'options.json'), JSON.stringify({ ...options, api_token: TOKEN, tls }));
  const again = await whenReady(
    container.start(flags, { env, volumes: { [restored]: '/data', [ssl]: '/ssl:ro' } }),
    TOKEN,
  );
  expect(await again.usage('well', Date.UTC(2025, 0, 1), Date.UTC(2025, 0, 3), { bucket: 'all' })).toEqual([12]);
  expect(statSync(join(restored, 'ledger.sqlite')).uid).toBe(user);
  await expect.poll(async () => (await again.status('tls')).state).toBe('ok');
});
