import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const made = [];
export function removeFolders() {
  for (const folder of made.splice(0)) rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
}

/** An empty folder that is removed after the test file. */
export function tempFolder() {
  made.push(mkdtempSync(join(tmpdir(), 'meterhouse-test-')));
  return made.at(-1);
}
