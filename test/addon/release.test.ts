import { spawnSync } from 'node:child_process';
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { parse } from 'yaml';
import { tempFolder } from '../support/folders.ts';
import { ROOT } from '../support/product.ts';

const FILES = ['config.yaml', 'repository.yaml'];
const textsIn = (folder) => FILES.map((file) => readFileSync(join(folder, file), 'utf8'));
const [config, repository] = textsIn(ROOT).map((text) => parse(text));

function checkout() {
  const cwd = tempFolder();
  for (const file of FILES) cpSync(join(ROOT, file), join(cwd, file));
  const release = (step, GITHUB_REPOSITORY, GITHUB_REF_NAME = `v${config.version}`) =>
    spawnSync(process.execPath, [join(ROOT, 'scripts/release.mjs'), step], {
      cwd,
      env: { GITHUB_REPOSITORY, GITHUB_REF_NAME, GITHUB_SERVER_URL: 'https://forge.invalid' },
      encoding: 'utf8',
    });
  return { cwd, release };
}

it("names the image after the repository, in Docker's spelling", () => {
  expect(checkout().release('names', 'An-Owner/.Meter--House_').stdout).toBe(
    `image=ghcr.io/an-owner/meter-house\nurl=https://forge.invalid/An-Owner/.Meter--House_\nversion=${config.version}\n`,
  );
});

it('points the store at the repository that it runs in, also in a fork, and changes nothing else', () => {
  const { cwd, release } = checkout();
  expect([release('store', 'first/meters').status, release('store', 'Fork/meters').status]).toEqual([0, 0]);
  const url = 'https://forge.invalid/Fork/meters';
  expect(textsIn(cwd).map((text) => parse(text))).toEqual([
    { ...config, url, image: 'ghcr.io/fork/meters' },
    { ...repository, url },
  ]);
  const otherLines = (folder) => textsIn(folder).map((text) => text.replace(/^(url|image):.*\n/gm, ''));
  expect(otherLines(cwd)).toEqual(otherLines(ROOT));
});

it("refuses a tag that is not config.yaml's version", () => {
  const { cwd, release } = checkout();
  expect(release('store', 'owner/meters', 'v99.0.0')).toMatchObject({
    status: 1,
    stderr: `The tag is v99.0.0, but config.yaml has the version ${config.version}.\n`,
  });
  expect(textsIn(cwd)).toEqual(textsIn(ROOT));
});
