import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Part } from '../runtime/runtime.ts';

const FILE = 'server_url';

/** Leaves the server's URL in the data folder while it runs, for commands that find the folder in use. */
export function addressFile(folder: string, url: () => string): Part {
  return {
    start: () => writeFileSync(join(folder, FILE), `${url()}\n`),
    stop: () => rmSync(join(folder, FILE), { force: true }),
  };
}

/** Valid only while the folder is locked: a server that was killed leaves its file behind. */
export function serverUrlIn(folder: string): string | undefined {
  try {
    return readFileSync(join(folder, FILE), 'utf8').trim();
  } catch {
    return undefined;
  }
}
