import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';

/** A folder with clones of the vendors' client libraries. Their recorded replies are read in place. */
const FOLDER = process.env.METERHOUSE_VENDOR_LIBRARIES;

/** The JSON files of a library whose paths match, by path. */
export function repliesIn(library, pattern, { skip }) {
  if (!FOLDER || !existsSync(join(FOLDER, library))) skip(`needs a clone of ${library}: see docs/testing.md`);
  const git = (...args) => execFileSync('git', ['-C', join(FOLDER, library), ...args], { encoding: 'utf8' });
  const paths = git('ls-tree', '-rz', '--name-only', 'HEAD').split('\0');
  return new Map(
    paths.filter((path) => pattern.test(path)).map((path) => [path, JSON.parse(git('show', `HEAD:${path}`))]),
  );
}
