import { AsyncLocalStorage } from 'node:async_hooks';
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { onTestFinished } from 'vitest';

export const TAG = 'x-test-request';

/**
 * Notes each row that a request stores, changes or deletes in any table of a hub in this process. The notes are rolled
 * back with the rows. Comparing two copies of the file would also show what jobs in the background wrote meanwhile.
 * Returns what the request whose header `TAG` has some value has written.
 */
export function watchWrites({
  ledger: {
    database: { connection },
  },
}) {
  const request = new AsyncLocalStorage();
  const enter = (message) => request.enterWith(message.request.headers[TAG]);
  subscribe('http.server.request.start', enter);
  onTestFinished(() => {
    unsubscribe('http.server.request.start', enter);
    request.disable();
  });
  connection.function('request', () => request.getStore() ?? null);
  connection.exec('CREATE TEMP TABLE writes (request TEXT, what TEXT)');
  const tables = "SELECT name FROM sqlite_schema WHERE type = 'table' AND name NOT LIKE 'sqlite%'";
  for (const table of connection.prepare(tables).pluck().all()) {
    const [{ name: first }] = connection.pragma(`table_info(${table})`);
    for (const [action, row] of Object.entries({ INSERT: 'new', UPDATE: 'new', DELETE: 'old' })) {
      connection.exec(`CREATE TEMP TRIGGER ${table}_${action} AFTER ${action} ON main.${table}
        BEGIN INSERT INTO writes VALUES (request(), '${action} ${table} ' || ${row}.${first}); END`);
    }
  }
  return (tag) => connection.prepare('SELECT DISTINCT what FROM writes WHERE request = ?').pluck().all(tag);
}
