import {
  accessSync,
  constants,
  lchownSync,
  lstatSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Options } from '../options/schema.ts';
import type { Logger } from '../runtime/logger.ts';

/**
 * Gives the data folder to the user with this uid, then switches to that user permanently. The Supervisor starts an
 * add-on as root, makes its options readable by root alone, and may restore a backup under any owner.
 */
export function dropRoot(user: number, folder: string, options: Options, log: Logger): void {
  if (process.getuid?.() !== 0) return;
  mkdirSync(folder, { recursive: true });
  chownTree(folder, user, join(folder, 'options.json'));
  const { certificate_file, key_file } = options.tls;
  const pair = certificate_file && key_file ? [certificate_file, key_file] : [];
  const contents = pair.map((file) => attempt(() => readFileSync(file)));

  process.setgroups?.([]);
  process.setgid?.(user);
  process.setuid?.(user);

  // The add-ons that fetch certificates often make the key readable by root alone.
  const isLocked = pair.some((file) => !attempt(() => accessSync(file, constants.R_OK) ?? true));
  if (!isLocked || contents.includes(undefined)) return;
  const copies = mkdtempSync(join(tmpdir(), 'meterhouse-tls-'));
  process.once('exit', () => rmSync(copies, { recursive: true, force: true }));
  (['certificate_file', 'key_file'] as const).forEach((name, index) => {
    options.tls[name] = join(copies, name);
    writeFileSync(join(copies, name), contents[index] as Buffer, { mode: 0o600 });
  });
  log.info('TLS: only root can read the certificate or its key, so a renewed one is taken up at the next start.');
}

/** Links are not followed: the user could have pointed one anywhere. */
function chownTree(path: string, user: number, except: string): void {
  if (path === except) return;
  const entry = lstatSync(path);
  if (entry.uid !== user || entry.gid !== user) lchownSync(path, user, user);
  if (entry.isDirectory()) for (const name of readdirSync(path)) chownTree(join(path, name), user, except);
}

function attempt<Result>(work: () => Result): Result | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}
