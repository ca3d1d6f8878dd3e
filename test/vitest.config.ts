import { existsSync, statfsSync } from 'node:fs';
import { defineConfig } from 'vitest/config';

const root = new URL('..', import.meta.url).pathname;
const SLOW = ['real', 'bench', 'soak'];

/** The unit tests sync thousands of tiny writes, which takes no time in memory. The other projects use the real disk. */
function folderInMemory() {
  const { bavail, bsize } = existsSync('/dev/shm') ? statfsSync('/dev/shm') : { bavail: 0, bsize: 0 };
  return bavail * bsize > 2e9 ? { TMPDIR: '/dev/shm' } : {};
}

function project(name, include, exclude, seconds, pollSeconds) {
  const timeouts = { testTimeout: seconds * 1000, hookTimeout: 3 * seconds * 1000 };
  const env = name === 'unit' ? folderInMemory() : {};
  // Loading the whole product anew for each of a hundred files would take minutes.
  const sharing = { isolate: name !== 'unit', setupFiles: ['test/support/setup.ts'] };
  return {
    root,
    test: {
      ...sharing,
      name,
      include,
      exclude,
      env,
      ...timeouts,
      expect: { poll: { timeout: pollSeconds * 1000, interval: 50 } },
    },
  };
}

export default defineConfig({
  root,
  test: {
    maxWorkers: 2,
    // Measured with `npm test -- --coverage`. Code in a child process, such as the built command, is not counted.
    coverage: {
      include: ['src/metering/**', 'src/ledger/**'],
      reporter: ['text'],
      reportsDirectory: 'node_modules/.coverage',
      thresholds: {
        'src/metering/**': { lines: 98, statements: 97, functions: 95, branches: 93 },
        'src/ledger/**': { lines: 95, statements: 94, functions: 95, branches: 87 },
      },
    },
    projects: [
      project(
        'unit',
        ['test/**/*.test.ts'],
        SLOW.map((name) => `test/${name}/**`),
        90,
        30,
      ),
      ...SLOW.map((name) => project(name, [`test/${name}/**/*.test.ts`], [], name === 'real' ? 400 : 1800, 90)),
    ],
  },
});
