import { execSync } from 'node:child_process';
import { chmodSync, cpSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { expect, it } from 'vitest';
import { parse } from 'yaml';
import { createAuthority } from '../../src/access/certificates.ts';
import { tempFolder } from '../support/folders.ts';
import { serve } from '../support/http.ts';
import { watchBroker } from '../support/mqtt.ts';
import { launch, ROOT, TOKEN, whenReady } from '../support/product.ts';
import { startMosquitto } from './support/servers.ts';

function copy(from, workdir, target) {
  const name = target.endsWith('/') && statSync(from).isFile() ? basename(from) : '';
  cpSync(from, join(workdir, target, name), { recursive: true });
}

/** Follows the Dockerfile without Docker: each stage is a folder, and this machine stands in for the base image. */
function buildImage() {
  const stages = new Map();
  const allowed = readFileSync(join(ROOT, '.dockerignore'), 'utf8').match(/(?<=^!).+/gm);
  let [root, workdir, command] = [];
  for (const line of readFileSync(join(ROOT, 'Dockerfile'), 'utf8').split('\n')) {
    const [instruction, ...words] = line.split(' ');
    if (instruction === 'FROM') {
      root = tempFolder();
      stages.set(words[2], root);
    } else if (instruction === 'WORKDIR') {
      workdir = join(root, words[0]);
      mkdirSync(workdir, { recursive: true });
    } else if (instruction === 'COPY') {
      const stage = words[0].startsWith('--from=') ? stages.get(words.shift().slice(7)) : undefined;
      const target = words.pop();
      for (const source of words) {
        if (!stage) expect(allowed).toContain(source);
        copy(join(stage ?? ROOT, source), workdir, target);
      }
    } else if (instruction === 'RUN' && words[0] !== 'apt-get') {
      execSync(words.join(' '), { cwd: workdir, stdio: 'pipe' });
    } else if (instruction === 'CMD') {
      chmodSync(root, 0o755);
      command = join(root, JSON.parse(words.join(' '))[0]);
    }
  }
  return command;
}

it("runs the add-on as the Dockerfile builds it, on the Supervisor's default options", {
  timeout: 900_000,
}, async () => {
  const entry = buildImage();
  const mosquitto = await startMosquitto();
  const broker = await watchBroker(mosquitto.url);
  const supervisor = await serve(({ url }) =>
    url.pathname === '/services/mqtt'
      ? { body: { result: 'ok', data: { host: '127.0.0.1', port: mosquitto.port, ssl: false } } }
      : { status: 502, body: '' },
  );
  const data = tempFolder();
  const { options, backup_pre, backup_post } = parse(readFileSync(join(ROOT, 'config.yaml'), 'utf8'));
  writeFileSync(join(data, 'options.json'), JSON.stringify({ ...options, api_token: TOKEN }), { mode: 0o600 });
  const env = {
    METERHOUSE_DATA: data,
    METERHOUSE_BACKUP_SOCKET: join(data, 'backup.sock'),
    SUPERVISOR_URL: supervisor.url,
    SUPERVISOR_TOKEN: 'supervisor-token',
    TZ: 'Europe/Brussels',
  };

  const flags = ['--host', '127.0.0.1', '--port', '0'];
  const addon = await whenReady(launch(entry, flags, { env }), TOKEN);
  expect((await addon.api('PUT', '/meters/well', { name: 'Well', metric: 'water' })).body.timezone).toBe(
    'Europe/Brussels',
  );
  expect((await addon.request('GET', '/')).body).toContain('<title>Meterhouse</title>');
  await expect.poll(() => broker.documentOf('well')?.device.name).toBe('Well');
  await expect.poll(async () => (await addon.status('home_assistant')).reason).toContain('answers 502');
  // Only root can become another user.
  const user = process.getuid() || 1000;
  const status = readFileSync(`/proc/${addon.child.pid}/status`, 'utf8');
  expect(status).toMatch(new RegExp(`^Uid:(\\s+${user}){4}$`, 'm'));
  expect(status).toMatch(/^CapPrm:\s+0+$/m);

  const hook = (line) => launch('sh', ['-c', line.replace('/app/addon', dirname(entry))], { env }).exited;
  const restored = tempFolder();
  await addon.push('well', 'interval', 'L', [{ start: Date.UTC(2025, 0, 1), end: Date.UTC(2025, 0, 2), value: 12 }]);
  expect(await hook(backup_pre)).toBe(0);
  // Like a restore, this leaves the files to the user who copied them.
  for (const name of readdirSync(data).filter((file) => file !== 'backup.sock'))
    cpSync(join(data, name), join(restored, name), { recursive: true });
  expect(await hook(backup_post)).toBe(0);
  expect(await addon.stop()).toBe(0);
  await expect.poll(() => broker.latest.get('meterhouse/home/status')).toBe('offline');

  const { certificate, key } = await createAuthority(['localhost'], Date.now());
  const ssl = tempFolder();
  const tls = { port: 0, certificate_file: join(ssl, 'fullchain.pem'), key_file: join(ssl, 'privkey.pem') };
  writeFileSync(tls.certificate_file, certificate);
  writeFileSync(tls.key_file, key, { mode: 0o600 });
  writeFileSync(join(restored, 'options.json'), JSON.stringify({ ...options, api_token: TOKEN, tls }));
  const again = await whenReady(launch(entry, flags, { env: { ...env, METERHOUSE_DATA: restored } }), TOKEN);
  expect(await again.usage('well', Date.UTC(2025, 0, 1), Date.UTC(2025, 0, 3), { bucket: 'all' })).toEqual([12]);
  expect(statSync(join(restored, 'ledger.sqlite')).uid).toBe(user);
  await expect.poll(async () => (await again.status('tls')).state).toBe('ok');
});
