import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { ROOT } from '../support/product.ts';
import { cached } from './support/python.ts';

// A profile that does not compile stops the add-on from being installed. Enforcing it would take a kernel with AppArmor.
it("has an AppArmor profile that AppArmor's own parser compiles", async () => {
  // Unpacked and not installed, since installing would load Debian's profiles on this machine.
  const root = await cached(
    'apparmor',
    'mkdir "$1"; cd "$1"; apt-get download apparmor || { apt-get update; apt-get download apparmor; }; dpkg-deb --extract apparmor_*.deb .',
  );
  const flags = ['--skip-kernel-load', '--skip-cache', '--base', join(root, 'etc/apparmor.d')];
  const compile = (file) =>
    spawnSync('apparmor_parser', [...flags, join(ROOT, file)], { env: { PATH: `${root}/sbin:${root}/usr/sbin` } })
      .status;
  expect([compile('apparmor.txt'), compile('Dockerfile')]).toEqual([0, 1]);
});
