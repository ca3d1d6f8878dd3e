import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';
import { listenOn } from './ports.ts';

/**
 * A server on loopback for the length of a test. `handle` gets `{method, url, headers, body}` and returns
 * `{status?, headers?, body?}`; a body that is not text is sent as JSON.
 */
export async function serve(handle, makeServer = createServer) {
  const server = makeServer(async (request, response) => {
    const { method, headers } = request;
    const body = await text(request).catch(() => undefined);
    if (body === undefined) return;
    const answer = await handle({ method, headers, url: new URL(request.url, 'http://127.0.0.1'), body });
    response.writeHead(answer.status ?? 200, { 'Content-Type': 'application/json', ...answer.headers });
    response.end(typeof answer.body === 'string' ? answer.body : JSON.stringify(answer.body));
  });
  const port = await listenOn(server);
  onTestFinished(() => {
    server.close();
    server.closeAllConnections();
  });
  return { server, port, url: `http://127.0.0.1:${port}` };
}

/** Calls a Meterhouse. `request` takes any path, `api` one of the own API; both give `{status, headers, body}`. */
export function clientOf(url, ownerToken) {
  const request = async (method, path, body = undefined, { token = ownerToken, headers = {} } = {}) => {
    const isRaw = typeof body === 'string' || body instanceof Uint8Array;
    const response = await fetch(url + path, {
      method,
      redirect: 'manual',
      headers: {
        ...(token && { Authorization: `Bearer ${token}` }),
        ...(body && !isRaw && { 'Content-Type': 'application/json' }),
        ...headers,
      },
      body: isRaw ? body : JSON.stringify(body),
    });
    const answer = await response.text();
    const isJson = answer && response.headers.get('content-type')?.includes('json');
    return { status: response.status, headers: response.headers, body: isJson ? JSON.parse(answer) : answer };
  };
  const api = (method, path, body = undefined, options = undefined) =>
    request(method, `/meterhouse/v1${path}`, body, options);
  const iso = (time) => new Date(time).toISOString();
  return {
    request,
    api,
    /** Stores readings whose times are numbers, making the meter first if `meter` describes it. */
    async push(id, kind, unit, readings, meter = undefined) {
      if (meter) await api('PUT', `/meters/${id}`, { name: id, ...meter });
      const timed = readings.map(({ at, start, end, value }) =>
        at === undefined ? { start: iso(start), end: iso(end), value } : { at: iso(at), value },
      );
      const answer = await api('POST', `/meters/${id}/readings`, { kind, unit, readings: timed });
      if (answer.body.accepted !== readings.length) throw new Error(`Not stored: ${JSON.stringify(answer.body)}`);
    },
    /** The values of a usage query. */
    async usage(id, from, to, query = {}) {
      const { body } = await api(
        'GET',
        `/meters/${id}/usage?${new URLSearchParams({ from: iso(from), to: iso(to), ...query })}`,
      );
      return body.rows?.map((row) => row.value);
    },
    /** One source's or output's entry in the health list. */
    async status(id) {
      const { sources, outputs } = (await api('GET', '/health')).body;
      return [...sources, ...outputs].find((part) => part.id === id);
    },
  };
}
