import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { SignJWT } from 'jose';
import { onTestFinished } from 'vitest';
import WebSocket from 'ws';
import { stringify } from 'yaml';
import { tempFolder } from '../../support/folders.ts';
import { clientOf } from '../../support/http.ts';
import { freePort, waitForPort } from '../../support/ports.ts';
import { cached, usingUv } from './python.ts';
import { trixieProgram } from './trixie.ts';

/** The newest Core that runs on trixie's Python 3.13. METERHOUSE_TEST_CORE and METERHOUSE_TEST_PYTHON choose another. */
export const CORE_VERSION = process.env.METERHOUSE_TEST_CORE ?? '2026.2.3';
/** Core may not install anything while it runs, so it gets the requirements of these beforehand. */
const INTEGRATIONS = ['file_upload', 'flume', 'hassio', 'http', 'image_upload', 'mqtt', 'network', 'recorder'];
/** The oldest Core that is supported leaves this open, and does not start with a later one. */
const UNPINNED = CORE_VERSION.startsWith('2025.11.') ? ' pycares==4.11.0' : '';
const RUNNER = fileURLToPath(new URL('./run_core.py', import.meta.url));

async function installCore() {
  const [python, uv] = await Promise.all([
    process.env.METERHOUSE_TEST_PYTHON ?? trixieProgram('python3.13'),
    usingUv(),
  ]);
  const folder = await cached(
    `home-assistant-${CORE_VERSION}`,
    `${uv}
uv venv --quiet --python '${python}' "$1"
# The version that Core pins has no wheel for Python 3.13, and would need a compiler.
echo lru-dict==1.4.1 >"$1/overrides.txt"
install="uv pip install --quiet --python $1/bin/python --override $1/overrides.txt"
$install homeassistant==${CORE_VERSION}${UNPINNED}
core=$(echo "$1"/lib/python*/site-packages/homeassistant)
for integration in ${INTEGRATIONS.join(' ')}; do
  node -p "(require('$core/components/$integration/manifest.json').requirements ?? []).join('\\n')"
done | $install --constraint "$core/package_constraints.txt" --requirement -`,
  );
  return join(folder, 'bin/python');
}

/** Two users as Core stores them, each with a long-lived token. */
async function logins() {
  const users = { admin: 'system-admin', guest: 'system-users' };
  const key = 'signing-key-of-a-home-assistant-in-a-test';
  const data = { users: [], groups: [], credentials: [], refresh_tokens: [] };
  const tokens = {};
  for (const [id, group] of Object.entries(users)) {
    data.groups.push({ id: group, name: group });
    data.users.push({ id, name: id, group_ids: [group], is_owner: false, is_active: true, system_generated: false });
    data.refresh_tokens.push({
      id: `${id}-login`,
      user_id: id,
      client_id: null,
      client_name: id,
      token_type: 'long_lived_access_token',
      created_at: '2025-01-01T00:00:00+00:00',
      access_token_expiration: 3e9,
      token: `${id}-refresh-token`,
      jwt_key: key,
    });
    tokens[id] = await new SignJWT({})
      .setProtectedHeader({ alg: 'HS256' })
      .setIssuer(`${id}-login`)
      .setIssuedAt()
      .setExpirationTime('1y')
      .sign(Buffer.from(key));
  }
  return { tokens, storage: JSON.stringify({ version: 1, key: 'auth', data }) };
}

/** A WebSocket client that shares nothing with the product's. `onEvent` makes a command a subscription. */
async function connect(url, token) {
  const socket = new WebSocket(`${url.replace('http', 'ws')}/api/websocket`);
  const calls = new Map();
  await new Promise((resolve, reject) => {
    socket.on('error', reject).on('message', (text) => {
      const { type, id, success, result, error, event } = JSON.parse(text);
      if (type === 'auth_required') socket.send(JSON.stringify({ type: 'auth', access_token: token }));
      else if (type === 'auth_ok') resolve();
      else if (type === 'auth_invalid') reject(new Error('Core refused the token.'));
      else if (type === 'event') calls.get(id).onEvent(event);
      else if (success) calls.get(id).resolve(result);
      else calls.get(id).reject(Object.assign(new Error(error.message), error));
    });
  });
  socket.on('close', () => {
    for (const { reject } of calls.values()) reject(new Error('Core closed the connection.'));
  });
  return (message, onEvent) =>
    new Promise((resolve, reject) => {
      calls.set(calls.size + 1, { resolve, reject, onEvent });
      socket.send(JSON.stringify({ ...message, id: calls.size }));
    });
}

/** Newer versions of the MQTT dialog have a section that must be filled in. */
function brokerAnswer(fields, port) {
  const other_settings = { set_client_cert: false, set_ca_cert: 'off', transport: 'tcp' };
  return { broker: '127.0.0.1', port, ...(fields.includes('other_settings') && { other_settings }) };
}

/**
 * A real Home Assistant Core on loopback, with its recorder and energy integrations. `configuration` adds to or replaces
 * the top-level keys of configuration.yaml, `files` maps paths in its folder to their text, and `mqttPort` sets up the
 * MQTT integration with that broker. `cleanUp` is when it ends: after the test by default.
 */
export async function startHomeAssistant({
  configuration = {},
  files = {},
  mqttPort = undefined,
  cleanUp = onTestFinished,
} = {}) {
  const [python, port, folder, { tokens, storage }] = [
    await installCore(),
    await freePort(),
    tempFolder(),
    await logins(),
  ];
  const url = `http://127.0.0.1:${port}`;
  const settings = {
    homeassistant: { time_zone: 'UTC', currency: 'EUR', country: 'BE', language: 'en', unit_system: 'metric' },
    http: { server_host: '127.0.0.1', server_port: port },
    recorder: { commit_interval: 0 },
    ...Object.fromEntries(['api', 'auth', 'config', 'energy', 'websocket_api'].map((name) => [name, {}])),
    ...configuration,
  };
  const all = { 'configuration.yaml': stringify(settings, { version: '1.1' }), '.storage/auth': storage, ...files };
  for (const [path, text] of Object.entries(all)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), text);
  }

  const { request } = clientOf(url, tokens.admin);
  let [child, send] = [];
  const core = {
    url,
    port,
    folder,
    /** Of the administrator, whose user id is `admin`. */
    token: tokens.admin,
    /** Of the user `guest`, who is no administrator. */
    guestToken: tokens.guest,
    /** Its warnings and errors, of all its runs. */
    log: '',

    /** Resolves once Core has finished starting. */
    async start() {
      child = spawn(python, [RUNNER, '--config', folder, '--skip-pip', '--log-no-color'], {
        env: { PATH: process.env.PATH, HOME: folder },
        stdio: ['ignore', 'pipe', 'pipe'],
      });
      for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (core.log += chunk));
      try {
        await waitForPort(port, () => child.exitCode !== null);
        const deadline = Date.now() + 180_000;
        while ((await core.rest('GET', '/config')).body.state !== 'RUNNING') {
          if (Date.now() > deadline) throw new Error('It is still starting.');
          await sleep(100);
        }
        send = await connect(url, tokens.admin);
      } catch (error) {
        throw new Error(`Home Assistant did not start. ${error.message}\n${core.log}`);
      }
    },
    async stop(signal = 'SIGTERM') {
      if (child.exitCode !== null || child.signalCode !== null) return;
      child.kill(signal);
      await once(child, 'exit');
    },
    async restart() {
      await core.stop();
      await core.start();
    },

    /** A WebSocket command's result. With `onEvent` it is a subscription, which lasts until Core stops. */
    call: (type, fields = {}, onEvent = undefined) => send({ type, ...fields }, onEvent),
    /** A path under /api. Gives `{status, headers, body}`. */
    rest: (method, path, body = undefined) => request(method, `/api${path}`, body),
    /** `{state, attributes, ...}`, or undefined for an entity that does not exist. */
    async state(entityId) {
      const { status, body } = await core.rest('GET', `/states/${entityId}`);
      return status === 200 ? body : undefined;
    },
    setState: (entityId, state, attributes = {}) =>
      core.rest('POST', `/states/${entityId}`, { state: String(state), attributes }),
    /** Sets up an integration as its dialog would, and gives the new entry. A step's answer may be a function of its fields' names. */
    async addIntegration(handler, ...answers) {
      let { body: step } = await core.rest('POST', '/config/config_entries/flow', { handler });
      for (const answer of answers) {
        const filled = typeof answer === 'function' ? answer(step.data_schema.map(({ name }) => name)) : answer;
        ({ body: step } = await core.rest('POST', `/config/config_entries/flow/${step.flow_id}`, filled));
      }
      if (step.type !== 'create_entry')
        throw new Error(`${handler} was not set up: ${JSON.stringify(step)}\n${core.log}`);
      return step.result;
    },
  };
  cleanUp(() => core.stop('SIGKILL'));
  await core.start();
  if (mqttPort) await core.addIntegration('mqtt', (fields) => brokerAnswer(fields, mqttPort));
  return core;
}
