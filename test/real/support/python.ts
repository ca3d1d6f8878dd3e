import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import { mkdirSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';

const run = promisify(execFile);

/** Where real peers are installed, outside the checkout, for later runs to find. */
export const CACHE = process.env.METERHOUSE_TEST_CACHE ?? join(homedir(), '.cache/meterhouse-tests');

/** Makes a folder in the cache with a shell script, which gets it as `$1`: once for each script, even if tests ask together. */
export async function cached(name, script) {
  mkdirSync(CACHE, { recursive: true });
  const folder = join(CACHE, `${name}-${createHash('sha256').update(script).digest('hex').slice(0, 10)}`);
  const once = `[ -e "$1.done" ] && exit; rm -rf "$1"\n${script}\ntouch "$1.done"`;
  await run('flock', [`${folder}.lock`, 'bash', '-euc', once, 'bash', folder], { maxBuffer: 1e8 });
  return folder;
}

/** The first line of a script that uses uv, which makes an environment in a fraction of pip's time. */
export async function usingUv() {
  const install = `"$1/bin/pip" install --quiet --disable-pip-version-check 'uv==0.13.15'`;
  const folder = await cached('uv', `python3 -m venv "$1"\n${install}`);
  return `export UV_SYSTEM_CERTS=1 UV_PYTHON_DOWNLOADS=never PATH="${folder}/bin:$PATH"`;
}

/** The path of a Python that has these pinned packages from PyPI. */
export async function pythonWith(name, requirements) {
  const script = `${await usingUv()}
uv venv --quiet --python python3 "$1"
uv pip install --quiet --python "$1/bin/python" ${requirements.map((line) => `'${line}'`).join(' ')}`;
  return join(await cached(name, script), 'bin/python');
}

/** Runs a script that is given JSON as its argument, and returns the JSON that it prints last. */
export async function runPython(python, script, input, env = {}) {
  const { stdout } = await run(python, [script, JSON.stringify(input)], {
    env: { ...process.env, ...env },
    maxBuffer: 1e8,
  });
  return JSON.parse(stdout.trim().split('\n').at(-1));
}
