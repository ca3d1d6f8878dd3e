// Installs the dependencies when the lock file or Node's ABI differs from the last install. Uses nothing but Node.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';

const stampFile = 'node_modules/.installed';
const stamp = createHash('sha256')
  .update(readFileSync('package-lock.json'))
  .update(process.versions.modules)
  .digest('hex');

// Called from the "prepare" script: npm has just installed everything.
if (process.argv.includes('--done')) {
  if (existsSync('node_modules')) writeFileSync(stampFile, stamp);
} else if (!existsSync(stampFile) || readFileSync(stampFile, 'utf8') !== stamp) {
  console.error('Installing dependencies. If SQLite has to be compiled, this takes a few minutes.');
  const { status } = spawnSync('npm ci --include=dev --no-audit --no-fund --loglevel=error', {
    shell: true,
    stdio: ['ignore', 2, 2],
    env: { JOBS: 'max', ...process.env },
  });
  if (status !== 0) process.exit(status ?? 1);
  writeFileSync(stampFile, stamp);
}
