import { expect } from 'vitest';
import { HOUR } from '../../../src/metering/time.ts';
import { serve } from '../../support/http.ts';

export const drained = (hub) =>
  expect.poll(() => hub.status('influxdb'), { interval: 20 }).toMatchObject({ state: 'ok', backlog: 0 });

/**
 * Stands between Meterhouse and a server, and notes each `usage` line that arrives. `relay.intercept(request, forward)`
 * may answer in the server's place, or pass on another body.
 */
export async function startRelay(server, intercept = (_request, forward) => forward()) {
  const relay = { isFailing: false, lines: [], headers: [], intercept };
  const { url } = await serve(async (request) => {
    if (relay.isFailing) return { status: 500, body: { error: 'engine: cache maximum memory size exceeded' } };
    const { method, url, headers } = request;
    const lines = request.body.split('\n').filter(Boolean);
    relay.headers.push(headers.authorization);
    relay.lines.push(...lines.filter((line) => line.startsWith('usage,')));
    // The server may be stopped under a request when the test ends.
    const forward = (body = request.body) =>
      fetch(server.url + url.pathname + url.search, { method, body: body || undefined })
        .then(async (response) => ({ status: response.status, body: await response.text() }))
        .catch(() => ({ status: 502, body: '' }));
    return relay.intercept({ ...request, lines }, forward);
  });
  return Object.assign(relay, { url });
}

/** The time of a line of a write, in milliseconds. */
export function timeOf(line, url) {
  return Number(line.split(' ').at(-1)) * (url.searchParams.get('precision') === 's' ? 1000 : 1);
}

/**
 * A stand-in for InfluxDB 3 Core, with InfluxDB 1.6 as its storage. Of a point that is written again it keeps the old or
 * the new version, in turn. It refuses a query over more than 72 hours, and makes the database at the first write.
 */
export async function startInflux3(influx) {
  const seen = new Set();
  let rewrites = 0;
  const relay = await startRelay(influx, async ({ url, lines }, forward) => {
    if (url.pathname === '/ping') return { body: { version: '3.0.1', revision: 'stand-in' } };
    if (url.pathname === '/write') {
      await influx.query('CREATE DATABASE meterhouse');
      const kept = lines.filter((line) => {
        const key = `${line.split(' ')[0]} ${timeOf(line, url)}`;
        return seen.has(key) ? rewrites++ % 2 === 1 : seen.add(key);
      });
      return kept.length > 0 ? forward(kept.join('\n')) : { status: 204 };
    }
    const [, from, to] = /time >= (\d+)ms AND time < (\d+)ms/.exec(url.searchParams.get('q')) ?? [];
    return to - from <= 72 * HOUR ? forward() : { status: 500, body: 'Query would exceed the file limit' };
  });
  return { ...influx, url: relay.url };
}
