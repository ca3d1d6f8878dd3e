import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';
import { tempFolder } from './folders.ts';
import { clientOf } from './http.ts';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const CLI = join(ROOT, 'dist/cli.js');
export const TOKEN = 'owner-token-for-tests';

/** Starts a program that is killed after the test. */
export function launch(command, args, { env = {}, cwd = undefined } = {}) {
  const child = spawn(command, args, {
    cwd,
    env: { ...process.env, SUPERVISOR_TOKEN: '', TZ: 'UTC', ...env },
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  const running = { child, output: '', exited: once(child, 'close').then(([code, signal]) => code ?? signal) };
  for (const stream of [child.stdout, child.stderr]) {
    stream.on('data', (chunk) => {
      running.output += chunk;
    });
  }
  /** Gives the exit code. */
  running.stop = (signal = 'SIGTERM') => {
    child.kill(signal);
    return running.exited;
  };
  onTestFinished(() => running.stop('SIGKILL'));
  return running;
}

/** Runs the built command to its end. */
export async function runCli(args, settings = {}) {
  const running = launch(process.execPath, [CLI, ...args], settings);
  return { code: await running.exited, output: running.output };
}

/** Waits until a launched Meterhouse serves, and adds a client to it. */
export async function whenReady(running, token = undefined) {
  const url = await new Promise((resolve, reject) => {
    const look = () => {
      const match = /running at (\S+)\n[\s\S]*\n\n|running at (\S+)\n\n/.exec(running.output);
      if (match) resolve(match[1] ?? match[2]);
    };
    running.child.stdout.on('data', look);
    running.exited.then((code) => reject(new Error(`Meterhouse ended with ${code}:\n${running.output}`)));
    look();
  });
  const tokenFile = /token is in (.*)/.exec(running.output)?.[1];
  const ownerToken = token ?? (tokenFile && readFileSync(tokenFile, 'utf8').trim());
  return Object.assign(running, { url, token: ownerToken }, clientOf(url, ownerToken));
}

export function optionsFile(options) {
  const file = join(tempFolder(), 'options.json');
  writeFileSync(file, JSON.stringify(options));
  return file;
}

/** Starts the built Meterhouse on loopback. With `clock`, it lives in that clock's time. A `command` takes the place of Node. */
export async function startProduct(
  options = {},
  { folder = tempFolder(), args = [], port = 0, clock = undefined, env = {}, command = undefined } = {},
) {
  const all = { api_token: TOKEN, timezone: 'UTC', mqtt: { url: 'off' }, ...options };
  const preload = clock ? ['--import', new URL('./set-clock.mjs', import.meta.url).href] : [];
  const flags = [
    '--data',
    folder,
    '--options',
    optionsFile(all),
    '--host',
    '127.0.0.1',
    '--port',
    String(port),
    ...args,
  ];
  const running = launch(command ?? process.execPath, command ? flags : [...preload, CLI, ...flags], {
    env: { ...(clock && { TEST_CLOCK_FILE: clock.file }), ...env },
  });
  return Object.assign(await whenReady(running, all.api_token), { folder });
}

/** A clock that stands still until it is set, shared with the products that are started with it. */
export function sharedClock(start) {
  const file = join(tempFolder(), 'clock');
  let time = start;
  const set = (to) => {
    time = to;
    writeFileSync(`${file}.new`, String(to));
    renameSync(`${file}.new`, file);
  };
  set(start);
  return { file, set, now: () => time };
}
