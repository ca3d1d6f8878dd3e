import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { tempFolder } from '../support/folders.ts';
import { launch, optionsFile, ROOT, whenReady } from '../support/product.ts';

const SLOW = { timeout: 900_000 };
const run = (cwd, command, ...args) =>
  execFileSync(command, args, { cwd, encoding: 'utf8', stdio: 'pipe', env: { JOBS: 'max', ...process.env } });

/** The project's files as a git repository of their own, with nothing installed or built. */
function freshClone() {
  const folder = tempFolder();
  for (const file of run(ROOT, 'git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard').split('\0')) {
    if (file && existsSync(join(ROOT, file))) cpSync(join(ROOT, file), join(folder, file));
  }
  run(folder, 'git', 'init', '-q');
  run(folder, 'git', 'add', '-A');
  run(folder, 'git', '-c', 'user.name=Test', '-c', 'user.email=test@example.invalid', 'commit', '-qm', 'Copy');
  return folder;
}

async function expectDemo(cwd, command, ...args) {
  const demo = await whenReady(
    launch(command, [...args, '--demo', '--port', '0', '--options', optionsFile({ mqtt: { url: 'off' } })], { cwd }),
  );
  await expect
    .poll(async () => (await demo.api('GET', '/meters')).body.meters.map(({ id }) => id))
    .toContain('demo_water');
  const script = /<script[^>]* src="([^"]+)"/.exec((await demo.request('GET', '/')).body)[1];
  expect((await demo.request('GET', `/${script}`)).headers.get('content-type')).toContain('javascript');
  expect(await demo.stop()).toBe(0);
}

async function expectInstall(source) {
  const home = tempFolder();
  writeFileSync(join(home, 'package.json'), '{}');
  run(home, 'npm', 'install', '--no-audit', '--no-fund', source);
  await expectDemo(home, join(home, 'node_modules/.bin/meterhouse'));
}

it('runs the demo from a fresh clone with npm start, and from the tarball packed there', SLOW, async () => {
  const clone = freshClone();
  await expectDemo(clone, 'npm', 'start', '--');
  run(clone, 'npm', 'pack');
  await expectInstall(
    join(
      clone,
      readdirSync(clone).find((file) => file.endsWith('.tgz')),
    ),
  );
});

it('runs the demo when installed from a git URL', SLOW, () => expectInstall(`git+file://${freshClone()}`));
