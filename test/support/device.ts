import { serve } from './http.ts';

export const MINUTE = 60_000;

/**
 * A stand-in device on loopback. It has its `host` and lists its `requests`. While it `isDown` it drops each connection;
 * `intercept(request)` may give an answer in its place.
 */
export async function startDevice(answer, makeServer = undefined) {
  const device = { requests: [], isDown: false, intercept: undefined };
  const { server, port } = await serve(async (request) => {
    device.requests.push(request.url.pathname + request.url.search);
    return (await device.intercept?.(request)) ?? answer(request) ?? { status: 404, body: 'Not Found' };
  }, makeServer);
  server.on('connection', (socket) => device.isDown && socket.destroy());
  return Object.assign(device, { host: `127.0.0.1:${port}`, server });
}

/**
 * Gives `totals(at)`: the Wh that a load has used and returned since `since`, which is a whole minute. `watts(minute)` is
 * its power in the minute that starts then, or null while it is not measured.
 */
export function totalsOf(watts, since) {
  const sums = [[0, 0]];
  const add = ([used, returned], power, share) => [
    used + (Math.max(0, power ?? 0) * share) / 60,
    returned + (Math.max(0, -(power ?? 0)) * share) / 60,
  ];
  return (at) => {
    const minutes = Math.max(0, Math.floor((at - since) / MINUTE));
    while (sums.length <= minutes) sums.push(add(sums.at(-1), watts(since + (sums.length - 1) * MINUTE), 1));
    const start = since + minutes * MINUTE;
    return add(sums[minutes], watts(start), Math.max(0, at - start) / MINUTE);
  };
}

export const minuteOf = (at) => Math.floor(at / MINUTE) * MINUTE;
export const rounded = (value, digits) => Number(value.toFixed(digits));
