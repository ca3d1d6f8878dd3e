import { createServer } from 'node:http';
import { onTestFinished } from 'vitest';
import { WebSocketServer } from 'ws';
import { listenOn } from './ports.ts';

export const CORE_TOKEN = 'token-of-the-stand-in-core';

/**
 * A stand-in for Home Assistant Core, for faults that the real one cannot be made to show. `mode` may be set to `502`,
 * `silent` or `drop` (accept the login, then close, as the Supervisor's proxy does). `handlers` answers commands by type.
 */
export async function standInCore(config = {}) {
  const sockets = new WebSocketServer({ noServer: true });
  const watchers = new Set();
  const refuse = (code) => {
    throw { code, message: code };
  };
  const core = {
    mode: 'ok',
    token: CORE_TOKEN,
    config: { version: '2026.2.3', state: 'RUNNING', time_zone: 'UTC', currency: 'EUR', language: 'en', ...config },
    paths: [],
    commands: [],
    states: new Map(),
    /** By id: `{metadata, rows}`, the rows by start. */
    statistics: new Map(),
    rowsOf: (id, matches = () => true) =>
      [...(core.statistics.get(id)?.rows.values() ?? [])].filter(matches).sort((a, b) => a.start - b.start),
    sendAll(text) {
      for (const socket of sockets.clients) socket.send(text);
    },
    hangUp() {
      for (const socket of sockets.clients) socket.terminate();
    },
    setState(entityId, state, attributes, changedAt = 1000) {
      core.states.set(entityId, { s: String(state), a: attributes, lc: changedAt / 1000 });
      for (const tell of watchers) tell(entityId);
    },
  };
  core.handlers = {
    get_config: () => core.config,
    subscribe_events: () => null,
    unsubscribe_events: () => null,
    fire_event: () => ({}),
    get_states: () => [...core.states].map(([entity_id, { s, a }]) => ({ entity_id, state: s, attributes: a })),
    'config_entries/get': () => [],
    'config/entity_registry/list': () => [],
    'energy/get_prefs': () => refuse('not_found'),
    subscribe_entities({ id, entity_ids: [wanted] }, send) {
      const tell = (entityId) =>
        entityId === wanted &&
        send({ id, type: 'event', event: { a: core.states.has(wanted) ? { [wanted]: core.states.get(wanted) } : {} } });
      watchers.add(tell);
      setImmediate(tell, wanted);
    },
    'recorder/get_statistics_metadata': ({ statistic_ids: [id] }) => {
      const metadata = core.statistics.get(id)?.metadata;
      return metadata ? [{ ...metadata, statistics_unit_of_measurement: metadata.unit_of_measurement }] : [];
    },
    'recorder/statistics_during_period': ({ statistic_ids: [id], start_time, end_time = '2100' }) => {
      const [from, to] = [Date.parse(start_time), Date.parse(end_time)];
      const rows = core.rowsOf(id, ({ start }) => start >= from && start < to);
      return rows.length ? { [id]: rows } : {};
    },
    'recorder/import_statistics': ({ metadata, stats }) => {
      // The recorder stores them after it has answered.
      setTimeout(() => {
        const rows = core.statistics.get(metadata.statistic_id)?.rows ?? new Map();
        for (const row of stats) rows.set(Date.parse(row.start), { ...row, start: Date.parse(row.start) });
        core.statistics.set(metadata.statistic_id, { metadata, rows });
      }, 2);
    },
    'recorder/clear_statistics': ({ statistic_ids: [id] }) => void core.statistics.delete(id),
  };

  sockets.on('connection', (socket) => {
    const send = (message) => core.mode !== 'silent' && socket.send(JSON.stringify(message));
    send({ type: 'auth_required' });
    socket.on('error', () => {});
    socket.on('message', (text) => {
      const message = JSON.parse(text);
      const { id, type } = message;
      if (type === 'ping') return send({ id, type: 'pong' });
      if (type === 'auth') {
        const isValid = message.access_token === core.token;
        send({ type: isValid ? 'auth_ok' : 'auth_invalid', ha_version: core.config.version });
        return (!isValid || core.mode === 'drop') && socket.close();
      }
      core.commands.push(message);
      try {
        const result = (core.handlers[type] ?? (() => refuse('unknown_command')))(message, send);
        send({ id, type: 'result', success: true, result: result ?? null });
      } catch (error) {
        send({ id, type: 'result', success: false, error });
      }
    });
  });
  const server = createServer().on('upgrade', (request, socket, head) => {
    core.paths.push(request.url);
    if (core.mode === '502') socket.on('error', () => {}).end('HTTP/1.1 502 Bad Gateway\r\nContent-Length: 0\r\n\r\n');
    else sockets.handleUpgrade(request, socket, head, (client) => sockets.emit('connection', client));
  });
  core.url = `http://127.0.0.1:${await listenOn(server)}`;
  core.options = { home_assistant: { url: core.url, token: CORE_TOKEN } };
  onTestFinished(() => {
    core.hangUp();
    server.close();
  });
  return core;
}
