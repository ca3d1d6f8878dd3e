import { randomBytes } from 'node:crypto';
import { existsSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

export function ownerTokenFile(folder: string): string {
  return join(folder, 'api_token');
}

/** The owner's token when the options have none. It is kept in a file, since it must not reach the log. */
export function generatedOwnerToken(folder: string): string {
  const file = ownerTokenFile(folder);
  const kept = existsSync(file) ? readFileSync(file, 'utf8').trim() : '';
  if (kept) return kept;
  const token = randomBytes(16).toString('hex');
  writeFileSync(`${file}.new`, `${token}\n`, { mode: 0o600, flush: true });
  renameSync(`${file}.new`, file);
  return token;
}
